import numpy as np
import pandas as pd
import pytest

import can_order
from network_cases import branches
from pipeline import plan_folder, shared
from plan_inputs import kpi, planned, shop
from spareflow.errors import InputError
from spareflow.inventory.policy import Policy
from spareflow.inventory.shortage import shortage_rule
from spareflow.order_lines import OrderLines
from spareflow.simulation.replay import Levels, Stretch, Supply, run_stock
from spareflow.simulation.whole_orders import WholeOrders

pytestmark = pytest.mark.long

WAITING = {"policy": {"objective": "cost", "shortage": "wait"}}


def cost_of(policies):
    return can_order.yearly_cost(
        policies["reorder_point"], list(policies["join_point"]), policies["reorder_point"] + policies["order_quantity"]
    )


def test_the_plain_simulation_gives_the_known_cost_of_a_tuned_policy():
    points = [9, 17, 8, 4, 8, 27, 15, 15, 25, 14, 18, 15]
    joins, maxima = [28, 40, 33, 28, 29, 43, 31, 31, 42, 30, 30, 29], [36, 45, 37, 32, 37, 50, 46, 46, 64, 48, 50, 50]
    assert can_order.yearly_cost(points, joins, maxima) == pytest.approx(2242, rel=0.005)


def test_twelve_parts_cost_less_than_ordering_all_at_the_best_interval():
    """That costs 2,322 a year, and planning each alone 3,357."""
    result = planned(WAITING, **can_order.twelve_parts())
    assert cost_of(result["policies"]) < 2322
    replays = result["backtest"].set_index("policy")["yearly_cost"]
    assert replays["plan"] == pytest.approx(kpi(result, "yearly_cost"), rel=0.1)
    assert replays["textbook"] > 1.3 * replays["plan"]


def test_the_twelve_parts_as_given_cost_at_most_2300():
    assert cost_of(plan_folder(shared("cases/joint-orders/input"))["policies"]) <= 2300


def with_supplier(tables, terms="order_cost; S,300"):
    parts = tables["parts"].assign(supplier="S", order_cost=5.0, lost_sale_cost=40.0)
    return tables | {"parts": parts, "suppliers": f"supplier,{terms}"}


def replayed(result, tables, shortage):
    """A day at a time, on a later stretch of the same demand: the share of orders filled, and the yearly cost."""
    policies, every = result["policies"], int(result["planned_parts"]["review_days"].fillna(1).max())
    point, join, top = policies["reorder_point"], policies["join_point"], Policy.of(policies).maximum
    point, join, random = point.to_numpy(), join.to_numpy(), np.random.default_rng(9)
    rates, cost_of_one = np.geomspace(0.02, 0.5, len(top)), tables["parts"]["unit_cost"].to_numpy()
    net, position, due, cost, filled, days = top.copy(), top.copy(), {}, 0.0, [], 6_000
    for day in range(days):
        net += due.pop(day, 0)
        for part in np.repeat(np.arange(len(top)), random.poisson(rates)):
            asked = random.integers(1, 6)
            filled.append(asked <= net[part])
            sold = asked if shortage == "wait" or filled[-1] else max(net[part], 0) * (shortage == "partial")
            net[part], position[part] = net[part] - sold, position[part] - sold
        if day % every == 0 and (position <= point).any():
            due[day + 30] = (top - position) * (position <= join)
            position, cost = position + due[day + 30], cost + 300 + 5 * np.count_nonzero(due[day + 30])
        cost += net.clip(0) @ cost_of_one * 0.2 / 365
    return np.mean(filled), cost * 365 / days


@pytest.mark.parametrize(
    ("policy", "terms"),
    [
        ({"shortage": "wait"}, "order_cost; S,300"),
        ({"shortage": "lost", "target": 0.98}, "order_cost,review_days; S,300,14"),
        ({"shortage": "partial", "objective": "value_fill_rate"}, "order_cost; S,300"),
        ({"shortage": "lost", "objective": "cost"}, "order_cost; S,300"),
        ({"shortage": "wait", "objective": "part_fill_rate"}, "order_cost; S,300"),
    ],
    ids=str,
)
def test_the_promise_and_the_cost_hold_under_each_objective_and_rule(policy, terms):
    tables = with_supplier(shop(parts=15, days=1500), terms)
    result = planned({"policy": policy}, **tables)
    policies = result["policies"]
    assert (policies["join_point"] > policies["reorder_point"]).mean() > 0.7
    assert (policies["join_point"] < Policy.of(policies).maximum).all()
    fill_rate, cost = replayed(result, tables, policy["shortage"])
    assert fill_rate == pytest.approx(kpi(result, "expected_order_fill_rate"), abs=0.025)
    assert cost == pytest.approx(kpi(result, "yearly_cost"), rel=0.1)


def test_in_a_network_only_the_site_that_buys_joins_orders():
    result = planned({"policy": {"shortage": "wait", "target": 0.9}}, **with_supplier(branches(parts=15, days=1100)))
    sites = result["site_policies"].set_index("site_id")
    assert (sites.loc["HQ", "join_point"] > sites.loc["HQ", "reorder_point"]).mean() > 0.5
    assert sites.drop("HQ")["join_point"].isna().all()
    plan = result["backtest"].set_index("policy").loc["plan"]
    assert plan["order_fill_rate"] == pytest.approx(plan["promised_fill_rate"], abs=0.04)
    assert plan["yearly_cost"] == pytest.approx(kpi(result, "yearly_cost"), rel=0.15)


def test_the_published_solver_is_refused():
    with pytest.raises(InputError, match=r"hadley_whitin.*order_cost or review_days.* for S"):
        planned({"policy": {"objective": "cost", "solver": "hadley_whitin"}}, **with_supplier(shop(3, 60)))


@pytest.mark.parametrize(
    ("minimum", "bought"),
    [(np.nan, [8, 5, 0]), (170, [8, 5, 4])],
)
def test_the_simulator_sends_one_order_for_a_days_lines(minimum, bought):
    """All have a maximum of 10 and a reorder point of 2. A falls to 2, B to its join point, and C to 6, above its own.

    The 13 units are worth 130. B and A are then full, so C is needed soonest, and 4 more units reach 170.
    """
    history = pd.DataFrame({"order_number": range(3), "part_id": list("ABC"), "quantity": [8, 5, 4], "period_days": 0})
    history["order_date"] = pd.Timestamp("2025-01-02")
    orders = OrderLines.from_history(history, history["part_id"], pd.Timestamp("2025-01-01").date())
    terms = {"unit_cost": 10.0, "min_order_quantity": 1, "order_multiple": 1, "whole_order_cost": 70.0}
    parts = pd.DataFrame({"supplier": ["S"] * 3, **terms, "min_order_value": minimum})
    levels = Levels(Policy(np.full(3, 2), np.full(3, 8)), join_point=np.full(3, 5.0))
    stock = levels.stock(
        Supply(np.full(3, 5.0), *np.zeros((3, 3)), np.zeros(3, np.uint64), np.ones(3), shortage_rule("lost"))
    )
    whole = WholeOrders.of(parts, np.ones((3, 1)), np.ones(1, bool))
    replay = run_stock(orders, stock, Stretch(0, 30), whole)
    assert (list(replay.units_bought), replay.other_costs.sum()) == (bought, 70)
    assert list(replay.state.on_hand) == [10, 10, 6 + bought[2]]
