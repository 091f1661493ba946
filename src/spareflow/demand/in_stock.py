"""Days out of stock are not days without demand: the history as far as parts could be sold."""

from dataclasses import replace

import numpy as np

from spareflow.core.arrays import Floats
from spareflow.demand.outages import Outages
from spareflow.demand.sales import Sales

LEAST_OPEN_SHARE = 0.5
"""A total says too little of its period if the part could be sold on fewer of the days."""


def open_shares(sales: Sales) -> Floats:
    """For each line, the share of its day or period in which the part could be sold."""
    first_day, stop_day = _days_of_lines(sales)
    return 1 - sales.outages.days_between(sales.orders.part, first_day, stop_day) / (stop_day - first_day)


def _days_of_lines(sales: Sales) -> tuple[Floats, Floats]:
    first_day = np.floor(sales.line_day - sales.period_days / 2)
    return first_day, first_day + np.maximum(sales.period_days, 1)


def while_in_stock(sales: Sales) -> Sales:
    """Without the lines that fell in a stock-out, whose days do not count either. A total that was cut short is
    made up. A part that never sold outside its stock-outs keeps its lines and days, as nothing else is known of it.
    """
    if not sales.outages:
        return sales
    part, periods, open_share = sales.orders.part, sales.period_days, open_shares(sales)
    first_day, stop_day = _days_of_lines(sales)
    unknown = open_share < LEAST_OPEN_SHARE
    is_known = np.bincount(part[~unknown], minlength=sales.part_count) > 0
    unknown &= is_known[part]
    rows, spells = is_known[sales.outages.part], sales.outages
    outages = Outages.of(
        np.append(spells.part[rows], part[unknown]),
        np.append(spells.start[rows], first_day[unknown]),
        np.append(spells.stop[rows], stop_day[unknown]),
    )
    # A part that sells in every period lost units. A slow one lost the chance of a total, which its days allow for.
    open_days = replace(sales, outages=outages).open_days(sales.first_day, sales.end_day)
    chance = np.minimum(np.bincount(part, periods * open_share * ~unknown, sales.part_count) / open_days.clip(1), 1)
    made_up = sales.orders.quantity / np.maximum(open_share, LEAST_OPEN_SHARE) ** (chance * is_known)[part]
    orders = replace(sales.orders, quantity=np.rint(made_up).astype(np.int64))
    return replace(sales, orders=orders, outages=outages).of_lines(~unknown)
