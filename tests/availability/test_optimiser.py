"""The optimiser against brute force on small fleets."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, nbinom

import plain_availability as plain
from spareflow.availability import bounds, plan_availability

LEVELS = 12


def random_parts(rng, count):
    parts = []
    for _ in range(count):
        lot, failure_phases, ship_phases = rng.choice([1, 1, 2, 3]), rng.integers(1, 3), rng.integers(1, 4)
        lam = rng.uniform(0.1, 0.55) * lot / 10 * failure_phases
        rates = {"lam": lam, "N": failure_phases, "mu": ship_phases / 10, "M": ship_phases}
        parts.append({"cost": rng.integers(2, 30), "lot": lot, **rates})
    return parts


def parallel_backorders(part, stock, fleet_size, share=1.0):
    """By counting: phases since the last order, and phases in a lead time."""
    since, passed = np.meshgrid(np.arange(part["N"] * part["lot"]), np.arange(120))
    chance = nbinom.pmf(passed, part["M"], part["mu"] / (part["mu"] + part["lam"])) / since.shape[1]
    waiting = np.bincount(np.maximum((since + passed) // part["N"] - stock, 0).ravel(), chance.ravel())
    return waiting @ binom.pmf(np.arange(fleet_size + 1), np.arange(len(waiting))[:, None], share)


def every_plan(parts, size, supply, shares=None):
    """The cost and availability of every plan, in the same order for any fleet."""
    stocks = [range(part["lot"] - 1, part["lot"] + LEVELS) for part in parts]
    tables = [
        [
            plain.backorders(part, stock, size)
            if supply != "parallel"
            else parallel_backorders(part, stock, size, share)
            for stock in levels
        ]
        for part, levels, share in zip(parts, stocks, shares or [1] * len(parts), strict=True)
    ]
    cost = np.array(list(product(*stocks))) @ [part["cost"] for part in parts]
    return cost, np.array([plain.availability(plan, size, supply != "parallel") for plan in product(*tables)])


@pytest.fixture(params=["with the full search", "by knapsacks alone"])
def exact(request, monkeypatch):
    """Large fleets get no full search, so what they rely on is held to brute force too."""
    if request.param == "by knapsacks alone":
        monkeypatch.setattr(bounds, "MOST_PARTS", 0)
    return request.param == "with the full search"


@pytest.mark.parametrize("supply", ["parallel", "single_channel"])
@pytest.mark.parametrize("seed", range(6))
def test_target_and_budget_agree_with_brute_force(seed, supply, exact):
    rng = np.random.default_rng(seed)
    parts, size = random_parts(rng, 3), [1, 2, 3, 5, 8, 20][seed]
    cost, availability = every_plan(parts, size, supply)
    for target in (0.7, 0.9, 0.97):
        row = plan_availability(*plain.as_frames(parts, size, supply, target_availability=target)).summary.iloc[0]
        least = cost[availability >= target].min()
        assert row["availability"] >= target
        assert row["cost_bound"] <= least == row["cost"]
        assert row["gap"] == 0 or not exact
        budget = cost.min() + 150 * target**4
        row = plan_availability(*plain.as_frames(parts, size, supply, availability_budget=budget)).summary.iloc[0]
        assert row["cost"] <= budget
        assert row["availability"] == pytest.approx(availability[cost <= budget].max(), abs=1e-9)


def two_fleets(seed, **goals):
    """The first part is on both fleets, and each has one of its own."""
    parts = [part | {"lam": part["lam"] / part["N"], "N": 1} for part in random_parts(np.random.default_rng(seed), 3)]
    shares = {"A": [0.7, 1, 0], "B": [0.3, 0, 1]}
    _, table, fitment = plain.as_frames(parts, 1)
    rates = fitment["failures_per_day"]
    fitment = pd.concat(fitment.assign(model=model, failures_per_day=rates * shares[model]) for model in shares)
    models = pd.DataFrame({"model": ["A", "B"], "fleet_size": [4, 3], **goals})
    cost, first = every_plan(parts, 4, "parallel", shares["A"])
    second = every_plan(parts, 3, "parallel", shares["B"])[1]
    plan = plan_availability(models, table, fitment[fitment["failures_per_day"] > 0])
    assert plan.summary["cost"].sum() == pytest.approx(plan.stock["max_stock"] @ table["unit_cost"])
    return plan, cost, first, second


@pytest.mark.parametrize("seed", range(8))
def test_a_shared_part_is_planned_once_for_both_targets(seed, exact):
    plan, cost, first, second = two_fleets(seed, target_availability=[0.95, 0.98])
    least = cost[(first >= 0.95) & (second >= 0.98)].min()
    assert plan.summary["status"].tolist() == ["target_met"] * 2
    assert plan.summary["cost"].sum() == pytest.approx(least, rel=1e-9)
    assert plan.summary["cost_bound"].sum() <= least + 1e-9


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("first", [{"target_availability": [0.9, None]}, {"availability_budget": [120, 150]}])
def test_a_shared_part_never_takes_a_fleet_over_its_budget(seed, first):
    plan, *_ = two_fleets(seed, **{"availability_budget": [None, 150]} | first)
    assert set(plan.summary["status"]) <= {"target_met", "within_budget"}
    assert plan.summary["cost"][1] <= 150
    assert plan.summary["availability"][1] > 0.97


def test_two_equal_fleets_with_all_parts_in_common_cost_what_one_of_them_needs():
    """Too many parts for a full search. Whatever meets the higher target meets the lower one."""
    models, parts, fitment = plain.as_frames(random_parts(np.random.default_rng(0), 40), 20, "parallel")
    both = pd.concat([fitment, fitment.assign(model="N")])
    strict = models.assign(model="N", target_availability=0.97)
    alone = plan_availability(strict, parts, both, curve=False).summary
    together = plan_availability(pd.concat([models.assign(target_availability=0.9), strict]), parts, both).summary
    assert together["status"].tolist() == ["target_met"] * 2
    assert together["cost"].sum() == pytest.approx(alone["cost"][0], rel=1e-3)
