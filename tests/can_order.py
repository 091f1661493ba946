"""Twelve parts of one supplier (Atkins and Iyogun, 1988), and a plain simulation that shares no product code."""

import numpy as np
import pandas as pd

RATES = np.array([40, 35, 40, 40, 40, 20, 20, 20, 28, 20, 20, 20])
LINE_COSTS = np.array([10, 10, 20, 20, 40, 20, 40, 40, 60, 60, 80, 80])
LEAD_YEARS = np.array([0.2, 0.5, 0.2, 0.1, 0.2, 1.5, 1, 1, 1, 1, 1, 1])
ORDER_COST, HOLDING, WAITING = 150, 6, 30


def twelve_parts(years=40, seed=0):
    random, names = np.random.default_rng(seed), np.array([f"J{number:02}" for number in range(1, 13)])
    part = np.repeat(np.arange(12), random.poisson(RATES * years))
    dates = pd.Timestamp("2025-01-01") - pd.to_timedelta(random.integers(1, 365 * years + 1, len(part)), "D")
    terms = {"unit_cost": HOLDING / 0.2, "lost_sale_cost": WAITING, "order_cost": LINE_COSTS}
    return {
        "parts": pd.DataFrame({"part_id": names, "supplier": "ONE", **terms, "lead_time_days": LEAD_YEARS * 365}),
        "orders": pd.DataFrame({"order_date": dates, "part_id": names[part], "quantity": 1}),
        "suppliers": f"supplier,order_cost; ONE,{ORDER_COST}",
    }


def yearly_cost(reorder_point, join_point, maximum, years=2_000, seed=0):
    """Of holding, lines, whole orders and units that wait, under Poisson demand that is watched without a break."""
    random = np.random.default_rng(seed)
    parts = random.choice(12, random.poisson(RATES.sum() * years), p=RATES / RATES.sum())
    times = np.sort(random.uniform(0, years, len(parts)))
    point, position, cost, arrivals = list(reorder_point), list(maximum), 0.0, [[] for _ in RATES]
    for now, part in zip(times.tolist(), parts.tolist(), strict=True):
        position[part] -= 1
        if position[part] <= point[part]:
            cost += ORDER_COST
            for other in (other for other in range(12) if position[other] <= join_point[other]):
                arrivals[other].append((now + LEAD_YEARS[other], maximum[other] - position[other]))
                position[other], cost = maximum[other], cost + LINE_COSTS[other]
    for part in range(12):
        moves = np.array(sorted([*arrivals[part], *((now, -1) for now in times[parts == part])]))
        when, change = moves[moves[:, 0] < years].T
        net = maximum[part] + change.cumsum()
        cost += HOLDING * net.clip(0) @ np.diff(when, append=years) + WAITING * ((change < 0) & (net < 0)).sum()
    return cost / years
