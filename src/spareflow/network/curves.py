"""One part's shortages at every stock position, for a ladder of loads that all its sites share.

A site's load is the mean number of lines whose replacements it still awaits. A wait upstream makes it random, so a
site's curves are a mixture of the ladder's, and the slow convolutions are done once for the whole network.
"""

from typing import NamedTuple

import numpy as np

from spareflow.core.arrays import Floats
from spareflow.core.compiling import inner_loop
from spareflow.inventory.stock_levels import mean_of, miss_curves

_LEAST_LOAD = 0.004
"""The first rung above none. Below it, a second line on order is rarer than any target notices."""
_STEP_IN_SDS, _STEP_RANGE = 0.15, (0.03, 0.25)
"""Half the log ratio of two high rungs, against the relative spread of demand: mixing them adds about 1.5% to its
variance."""
_MOST_TILTED_SDS = 2.5
"""A larger quantity is made no likelier than one this far out, or the unseen tail would take over."""


class Ladder(NamedTuple):
    loads: Floats
    quantities: Floats
    chances: Floats
    size_mean: float
    edges: Floats
    fits: Floats
    curves: Floats
    """By load, and then as `miss_curves` gives them, flattened."""


@inner_loop()
def rungs(top: float, busiest: float, variance: float) -> Floats:
    """From 0 to `top`: squares at first, and then geometric. `variance` is the relative doubt about a load."""
    step = min(max(_STEP_IN_SDS * np.sqrt(variance + 1 / busiest), _STEP_RANGE[0]), _STEP_RANGE[1])
    count = int(np.arcsinh(step * np.sqrt(top / _LEAST_LOAD)) / step) + 2
    loads = np.empty(count + 1)
    for rung in range(count + 1):
        loads[rung] = top * (np.sinh(rung * step) / np.sinh(count * step)) ** 2
    return loads


@inner_loop()
def ladder_of(rule: int, quantities: Floats, chances: Floats, shift: float, loads: Floats) -> Ladder:
    """`shift` moves the mean log quantity by about so many standard deviations, by making some sizes likelier."""
    if shift:
        chances = _tilted(quantities, chances, shift)
    edges, fits, curves = miss_curves(
        rule, quantities, chances, loads, np.full(len(loads), 1 / len(loads)), 0.0, np.inf
    )
    flat = np.empty((len(loads), len(fits) * 3))
    for rung in range(len(loads)):
        for place in range(flat.shape[1]):
            flat[rung, place] = curves[rung, place // 3, place % 3]
    return Ladder(loads, quantities, chances, mean_of(quantities, chances), edges, fits, flat)


@inner_loop()
def _tilted(quantities: Floats, chances: Floats, shift: float) -> Floats:
    mean = square = total = 0.0
    for k in range(len(chances)):
        mean += chances[k] * np.log(quantities[k])
        square += chances[k] * np.log(quantities[k]) ** 2
    sd, tilted = np.sqrt(max(square - mean**2, 1e-12)), np.empty(len(chances))
    for k in range(len(chances)):
        apart = min(max((np.log(quantities[k]) - mean) / sd, -_MOST_TILTED_SDS), _MOST_TILTED_SDS)
        tilted[k] = chances[k] * np.exp(shift * apart)
        total += tilted[k]
    for k in range(len(chances)):
        tilted[k] /= total
    return tilted


@inner_loop()
def place_load(weights: Floats, loads: Floats, load: float, weight: float) -> None:
    """Shares it between the two nearest rungs, so that the mean is kept."""
    low, high = 0, len(loads) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if loads[middle] <= load else (low, middle)
    above = min((load - loads[low]) / (loads[high] - loads[low]), 1.0)
    weights[low] += weight * (1 - above)
    weights[high] += weight * above


@inner_loop()
def two_points(variance: float) -> tuple[tuple[float, float], tuple[float, float]]:
    """Values and chances with the first three moments of a gamma distribution whose mean is 1."""
    half_gap = np.sqrt(variance * (1 + variance))
    upper = (1 - variance / half_gap) / 2 if variance > 0 else 0.0
    return (1 + variance - half_gap, 1 - upper), (1 + variance + half_gap, upper)
