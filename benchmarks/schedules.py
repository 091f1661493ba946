"""1,000 synthetic parts of 36 months with 100 splits each, against one `scipy.optimize.linprog` call for each split."""

import time
from datetime import date

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from spareflow.schedule.gather import scheduled_parts
from spareflow.schedule.lot_sizing import least_cost_orders
from spareflow.schedule.months import Calendar
from spareflow.schedule.planning import plan_schedules
from spareflow.schedule.problem import formula_safety_stock
from spareflow.schedule.purchases import plan_cost
from spareflow.schedule.splits import draw_splits
from spareflow.settings.safety_stock import SafetyStockSettings
from spareflow.tables import CATALOGUE

PARTS, MONTHS, SPLITS, PEER_PARTS, TARGET = 1000, 36, 100, 25, 20
AS_OF = date(2026, 1, 1)


def synthetic_tables(count, **terms):
    rng = np.random.default_rng(0)
    part_ids = np.array([f"P{number:04}" for number in range(count)])
    cost, lead = rng.lognormal(5, 1, (count, 1)), rng.integers(3, 10, (count, 1))
    level = rng.uniform(40, 400, (count, 1)) * rng.lognormal(0, 0.3, (count, 3)).repeat(12, axis=1)
    demand = np.round(level * rng.gamma(8, 1 / 8, level.shape))
    tables = {
        "scheduled_parts": {
            "part_id": part_ids,
            "method": "schedule",
            "unit_cost": cost[:, 0],
            "holding_rate": 0.2,
            "lead_time_days": 30.0 * lead[:, 0],
            **dict.fromkeys(("order_cost", "lead_time_sd_days", "min_fill_rate"), 0.0),
            **dict.fromkeys(("min_order_quantity", "order_multiple"), 1),
            **terms,
        },
        "schedule": {
            "part_id": part_ids.repeat(MONTHS),
            "month": np.tile(pd.date_range(AS_OF, periods=MONTHS, freq="MS"), count),
            "demand": demand.ravel(),
            "demand_sd": 0.35 * level.ravel(),
            "price": (cost * rng.lognormal(0, 0.03, level.shape)).ravel(),
            "lead_time_months": (lead + rng.integers(0, 3, level.shape)).ravel(),
        },
        "positions": dict.fromkeys(CATALOGUE["positions"].column_names, 0) | {"part_id": part_ids},
    }
    on_hand = (demand * (np.arange(MONTHS) < lead + 4)).sum(axis=1).astype(int)
    tables["positions"] |= {"on_hand": on_hand, "position": on_hand}
    return {
        name: table.conform(pd.DataFrame(tables[name])) if name in tables else table.empty()
        for name, table in CATALOGUE.items()
    }


def linprog_costs(schedule, safety_stocks):
    """The matrices are built once for the part: only the calls are repeated."""
    month = np.arange(MONTHS)
    balance = np.hstack([-1.0 * (schedule.receipt_month == month[:, None]), np.eye(MONTHS) - np.eye(MONTHS, k=-1)])
    inflow = schedule.opening_stock * (month == 0) - schedule.demand
    costs = np.append(schedule.price, np.full(MONTHS, schedule.monthly_holding_cost))
    for safety_stock in safety_stocks:
        least = np.append(np.zeros(MONTHS), safety_stock * (month >= schedule.first_reachable_month))
        yield linprog(costs, A_eq=balance, b_eq=inflow, bounds=np.column_stack([least, np.full(72, np.inf)])).fun


def timed(work):
    start = time.process_time()
    result = work()
    return result, time.process_time() - start


def whole_step(tables):
    return plan_schedules(tables, SafetyStockSettings(splits=SPLITS), AS_OF, seed=0)


def main():
    tables, rng, problems = synthetic_tables(PARTS), np.random.default_rng(0), []
    for part in scheduled_parts(tables, Calendar(AS_OF)):
        formula = formula_safety_stock(part.schedule)
        shifts = draw_splits(part.schedule, formula, SPLITS, rng).shifts
        problems.append((part.schedule, formula + shifts[:, part.schedule.year]))
    splits = np.array([len(safety_stocks) for _, safety_stocks in problems])
    whole_step(synthetic_tables(2))  # Compiles, and imports statsmodels.

    costs, solve_s = timed(lambda: [plan_cost(problem[0], least_cost_orders(*problem)) for problem in problems])
    peer_costs, peer_s = timed(lambda: [list(linprog_costs(*problem)) for problem in problems[:PEER_PARTS]])
    peer_s *= splits.sum() / splits[:PEER_PARTS].sum()
    gap = np.abs(np.concatenate(costs[:PEER_PARTS]) / np.concatenate(peer_costs) - 1).max()
    _, step_s = timed(lambda: whole_step(tables))
    with_terms = synthetic_tables(PARTS // 10, order_cost=200.0, min_order_quantity=300, order_multiple=10)
    _, terms_s = timed(lambda: whole_step(with_terms))

    print(f"{PARTS:,} parts, {MONTHS} months, {splits.sum():,} splits; seconds of CPU")
    print(f"linprog, a call for each split (scaled from {PEER_PARTS} parts): {peer_s:.1f} s")
    print(f"The same solves by dynamic programming: {solve_s:.2f} s, {peer_s / solve_s:.0f} times as fast")
    print(f"The whole step, with stress tests and regressions: {step_s:.1f} s, {peer_s / step_s:.0f} times as fast")
    print(f"The whole step with an order cost, a minimum and a multiple (scaled from a tenth): {10 * terms_s:.1f} s")
    print(f"Greatest relative difference from linprog's cost: {gap:.1e}")
    print(f"Target: the same solves at least {TARGET} times as fast, at the same cost")
    if peer_s / solve_s < TARGET or gap > 1e-9:
        raise SystemExit("The target was missed")


if __name__ == "__main__":
    main()
