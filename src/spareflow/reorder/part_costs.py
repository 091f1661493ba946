"""What any reorder point and lot give one part, and which of them are ever worth having."""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from spareflow.demand.model import LineSizes, size_distribution
from spareflow.reorder.stock_levels import MISS, MISS_WITH_LOTS, UNITS_SHIPPED, miss_curves

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

_BANDS = 72
"""A part keeps at most one option in each band of miss rate; a band is 0.2 wide in log odds. The first is no stock."""


class PartArrays(NamedTuple):
    """One row for each part. The three with scenarios have a column for each, from the quietest to the busiest."""

    sizes: LineSizes
    scenario_chance: Floats
    scenario_line_share: Floats
    scenario_load: Floats
    """Earlier lines whose replacements are still on order when a line comes."""
    periods: Floats
    """The earlier totals in a lead time; 0 for order lines."""
    part_period_lines: Floats
    """Lines in what is left of the lead time after whole periods: on order, but back before the next total."""
    yearly_lines: Floats
    size_cv: Floats
    holding_cost: Floats
    order_cost: Floats
    min_fill_rate: Floats
    lots: Integers
    """The lots to try, rising."""


class _Tables(NamedTuple):
    quantities: Floats
    chances: Floats
    edges: Floats
    dwell: Floats
    """Time at a position, against one that can serve any line: a line too large to ship does not move it."""
    curves: Floats
    dwell_below: Floats
    position_below: Floats
    curves_below: Floats


@njit(cache=True, nogil=True)
def _tabulate(parts: PartArrays, part: int) -> _Tables:
    quantities, chances = size_distribution(parts.sizes, part)
    shares = parts.scenario_line_share[part]
    edges, fits, curves = miss_curves(quantities, chances, parts.scenario_load[part], shares, parts.periods[part])
    cells = len(fits)
    dwell, dwell_below, position_below = np.empty(cells), np.zeros(cells), np.zeros(cells)
    curves_below = np.zeros((len(shares), cells, 3))
    for cell in range(cells):
        dwell[cell] = 1 / max(fits[cell], 1e-4)
    for cell in range(1, cells):
        time = dwell[cell - 1] * (edges[cell] - edges[cell - 1])
        dwell_below[cell] = dwell_below[cell - 1] + time
        position_below[cell] = position_below[cell - 1] + time * (edges[cell] + edges[cell - 1] - 1) / 2
        for scenario in range(len(shares)):
            for curve in range(3):
                below = curves_below[scenario, cell - 1, curve]
                curves_below[scenario, cell, curve] = below + time * curves[scenario, cell - 1, curve]
    return _Tables(quantities, chances, edges, dwell, curves, dwell_below, position_below, curves_below)


@njit(cache=True, nogil=True)
def _cell_of(edges: Floats, position: float, cell: int) -> int:
    """Searches upward from `cell`; the last cell has no end."""
    while cell < len(edges) - 2 and edges[cell + 1] <= position:
        cell += 1
    return cell


@njit(cache=True, nogil=True, fastmath=True, inline="always")
def _outcome(
    parts: PartArrays, part: int, tables: _Tables, reorder_point: float, lot: float, low: int, high: int
) -> tuple[float, float, float]:
    """Share of lines missed, units shipped for each line, and average stock.

    `low` and `high` are the cells of the lowest and the highest position, `reorder_point` + 1 and + `lot`.
    """
    edges, curves, below = tables.edges, tables.curves, tables.curves_below
    time_low = tables.dwell[low] * (reorder_point + 1 - edges[low])
    time_high = tables.dwell[high] * (reorder_point + lot + 1 - edges[high])
    per_time = 1 / (tables.dwell_below[high] + time_high - tables.dwell_below[low] - time_low)
    position = tables.position_below[high] + time_high * (edges[high] + reorder_point + lot) / 2
    position -= tables.position_below[low] + time_low * (edges[low] + reorder_point) / 2
    # After a miss, smaller lines may still ship. This factor and the powers below were fitted to simulations.
    run_on = 1 / (1 + np.sqrt(min(parts.size_cv[part], 1.0)))
    missed = shipped = on_order = missed_time = 0.0
    for s in range(curves.shape[0]):
        miss = below[s, high, MISS] + time_high * curves[s, high, MISS]
        miss = per_time * (miss - below[s, low, MISS] - time_low * curves[s, low, MISS])
        most = below[s, high, MISS_WITH_LOTS] + time_high * curves[s, high, MISS_WITH_LOTS]
        most = per_time * (most - below[s, low, MISS_WITH_LOTS] - time_low * curves[s, low, MISS_WITH_LOTS])
        units = below[s, high, UNITS_SHIPPED] + time_high * curves[s, high, UNITS_SHIPPED]
        units = per_time * (units - below[s, low, UNITS_SHIPPED] - time_low * curves[s, low, UNITS_SHIPPED])
        # 0 for a lot of one, and near 1 for a lot that ends any shortage.
        relief = max(1 - curves[s, high, MISS_WITH_LOTS] / max(curves[s, low, MISS_WITH_LOTS], 1e-12), 0.0)
        extra = max(most - miss, 0.0) * min(relief, 1.0) ** 4 * np.sqrt(max(1 - most, 0.0)) * run_on
        units *= 1 - extra / max(1 - miss, 1e-12)
        missed += parts.scenario_line_share[part, s] * (miss + extra)
        shipped += parts.scenario_line_share[part, s] * units
        missed_time += parts.scenario_chance[part, s] * (miss + extra)
        on_order += parts.scenario_chance[part, s] * parts.scenario_load[part, s] * units
    on_order += parts.part_period_lines[part] * shipped
    # While the shelf is empty the position waits near its top.
    empty_time = max(missed_time - (1 - lot * per_time), 0.0)
    stock = position * per_time + empty_time * max((lot - 1) / 2 - reorder_point, 0.0) - on_order
    return min(max(missed, 0.0), 1.0), max(shipped, 0.0), max(stock, 0.0)


@njit(cache=True, nogil=True)
def _purchases_per_line(tables: _Tables, lot: float) -> float:
    """A line that needs several lots is still one purchase."""
    total = 0.0
    for k in range(len(tables.chances)):
        total += tables.chances[k] * min(tables.quantities[k] / lot, 1.0)
    return total


@njit(cache=True, nogil=True)
def _yearly_purchases(lines: float, per_line: float, lot: float, missed: float, shipped: float) -> float:
    return lines * min(per_line * (1 - missed), shipped / lot)


@njit(cache=True, nogil=True)
def outcomes(parts: PartArrays, reorder_point: Integers, lot: Integers) -> Floats:
    """By part: share of lines missed, units shipped for each line, average stock, and purchases a year."""
    out = np.zeros((len(lot), 4))
    for part in range(len(lot)):
        out[part, 0] = 1.0
        if reorder_point[part] >= 0:
            tables = _tabulate(parts, part)
            point, units = float(reorder_point[part]), float(max(lot[part], 1))
            low = _cell_of(tables.edges, point + 1, 0)
            high = _cell_of(tables.edges, point + units, low)
            missed, shipped, stock = _outcome(parts, part, tables, point, units, low, high)
            per_line = _purchases_per_line(tables, units)
            out[part, 0], out[part, 1], out[part, 2] = missed, shipped, stock
            out[part, 3] = _yearly_purchases(parts.yearly_lines[part], per_line, units, missed, shipped)
    return out


@njit(cache=True, nogil=True)
def _cheapest_by_band(parts: PartArrays, part: int, best: Floats) -> None:
    """Fills `best` with reorder point, lot, miss rate, stock, yearly cost and units shipped."""
    tables = _tabulate(parts, part)
    edges, allowed_miss = tables.edges, 1 - parts.min_fill_rate[part]
    for k, lot in enumerate(parts.lots[part]):
        if k and lot == parts.lots[part, k - 1]:
            continue
        per_line = _purchases_per_line(tables, float(lot))
        high, next_point = 0, 0.0
        for low in range(1, len(edges) - 1):
            point = np.floor((edges[low] + edges[low + 1]) / 2) - 1
            is_last = low == len(edges) - 2
            if point < next_point and not is_last:
                continue
            next_point = point * 1.03 + lot * 0.01
            high = _cell_of(edges, point + lot, max(low, high))
            missed, shipped, stock = _outcome(parts, part, tables, point, float(lot), low, high)
            if missed > allowed_miss and not is_last:
                continue
            purchases = _yearly_purchases(parts.yearly_lines[part], per_line, float(lot), missed, shipped)
            cost = parts.holding_cost[part] * stock + parts.order_cost[part] * purchases
            log_odds = np.log((missed + 1e-12) / (1 - missed + 1e-12))
            band = min(max(int((3 - log_odds) * 5), 1), _BANDS - 1)
            if cost < best[band, 4]:
                best[band, 0], best[band, 1], best[band, 2], best[band, 3] = point, lot, missed, stock
                best[band, 4], best[band, 5] = cost, shipped
            if band == _BANDS - 1:
                break


@njit(cache=True, nogil=True)
def _keep_lower_hull(best: Floats) -> int:
    """Moves to the front the options that are cheapest at some price of a miss, and counts them."""
    kept = 0
    for band in range(len(best)):
        missed, cost = best[band, 2], best[band, 4]
        if cost == np.inf or (kept and missed >= best[kept - 1, 2]):
            continue
        while kept and cost < best[kept - 1, 4]:
            kept -= 1
        while kept > 1:
            rise, gain = best[kept - 1, 4] - best[kept - 2, 4], best[kept - 2, 2] - best[kept - 1, 2]
            if rise * (best[kept - 1, 2] - missed) < (cost - best[kept - 1, 4]) * gain:
                break
            kept -= 1
        for column in range(6):
            best[kept, column] = best[band, column]
        kept += 1
    return kept


@njit(cache=True, nogil=True)
def efficient_options(parts: PartArrays, worth_stocking: NDArray[np.bool_]) -> tuple[Integers, Floats]:
    """Where each part's rows start, and the rows, with the columns of `_cheapest_by_band`."""
    count = len(parts.periods)
    starts, rows = np.zeros(count + 1, np.int64), np.empty((count * _BANDS, 6))
    for part in range(count):
        best = rows[starts[part] : starts[part] + _BANDS]
        for band in range(_BANDS):
            best[band, 4] = np.inf
        if parts.min_fill_rate[part] == 0:
            best[0, 0], best[0, 1], best[0, 2] = -1.0, parts.lots[part, 0], 1.0
            best[0, 3], best[0, 4], best[0, 5] = 0.0, 0.0, 0.0
        if worth_stocking[part] or parts.min_fill_rate[part] > 0:
            _cheapest_by_band(parts, part, best)
        starts[part + 1] = starts[part] + _keep_lower_hull(best)
    return starts, rows[: starts[count]]
