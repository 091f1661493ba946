import math

import pandas as pd
import pytest

from order_cases import QUICK, any_company, as_purchases, ordered, quantities
from plan_inputs import kpi, of_kind, planned, row, run, shop

MINIMUM = "supplier,min_order_value; S,{}"
BREAK = "part_id,min_quantity,unit_cost; A,{},{}"


@pytest.mark.parametrize("seed", [*range(5), *(pytest.param(n, marks=pytest.mark.long) for n in range(5, 9))])
def test_any_companys_orders_are_whole_within_the_limit_and_final(seed):
    tables, settings = any_company(seed)
    result = run(QUICK, settings, **tables)
    orders, lines, limit = result["purchase_orders"], result["purchase_order_lines"], settings["plan"]["spend_limit"]
    ours, theirs = (rows.groupby(["supplier", "site_id"], dropna=False) for rows in (orders, lines))
    assert ours["lines"].sum().equals(theirs.size())
    assert list(ours["value"].sum()) == pytest.approx(list(theirs["value"].sum()))
    assert list(lines["value"]) == pytest.approx(list(lines["quantity"] * lines["unit_price"]))
    assert lines["value"].sum() == pytest.approx(result["order_proposals"]["value"].sum())
    assert limit is None or math.fsum(lines["value"]) <= limit
    assert orders.query("value + 1e-6 < min_order_value")["reason"].str.contains("stays below").all()
    terms = lines.merge(tables["parts"], on="part_id")
    assert not (terms["quantity"] < terms["min_order_quantity"]).any()
    assert not (terms["quantity"] % terms["order_multiple"] > 0).any()

    again = run(QUICK, settings, result, **tables | {"purchases": as_purchases(result, tables["purchases"])})
    assert again["purchase_orders"].empty


def test_terms_of_nothing_and_of_other_suppliers_change_no_plan():
    tables = shop(8, 80)
    tables |= {"parts": tables["parts"].assign(supplier="S"), "stock": tables["parts"][["part_id"]].assign(on_hand=3)}
    plain = planned(**tables)
    listed = planned(**tables, suppliers="supplier,order_cost,min_order_value,review_days; S,0,0,1; T,50,900,7")
    for name in ("policies", "order_proposals", "purchase_orders", "projection", "kpis"):
        pd.testing.assert_frame_equal(plain[name], listed[name])
    assert plain["policies"]["join_point"].isna().all()
    assert "(T)" in of_kind(listed, "supplier_unused")["message"].item()


def test_a_part_at_its_join_point_fills_up_only_when_another_is_due():
    terms = {"suppliers": "supplier,order_cost; s gmbh,200", "overrides": None, "parts": {"order_cost": 2.0}}
    policy = row(ordered({"A": 500, "B": 500, "C": 500}, **terms), "policies")
    point, join, top = policy.reorder_point, int(policy.join_point), policy.reorder_point + policy.order_quantity
    assert quantities(ordered({"A": point + 1, "B": point + 1, "C": join}, **terms)) == {}
    result = ordered({"A": point - 3, "B": join, "C": join + 30}, **terms)
    assert quantities(result) == {"A": top - point + 3, "B": top - join}
    assert result["purchase_orders"]["reason"].item() == "1 line is due, and 1 joins to share the cost of the order."


def test_a_minimum_is_reached_with_what_is_needed_soonest():
    """A's lot is worth 600. B is due in 2 days and D in 10, so they come before C, and D only as far as needed."""
    result = ordered({"A": 2, "B": 32, "C": 80, "D": 40}, parts={"order_cost": 1.0}, suppliers=MINIMUM.format(1500))
    assert quantities(result) == {"A": 60, "B": 60, "D": 30}
    assert list(result["purchase_order_lines"]["kind"]) == ["due", "for_minimum", "for_minimum"]
    assert "1 day for the next plan risks" in result["purchase_orders"]["reason"].item()


def test_it_waits_for_a_minimum_where_that_costs_less():
    rules = "part_id,reorder_point,order_quantity; A,90,60; B,30,60"
    result = ordered({"A": 90, "B": 80}, suppliers=MINIMUM.format(1200), overrides=rules)
    line = row(result, "deferred_lines")
    assert result["order_proposals"].empty
    assert (line.quantity, line.value, line.cause) == (60, 600, "minimum")
    # A day's holding of 1,200 at 20% a year.
    assert "saves 0.66 in holding" in line.reason


def test_what_is_owed_never_waits_and_an_unreachable_minimum_is_told():
    result = ordered({"A": -1}, suppliers=MINIMUM.format(50_000))
    assert quantities(result) == {"A": 60}
    assert "below its minimum of 50,000" in of_kind(result, "below_minimum")["message"].item()


@pytest.mark.parametrize(("last", "until"), [("2024-12-29", "2025-01-05"), ("2024-12-25", None), ("2025-01-01", None)])
def test_an_order_waits_for_its_suppliers_day(last, until):
    purchases = f"part_id,order_date,quantity; B,{last},1"
    result = ordered({"A": 25, "B": 200}, suppliers="supplier,review_days; S,7", purchases=purchases)
    assert list(result["deferred_lines"]["until"]) == [pd.Timestamp(until)] * bool(until)
    assert quantities(result) == ({} if until else {"A": 60})


def test_a_suppliers_rhythm_is_planned_for_as_the_companys_is():
    own = ordered({"A": 0}, suppliers="supplier,review_days; S,28", overrides=None)
    policy = {"objective": "cost", "shortage": "wait", "review_days": 28}
    pd.testing.assert_frame_equal(own["policies"], ordered({"A": 0}, {"policy": policy}, overrides=None)["policies"])


def test_a_known_need_does_not_wait_for_the_suppliers_day():
    terms = {"suppliers": "supplier,review_days; S,7", "purchases": "part_id,order_date,quantity; A,2024-12-30,1"}
    result = ordered({"A": 35}, needs="part_id,need_date,quantity; A,2025-01-21,10", **terms)
    assert quantities(result) == {"A": 60}


def test_a_limit_buys_first_what_protects_most_for_the_money():
    """B is as short as A at a fifth of the price. C is at its reorder point, and can wait."""
    shelves, costs = {"A": 5, "B": 5, "C": 30}, {"unit_cost": [10.0, 2.0, 10.0], "lost_sale_cost": 10.0}
    assert quantities(ordered(shelves, {"plan": {"spend_limit": 700}}, costs)) == {"B": 60}
    result = ordered(shelves, {"plan": {"spend_limit": 720}}, costs)
    assert quantities(result) == {"A": 60, "B": 60}
    assert kpi(result, "proposal_value") + kpi(result, "deferred_value") == pytest.approx(1320)
    assert 0 < row(result, "deferred_lines", "C").stockout_chance < 0.6
    assert "The limit of 720" in of_kind(result, "spend_limit")["message"].item()


def test_a_limit_cuts_lots_to_serve_more_parts_and_still_reaches_a_minimum():
    """Each part's lot is worth about 1,400."""
    terms = {"overrides": None, "suppliers": MINIMUM.format(900)}
    bought = quantities(ordered({"A": 0, "B": 0}, {"plan": {"spend_limit": 1000}}, **terms))
    assert (sum(bought.values()), min(bought.values()) >= 20) == (100, True)


def test_a_last_buy_that_the_limit_leaves_out_is_urgent():
    ending = {"last_order_date": pd.Timestamp("2025-02-01"), "support_end_date": pd.Timestamp("2027-01-01")}
    result = ordered({"A": 100}, {"plan": {"spend_limit": 500}}, ending, overrides=None)
    assert of_kind(result, "spend_limit")["severity"].item() == "high"
    assert "Ordering closes on 2025-02-01" in row(result, "deferred_lines").reason


def test_a_limit_below_a_minimum_leaves_the_whole_order_out():
    result = ordered({"A": 0, "B": 0}, {"plan": {"spend_limit": 900}}, suppliers=MINIMUM.format(1000))
    assert (quantities(result), quantities(result, "deferred_lines")) == ({}, {"A": 60, "B": 60})


@pytest.mark.parametrize(
    ("terms", "stock", "is_taken"),
    [
        ({}, None, True),
        ({"shelf_life_days": 300.0}, None, False),
        ({"support_end_date": pd.Timestamp("2025-12-01")}, None, False),
        ({}, "part_id,on_hand,expiry_date; A,1,2025-09-01", False),
    ],
)
def test_a_break_is_taken_if_it_pays_and_the_lot_can_be_used(terms, stock, is_taken):
    """At 366 a year the economic lot is 135, and costs 270 a year. 400 at 9 cost 406, and save 366."""
    inputs = {"price_breaks": BREAK.format(400, 9), "overrides": None} | ({"stock": stock} if stock else {})
    result = ordered({"A": 1}, parts=terms, **inputs)
    line = row(result, "purchase_order_lines")
    assert (row(result, "policies").order_quantity == 400) == is_taken
    assert (line.quantity >= 400, line.unit_price) == (is_taken, 9 if is_taken else 10)


def test_no_lot_outlasts_its_shelf_life():
    assert row(ordered({"A": 1}, parts={"shelf_life_days": 40.0}, overrides=None), "policies").order_quantity <= 41


def test_a_line_grows_to_a_break_where_more_costs_less():
    rules = {"overrides": "part_id,reorder_point; A,-1", "price_breaks": BREAK.format(20, 8)}
    assert [quantities(ordered({"A": -owed}, **rules))["A"] for owed in (15, 17)] == [15, 20]


def test_a_break_far_from_the_cost_holds_the_line():
    result = ordered({"A": 0}, price_breaks=BREAK.format(50, 0.1))
    assert result["order_proposals"].empty
    assert row(result, "held_lines").kind == "price_break_doubtful"


def test_a_faster_supplier_is_named_when_a_stock_out_is_coming():
    others = "part_id,supplier,unit_cost,lead_time_days; A,Slow,9,40; A,Quick,14,3; B,Quick,14,3"
    found = of_kind(ordered({"A": 2, "B": 200}, part_suppliers=others), "stockout_risk")
    assert found["message"].item().endswith("Quick is faster: it delivers in 3 days, at 14.00 a unit.")
