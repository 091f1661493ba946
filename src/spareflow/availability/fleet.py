"""A fleet's availability: its parts' shortfalls combined by convolution."""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from spareflow.availability.shortfall import Shortfall
from spareflow.core.arrays import Floats, Integers
from spareflow.core.compiling import compiled, inner_loop

TINY = 1e-140
"""Chances below this are dropped: their products would be subnormal numbers, which are very slow."""
FAST = {"reassoc", "contract"}


class Packed(NamedTuple):
    pool: Floats
    offset: Integers
    length: Integers
    scale: Floats
    all_down: Floats


class Fleet:
    """Part i has the options `starts[i]:starts[i + 1]`, one for each stock level; a choice holds one for each part.

    With `normalise`, outcomes with more backorders than machines are cut off and the rest scaled up, as Kim and Kim
    do. Without it they count as the whole fleet down.
    """

    def __init__(self, size: int, shortfalls: Sequence[Shortfall], normalise: bool) -> None:
        self.size, self.normalise = size, normalise
        self.starts: Integers = np.cumsum([0, *(len(part.offset) for part in shortfalls)])
        pool_starts = np.cumsum([0, *(len(part.pool) for part in shortfalls)])
        self.packed = Packed(*(np.concatenate([getattr(part, name) for part in shortfalls]) for name in Packed._fields))
        self.packed.offset[:] += np.repeat(pool_starts[:-1], np.diff(self.starts))
        self.none_down = np.clip(1 - self.expect(np.append(0.0, np.ones(size))), 0.0, 1.0)
        self.backorders = self.expect(np.arange(size + 1.0))

    def without(self, parts: Integers) -> "Fleet":
        """The same options, but these parts never hold a machine down."""
        kept = np.repeat(~np.isin(np.arange(len(self.starts) - 1), parts), np.diff(self.starts))
        other = copy(self)
        other.packed = self.packed._replace(scale=self.packed.scale * kept, all_down=self.packed.all_down * kept)
        other.none_down, other.backorders = np.where(kept, self.none_down, 1.0), self.backorders * kept
        return other

    def expect(self, by_count: Floats) -> Floats:
        """For each option, the mean of a function of its backorders that is 0 where there are none."""
        means = np.empty(len(self.packed.offset))
        _expect(self.packed, by_count, 0, len(means), means)
        return means

    def availability(self, choice: Integers) -> float:
        return float(self.availabilities(choice[None, :])[0])

    def availabilities(self, choices: Integers) -> Floats:
        down = _machines_down(self.packed, self.none_down, np.ascontiguousarray(choices), self.size, self.normalise)
        total = np.maximum(down.sum(axis=1), TINY) if self.normalise else 1.0
        return np.asarray(np.minimum(down @ (1 - np.arange(self.size + 1) / self.size) / total, 1.0))

    def if_changed(self, choice: Integers, first: Integers, stop: Integers) -> Floats:
        """The exact availability with each option in `first[i]:stop[i]` in place of part i's, the rest as chosen."""
        changed = changed_availability(self.packed, self.none_down, choice, first, stop, self.size, self.normalise)
        return np.asarray(changed)


@compiled(fastmath=FAST)
def _expect(packed: Packed, by_count: Floats, first: int, stop: int, means: Floats) -> None:
    shape_mean = 0.0
    for option in range(first, stop):
        offset, length = packed.offset[option], packed.length[option]
        if option == first or offset != packed.offset[option - 1] or length != packed.length[option - 1]:
            shape, values, shape_mean = packed.pool[offset:], by_count[1:], 0.0
            for count in range(length):
                shape_mean += shape[count] * values[count]
        means[option - first] = packed.scale[option] * shape_mean + packed.all_down[option] * by_count[-1]


@inner_loop(fastmath=FAST)
def _add_part(packed: Packed, none_down: Floats, option: int, source: Floats, target: Floats, backward: bool) -> float:
    """Convolve `source` with an option's backorders, or correlate it if `backward`. Returns the sum of the result."""
    size = len(source) - 1
    for down in range(size + 1):
        target[down] = none_down[option] * source[down]
    for count in range(1, packed.length[option] + 1):
        chance = packed.scale[option] * packed.pool[packed.offset[option] + count - 1]
        into, out_of = (target[0:], source[count:]) if backward else (target[count:], source[0:])
        for down in range(size + 1 - count):
            into[down] += chance * out_of[down]
    target[0 if backward else size] += packed.all_down[option] * source[size if backward else 0]
    total = 0.0
    for down in range(size + 1):
        total += target[down]
    return total


@inner_loop()
def _rescale(values: Floats, total: float, normalise: bool) -> None:
    """A normalised fleet needs only ratios, so over thousands of parts its chances are kept from underflowing."""
    factor = 1 / total if normalise and total > TINY else 1.0
    for index in range(len(values)):
        value = values[index] * factor
        values[index] = value if value > TINY else 0.0


@compiled()
def _machines_down(packed: Packed, none_down: Floats, choices: Integers, size: int, normalise: bool) -> Floats:
    down = np.zeros((len(choices), size + 1))
    for plan in range(len(choices)):
        before, after = np.zeros(size + 1), np.zeros(size + 1)
        before[0] = 1.0
        for option in choices[plan]:
            _rescale(after, _add_part(packed, none_down, option, before, after, False), normalise)
            before, after = after, before
        for count in range(size + 1):
            down[plan, count] = before[count]
    return down


@compiled(fastmath=FAST)
def changed_availability(
    packed: Packed, none_down: Floats, choice: Integers, first: Integers, stop: Integers, size: int, normalise: bool
) -> Floats:
    """One pass forward and one back, where leaving each part out in turn would take a convolution of all the others."""
    parts, end = len(choice), 0
    earlier = np.zeros((parts, size + 1))
    earlier[0, 0] = 1.0
    for part in range(parts):
        end += stop[part] - first[part]
        if part + 1 < parts:
            total = _add_part(packed, none_down, choice[part], earlier[part], earlier[part + 1], False)
            _rescale(earlier[part + 1], total, normalise)
    # Given the machines that earlier parts hold down: the share running, and the chance of not being cut off.
    later, spare, by_count = np.zeros((2, size + 1)), np.zeros((2, size + 1)), np.zeros(size + 1)
    for down in range(size + 1):
        later[0, down], later[1, down] = 1 - down / size, 1.0
    sums = np.zeros((2, end))
    for part in range(parts - 1, -1, -1):
        begin, longest, total = end - stop[part] + first[part], 0, 0.0
        for option in range(first[part], stop[part]):
            longest = max(longest, packed.length[option])
        for kind in range(2 if normalise else 1):
            unhindered = _correlate(earlier[part], later[kind], longest, by_count)
            _expect(packed, by_count, first[part], stop[part], sums[kind, begin:end])
            for index in range(begin, end):
                sums[kind, index] += unhindered * none_down[first[part] + index - begin]
            total = _add_part(packed, none_down, choice[part], later[kind], spare[kind], True)
        for kind in range(2):
            _rescale(spare[kind], total, normalise)
        later, spare, end = spare, later, begin
    for index in range(sums.shape[1] if normalise else 0):
        sums[0, index] = sums[0, index] / sums[1, index] if sums[1, index] > 0 else 0.0
    changed: Floats = sums[0]
    return changed


@inner_loop(fastmath=FAST)
def _correlate(earlier: Floats, later: Floats, longest: int, by_count: Floats) -> float:
    """Fill `by_count` with the mean of `later` given one part's backorders, and return it for none."""
    size = len(earlier) - 1
    for count in range(longest + 1):
        shifted, total = later[count:], 0.0
        for down in range(size + 1 - count):
            total += earlier[down] * shifted[down]
        by_count[count] = total
    by_count[size] = earlier[0] * later[size]
    return float(by_count[0])
