"""The default aim: the least holding, ordering and shortage cost that still meets the target."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.stats import nbinom

from plan_inputs import kpi, of_kind, planned, prepared, row, run
from spareflow.flows.order import STEPS

WITHOUT_THE_BACKTEST = [step for step in STEPS if step.name != "backtest_plans"]
PARTS = "part_id,unit_cost,lead_time_days,unit_price,lost_sale_cost; A,100,3,,; B,100,3,180,; C,100,3,180,7; D,100,3,9,"


def sales(rates, days=1460, seed=0):
    """Poisson orders of one unit, at so many a year."""
    random, dates = np.random.default_rng(seed), pd.date_range(end="2024-12-31", periods=days)
    lines = [
        pd.DataFrame({"order_date": dates.repeat(random.poisson(rate / 365, days)), "part_id": part})
        for part, rate in rates.items()
    ]
    return pd.concat(lines).sort_values("order_date", kind="stable", ignore_index=True).assign(quantity=1)


def test_a_unit_short_costs_what_is_stated_or_else_its_margin_or_else_a_share_of_its_cost():
    assert prepared(parts=PARTS)["planned_parts"]["shortage_cost"].tolist() == pytest.approx([30, 80, 7, 30])
    assert not prepared({"costs": {"shortage_rate": 0}}, parts=PARTS)["planned_parts"]["shortage_cost"].any()


@pytest.mark.parametrize("lost_sale_cost", [300, 3_000, 100_000])
def test_under_a_low_target_a_part_gets_the_level_of_least_total_cost(lost_sale_cost):
    """Against a base stock with backorders, enumerated. Demand is Poisson, at a rate that the forecast doubts."""
    settings = {"costs": {"order_cost": 0}, "policy": {"shortage": "wait", "target": 0.05}}
    parts = f"part_id,unit_cost,lead_time_days,lost_sale_cost; A,2000,60,{lost_sale_cost}"
    found = run(WITHOUT_THE_BACKTEST, settings, parts=parts, orders=sales({"A": 40}))
    policy, shape = row(found, "policies"), row(found, "demand_rates").rate_cv ** -2
    levels, success = np.arange(60), shape / (shape + policy.yearly_demand * 60 / 365)
    demand, seen_by_a_line = nbinom(shape, success), nbinom(shape + 1, success)
    stock = (levels[:, None] - levels).clip(0) @ demand.pmf(levels)
    total = 400 * stock + lost_sale_cost * policy.yearly_demand * seen_by_a_line.sf(levels - 1)
    assert total[policy.reorder_point + policy.order_quantity] < 1.08 * total.min()
    assert policy.expected_shortage_cost == pytest.approx(lost_sale_cost * policy.unserved_value / 2000)


def test_a_dear_part_is_no_longer_starved_and_the_total_is_less():
    inputs = {
        "parts": "part_id,unit_cost,lead_time_days; DEAR,5000,20" + "".join(f"; P{n},5,20" for n in range(10)),
        "orders": sales({"DEAR": 12} | {f"P{n}": 60 for n in range(10)}),
    }
    new, old = (run(WITHOUT_THE_BACKTEST, {"costs": {"shortage_rate": rate}}, **inputs) for rate in (0.3, 0))
    assert row(old, "policies", "DEAR").reorder_point == -1
    assert row(new, "policies", "DEAR").expected_fill_rate > 0.8
    assert kpi(old, "expected_shortage_cost") == 0
    assert kpi(new, "expected_shortage_cost") == pytest.approx(0.3 * kpi(new, "expected_unserved_value"))
    assert kpi(new, "total_yearly_cost") == pytest.approx(kpi(new, "yearly_cost") + kpi(new, "expected_shortage_cost"))
    assert kpi(new, "total_yearly_cost") < 0.5 * (kpi(old, "yearly_cost") + 0.3 * kpi(old, "expected_unserved_value"))


@pytest.mark.parametrize(("shortage", "is_raised"), [("lost", True), ("partial", False)])
def test_a_part_that_loses_a_dear_order_is_stocked_for_it(shortage, is_raised):
    """A and B are alike, but A is always ordered with the engine."""
    alone = sales({"A": 20})
    orders = pd.concat(
        [alone.assign(order_id=[f"{kind}{n}" for n in alone.index], part_id=part) for kind, part in ("xA", "xE", "yB")]
    )
    parts = "part_id,unit_cost,lead_time_days; A,400,60; B,400,60; E,30000,5"
    found = run(WITHOUT_THE_BACKTEST, {"policy": {"target": 0.3, "shortage": shortage}}, parts=parts, orders=orders)
    assert (row(found, "policies", "A").reorder_point > row(found, "policies", "B").reorder_point + 1) == is_raised


def test_the_backtest_compares_totals_and_levels_that_cost_less_in_all_are_a_loss():
    names = [f"P{n}" for n in range(12)]
    parts = pd.DataFrame({"part_id": names, "unit_cost": 900.0, "lead_time_days": 30.0})
    parts = parts.assign(current_reorder_point=4, current_order_quantity=4)
    found = planned({"policy": {"target": 0.999}}, parts=parts, orders=sales(dict.fromkeys(names, 30)))
    replays = found["backtest"].set_index("policy")
    assert np.allclose(replays["shortage_cost"], 0.3 * replays["unserved_value"])
    assert np.allclose(replays["total_cost"], replays["yearly_cost"] + replays["shortage_cost"])
    assert replays.loc["current", "order_fill_rate"] < replays.loc["plan", "order_fill_rate"]
    assert replays.loc["current", "total_cost"] < replays.loc["plan", "total_cost"]
    assert of_kind(found, "backtest_plan_loses")["message"].str.contains("today's settings").any()


def test_a_promise_that_overrides_take_below_the_target_is_urgent():
    inputs = {"parts": "part_id,unit_cost,lead_time_days; A,10,30; B,10,30", "orders": sales({"A": 50, "B": 50})}
    assert of_kind(run(WITHOUT_THE_BACKTEST, **inputs), "target_missed").empty
    found = run(WITHOUT_THE_BACKTEST, overrides="part_id,reorder_point,order_quantity; A,0,5", **inputs)
    assert of_kind(found, "target_missed")["severity"].tolist() == ["high"]


def launches(listed_beyond):
    """Every fortnight another part starts to sell."""
    old, days = sales({f"OLD{n}": 40 for n in range(20)}, 730), itertools.count(0, 14)
    new = sales({f"NEW{n}": 40 for n in range(52)}, 730, seed=1)
    start = {f"NEW{n}": pd.Timestamp("2023-01-02") + pd.Timedelta(days=next(days)) for n in range(52)}
    orders = pd.concat([old, new[new["order_date"] >= new["part_id"].map(start)]]).sort_values("order_date")
    names = [*orders["part_id"].unique(), *(f"NEXT{n}" for n in range(listed_beyond))]
    return {"parts": pd.DataFrame({"part_id": names, "unit_cost": 50.0, "lead_time_days": 90.0}), "orders": orders}


def test_the_promise_allows_for_listed_parts_that_have_yet_to_sell():
    """26 launches a year, each with 40 * 91 / 365 + 1 lines before stock comes, among about 2,600 lines: 11%."""
    closed, open_ = (run(WITHOUT_THE_BACKTEST, **launches(count)) for count in (0, 500))
    assert 0.06 < kpi(closed, "new_part_line_share") == kpi(open_, "new_part_line_share") < 0.12
    assert kpi(closed, "new_part_order_share") == 0
    assert kpi(closed, "expected_order_fill_rate") >= 0.95
    assert kpi(open_, "expected_order_fill_rate") < 1 - kpi(open_, "new_part_order_share") < 0.94
    assert "have never sold" in of_kind(open_, "target_unreachable")["message"].item()


@pytest.mark.parametrize(
    ("settings", "currency", "cost", "is_asked"),
    [
        ({}, None, 50, True),
        ({}, "KRW", 70_000, False),
        ({"publish": {"currency": "JPY"}}, None, 7_500, False),
        ({"publish": {"currency": "USD"}}, None, 50, False),
        ({"costs": {"order_cost": 50}}, "KRW", 50, False),
    ],
)
def test_the_assumed_order_cost_is_in_the_currency_or_is_asked_for(settings, currency, cost, is_asked):
    parts = pd.DataFrame(
        {"part_id": list("ABCDEFGHIJKL"), "unit_cost": 12_000.0, "lead_time_days": 9.0, "currency": currency}
    )
    found = prepared(settings, parts=parts)
    assert set(found["planned_parts"]["order_cost"]) == {cost}
    assert len(of_kind(found, "order_cost_doubtful", "findings")) == is_asked


def test_a_suppliers_minimum_is_the_lot_and_an_empty_shelf_never_waits_for_it():
    inputs = {
        "parts": "part_id,unit_cost,lead_time_days,supplier; A,100,20,Solo",
        "suppliers": "supplier,min_order_value; Solo,20000",
        "orders": sales({"A": 300}),
        "stock": "part_id,on_hand; A,0",
    }
    found = run(WITHOUT_THE_BACKTEST, {"costs": {"shortage_rate": 0}}, **inputs)
    assert row(found, "policies").order_quantity == row(found, "order_proposals").quantity == 200
    assert row(found, "policies").average_stock_value > 0.9 * 20_000 / 2
