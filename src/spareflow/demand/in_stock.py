"""Days out of stock are not days without demand: the history as far as parts could be sold."""

from dataclasses import replace

import numpy as np

from spareflow.demand.outages import Outages
from spareflow.demand.sales import Sales

LEAST_OPEN_SHARE = 0.5
"""A total says too little of its period if the part could be sold on fewer of the days."""


def while_in_stock(sales: Sales) -> Sales:
    """Without the lines that fell in a stock-out, whose days do not count either. A total that was cut short is
    made up. A part that never sold outside its stock-outs keeps its lines and days, as nothing else is known of it.
    """
    if not sales.outages:
        return sales
    part, periods = sales.orders.part, sales.period_days
    days = np.maximum(periods, 1)
    first_day = np.floor(sales.line_day - periods / 2)
    open_share = 1 - sales.outages.days_between(part, first_day, first_day + days) / days
    unknown = open_share < LEAST_OPEN_SHARE
    is_known = np.bincount(part[~unknown], minlength=sales.part_count) > 0
    unknown &= is_known[part]
    rows, spells = is_known[sales.outages.part], sales.outages
    outages = Outages.of(
        np.append(spells.part[rows], part[unknown]),
        np.append(spells.start[rows], first_day[unknown]),
        np.append(spells.stop[rows], (first_day + days)[unknown]),
    )
    # A part that sells in every period lost units. A slow one lost the chance of a total, which its days allow for.
    everyone = np.arange(sales.part_count)
    open_days = sales.end_day - sales.first_day - outages.days_between(everyone, sales.first_day, np.inf)
    chance = np.minimum(np.bincount(part, periods * open_share * ~unknown, sales.part_count) / open_days.clip(1), 1)
    made_up = sales.orders.quantity / np.maximum(open_share, LEAST_OPEN_SHARE) ** (chance * is_known)[part]
    orders = replace(sales.orders, quantity=np.rint(made_up).astype(np.int64))
    return replace(sales, orders=orders, outages=outages).of_lines(~unknown)
