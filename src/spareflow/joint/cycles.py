"""One part between its supplier's orders: how deep its position falls below its maximum, and when it forces an order.

Depth is counted in cells of some units, and the time since the supplier's last order at the `days` of a grid. A part
that is `gap` cells deep joins an order, and one that is `lot` cells deep starts one. `quiet` is the chance that the
other parts have started none by each of the days.
"""

import math
from typing import NamedTuple

import numpy as np

from spareflow.core.arrays import Floats
from spareflow.core.compiling import inner_loop

_NEGLIGIBLE = 1e-9


class Lattice(NamedTuple):
    """Demand as a random number of jumps, each of some cells."""

    counts: Floats
    """For each of the days, the chance of each number of jumps."""
    reach: Floats
    """For each number of jumps, the chance of each depth."""


class Cycle(NamedTuple):
    """From one purchase of the part to the next. Rows are by gap, less one; columns are by depth."""

    starts: Floats
    """The orders after which it stands at each depth, having not joined."""
    time: Floats
    """The days spent at each depth."""
    aged: Floats
    """The same, each day weighted by the time since the last order."""


@inner_loop(error_model="numpy")
def lattice(jump: Floats, jumps_a_day: float, variance: tuple[float, float], days: Floats) -> Lattice:
    """`jump` has the chance of each size, and last their mean and variance. `variance` is that of the cells demanded,
    by the day and by its square: the count of jumps is binomial or negative binomial to match it.
    """
    cells, (mean_jump, jump_variance) = len(jump) - 2, jump[-2:]
    reach, counts = np.zeros((cells, cells)), np.zeros((len(days), cells))
    reach[0, 0] = counts[0, 0] = 1
    for count in range(1, cells):
        for size in range(1, cells - count + 1):
            if jump[size] > _NEGLIGIBLE:
                for depth in range(count - 1, cells - size):
                    reach[count, depth + size] += jump[size] * reach[count - 1, depth]
    for node in range(1, len(days)):
        mean = jumps_a_day * days[node]
        spread = (variance[0] * days[node] + variance[1] * days[node] ** 2 - mean * jump_variance) / mean_jump**2
        if spread >= mean * (1 - 1e-3):
            odds = max(spread / mean - 1, 1e-6)
            shape, step, chance = mean / odds, odds / (1 + odds), math.exp(-mean / odds * math.log1p(odds))
        else:
            trials = np.ceil(mean * 1.001 / (1 - max(spread / mean, 0.0)))
            shape, step, chance = -trials, -mean / (trials - mean), (1 - mean / trials) ** trials
        for count in range(cells):
            counts[node, count] = chance
            chance *= (shape + count) / (count + 1) * step
    return Lattice(counts, reach)


@inner_loop(error_model="numpy")
def time_weights(days: Floats, review_days: float, quiet: Floats) -> Floats:
    """For each of the days, three weights: of the next order, of the time before it, and of that time by its age.

    Between two of the days, the reviews are shared out linearly. An order is certain by the last.
    """
    weights = np.zeros((3, len(days)))
    for node in range(len(days) - 1):
        span, later = days[node + 1] - days[node], quiet[node + 1] * (node < len(days) - 2)
        early = (span - review_days) / 2
        weights[0, node] += (quiet[node] - later) * early / span
        weights[0, node + 1] += (quiet[node] - later) * (1 - early / span)
        weights[1, node] += quiet[node] * (span - early)
        weights[1, node + 1] += later * early
    for node in range(len(days)):
        weights[2, node] = weights[1, node] * (days[node] + review_days / 2)
    return weights


@inner_loop(error_model="numpy")
def cycles(demand: Lattice, weights: Floats, gaps: int) -> Cycle:
    """For every gap up to `gaps`, by renewal at the orders that the part lets pass."""
    cells = len(demand.reach)
    by_depth = np.zeros((3, cells))
    for kind in range(3):
        for count in range(cells):
            weight = 0.0
            for node in range(weights.shape[1]):
                weight += weights[kind, node] * demand.counts[node, count]
            for depth in range(count, cells * (weight > 0)):
                by_depth[kind, depth] += weight * demand.reach[count, depth]
    starts, time, aged = np.zeros(gaps), np.zeros((gaps, cells)), np.zeros((gaps, cells))
    for start in range(gaps):
        entering = 1.0 * (start == 0)
        for earlier in range(start):
            entering += starts[earlier] * by_depth[0, start - earlier]
        starts[start] = entering / max(1 - by_depth[0, 0], 1e-12)
        for depth in range(cells * (start > 0)):
            time[start, depth], aged[start, depth] = time[start - 1, depth], aged[start - 1, depth]
        for depth in range(start, cells):
            time[start, depth] += starts[start] * by_depth[1, depth - start]
            aged[start, depth] += starts[start] * by_depth[2, depth - start]
    return Cycle(starts, time, aged)


@inner_loop(error_model="numpy")
def own_quiet(demand: Lattice, cycle: Cycle, gap: int, lot: int) -> Floats:
    """The chance that the part itself has started no order by each of the days."""
    quiet, still_above, orders = np.zeros(len(demand.counts)), np.zeros(lot), cycle.starts[:gap].sum()
    for start in range(gap):
        for depth in range(lot - start):
            still_above[depth] += cycle.starts[start] / orders
    for count in range(lot):
        stays = 0.0
        for depth in range(count, lot):
            stays += demand.reach[count, depth] * still_above[depth]
        for node in range(len(quiet)):
            quiet[node] += demand.counts[node, count] * stays
    return quiet
