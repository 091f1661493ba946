"""The history of parts whose demand comes in one form, as a matrix of parts by weeks or months."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.lazy import cached_property
from spareflow.core.units import DAYS_PER_MONTH, DAYS_PER_WEEK, DAYS_PER_YEAR
from spareflow.demand.sales import Sales

_MOST_YEARS = 5
"""Older seasons say little more, and the matrix of a large company must fit in memory."""
_PERIOD_SLACK = 0.15
"""A period that is this near its end is whole, since months differ in length."""


@dataclass(frozen=True)
class Panel:
    """Order lines are counted. Totals are measured in a `unit` for each part that makes them as noisy as a count."""

    amount: Floats
    open_days: Floats
    """On which the part could be sold. Its clock starts after the step of its first sale, which is no fair sample."""
    edges: Floats
    """Of the steps, in days of the history."""
    first_ordinal: int
    unit: Floats
    first_day: Floats
    category: Integers
    """-1 for none."""

    @classmethod
    def of(cls, sales: Sales) -> "Panel":
        """Every part of `sales` has sold, and all have the same form."""
        edges, count = _edges(sales), sales.part_count
        steps = len(edges) - 1
        step = np.searchsorted(edges, sales.line_day, "right") - 1
        inside = (step >= 0) & (step < steps)
        is_totals = bool(sales.period_days.any())
        weights = sales.orders.quantity[inside] if is_totals else None
        cell = (sales.orders.part * steps + step)[inside]
        amount: Floats = np.bincount(cell, weights, count * steps).reshape(count, steps).astype(np.float64)
        started = edges[:-1] > sales.first_day[:, None] + sales.part_period_days[:, None] / 2
        open_days = started * np.diff(edges)
        out = np.unique(sales.outages.part)
        closed = sales.outages.days_between(out[:, None], edges[:-1], edges[1:])
        # A month is not quite a step, and the day by which it sticks out is not a day of trade.
        open_days[out] = np.where(closed > (1 - _PERIOD_SLACK) * np.diff(edges), 0, open_days[out] - closed).clip(0)
        if is_totals:
            open_days = np.where(amount > 0, started * np.diff(edges), open_days)
        amount = amount * (open_days > 0)
        unit = _dispersion(amount, open_days > 0) if is_totals else np.ones(count)
        return cls(amount / unit[:, None], open_days, edges, sales.first_ordinal, unit, sales.first_day, sales.category)

    @property
    def steps(self) -> int:
        return len(self.edges) - 1

    @property
    def step_days(self) -> float:
        return float(self.edges[1] - self.edges[0])

    @cached_property
    def middles(self) -> Floats:
        return np.asarray(self.edges[:-1] + self.step_days / 2)

    def before(self, step: int) -> "Panel":
        return replace(
            self, amount=self.amount[:, :step], open_days=self.open_days[:, :step], edges=self.edges[: step + 1]
        )


def forms(sales: Sales) -> Iterator[Flags]:
    """The parts that have sold, for each form in turn: order lines, and totals of each length."""
    sold = sales.lines_seen > 0
    for period_days in np.unique(sales.part_period_days[sold]):
        yield sold & (sales.part_period_days == period_days)


def _edges(sales: Sales) -> Floats:
    """Whole steps back from the end of the history, or of its last whole period."""
    period, end = float(np.median(sales.period_days[-1000:])), sales.end_day
    step = DAYS_PER_MONTH if period > 28 else max(period, DAYS_PER_WEEK)
    if period >= DAYS_PER_WEEK:
        last = float((sales.line_day + sales.period_days / 2).max())
        end = last + np.floor((end - last) / step + _PERIOD_SLACK) * step
    steps = max(int(min(end, _MOST_YEARS * DAYS_PER_YEAR) / step + _PERIOD_SLACK), 1)
    return np.asarray(end - step * np.arange(steps, -1, -1))


def _dispersion(amount: Floats, is_open: Flags) -> Floats:
    """Variance over mean, from the changes between neighbouring steps, which a season or a trend hardly adds to."""
    both = is_open[:, 1:] & is_open[:, :-1]
    changes, units = (np.diff(amount) ** 2 * both).sum(axis=1), ((amount[:, 1:] + amount[:, :-1]) * both).sum(axis=1)
    # One total of the part's usual size is added, for a part with hardly two steps in a row.
    usual = amount.sum(axis=1) / np.count_nonzero(amount, axis=1).clip(1)
    return np.asarray(np.maximum((changes + usual**2) / np.maximum(units + usual, 1), 1))
