"""Service classes of parts and of orders, against a simulation that shares no code with the planner."""

import numpy as np
import pandas as pd
import pytest

from plan_inputs import kpi, of_kind, planned, prepared, row, run
from spareflow import InputError
from spareflow.flows.order import STEPS

pytestmark = pytest.mark.long

WITHOUT_THE_BACKTEST = [step for step in STEPS if step.name != "backtest_plans"]
TARGETS = {"vital": 0.99, "usual": 0.93, "minor": 0.8}
COUNT, LEAD_DAYS, RATES = 90, 120, np.random.default_rng(0).uniform(4, 30, 90)
NAMES = np.array([f"P{number:02}" for number in range(COUNT)])
PARTS = pd.DataFrame(
    {"part_id": NAMES, "unit_cost": np.random.default_rng(1).lognormal(6, 1, COUNT), "lead_time_days": float(LEAD_DAYS)}
)
CLASSED = PARTS.assign(service_class=list(TARGETS) * (COUNT // 3))
SITES = "site_id,supplied_by,transfer_days,transfer_cost,target; HQ,,,,; N,HQ,3,4,{}"


def daily(days, seed):
    return np.random.default_rng(seed).poisson(RATES / 365, (days, COUNT))


def history(days=1460):
    sold = daily(days, 2)
    day, part = (np.repeat(index, sold[sold > 0]) for index in np.nonzero(sold))
    return pd.DataFrame(
        {"order_date": pd.date_range(end="2024-12-31", periods=days)[day], "part_id": NAMES[part], "quantity": 1}
    )


def classes(**targets):
    return pd.DataFrame({"service_class": list(targets), "target": list(targets.values())})


def simulated(policies, days=15_000):
    """Each part's lines, those that shipped, and the yearly cost of holding, ordering and shortages."""
    point, lot = (policies[name].to_numpy() for name in ("reorder_point", "order_quantity"))
    shelf, due, asked = (point + lot) * (point >= 0), np.zeros((LEAD_DAYS, COUNT), int), daily(days, 3)
    position, (shipped, stock, purchases) = shelf.copy(), np.zeros((3, COUNT))
    for day, demand in enumerate(asked):
        shelf = shelf + due[day % LEAD_DAYS]
        sold = np.minimum(shelf, demand)
        shelf, position, shipped = shelf - sold, position - sold, shipped + sold
        due[day % LEAD_DAYS] = bought = np.where(position <= point, ((point - position) // lot + 1) * lot, 0)
        position, stock, purchases = position + bought, stock + shelf, purchases + (bought > 0)
    lines = asked.sum(axis=0)
    cost = (0.2 * stock / 365 + 0.05 * (lines - shipped)) @ PARTS["unit_cost"] + 50 * purchases.sum()
    return pd.DataFrame({"lines": lines, "shipped": shipped}), cost * 365 / days


def test_each_of_three_classes_gets_its_target_for_less_than_giving_all_the_highest():
    settings = {"costs": {"shortage_rate": 0.05}}
    found = planned(settings, parts=CLASSED, orders=history(), service_classes=classes(**TARGETS))
    highest = planned(settings | {"policy": {"target": 0.99}}, parts=PARTS, orders=history())
    (by_part, cost), (_, highest_cost) = simulated(found["policies"]), simulated(highest["policies"])
    served = by_part.groupby(CLASSED["service_class"]).sum().eval("shipped / lines")
    told = found["class_service"].set_index("service_class")
    assert served.to_dict() == pytest.approx(TARGETS, abs=0.02)
    assert told["expected_order_fill_rate"].to_dict() == pytest.approx(TARGETS, abs=0.01)
    assert told["backtest_order_fill_rate"].to_dict() == pytest.approx(TARGETS, abs=0.05)
    assert cost < 0.97 * highest_cost


@pytest.mark.parametrize("sites", [None, SITES.format(""), SITES.format(0.9)])
def test_a_key_accounts_target_wins_over_the_parts_class_and_the_sites(sites):
    orders = history(730)
    is_key = orders["part_id"].isin(NAMES[:20]) & (orders.index % 2 == 0)
    orders["service_class"], inputs = pd.Series("Key", orders.index).where(is_key), {}
    if sites:
        orders["site_id"], inputs = np.where(orders.index % 3, "HQ", "N"), {"sites": sites}
    parts, listed = PARTS.assign(service_class=["minor", None] * (COUNT // 2)), classes(key=0.98, minor=0.6)
    found = run(
        WITHOUT_THE_BACKTEST,
        {"policy": {"target": 0.85}, "costs": {"shortage_rate": 0}},
        parts=parts,
        orders=orders,
        service_classes=listed,
        **inputs,
    )
    promised, fill = found["class_service"]["expected_order_fill_rate"], found["policies"]["expected_fill_rate"]
    assert 0.98 <= promised[0] < 0.99
    assert 0.6 <= promised[1] < 0.7
    assert fill[:20:2].mean() > fill[20::2].mean() + 0.2
    assert not found["exceptions"]["kind"].str.endswith("target_missed").any()


def test_a_class_has_its_own_shortage_rate_rule_and_floor():
    parts = "part_id,unit_cost,lead_time_days,service_class; P00,9000,300,waits; P01,9000,300,; NEVER,9000,30,Vital"
    listed = "service_class,shortage,shortage_rate,must_stock; waits,wait,0.01,; vital,,2,True"
    orders = history().query("part_id <= 'P01'")
    found = planned(
        {"policy": {"target": 0.01}},
        parts=parts,
        orders=orders,
        service_classes=listed,
        stock="part_id,on_hand; NEVER,0",
    )
    assert found["planned_parts"].set_index("part_id")["shortage_cost"].to_dict() == pytest.approx(
        {"P00": 90, "P01": 2700, "NEVER": 18_000}
    )
    assert row(found, "policies", "P00").expected_backorders > 1
    assert np.isnan(row(found, "policies", "P01").expected_backorders)
    assert found["backtest"]["average_backorders"].iloc[0] > 1
    assert row(found, "order_proposals", "NEVER").quantity == 1
    assert "must be stocked" in row(found, "policies", "NEVER").reason


def test_a_successor_inherits_the_class_and_floor_that_it_does_not_give():
    parts = "part_id,unit_cost,lead_time_days,service_class,min_fill_rate"
    parts += "; O,9,9,vital,0.9; M,9,9,,; N,9,9,,; X,9,9,vital,0.9; Y,9,9,minor,0.2"
    found = prepared(
        parts=parts, supersessions="old_part_id,new_part_id; O,M; M,N; X,Y", service_classes=classes(**TARGETS)
    )
    assert found["planned_parts"][["service_class", "min_fill_rate"]].to_numpy().tolist() == [
        ["vital", 0.9],
        ["minor", 0.2],
    ]


def test_classes_that_match_nothing_or_are_too_many_are_told():
    found = prepared(
        parts="part_id,unit_cost,lead_time_days,service_class; A,9,9,vitl", service_classes=classes(vital=0.9)
    )
    assert {"unknown_service_class", "unused_service_class"} <= set(found["findings"]["kind"])
    with pytest.raises(InputError, match="21 rows"):
        prepared(service_classes=classes(**dict.fromkeys(NAMES[:21], 0.9)))


def test_damping_keeps_each_classs_target_and_an_override_that_breaks_one_is_told():
    inputs = {"parts": CLASSED, "service_classes": classes(**TARGETS), "orders": history(730)}
    settings = {"costs": {"shortage_rate": 0}}
    first = run(WITHOUT_THE_BACKTEST, settings | {"as_of": "2024-12-20"}, **inputs)
    later = run(WITHOUT_THE_BACKTEST, settings, first, **inputs)
    assert (later["policies"]["source"] == "kept").any()
    assert (later["class_service"].eval("expected_order_fill_rate - target") > -1e-6).all()
    broken = run(WITHOUT_THE_BACKTEST, settings, overrides="part_id,reorder_point; P00,-1; P03,-1", **inputs)
    assert of_kind(broken, "class_target_missed")["message"].item().startswith("vital has a target of 99")
    assert kpi(broken, "expected_order_fill_rate") < kpi(later, "expected_order_fill_rate")
