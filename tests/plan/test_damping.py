import itertools

import numpy as np
import pandas as pd
import pytest

from pipeline import plan_folder, shared
from plan_inputs import kpi, planned, row, run, shop
from spareflow.inventory.policy import Policy
from spareflow.plan.damping import Alternative, fewest_changes
from spareflow.tables import plan as plan_tables
from spareflow.tables.schema import declared_in
from spareflow.tasks import plan
from synthetic_demand import assortment

pytestmark = pytest.mark.long

RULE = ["part_id", "reorder_point", "order_quantity"]


def replanned(fresh, previous, settings=None):
    """The models' results in `fresh`, joined into a plan again after `previous`."""
    made = {"figures", "findings", *(table.name for table in declared_in(plan_tables))} - {"dated_needs", "positions"}
    return run(plan.STEPS, settings, previous, **{name: rows for name, rows in fresh.items() if name not in made})


def changed_share(before, after):
    return (before["policies"][RULE] != after["policies"][RULE]).any(axis=1).mean()


def nudged(result, **steps):
    """As if the previous run had published slightly different policies."""
    policies = result["policies"]
    return result | {"policies": policies.assign(**{name: policies[name] + step for name, step in steps.items()})}


@pytest.fixture(scope="module")
def fresh():
    return planned(**shop())


def test_one_more_day_of_retail_orders_changes_few_policies_at_little_cost():
    folder = shared("cases/retail/input")
    yesterday, today = plan_folder(folder, {"as_of": "2011-06-30"}), plan_folder(folder)
    damped = replanned(today, yesterday, {"as_of": "2011-07-01", "costs": {"order_cost": 5}, "policy": {"target": 0.8}})
    assert changed_share(yesterday, damped) < 0.1 < changed_share(yesterday, today)
    assert kpi(damped, "yearly_cost") < 1.01 * kpi(today, "yearly_cost")
    assert kpi(damped, "expected_order_fill_rate") >= min(0.8, kpi(today, "expected_order_fill_rate"))


def test_creeping_growth_erodes_neither_the_target_nor_the_cost():
    previous, damped_shares, fresh_shares, last_fresh = None, [], [], None
    for night in range(5):
        inputs = shop()
        inputs["parts"]["lead_time_days"] *= 1.04**night
        fresh = planned(**inputs)
        damped = replanned(fresh, previous)
        assert kpi(damped, "expected_order_fill_rate") >= min(0.95, kpi(fresh, "expected_order_fill_rate"))
        assert kpi(damped, "yearly_cost") < 1.01 * kpi(fresh, "yearly_cost")
        if previous:
            damped_shares.append(changed_share(previous, damped))
            fresh_shares.append(changed_share(last_fresh, fresh))
        previous, last_fresh = damped, fresh
    assert np.mean(damped_shares) < np.mean(fresh_shares) / 2


def test_the_figures_describe_the_policies_that_are_published(fresh):
    damped = replanned(fresh, nudged(fresh, order_quantity=2))
    policies = damped["policies"]
    assert (policies["source"] == "kept").mean() > 0.8
    assert kpi(damped, "yearly_cost") == pytest.approx(
        assortment(damped).appraise(policies)["yearly_cost"].sum(), rel=1e-4
    )
    assert kpi(damped, "damping_yearly_cost") == pytest.approx(kpi(damped, "yearly_cost") - kpi(fresh, "yearly_cost"))
    assert kpi(damped, "expected_unit_fill_rate") == assortment(damped).promise(policies)["units"]
    assert replanned(fresh, damped)["changes"].empty


@pytest.mark.parametrize(
    ("settings", "damps"),
    [
        ({"plan": {"damping": 0}}, False),
        ({"policy": {"target": 0.9499}}, False),
        ({"safety_stock": {"service_level": 0.99}, "plan": {"excess_years": 1}}, True),
    ],
)
def test_a_what_if_is_not_damped_unless_it_leaves_reorder_parts_alone(fresh, settings, damps):
    damped = replanned(fresh, nudged(fresh, order_quantity=2), settings)
    assert (changed_share(fresh, damped) > 0) == damps


@pytest.mark.parametrize(("settings", "damps"), [({}, True), ({"costs": {"holding_rate": 0.2001}}, False)])
def test_a_setting_that_the_previous_release_lacked_is_no_change_at_its_default(fresh, settings, damps):
    previous = nudged(fresh, order_quantity=2)
    previous["plan_settings"] = previous["plan_settings"].query("name != 'costs.holding_rate'")
    assert (changed_share(fresh, replanned(fresh, previous, settings)) > 0.5) == damps


def test_a_policy_that_breaks_a_constraint_is_never_kept(fresh):
    inputs, parts = shop(), ["P37", "P38", "P39"]
    was = {part_id: row(fresh, "policies", part_id) for part_id in parts}
    inputs["parts"].loc[37, "min_order_quantity"] = was["P37"].order_quantity + 1
    inputs["parts"].loc[38, "order_multiple"] = was["P38"].order_quantity - 1
    inputs["parts"].loc[39, "min_fill_rate"] = was["P39"].expected_fill_rate + 0.001
    damped = planned(None, fresh, **inputs)
    assert row(damped, "policies", "P37").order_quantity > was["P37"].order_quantity
    assert row(damped, "policies", "P38").order_quantity % (was["P38"].order_quantity - 1) == 0
    assert row(damped, "policies", "P39").expected_fill_rate >= was["P39"].expected_fill_rate + 0.001


def test_parts_tuned_with_their_group_take_the_tuned_policy(fresh):
    choices = fresh["reorder_choices"]
    tuned = fresh | {
        "reorder_choices": choices.assign(set_by=choices["set_by"].mask(choices["part_id"] == "P39", "tuning"))
    }
    previous = nudged(fresh, order_quantity=1)
    sources = [row(replanned(result, previous), "policies", "P39").source for result in (fresh, tuned)]
    assert sources == ["kept", "model"]


def test_a_cheap_part_whose_policy_is_far_off_still_changes():
    inputs = shop()
    inputs["parts"].loc[20, ["unit_cost", "order_cost"]] = 0.05
    fresh = planned(**inputs)
    far_off = pd.Series(500 * (fresh["policies"]["part_id"] == "P20"))
    assert changed_share(fresh, replanned(fresh, nudged(fresh, reorder_point=far_off))) == 0


@pytest.mark.parametrize("seed", range(5))
def test_with_only_a_cost_limit_the_fewest_changes_equal_an_exhaustive_search(seed):
    cost = np.random.default_rng(seed).exponential(size=8)
    old = Alternative(Policy(*np.ones((2, 8, 1), int)), cost, np.zeros(8))
    model = Alternative(Policy(*np.zeros((2, 8, 1), int)), np.zeros(8), np.zeros(8))
    found = fewest_changes(old, np.ones(8, bool), {1.0: model}, budget=2.0, allowance=0.0)
    most_kept = max(sum(kept) for kept in itertools.product([0, 1], repeat=8) if cost @ kept <= 2.0)
    assert (~found.policy.differs(old.policy)).sum() == most_kept
    assert found.extra_cost.sum() <= 2.0
