import re

import numpy as np
import pandas as pd
import pytest

from plan_inputs import AS_OF, kpi, monthly, of_kind, planned, row, run, shop
from spareflow.tasks import plan, prepare

pytestmark = pytest.mark.long

PART = "part_id,unit_cost,lead_time_days; A,10,30"
STEADY = monthly("A", [5] * 24)


@pytest.fixture(scope="module")
def free():
    return planned(**shop())


@pytest.mark.parametrize("objective", ["order_fill_rate", "part_fill_rate", "cost"])
@pytest.mark.parametrize("shortage", ["lost", "partial", "wait"])
def test_degenerate_numbers_give_finite_policies_and_orders(objective, shortage):
    parts = """part_id,unit_cost,lead_time_days,lost_sale_cost,order_cost,holding_rate
    STEADY,10,30,50,,; INSTANT,10,0,50,,; FREE,0,30,50,,; CHEAP_TO_LOSE,1000,30,0.01,,; NO_ORDER_COST,10,30,50,0,
    NO_HOLDING,10,30,50,,0; ALL_ZERO,0,0,0,0,0; NEVER,10,30,50,,; ONCE,10,30,50,,; NEW,10,30,50,,"""
    regular = ["STEADY", "INSTANT", "FREE", "CHEAP_TO_LOSE", "NO_ORDER_COST", "NO_HOLDING", "ALL_ZERO"]
    demand = [*(monthly(name, [5] * 24) for name in regular), monthly("ONCE", [1], "2023-06"), monthly("NEW", [4])]
    inputs = {"parts": parts, "demand": pd.concat(demand), "stock": "part_id,on_hand; NEVER,0"}
    empty_shelves = {"accepted": {"stock_cut_short": ["*"]}}
    result = planned({"policy": {"objective": objective, "shortage": shortage}, "audit": empty_shelves}, **inputs)
    policies = result["policies"].set_index("part_id").drop(columns="covered_demand")
    if shortage != "wait":
        policies = policies.drop(columns=["expected_backorders", "expected_wait_days"])
    assert len(policies) == 10
    assert np.isfinite(policies.drop(columns="join_point").select_dtypes("number")).all(axis=None)
    assert policies[["reorder_point", "order_quantity"]].max(axis=None) <= 10 * 60
    assert policies["reorder_point"]["NEVER"] == -1
    assert set(result["order_proposals"]["part_id"]) == set(policies.index[policies["reorder_point"] >= 0])
    assert {"STEADY", "INSTANT", "FREE"} <= set(result["order_proposals"]["part_id"])
    assert row(result, "order_proposals", "INSTANT").due_date == pd.Timestamp(AS_OF)
    for name in ("policies", "order_proposals", "exceptions"):
        words = " ".join(result[name]["message" if name == "exceptions" else "reason"])
        assert not re.search(r"\b(nan|inf)\b", words, re.IGNORECASE)
    assert planned({"policy": {"objective": objective, "shortage": shortage}}, result, **inputs)["changes"].empty


def test_no_parts_make_an_empty_plan():
    result = planned()
    assert [len(result[name]) for name in ("policies", "order_proposals", "exceptions", "changes")] == [0] * 4
    assert kpi(result, "yearly_cost") == 0


def test_a_part_that_no_model_planned_is_reported():
    result = run(prepare.STEPS + plan.STEPS, parts="part_id,unit_cost,method; A,1,schedule")
    assert row(result, "policies").reorder_point == -1
    assert of_kind(result, "no_policy")["part_id"].tolist() == ["A"]


def test_an_override_wins_until_it_expires():
    result = planned(
        parts=f"{PART}; B,10,30; C,10,30",
        demand=pd.concat([STEADY.assign(part_id=name) for name in "ABC"]),
        overrides=f"part_id,reorder_point,until; A,77,; B,77,{AS_OF}; C,77,2024-12-31",
    )
    policies = result["policies"]
    assert policies["source"].tolist() == ["override", "override", "model"]
    assert policies["reorder_point"].tolist() == [77, 77, policies["model_reorder_point"][2]]
    assert policies["order_quantity"].equals(policies["model_order_quantity"])
    assert of_kind(result, "override_expired")["part_id"].tolist() == ["C"]


def test_the_plan_shows_what_an_override_costs(free):
    before = row(free, "policies", "P39")
    overrides = f"part_id,reorder_point,note; P39,{before.reorder_point + 100},contract"
    result = planned(**shop(), overrides=overrides)
    extra_stock_value = 100 * row(free, "planned_parts", "P39").unit_cost
    # A hundred more units just lie there, at a holding rate of 20%.
    assert kpi(result, "override_yearly_cost") == pytest.approx(0.2 * extra_stock_value, rel=0.03)
    assert kpi(result, "yearly_cost") - kpi(free, "yearly_cost") == pytest.approx(kpi(result, "override_yearly_cost"))
    more_stock = kpi(result, "average_stock_value") - kpi(free, "average_stock_value")
    assert more_stock == pytest.approx(extra_stock_value, rel=0.03)
    (exception,) = of_kind(result, "override").itertuples()
    assert exception.value_at_risk == pytest.approx(kpi(result, "override_yearly_cost"))
    assert "(contract)" in exception.message


def test_the_promise_falls_when_an_override_unstocks_a_part(free):
    result = planned(**shop(), overrides="part_id,reorder_point; P39,-1")
    its_share_of_orders = (shop()["orders"]["part_id"] == "P39").mean()
    fall = kpi(free, "expected_order_fill_rate") - kpi(result, "expected_order_fill_rate")
    assert fall == pytest.approx(its_share_of_orders, rel=0.3)
    assert row(result, "policies", "P39").average_stock_value == 0
    assert "P39" not in of_kind(result, "not_stocked")["part_id"].tolist()


def test_an_overridden_lot_that_the_supplier_does_not_sell_is_rounded_when_ordered():
    result = planned(
        parts="part_id,unit_cost,lead_time_days,order_multiple; A,10,30,5",
        overrides="part_id,reorder_point,order_quantity; A,0,7",
        stock="part_id,on_hand; A,0",
    )
    assert (row(result, "policies").order_quantity, row(result, "order_proposals").quantity) == (7, 10)
    assert "make a lot 10" in row(result, "policies").reason


def test_overrides_that_do_nothing_are_reported():
    result = planned(
        parts=PART,
        supersessions="old_part_id,new_part_id; OLD,A",
        overrides="part_id,reorder_point,note; A,,watch; OLD,3,; TYPO,3,",
    )
    messages = of_kind(result, "override_unused").set_index("part_id")["message"]
    assert "neither" in messages["A"]
    assert "A replaces it" in messages["OLD"]
    assert "not in parts" in messages["TYPO"]


def test_monthly_history_adds_up_the_last_sixty_months():
    orders = "order_date,part_id,quantity; 2019-12-31,A,9; 2020-01-01,A,1; 2024-12-01,A,2; 2024-12-31,A,3"
    history = run(prepare.STEPS + plan.STEPS, parts=PART, orders=orders)["demand_history"]
    assert history.astype(str).to_numpy().tolist() == [["A", "2020-01-01", "1", "1"], ["A", "2024-12-01", "5", "2"]]
