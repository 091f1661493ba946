"""How many of one fleet's machines wait for one part, at each of its stock levels."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import binom

from spareflow.core.arrays import Floats, Integers
from spareflow.core.compiling import compiled

NEGLIGIBLE = 1e-13


@dataclass(frozen=True)
class Shortfall:
    """At level j, k machines wait with chance `scale[j] * pool[offset[j] + k - 1]`, for k from 1 to `length[j]`.

    The whole fleet waits with chance `all_down[j]`, and nobody with the rest. Levels mostly differ by a shift or a
    factor, so they share the pool: that keeps thousands of parts in megabytes.
    """

    pool: Floats
    offset: Integers
    length: Integers
    scale: Floats
    all_down: Floats

    @classmethod
    def from_chances(cls, chances: Floats, fleet_size: int, share: float = 1.0) -> "Shortfall":
        """`chances[j, k - 1]` is the chance of k backorders at level j, each this fleet's with chance `share`."""
        if share < 1 and chances.size:
            counts = np.arange(1, chances.shape[1] + 1)
            own = binom.pmf(counts[: fleet_size - 1], counts[:, None], share)
            chances = chances @ np.column_stack([own, binom.sf(fleet_size - 1, counts, share)])[:, : len(counts)]
        some_down = np.ascontiguousarray(chances[:, : fleet_size - 1])
        pool, offset, length, scale = _share_shapes(some_down)
        return cls(pool, offset, length, scale, chances[:, fleet_size - 1 :].sum(axis=1))

    @classmethod
    def from_deficit(cls, deficit: Floats, stock: Integers, fleet_size: int, share: float) -> "Shortfall":
        """`deficit[d]` is the chance that net stock is d below its maximum, whatever that is."""
        if share < 1:
            return cls.from_chances(_own_backorders(deficit, stock, min(fleet_size, len(deficit)), share), fleet_size)
        at_least = np.append(np.cumsum(deficit[::-1])[::-1], 0.0)
        length = np.clip(len(deficit) - stock - 1, 0, fleet_size - 1)
        all_down = at_least[np.minimum(stock + fleet_size, len(deficit))]
        return cls(deficit, np.minimum(stock + 1, len(deficit)), length, np.ones(len(stock)), all_down)

    def from_level(self, first: int) -> "Shortfall":
        return Shortfall(self.pool, self.offset[first:], self.length[first:], self.scale[first:], self.all_down[first:])


@compiled()
def _own_backorders(deficit: Floats, stock: Integers, most: int, share: float) -> Floats:
    """Each unit less in stock adds one backorder, which is this fleet's with chance `share`. Counts stop at `most`."""
    chances, own = np.zeros((len(stock), most)), np.zeros(most + 1)
    level = len(stock) - 1
    for units in range(max(len(deficit) - 1, stock[level]), stock[0] - 1, -1):
        own[most] += share * own[most - 1]
        for count in range(most - 1, 0, -1):
            chance = (1 - share) * own[count] + share * own[count - 1]
            own[count] = chance if chance > 1e-100 else 0.0
        own[0] = (1 - share) * own[0] + (deficit[units] if units < len(deficit) else 0.0)
        if units == stock[level]:
            for count in range(most):
                chances[level, count] = own[count + 1]
            level -= 1
    return chances


@compiled()
def _share_shapes(chances: Floats) -> tuple[Floats, Integers, Integers, Floats]:
    levels, width = chances.shape
    pool, scale = np.empty(levels * width), np.zeros(levels)
    offset, length = np.zeros(levels, np.int64), np.zeros(levels, np.int64)
    start = size = 0
    for level in range(levels):
        total = 0.0
        for count in range(width):
            total += chances[level, count]
        misfit = 0.0
        for count in range(width):
            misfit += abs(chances[level, count] - (total * pool[start + count] if count < size else 0.0))
        if misfit > NEGLIGIBLE:
            start, size = start + size, width
            while size > 1 and chances[level, size - 1] < NEGLIGIBLE / width:
                size -= 1
            for count in range(size):
                pool[start + count] = chances[level, count] / total
        offset[level], length[level], scale[level] = start, size, total
    return pool[: start + size].copy(), offset, length, scale
