"""Past totals, restated: with less noise for the forecast of the rate, and less season for that of the sizes."""

from dataclasses import replace

import numpy as np

from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.model import Demand
from spareflow.demand.moving import Moving
from spareflow.demand.sales import Sales
from spareflow.demand.totals import growth_of_totals, restated

# These values are judgements, and are not fitted.
_BUSY_CHANCE = 0.95
"""A part with demand in this share of its periods can show its rate only by the size of its totals."""
_USUAL_TOTALS = 20
"""A period's common size is found as if it had so many more totals of the usual size."""
_LARGEST_RATIO = 8
"""A total over so many times its part's mean says no more of that."""


def evened(sales: Sales, flat: Demand) -> Sales:
    """With a slow part's totals drawn toward their mean. How often it sells shows its rate; how much is mostly noise.

    What the totals of one period have in common is not noise, and is kept.
    """
    if not sales.period_days.any():
        return sales
    part, quantity, days = sales.orders.part, sales.orders.quantity, sales.open_days(sales.first_day, sales.end_day)
    chance = sales.lines_seen * sales.part_period_days / days.clip(1)
    mean, noise = flat.column("size_mean")[part], 1 - np.minimum(chance / _BUSY_CHANCE, 1)[part] ** 2
    weight, relative = noise * (sales.period_days > 0) + 1e-9, np.minimum(quantity / mean, _LARGEST_RATIO)
    period = np.unique(sales.line_day.round(), return_inverse=True)[1]
    sizes = np.bincount(period, weight * relative) / np.average(relative, weights=weight)
    common = ((sizes + _USUAL_TOTALS) / (np.bincount(period, weight) + _USUAL_TOTALS))[period]
    return replace(sales, orders=replace(sales.orders, quantity=quantity + noise * (mean * common - quantity)))


def at_todays_rate(sales: Sales, flat: Demand, moving: list[Moving]) -> Sales:
    """The totals of a past season or level, as they would have been at the flat model's rate. Otherwise what the
    forecast now foresees would be counted a second time, as the spread of the totals.
    """
    quantity, part = sales.orders.quantity.copy(), sales.orders.part
    daily, size_mean = flat.column("yearly_demand") / DAYS_PER_YEAR, flat.column("size_mean")
    for form in (form for form in moving if len(form.past_rate)):
        row = np.full(sales.part_count, -1)
        row[form.part] = np.arange(len(form.part))
        lines = np.flatnonzero(row[part] >= 0)
        own, step = part[lines], np.searchsorted(form.past_edges[1:-1], sales.line_day[lines], "right")
        growth = growth_of_totals(flat.chance_of_total[own], form.past_rate[row[own], step] / daily[own])
        quantity[lines] = np.rint(restated(quantity[lines].astype(np.float64), size_mean[own] * growth, 1 / growth))
    return replace(sales, orders=replace(sales.orders, quantity=quantity))
