"""Whole plans under each shortage rule, review period and target, against the years that follow."""

import numpy as np
import pytest
from scipy.stats import poisson

from spareflow.errors import InputError
from spareflow.order_lines import OrderLines
from spareflow.plan.policies import settle_policies
from spareflow.reorder import planner
from spareflow.settings import Settings, load_settings
from spareflow.simulation import simulate
from synthetic_demand import START, STEPS, day, history_of, known_demand, parts_named, plan, steady_company

pytestmark = pytest.mark.long

DAYS, LAST_DAY = 1095, 15 * 365


@pytest.fixture(scope="module")
def company():
    parts, _, lines = steady_company(days=LAST_DAY)
    return (
        parts,
        [line for line in lines if line[0] < DAYS],
        OrderLines.from_history(history_of(lines), parts["part_id"], START),
    )


@pytest.mark.parametrize(
    "policy",
    [
        {"shortage": "wait"},
        {"shortage": "partial", "review_days": 14},
        {"shortage": "wait", "review_days": 7, "objective": "value_fill_rate", "target": 0.9},
        {"target": 0.93, "value_target": 0.92},
    ],
    ids=str,
)
def test_every_promise_is_kept_in_the_years_after_and_by_damping(company, policy):
    parts, lines, orders = company
    tables = plan(parts, lines, DAYS, (*STEPS, settle_policies), policy=policy)
    chosen, figures = tables["policies"], tables["figures"].set_index("name")["value"]
    rules = {name: policy[name] for name in policy.keys() & {"shortage", "review_days"}}
    terms = chosen["reorder_point"], chosen["order_quantity"], parts["lead_time_days"]
    later, settings = (
        simulate(orders, *terms, start_day=DAYS, end_day=LAST_DAY, **rules),
        Settings(as_of=day(DAYS), policy=policy),
    )
    targets = {f"expected_{measure.rstrip('s')}_fill_rate": least for measure, least in settings.policy.targets.items()}
    assert -1e-9 <= min(figures[name] - least for name, least in targets.items()) < 0.004
    assert later.order_fill_rate == pytest.approx(figures["expected_order_fill_rate"], abs=0.02)
    assert later.value_fill_rate(parts["unit_cost"]) == pytest.approx(figures["expected_value_fill_rate"], abs=0.05)
    assert later.average_stock @ parts["unit_cost"] == pytest.approx(figures["average_stock_value"], rel=0.06)
    if policy.get("shortage") == "wait":
        owed = later.average_backorders.sum()
        assert owed == pytest.approx(figures["expected_backorders"], rel=0.35)
        assert owed * later.days / later.units_lost.sum() == pytest.approx(figures["expected_wait_days"], rel=0.2)
    assert chosen["expected_backorders"].notna().all() == (policy.get("shortage") == "wait")

    is_large = chosen["order_quantity"] > 8
    leaner = chosen.assign(order_quantity=chosen["order_quantity"] - is_large)
    previous = {f"previous_{name}": tables[name] for name in ("plan_settings", "site_policies")}
    damped = settle_policies.compute(tables | previous | {"previous_policies": leaner}, settings)
    assert (damped["policies"]["source"] == "kept").any()
    assert all(damped["figures"].set_index("name")["value"][name] >= least - 1e-9 for name, least in targets.items())


@pytest.mark.parametrize(("objective", "lost_sale_cost"), [("cost", 30.0), ("cost", 400.0), ("part_fill_rate", 0.0)])
def test_where_customers_wait_a_part_gets_the_best_of_all_policies(objective, lost_sale_cost):
    parts, demand = (
        parts_named("A", unit_cost=30.0, order_cost=160.0, lead_time_days=73.0, lost_sale_cost=lost_sale_cost),
        known_demand(40, {1: 1.0}),
    )
    rates = demand.rates.assign(monthly_sd=1.0, lines_seen=9, days_silent=0.0, follows_fleet=False)
    known, policy = (
        {"demand_rates": rates, "demand_sizes": demand.sizes_table()},
        {"shortage": "wait", "objective": objective},
    )
    steps = planner.list_options, planner.tune_policies, planner.explain_policies
    (found,) = plan(parts, [], 1, steps, known, policy=policy)["method_policies"].itertuples()

    def cost(point, lot):
        position, units = np.arange(point + 1, point + lot + 1), np.arange(60)[:, None]
        short, stock = (
            poisson.sf(position - 1, 8).mean(),
            (poisson.pmf(units, 8) * (position - units).clip(0)).sum() / lot,
        )
        return (
            6 * stock + 160 * 40 / lot + lost_sale_cost * 40 * short if objective == "cost" or short <= 0.05 else np.inf
        )

    least = min(cost(point, lot) for point in range(20) for lot in range(35, 65))
    assert cost(found.reorder_point, found.order_quantity) == pytest.approx(least, rel=0.002)


def test_where_customers_wait_a_cheap_part_is_stocked_to_save_purchases_and_a_dear_one_is_bought_for_each_order():
    parts = parts_named(["cheap", "dear", "busy"], unit_cost=[1.0, 1e5, 50])
    lines = [(when, name, 1) for name in parts["part_id"] for when in range(9, DAYS, 2 if name == "busy" else 90)]
    found = plan(parts, lines, DAYS, policy={"shortage": "wait", "target": 0.8})["method_policies"].set_index("part_id")
    assert found.loc["cheap", "order_quantity"] > 4
    dear = found.loc["dear"]
    assert (dear["reorder_point"], dear["expected_wait_days"]) == (-1, pytest.approx(30))
    assert dear["yearly_cost"] == pytest.approx(20 * dear["yearly_demand"], rel=0.15)
    assert "bought for each order" in dear["reason"]


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ({"objective": "cost", "value_target": 0.9}, "value_target stands beside a target for orders"),
        ({"objective": "cost", "solver": "hadley_whitin", "shortage": "wait"}, "models lost orders"),
        ({"review_days": 0}, "review_days"),
    ],
)
def test_settings_that_do_not_fit_together_are_refused(policy, message, tmp_path):
    with pytest.raises(InputError, match=message):
        load_settings(str(tmp_path), overrides={"policy": policy})
