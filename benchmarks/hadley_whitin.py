"""The Hadley-Whitin iteration beside stockpyl's `r_q_eil_approximation`, and the cost of tuning, on synthetic parts.

stockpyl's is the same iteration for backorders, one part a call, so it is timed on a sample.
"""

import time

import numpy as np
import pandas as pd
from stockpyl.rq import r_q_eil_approximation

from spareflow.lost_sales import hadley_whitin, plan_lost_sales
from spareflow.order_lines import OrderLines

PARTS, PEER_PARTS, TUNED_PARTS = 100_000, 1_000, 5_000


def iteration(random):
    demand, holding = random.uniform(100, 5000, PARTS), random.uniform(0.5, 40, PARTS)
    sd, losing, lead_years = 3 * np.sqrt(demand), random.uniform(30, 100, PARTS), random.uniform(0.02, 0.3, PARTS)
    start = time.process_time()
    _, lot = hadley_whitin(demand, demand * lead_years, sd * np.sqrt(lead_years), holding, 50, losing)
    middle = time.process_time()
    theirs = [
        r_q_eil_approximation(holding[i], losing[i], 50, demand[i], sd[i], lead_years[i])[1] for i in range(PEER_PARTS)
    ]
    each, peer_each = (middle - start) / PARTS, (time.process_time() - middle) / PEER_PARTS
    print(f"stockpyl, on {PEER_PARTS:,} parts: {peer_each * 1e6:,.0f} µs a part")
    print(f"Spareflow, on {PARTS:,}: {each * 1e6:.2f} µs a part, {peer_each / each:,.0f} times as fast (target 100)")
    print(f"  median difference between their lots: {np.median(np.abs(lot[:PEER_PARTS] / theirs - 1)):.3%}")


def tuning(random):
    """A hundred lumpy lines a part, on average, over three years."""
    lines = 100 * TUNED_PARTS
    part = (random.random(lines) ** 3 * TUNED_PARTS).astype(np.int64)
    quantity = np.ceil(random.lognormal(0.5, 1, lines)).astype(np.int64)
    orders = OrderLines(np.arange(lines + 1), np.sort(random.uniform(0, 3 * 365, lines)), part, quantity)
    parts = pd.DataFrame({"part_id": range(TUNED_PARTS), "unit_cost": random.lognormal(3, 1.2, TUNED_PARTS)}).assign(
        holding_rate=0.2, order_cost=50, lead_time_days=30, yearly_demand=np.bincount(part, quantity, TUNED_PARTS) / 3
    )
    plan_lost_sales(
        parts[:1], OrderLines(np.arange(2), np.zeros(1), np.zeros(1, int), np.ones(1, int)), objective="part_fill_rate"
    )
    start = time.process_time()
    plan_lost_sales(parts, orders, objective="part_fill_rate")
    each = (time.process_time() - start) / TUNED_PARTS
    print(f"The tuned solver, on {TUNED_PARTS:,} lone parts: {each * 1e3:.2f} ms a part")


if __name__ == "__main__":
    iteration(np.random.default_rng(0))
    tuning(np.random.default_rng(1))
