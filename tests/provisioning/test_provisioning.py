from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import poisson

from pipeline import ROOT, plan_folder
from spareflow.errors import InputError
from spareflow.provisioning import ProvisioningSettings, plan_provisioning

CASE = ROOT / "data/provisioning"
OPTIMA = [268.934, 373.661, 512.534, 689.751, 867.529, 1053.736]


def shortage(mean, quantity):
    demands = np.arange(1000)
    return np.maximum(demands - quantity, 0) @ poisson.pmf(demands, mean)


def provision(budget=None, cost=(100,), options=None, **columns):
    part_ids = [f"P{number}" for number in range(len(cost))]
    rows = {"model": "M", "part_id": part_ids, "protection_level": 0.95, "period_years": 2, "expected_demand": 6.0}
    return plan_provisioning(
        pd.DataFrame({"model": ["M"], "fleet_size": 20, "provisioning_budget": budget}),
        pd.DataFrame({"part_id": part_ids, "unit_cost": cost}),
        pd.DataFrame(rows | columns),
        ProvisioningSettings(**options or {}),
    )


@pytest.fixture(scope="module")
def case():
    run = plan_folder(CASE)
    plan = run["provisioning_plan"].merge(run["parts"][["part_id", "unit_cost"]])
    return run, plan.merge(run["provisioning"][["model", "part_id", "period_years"]])


def weighted_shortages(plan):
    missed = np.array([shortage(*row) for row in zip(plan["expected_demand"], plan["quantity"], strict=True)])
    return missed, (missed * plan["protection_level"] * plan["period_years"]).groupby(plan["model"]).sum()[::-1]


def test_the_papers_case_gets_the_exact_optimum_at_all_six_budgets(case):
    run, plan = case
    missed, totals = weighted_shortages(plan)
    spent = plan["quantity"] * plan["unit_cost"]
    assert totals.tolist() == pytest.approx(OPTIMA, abs=1e-3)
    assert (
        spent.groupby(plan["model"]).sum() <= run["models"].set_index("model")["provisioning_budget"].sort_index()
    ).all()
    assert (100 * plan["protection_level"] * missed <= 0.15 * spent).all()
    assert plan["quantity"].between(1, plan["expected_demand"]).all()
    assert (run["provisioning_summary"]["gap"] == 0).all()


def test_the_papers_own_lists_fall_short_by_more(case):
    published = pd.read_csv(Path(__file__).with_name("published.csv"))
    totals = weighted_shortages(case[1].drop(columns="quantity").merge(published))[1]
    assert totals.tolist() == pytest.approx([459.64, 641.85, 898.96, 1137.66, 1249.27, 1393.63], abs=0.01)


def test_the_curve_falls_from_the_least_budget_to_the_full_one(case):
    curve = case[0]["provisioning_curve"].query("model == 'B3750'")
    summary = case[0]["provisioning_summary"].set_index("model").loc["B3750"]
    assert curve["budget"].iloc[[0, -1]].tolist() == [summary["least_budget"], summary["full_budget"]]
    assert curve["weighted_shortage"].is_monotonic_decreasing
    assert (curve["value"] <= curve["budget"]).all()
    assert curve["weighted_shortage"][curve["chosen"]].tolist() == pytest.approx([OPTIMA[2]], abs=1e-3)


@pytest.mark.parametrize(("setting", "value"), [("penalty", 200), ("allowance", 0.0375), ("allowance", 0.3)])
def test_a_sensitivity_row_is_the_plan_with_that_setting(case, setting, value):
    run, chosen = case[0], "model == 'B3750'"
    changed = ProvisioningSettings(cap="mean", **{setting: value})
    plan = plan_provisioning(run["models"], run["parts"], run["provisioning"].query(chosen), changed)
    row = run["provisioning_sensitivity"].query(chosen).set_index(["setting", "setting_value"]).loc[setting, value]
    moved = plan.quantities["quantity"].to_numpy() - run["provisioning_plan"].query(chosen)["quantity"].to_numpy()
    assert row["weighted_shortage"] == pytest.approx(plan.summary["weighted_shortage"][0])
    assert row["units_changed"] == np.abs(moved).sum() > 0


PART = st.tuples(st.integers(200, 3000), st.floats(0.5, 6), st.sampled_from([0.75, 0.85, 0.95, 0.99]))


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.lists(PART, min_size=2, max_size=4), st.floats(0, 1), st.sampled_from(["shortage", "total_cost"]))
def test_it_agrees_with_brute_force(parts, spent, objective):
    years, allowed = 2 if objective == "shortage" else 3000, []
    for cost, mean, level in parts:
        every = [(cost * units, level * shortage(mean, units)) for units in range(1, int(poisson.ppf(level, mean)) + 1)]
        allowed.append([(value, risk) for value, risk in every if 100 * risk <= 0.15 * value])
    value, risk = np.array([np.sum(choice, axis=0) for choice in product(*allowed)]).T
    budget = value.min() + spent * np.ptp(value)
    cost, mean, level = zip(*parts, strict=True)
    columns = {"expected_demand": mean, "protection_level": level, "period_years": years}
    row = provision(budget, cost, {"objective": objective}, **columns).summary.iloc[0]
    column, loss = (
        ("total_cost", years * risk + value) if objective == "total_cost" else ("weighted_shortage", years * risk)
    )
    assert row["least_budget"] == value.min()
    assert row["value"] <= budget
    assert row[column] == pytest.approx(loss[value <= budget].min())


def test_a_budget_too_small_gets_the_least_that_would_do():
    least = next(units for units in range(1, 20) if 100 * 0.95 * shortage(6, units) <= 0.15 * 100 * units)
    plan = provision(100 * least - 0.01)
    assert plan.summary["status"].tolist() == ["budget_too_small"]
    assert plan.quantities["quantity"].tolist() == [least]
    assert f"is {100 * least}.00" in plan.findings["message"][0]
    assert provision(100 * least).findings.empty


def test_without_a_budget_every_part_gets_its_protection_level():
    assert provision().quantities["quantity"].tolist() == [poisson.ppf(0.95, 6)]


@pytest.mark.parametrize("cost", [0, 0.5])
def test_a_part_too_cheap_to_balance_is_bought_to_its_cap(cost):
    plan = provision(1000, [cost])
    assert plan.quantities["quantity"].tolist() == [poisson.ppf(0.95, 6)]
    assert plan.findings["kind"].tolist() == ["provisioning_at_cap"]


@pytest.mark.parametrize(
    ("columns", "options", "quantity"),
    [
        ({"expected_demand": 0.0}, {}, 1),
        ({"expected_demand": 0.3}, {"cap": "mean"}, 1),
        ({"protection_level": 0}, {"penalty": 0}, 1),
        ({"protection_level": 1}, {}, poisson.ppf(0.999999, 6)),
    ],
)
def test_degenerate_numbers(columns, options, quantity):
    assert provision(1e6, options=options, **columns).quantities["quantity"].tolist() == [quantity]


FORMULA = {
    "expected_demand": None,
    "annual_hours": 1000,
    "failures_per_hour": 0.001,
    "base_repair_share": 0.75,
    "base_repair_days": 20,
    "depot_repair_days": 86,
    "condemnation_share": 0.1,
}


@pytest.mark.parametrize(("formula", "demand"), [("pipeline", 20 * (0.9 * 0.1 + 0.1 * 2)), ("published", 36.5 * 2)])
def test_demand_by_hand(formula, demand):
    """Each of 20 machines fails once a year, and a repair takes 36.5 days."""
    plan = provision(options={"demand": formula}, **FORMULA)
    assert plan.quantities["expected_demand"][0] == pytest.approx(demand)


@pytest.mark.parametrize(
    ("columns", "text"),
    [
        ({"part_id": ["Q"]}, "Q is not in parts"),
        (FORMULA | {"model": "N"}, "give the model a fleet_size"),
        (FORMULA | {"failures_per_hour": 1e5}, "not for a million"),
        ({"protection_level": 95}, "P0 has 95. Give a number from 0 to 1"),
    ],
)
def test_bad_input_gets_a_clear_error(columns, text):
    with pytest.raises(InputError, match=text):
        provision(**columns)
