import math

import pandas as pd
import pytest

from plan_inputs import kpi, monthly, of_kind, planned, row, shop

pytestmark = pytest.mark.long

PART = "part_id,unit_cost,lead_time_days; A,10,30"
STEADY = monthly("A", [30] * 24)


@pytest.mark.parametrize("history", [monthly("A", [5] * 12 + [0] * 39), monthly("A", [5] * 12, last="2021-09")])
def test_a_dead_part_is_not_ordered_and_its_stock_is_excess(history):
    result = planned(parts=PART, demand=history, stock="part_id,on_hand; A,2")
    assert row(result, "policies").yearly_demand < 1
    assert result["order_proposals"].empty
    (excess,) = of_kind(result, "excess_stock").itertuples()
    assert (excess.value_at_risk, excess.message[:10]) == (20, "Dead stock")
    assert of_kind(result, "not_stocked").empty


def test_stock_is_not_called_dead_without_any_history():
    assert of_kind(planned(parts=PART, stock="part_id,on_hand; A,50"), "excess_stock").empty


@pytest.mark.parametrize(("years", "excess_units"), [(2, 1000 - 720), (1, 1000 - 360), (3, 0)])
def test_excess_is_what_lies_beyond_some_years_of_demand(years, excess_units):
    result = planned({"plan": {"excess_years": years}}, parts=PART, demand=STEADY, stock="part_id,on_hand; A,1000")
    assert of_kind(result, "excess_stock")["value_at_risk"].sum() == pytest.approx(10 * excess_units, rel=0.05)


@pytest.mark.parametrize(("due", "short_units"), [("2025-01-02", 0), ("2025-04-01", 90 - 20)])
def test_a_stockout_is_likely_only_if_the_delivery_comes_too_late(due, short_units):
    result = planned(
        parts="part_id,unit_cost,lead_time_days,lost_sale_cost; A,10,30,25",
        demand=STEADY,
        stock="part_id,on_hand; A,20",
        purchases=f"part_id,order_date,quantity,due_date; A,2024-12-20,500,{due}",
    )
    assert of_kind(result, "stockout_risk")["value_at_risk"].sum() == pytest.approx(25 * short_units, rel=0.05)


def test_a_fleet_part_runs_out_at_its_failure_rate():
    result = planned(
        parts=PART,
        models="model,fleet_size,target_availability; M,10,0.99",
        fitment="model,part_id,failures_per_day; M,A,0.1",
        stock="part_id,on_hand; A,1",
    )
    # Three failures are expected in a lead time: E(X - 1)+ = 3 - 1 + P(X = 0).
    assert of_kind(result, "stockout_risk")["value_at_risk"].item() == pytest.approx(10 * (2 + math.exp(-3)))
    policy = row(result, "policies")
    assert row(result, "order_proposals").quantity == policy.reorder_point + policy.order_quantity - 1


def test_overdue_purchases():
    result = planned(
        parts=f"{PART}; B,10,30; C,10,30",
        stock="part_id,on_hand,backordered; A,0,1",
        purchases="""part_id,order_date,quantity,due_date
        A,2024-12-01,3,2024-12-31; B,2020-01-01,2,; C,2024-12-02,9,2025-01-01; C,2024-12-20,9,""",
    )
    overdue = of_kind(result, "overdue_purchase")[["part_id", "severity", "value_at_risk"]]
    assert overdue.to_numpy().tolist() == [["A", "high", 30], ["B", "medium", 20]]


def test_demanded_parts_left_unstocked_are_listed_once_and_all_are_ranked_by_money():
    inputs = shop()
    inputs["parts"].loc[:2, "unit_cost"] = [50_000, 90_000, 70_000]
    result = planned({"costs": {"shortage_rate": 0}}, **inputs, stock="part_id,on_hand; P10,900")
    unstocked = result["policies"].query("reorder_point < 0")["part_id"]
    assert {"P00", "P01", "P02"} <= set(unstocked)
    assert sorted(of_kind(result, "not_stocked")["part_id"]) == sorted(unstocked)
    assert result["exceptions"]["kind"].nunique() >= 3
    assert result["exceptions"]["value_at_risk"].is_monotonic_decreasing


def test_a_last_order_date_is_announced_a_year_ahead():
    result = planned(
        parts="part_id,unit_cost,lead_time_days,last_order_date; A,10,30,2025-04-11; B,10,30,2026-06-01", demand=STEADY
    )
    (notice,) = of_kind(result, "last_order_date").itertuples()
    assert "in 100 days" in notice.message
    assert notice.value_at_risk == 10 * row(result, "last_time_buy").need


def test_an_export_that_shrank_or_vanished_puts_the_orders_in_doubt():
    def counts(**rows):
        return pd.DataFrame({"table": list(rows), "outcome": "read", "rule": "", "rows": list(rows.values())})

    inputs = {"parts": PART, "stock": "part_id,on_hand,backordered; A,0,4"}
    first = planned(**inputs, row_counts=counts(orders=1000, parts=100, stock=5, purchases=3))
    second = planned(None, first, **inputs, row_counts=counts(orders=600, parts=95, stock=2))
    shrunk = of_kind(second, "export_shrank")
    assert [message.split(",")[0] for message in shrunk["message"]] == ["orders has 600 rows", "purchases has 0 rows"]
    assert shrunk["value_at_risk"].tolist() == [kpi(second, "proposal_value")] * 2 == [40, 40]
    assert of_kind(first, "export_shrank").empty


def test_stock_that_a_schedule_or_a_new_fleet_will_use_is_not_excess():
    result = planned(
        parts=f"{PART}; B,10,30; C,10,30",
        demand=monthly("C", [1]),
        schedule="part_id,month,demand,demand_sd; A,2025-01-01,0,0; A,2027-06-01,70,0",
        models="model,fleet_size; M,1",
        provisioning="model,part_id,protection_level,period_years,annual_hours,failures_per_hour,base_repair_share,"
        "base_repair_days,depot_repair_days,expected_demand; M,B,0.95,1,1,1,0,0,0,20",
        stock="part_id,on_hand; A,100; B,20",
    )
    assert of_kind(result, "excess_stock")[["part_id", "value_at_risk"]].to_numpy().tolist() == [["A", 300]]
