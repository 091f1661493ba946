"""How a period's total changes with the rate: a slow part has one more often, and a busy part has a larger one."""

import numpy as np

from spareflow.core.arrays import Floats

SPREAD_POWER = 0.5
"""By chance alone, the spread of demand grows as its mean to this power. The doubt about the mean comes on top."""


def growth_of_totals(chance: Floats, factor: Floats) -> Floats:
    """By how much the mean total grows when the rate is multiplied by `factor`. `chance` is that of a total in a
    period. The period's lines are taken to come independently of each other.
    """
    chance = np.clip(chance, 1e-9, 1 - 1e-12)
    factor = np.maximum(factor, 1e-9)
    return np.asarray(factor * chance / -np.expm1(factor * np.log1p(-chance)))


def restated(quantity: Floats, mean: Floats, growth: Floats) -> Floats:
    """What totals around `mean` would be around `mean * growth`."""
    return np.asarray(np.maximum(mean * growth + (quantity - mean) * growth**SPREAD_POWER, 1))
