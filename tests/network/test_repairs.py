"""Repair loops at one site."""

import pytest

from plan_inputs import kpi, of_kind, planned, row, shop

pytestmark = pytest.mark.long

RULE = "part_id,reorder_point,order_quantity; A,5,4"


def with_stock(stock, terms="0.8,20,30"):
    parts = f"part_id,unit_cost,lead_time_days,repair_share,repair_days,repair_cost; A,100,90,{terms}"
    return planned(parts=parts, overrides=RULE, stock=f"part_id,on_hand,in_repair,awaiting_repair; A,{stock}")


def test_units_in_repair_count_in_the_position():
    assert with_stock("2,4,0")["order_proposals"].empty
    assert (
        "(2 on hand + 0 on order + 3 in repair - 0 backordered)" in row(with_stock("2,3,0"), "order_proposals").reason
    )


def test_repairs_come_before_purchases_and_stop_at_the_maximum():
    plenty, few = with_stock("1,1,20"), with_stock("1,1,2")
    assert (row(plenty, "repair_proposals").quantity, len(plenty["order_proposals"])) == (7, 0)
    assert (row(few, "repair_proposals").cost, row(few, "order_proposals").quantity) == (60, 4)
    assert str(row(few, "repair_proposals").due_date.date()) == "2025-01-21"


def test_a_repair_that_costs_as_much_as_a_new_unit_is_not_planned():
    result = with_stock("1,1,20", "0.8,20,100")
    assert (len(result["repair_proposals"]), row(result, "order_proposals").quantity) == (0, 4)
    assert "A repair costs 100 and a new unit 100" in " ".join(of_kind(result, "repair_not_planned")["message"])


def test_only_the_rest_is_bought_with_less_stock_and_the_promise_holds():
    tables = shop(20, 1100)
    tables["parts"]["lead_time_days"] = 120.0
    settings = {"policy": {"shortage": "wait", "target": 0.9}, "costs": {"shortage_rate": 0}}
    bought = planned(settings, **tables)
    tables["parts"] = tables["parts"].assign(repair_share=0.75, repair_days=15.0, repair_cost=1.0)
    stock = tables["parts"][["part_id"]].assign(on_hand=0)
    repaired = planned(settings, **tables, stock=stock)
    assert kpi(repaired, "average_stock_value") < 0.8 * kpi(bought, "average_stock_value")
    assert kpi(repaired, "backtest_order_fill_rate") == pytest.approx(0.9, abs=0.035)
    spend = [one["backtest"].set_index("policy")["yearly_spend"]["plan"] for one in (repaired, bought)]
    assert spend[0] / spend[1] == pytest.approx(0.25, abs=0.05)
    late = repaired["projection"].query("month >= '2025-07-01'").sum(numeric_only=True)
    # The first lots of the slower parts last beyond the year.
    assert 0.18 < late["planned_orders"] / late["demand"] < 0.26
    assert (late["receipts"], late["repair_spend"]) == pytest.approx((late["demand"], 0.75 * late["demand"]), rel=0.05)
