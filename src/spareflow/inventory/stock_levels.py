"""How often a line finds too little stock, at every stock position of one item.

Where customers wait, the stock is the position less the lead-time demand, and everything follows exactly from that.

Where a short line is lost and every sale is reordered at once, the units on order are the lead-time demand cut off at
the stock position (Feeney and Sherbrooke, 1966). With large lots the miss rate nears that of a system with backorders.
Both are tabulated here, and `service` moves between them by the lot. Where what is there ships, the shelf is empty
more often: as much more as keeps the mean units on order equal to those shipped in a lead time (Little's law).
"""

import numpy as np

from spareflow.core.arrays import Floats
from spareflow.core.compiling import inner_loop
from spareflow.inventory.shortage import LOST, WAIT

MISS, MISS_WITH_LOTS, UNITS_SHIPPED = range(3)
"""The last axis of the table of curves."""
BACKORDERS = MISS_WITH_LOTS
"""Where customers wait, lots change no miss rate, so that curve holds the mean units owed."""

_COARSER, _MAX_GRIDS = 4, 22
"""Each grid's cells are so much wider than the last's; so many grids reach past any real stock."""
_NEGLIGIBLE_MISS = 5e-5
"""Half of what `HIGHEST_FILL_RATE` allows."""
_RESCALE_ABOVE = 1e150
"""Far enough from overflow for one more step."""


@inner_loop()
def mean_of(sizes: Floats, chances: Floats) -> float:
    mean = 0.0
    for k in range(len(sizes)):
        mean += sizes[k] * chances[k]
    return mean


@inner_loop()
def _on_grid(sizes: Floats, chances: Floats, width: int, cells: int) -> Floats:
    """Each size shared between its two nearest cells, so that the mean is kept; larger sizes are left out."""
    pmf = np.zeros(cells + 1)
    for k in range(len(sizes)):
        place = sizes[k] / width
        if place < cells:
            cell = int(place)
            pmf[cell] += chances[k] * (cell + 1 - place)
            pmf[cell + 1] += chances[k] * (place - cell)
    return pmf[:cells]


@inner_loop()
def _convolve(first: Floats, second: Floats) -> Floats:
    out = np.zeros(len(first))
    for shift in range(len(first)):
        weight, later = first[shift], out[shift:]
        for k in range(len(later) if weight else 0):
            later[k] += weight * second[k]
    return out


@inner_loop(error_model="numpy")
def _shipping_what_is_there(
    rule: int, load: float, y: int, middle: float, sums: tuple[float, float, float, float, float], to_chance: float
) -> tuple[float, float, float]:
    """The curves for cell y, whose mean position is `middle` cells above y. The backorders still lack the mean of D.

    With D the lead-time demand and X a line, `sums` are P(D = y), P(D ≤ y), P(D + X ≤ y), E min(X, (y - D)⁺) and
    E(y - D)⁺, each over `to_chance`.
    """
    here, at_most, ships, shipped, on_hand = sums
    if rule == WAIT:
        on_hand, shipped = on_hand + at_most * middle, shipped + (at_most - ships) * middle
        return 1 - ships * to_chance, on_hand * to_chance - y - middle, shipped * to_chance
    below = at_most - here
    total = below + max((load * shipped - (y * below - on_hand)) / max(y, 1), here)
    return 1 - ships / total, 1 - ships * to_chance, shipped / total


@inner_loop(error_model="numpy")
def _poisson_curves(
    rule: int, pmf: Floats, unit_pmf: Floats, reach: int, load: float, first: int, middle: float, out: Floats
) -> None:
    """Panjer's recursion, rescaled as it goes because the chance of no demand underflows for a fast mover.

    Each term is added to the later ones that it feeds. Unlike a sum of earlier terms, that vectorises without
    `fastmath`, whose rounding differs between a fresh compilation and a cached one. `pmf` is zero from `reach` on.
    """
    cells = len(pmf)
    lines_at, units_at = np.zeros(cells), np.zeros(cells)
    log_scale, fitting, at_most, ships, units, shipped, on_hand = 0.0, -pmf[0], 0.0, 0.0, 0.0, 0.0, 0.0
    for y in range(cells):
        demand = load / y * units_at[y] if y else 1.0
        # Unsigned indexes spare the test for negative ones, which would stop the loop from vectorising.
        here = np.uint64(y)
        for k in range(np.uint64(min(reach, cells - y))):
            lines_at[here + k] += demand * pmf[k]
            units_at[here + k] += demand * unit_pmf[k]
        shipped, on_hand = shipped + at_most - ships, on_hand + at_most
        at_most += demand
        ships += lines_at[y]
        units += units_at[y]
        fitting += pmf[y]
        if y >= first:
            if rule == LOST:
                curves = 1 - ships / at_most, 1 - ships * np.exp(log_scale - load * fitting), units / at_most
            else:
                to_chance = np.exp(log_scale - load * (1 - pmf[0]))
                curves = _shipping_what_is_there(
                    rule, load, y, middle, (demand, at_most, ships, shipped, on_hand), to_chance
                )
            out[y - first, MISS], out[y - first, MISS_WITH_LOTS], out[y - first, UNITS_SHIPPED] = curves
        if at_most > _RESCALE_ABOVE:
            for later in range(y + 1, cells):
                lines_at[later] /= at_most
                units_at[later] /= at_most
            shipped, on_hand = shipped / at_most, on_hand / at_most
            log_scale, ships, units, at_most = log_scale + np.log(at_most), ships / at_most, units / at_most, 1.0


@inner_loop()
def _periodic_curves(
    rule: int, pmf: Floats, unit_pmf: Floats, load: float, periods: float, first: int, middle: float, out: Floats
) -> None:
    """The same for at most one line a period. For lost sales it only lowers what `out` holds, which bounds it."""
    periods = max(periods, load)
    chance, whole = load / periods, int(periods)
    one, demand = np.empty(len(pmf)), np.empty(len(pmf))
    for y in range(len(pmf)):
        one[y], demand[y] = pmf[y] * chance, pmf[y] * (chance * (periods - whole))
    one[0] += 1 - chance
    demand[0] += 1 - chance * (periods - whole)
    while whole:
        if whole % 2:
            demand = _convolve(demand, one)
        whole //= 2
        if whole:
            one = _convolve(one, one)
    for y in range(1, len(pmf)):
        demand[y] += demand[y - 1]
    ships, units = _convolve(pmf, demand), _convolve(unit_pmf, demand)
    too_large, below, shipped, on_hand = 1.0, 0.0, 0.0, 0.0
    for y in range(len(pmf)):
        total = demand[y]
        too_large -= pmf[y]
        if y >= first and (rule == WAIT or total > 1e-100):
            if rule == LOST:
                with_lots = 1 - ships[y] / max((1 - chance * too_large) ** periods, total)
                curves = 1 - ships[y] / total, with_lots, units[y] / total
            else:
                curves = _shipping_what_is_there(
                    rule, load, y, middle, (total - below, total, ships[y], shipped, on_hand), 1.0
                )
            if rule == WAIT or curves[MISS] < out[y - first, MISS]:
                out[y - first, MISS], out[y - first, MISS_WITH_LOTS], out[y - first, UNITS_SHIPPED] = curves
        below, shipped, on_hand = total, shipped + total - ships[y], on_hand + total


@inner_loop()
def miss_curves(
    rule: int, sizes: Floats, chances: Floats, loads: Floats, weights: Floats, periods: float, highest: float
) -> tuple[Floats, Floats, Floats]:
    """Cell edges, the share of lines no larger than each cell, and the curves by scenario and cell.

    Cell k holds the stock positions from edge k up to edge k + 1.

    `loads` are the lines expected in a lead time in each scenario, and `periods` the totals that it spans (0 for order
    lines). Cells are single units at first and widen in steps, so that the work grows with the log of the stock.
    They stop after the position `highest`, or where misses have become negligible.
    """
    busiest = loads[-1] if periods == 0 else min(loads[-1], 32.0)
    cells = 64 if busiest < 24 else 128 if busiest < 64 else 256 if busiest < 200 else 512
    edges = np.empty(cells * _MAX_GRIDS + 1)
    fits = np.empty(cells * _MAX_GRIDS)
    curves = np.empty((len(loads), cells * _MAX_GRIDS, 3))
    unit_pmf, mean_size = np.empty(cells), mean_of(sizes, chances)
    # Not literals, or each function that they are passed to would be compiled a second time for those.
    width, first, used = int(np.int64(1)), int(np.int64(0)), 0
    for _ in range(_MAX_GRIDS):
        pmf = _on_grid(sizes, chances, width, cells)
        for cell in range(cells):
            unit_pmf[cell] = pmf[cell] * cell
        reach = cells
        while reach > 1 and not pmf[reach - 1]:
            reach -= 1
        stop, left = used + cells - first, 0.0
        for scenario in range(len(loads)):
            out = curves[scenario, used:stop]
            _poisson_curves(rule, pmf, unit_pmf, reach, loads[scenario], first, (width - 1) / width / 2, out)
            if periods > 0 and loads[scenario] > 0:
                _periodic_curves(rule, pmf, unit_pmf, loads[scenario], periods, first, (width - 1) / width / 2, out)
            for cell in range(len(out)):
                out[cell, UNITS_SHIPPED] *= width
                if rule == WAIT:
                    out[cell, BACKORDERS] = max(out[cell, BACKORDERS] * width + loads[scenario] * mean_size, 0.0)
            left += weights[scenario] * out[-1, MISS if rule == WAIT else MISS_WITH_LOTS]
        fitting = 0.0
        for cell in range(cells):
            fitting += pmf[cell]
            if cell >= first:
                edges[used + cell - first], fits[used + cell - first] = cell * width, fitting
        edges[stop] = cells * width
        used, width, first = stop, width * _COARSER, cells // _COARSER
        if left < _NEGLIGIBLE_MISS or edges[used] > highest:
            break
    return edges[: used + 1], fits[:used], curves[:, :used].copy()
