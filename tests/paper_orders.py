"""Synthetic orders as in the purchase-dependence paper's experiment, and hand-made ones."""

import numpy as np
import pandas as pd

from spareflow.order_lines import OrderLines

# Percent of orders that hold parts {1}, {3}, {1, 2} and {2, 3}, by the mix's mean confidence (table 2).
MIXES = {55: (20, 20, 30, 30), 60: (15, 15, 35, 35), 65: (10, 10, 40, 40), 70: (5, 5, 45, 45)}


def paper_parts(mix=55):
    """The three parts, with their true yearly demand."""
    alone_1, alone_3, with_1, with_3 = MIXES[mix]
    return pd.DataFrame(
        {
            "part_id": [f"D{mix}-{number}" for number in (1, 2, 3)],
            "unit_cost": [100.0, 150, 200],
            "lost_sale_cost": [40.0, 55, 70],
            "order_cost": 100.0,
            "holding_rate": 0.2,
            "lead_time_days": 10.0,
            "yearly_demand": 1.825 * np.array([alone_1 + with_1, with_1 + with_3, alone_3 + with_3]) * [5.5, 3, 3],
        }
    )


def paper_orders(mix, years, seed):
    """An order every two days on average, for 1 to 10 of part 1 and 1 to 5 of the others."""
    random = np.random.default_rng([mix, seed])
    days = np.sort(random.uniform(0, 365 * years, random.poisson(182.5 * years)))
    kinds = random.choice(4, len(days), p=np.divide(MIXES[mix], 100))
    holds = np.array([[1, 0, 0], [0, 0, 1], [1, 1, 0], [0, 1, 1]], bool)[kinds]
    part = np.nonzero(holds)[1].copy()
    quantity = random.integers(1, np.where(part == 0, 10, 5), endpoint=True)
    return OrderLines(np.append(0, holds.sum(axis=1).cumsum()), days, part, quantity)


def as_lines(orders):
    """From a list of (day, {part: quantity})."""
    return OrderLines(
        np.cumsum([0, *(len(lines) for _, lines in orders)]),
        np.array([day for day, _ in orders], float),
        np.array([part for _, lines in orders for part in lines], np.int64),
        np.array([quantity for _, lines in orders for quantity in lines.values()], np.int64),
    )
