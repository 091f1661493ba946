"""Provisioning of 10,000 synthetic parts, beside HiGHS on the same model."""

import time

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog
from scipy.stats import poisson

from spareflow.provisioning import plan_provisioning

PARTS = 10_000


def synthetic_fleet():
    rng = np.random.default_rng(0)
    parts = pd.DataFrame({"part_id": np.arange(PARTS).astype(str), "unit_cost": rng.lognormal(7, 1, PARTS).round(2)})
    rows = parts[["part_id"]].assign(
        model="Fleet",
        protection_level=rng.choice([0.75, 0.85, 0.95, 0.99], PARTS),
        period_years=rng.integers(1, 4, PARTS),
        expected_demand=rng.lognormal(2.5, 1.2, PARTS),
    )
    budget = 0.8 * parts["unit_cost"] @ rows["expected_demand"]
    return pd.DataFrame({"model": ["Fleet"], "provisioning_budget": [budget]}), parts, rows


def relaxed_optimum(rows, unit_cost, budget):
    """The least weighted shortage if units could be split: one variable for each unit between a part's limits."""
    counts = (rows["cap"] - rows["least_quantity"]).to_numpy()
    part = np.repeat(np.arange(PARTS), counts)
    held = rows["least_quantity"].to_numpy()[part] + np.concatenate([np.arange(count) for count in counts])
    weight, mean, least = rows["weight"].to_numpy(), rows["expected_demand"].to_numpy(), rows["least_quantity"]
    shortage = mean * poisson.sf(least - 1, mean) - least * poisson.sf(least, mean)
    saved = weight[part] * poisson.sf(held, mean[part])
    spent = sparse.csr_array(unit_cost[part][None, :])
    result = linprog(
        -saved, spent, [budget - unit_cost @ least], bounds=(0, 1), method="highs-ipm", options={"presolve": False}
    )
    return weight @ shortage + result.fun


if __name__ == "__main__":
    models, parts, rows = synthetic_fleet()
    plan_provisioning(models, parts, rows[:10])
    start = time.process_time()
    plan = plan_provisioning(models, parts, rows)
    seconds, summary = time.process_time() - start, plan.summary.iloc[0]
    limits = plan.quantities.assign(weight=rows["protection_level"] * rows["period_years"])
    start = time.process_time()
    bound = relaxed_optimum(limits, parts["unit_cost"].to_numpy(), summary["budget"])
    print(f"{PARTS:,} parts, with the curve and the sensitivity: {seconds:.1f} s (target: seconds)")
    print(f"  spends {summary['value']:,.2f} of {summary['budget']:,.2f}; proven gap {summary['gap']:.1e}")
    print(f"HiGHS, the bound alone for one budget: {time.process_time() - start:.1f} s")
    print(f"  the list is {summary['weighted_shortage'] / bound - 1:.7%} above that bound (target 0.01%)")
