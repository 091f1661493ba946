"""The distribution of the quantity on each part's next line."""

from typing import NamedTuple

import numpy as np

from spareflow.core.arrays import Floats, Integers
from spareflow.core.compiling import compiled
from spareflow.demand.totals import SPREAD_POWER, restated


class LineSizes(NamedTuple):
    """The parts' distributions of quantity, for compiled loops. Part k's own are rows `starts[k]:starts[k + 1]`."""

    median: Floats
    spread: Floats
    tail_power: Floats
    limit: Floats
    starts: Integers
    quantity: Floats
    share: Floats


@compiled()
def size_distribution(sizes: LineSizes, part: int) -> tuple[Floats, Floats]:
    """Whole quantities and their chances, in no order and with repeats."""
    first, stop = sizes.starts[part], sizes.starts[part + 1]
    quantities, chances = np.empty(stop - first + 400), np.empty(stop - first + 400)
    count, novelty = stop - first, 1.0
    for k in range(count):
        quantities[k], chances[k] = sizes.quantity[first + k], sizes.share[first + k]
        novelty -= chances[k]
    low, left = 1.0, 1.0
    while left > 0:
        high = np.floor(low * 1.12)
        beyond = np.arcsinh(np.log((high + 0.5) / sizes.median[part]) / sizes.spread[part])
        above = 1 / (1 + np.exp(min(np.sinh(sizes.tail_power[part] * beyond), 50.0)))
        if high >= sizes.limit[part] or above < 1e-7 or count == len(chances) - 1:
            above = 0.0
        quantities[count], chances[count] = np.floor((low + high) / 2), max(novelty, 0.0) * (left - above)
        count, low, left = count + 1, high + 1, above
    return quantities[:count], chances[:count]


@compiled()
def size_moments(sizes: LineSizes) -> tuple[Floats, Floats]:
    mean, square = np.zeros(len(sizes.median)), np.zeros(len(sizes.median))
    for part in range(len(mean)):
        quantities, chances = size_distribution(sizes, part)
        for k in range(len(chances)):
            mean[part] += chances[k] * quantities[k]
            square[part] += chances[k] * quantities[k] ** 2
    return mean, square


def grown(sizes: LineSizes, mean: Floats, growth: Floats) -> LineSizes:
    """With each part's quantities, whose `mean` is given, larger by about its `growth`.

    A quantity is shared between the whole numbers on either side of it. None falls below 1.
    """
    part = np.repeat(np.arange(len(mean)), np.diff(sizes.starts))
    quantity = np.where(growth[part] == 1, sizes.quantity, restated(sizes.quantity, mean[part], growth[part]))
    below = np.floor(quantity)
    shares = sizes.share[:, None] * np.column_stack([below + 1 - quantity, quantity - below])
    row, side = np.nonzero(shares)
    return LineSizes(
        sizes.median * growth,
        sizes.spread * growth ** (SPREAD_POWER - 1),
        sizes.tail_power,
        np.maximum(sizes.limit * growth, 1),
        np.searchsorted(part[row], np.arange(len(mean) + 1)),
        below[row] + side,
        shares[row, side],
    )
