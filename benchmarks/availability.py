"""Table 3 of Kim and Kim beside their method done plainly, and a fleet of 200 machines with 5,000 parts."""

import resource
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from spareflow.availability import greedy_stock, plan_availability

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))

import plain_availability as plain  # noqa: E402

TARGETS = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.96, 0.97, 0.98)


def timed(function, *arguments, **options):
    """Processor time, so that neither side loses to other programs."""
    start = time.process_time()
    result = function(*arguments, **options)
    return result, time.process_time() - start


def table_3(parts):
    problems = [plain.as_frames(parts, 50, target_availability=target) for target in TARGETS]
    plan_availability(*problems[0])
    greedy_stock(*problems[0])
    # Idle BLAS threads spin, which would count against the plain method.
    with threadpool_limits(1):
        theirs, plain_seconds = timed(lambda: [plain.greedy(parts, 50, target) for target in TARGETS])
    ours, seconds = timed(lambda: [greedy_stock(*problem)["max_stock"].tolist() for problem in problems])
    plans, best_seconds = timed(lambda: [plan_availability(*problem, curve=False) for problem in problems])
    if ours != theirs:
        sys.exit("The two searches disagree.")
    saved = np.sum(np.array(theirs) @ [part["cost"] for part in parts]) - sum(plan.summary["cost"][0] for plan in plans)
    print(f"Table 3, the paper's method done plainly: {plain_seconds:.1f} s")
    print(f"  the same search and stocks: {seconds:.2f} s, {plain_seconds / seconds:.0f} times as fast (target 50)")
    print(f"  the optimiser, {saved:.0f} cheaper: {best_seconds:.2f} s, {plain_seconds / best_seconds:.0f} times")


def large_fleet(parts, supply):
    """Synthetic: the paper's heavily loaded parts over and over, with other costs and up to 30% fewer failures."""
    rng = np.random.default_rng(0)
    many = pd.DataFrame(parts).sample(5000, replace=True, random_state=0).reset_index(drop=True)
    many = many.assign(cost=many["cost"] * rng.lognormal(3, 1, 5000), lam=many["lam"] * rng.uniform(0.7, 1, 5000))
    plan, seconds = timed(plan_availability, *plain.as_frames(many, 200, supply, target_availability=0.9))
    row, peak_gb = plan.summary.iloc[0], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"5,000 parts and 200 machines, {supply}, with a curve of {len(plan.curve)} points:")
    print(f"  {seconds:.1f} s (target 60), peak memory {peak_gb:.2f} GB (target 2)")
    print(f"  availability {row['availability']:.6f}, within {row['gap']:.2%} of its bound")


if __name__ == "__main__":
    table_2 = plain.paper_parts(ROOT / "data/availability")
    table_3(table_2)
    large_fleet(table_2, "parallel")
    large_fleet(table_2, "single_channel")
