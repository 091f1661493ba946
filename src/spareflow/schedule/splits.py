"""Other ways to spread the same total safety stock over the years."""

from dataclasses import dataclass

import numpy as np

from spareflow.schedule.problem import Schedule, Whole

DRAWS_FOR_EACH = 4
"""Draws that break a bound or repeat another are thrown away, so more are made than are wanted."""


@dataclass(frozen=True, eq=False)
class Splits:
    shifts: Whole
    """A row for each split: the units added to every month of each year."""
    balancing_year: int
    """The year, from 0, whose shift follows from the others'."""


def draw_splits(schedule: Schedule, formula: Whole, count: int, rng: np.random.Generator) -> Splits:
    """Up to `count` different splits, in random order, none of them the formula's own.

    No month falls below half of its formula value, and no year more than doubles. The total in unit-months is the
    formula's, or where a short last year makes that impossible in whole units, less by under one unit for one year.
    """
    months = np.bincount(schedule.year)
    least = -(np.minimum.reduceat(formula, np.arange(0, schedule.months, 12)) // 2)
    most = schedule.yearly_means(formula).astype(np.int64)
    balancing = int(np.argmax((most - least) * months))
    shifts = rng.integers(least, most, (count * DRAWS_FOR_EACH * schedule.years, schedule.years), endpoint=True)
    shifts[:, balancing] = 0
    # Centred draws keep the balancing year within its bounds however many years there are.
    if schedule.years > 3:
        excess = (shifts @ months) / (months @ most - months[balancing] * most[balancing] + 1)
        shifts -= np.round(np.outer(excess * rng.uniform(0.7, 1.3, len(shifts)), most)).astype(np.int64)
        shifts[:, balancing] = 0
    shifts[:, balancing] = -(shifts @ months) // months[balancing]
    shifts = shifts[((shifts >= least) & (shifts <= most)).all(axis=1) & shifts.any(axis=1)]
    distinct = list(dict.fromkeys(map(tuple, shifts[: count * DRAWS_FOR_EACH].tolist())))[:count]
    return Splits(np.array(distinct, dtype=np.int64).reshape(-1, schedule.years), balancing)
