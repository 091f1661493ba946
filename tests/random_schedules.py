"""Schedules for the tests of purchase plans: the made-up case, and awkward random ones."""

import numpy as np
import pandas as pd
from hypothesis import settings
from hypothesis import strategies as st

from pipeline import ROOT
from spareflow.schedule import Schedule

SEEDS = st.integers(0, 2**32)


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


def chip():
    rows = pd.read_csv(ROOT / "data/schedule/schedule.csv")
    return Schedule.of(
        rows["demand"],
        demand_sd=rows["demand_sd"],
        price=rows["price"],
        lead_time_months=9,
        monthly_holding_cost=5,
        opening_stock=285,
    )


def simple(demand, **changes):
    terms = {"demand_sd": 0, "price": 10, "lead_time_months": 1, "monthly_holding_cost": 1}
    return Schedule.of(demand, **(terms | changes))


def random_schedule(seed, months=(1, 14), well_stocked=False):
    """With overtaking orders, fractions, zero costs, debts, closed months and supplier's terms at times."""
    rng = np.random.default_rng(seed)
    count, size = rng.integers(*months, endpoint=True), rng.choice([3, 30, 300])
    demand = rng.uniform(0, size, count).round(rng.choice([0, 2])) * (rng.random(count) < 0.85)
    lead_time = rng.integers(0, 4, count) + rng.choice([0, 0.05, 0.5]) if rng.random() < 0.6 else rng.integers(0, 5)
    return Schedule.of(
        demand,
        demand_sd=size * rng.uniform(0.1, 0.5),
        price=rng.choice([0, 1, 1, 1]) * (rng.uniform(8, 12, count).round(2) if rng.random() < 0.7 else 10),
        lead_time_months=lead_time,
        monthly_holding_cost=rng.choice([0, 0.1, 0.1, 2]),
        opening_stock=4 * size if well_stocked else rng.integers(-size, 3 * size),
        open_purchases=[(rng.uniform(0, count + 2), rng.integers(1, 2 * size)) for _ in range(rng.integers(3))],
        order_cost=rng.choice([0, size]),
        min_order_quantity=rng.choice([1, rng.integers(1, 3 * size)]),
        order_multiple=rng.choice([1, 1, 4, 25]),
        can_order=rng.random(count) < rng.choice([0.7, 1, 1]),
        now=rng.choice([0, 0.4]),
    )
