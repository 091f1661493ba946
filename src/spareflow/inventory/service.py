"""What any reorder point and lot give one item: misses, stock, purchases and backorders."""

from typing import NamedTuple

import numpy as np

from spareflow.core.arrays import Floats
from spareflow.core.compiling import inner_loop
from spareflow.demand.line_sizes import size_distribution
from spareflow.inventory.lead_time_demand import LeadTimeDemand
from spareflow.inventory.shortage import LOST, WAIT
from spareflow.inventory.stock_levels import BACKORDERS, MISS, MISS_WITH_LOTS, UNITS_SHIPPED, mean_of, miss_curves

Outcome = tuple[float, float, float, float, float]
NO_SALES = (1.0, 0.0, 0.0, 0.0, 0.0)
"""The `outcome` of not stocking, unless customers wait."""
_LEAST_FITTING_SHARE = 1e-4
"""Bounds the time spent at a position that no line fits, which would be endless."""
_RELIEF_POWER = 4
"""How fast a growing lot moves the miss rate from that of one-for-one orders. Fitted to synthetic simulations."""


class ServiceTables(NamedTuple):
    quantities: Floats
    chances: Floats
    edges: Floats
    dwell: Floats
    """Time at a position, against one that can serve any line: a line too large to ship does not move it."""
    curves: Floats
    dwell_below: Floats
    position_below: Floats
    curves_below: Floats
    chance: Floats
    line_share: Floats
    load: Floats
    part_period_lines: float
    yearly_lines: float
    size_mean: float
    most_purchases: float
    shortage: int
    run_on: float
    """How far one miss brings on others: less where smaller lines may still ship."""


@inner_loop()
def tabulate(demand: LeadTimeDemand, item: int, highest: float) -> ServiceTables:
    quantities, chances = size_distribution(demand.sizes, item)
    shares, rule = demand.scenario_line_share[item], demand.shortage[item]
    edges, fits, curves = miss_curves(
        rule, quantities, chances, demand.scenario_load[item], shares, demand.periods[item], highest
    )
    scenarios = demand.scenario_chance[item], shares, demand.scenario_load[item]
    rest = demand.part_period_lines[item], demand.yearly_lines[item], demand.most_purchases[item], demand.size_cv[item]
    tables: ServiceTables = service_tables(rule, (quantities, chances), edges, fits, curves, scenarios, rest)
    return tables


@inner_loop()
def service_tables(
    shortage: int,
    sizes: tuple[Floats, Floats],
    edges: Floats,
    fits: Floats,
    curves: Floats,
    scenarios: tuple[Floats, Floats, Floats],
    rest: tuple[float, float, float, float],
) -> ServiceTables:
    """From what `miss_curves` gives."""
    (quantities, chances), (chance, shares, load), cells = sizes, scenarios, len(fits)
    part_period_lines, yearly_lines, most_purchases, size_cv = rest
    dwell, dwell_below, position_below = np.empty(cells), np.zeros(cells), np.zeros(cells)
    curves_below = np.zeros((len(shares), cells, 3))
    for cell in range(cells):
        dwell[cell] = 1 / max(fits[cell], _LEAST_FITTING_SHARE) if shortage == LOST else 1.0
    for cell in range(1, cells):
        time = dwell[cell - 1] * (edges[cell] - edges[cell - 1])
        dwell_below[cell] = dwell_below[cell - 1] + time
        position_below[cell] = position_below[cell - 1] + time * (edges[cell] + edges[cell - 1] - 1) / 2
        for scenario in range(len(shares)):
            for curve in range(3):
                below = curves_below[scenario, cell - 1, curve]
                curves_below[scenario, cell, curve] = below + time * curves[scenario, cell - 1, curve]
    run_on = 1 / (1 + np.sqrt(min(size_cv, 1.0))) if shortage == LOST else 1.0
    return ServiceTables(
        quantities,
        chances,
        edges,
        dwell,
        curves,
        dwell_below,
        position_below,
        curves_below,
        chance,
        shares,
        load,
        part_period_lines,
        yearly_lines,
        mean_of(quantities, chances),
        most_purchases,
        shortage,
        run_on,
    )


@inner_loop(allocates=False)
def cell_of(edges: Floats, position: float, cell: int) -> int:
    """Searches upward from `cell`; the last cell has no end."""
    while cell < len(edges) - 2 and edges[cell + 1] <= position:
        cell += 1
    return cell


# Inlined, or handing over the tables would take a third of a search's time.
@inner_loop(allocates=False, error_model="numpy", forceinline=True)
def outcome(
    tables: ServiceTables, reorder_point: float, lot: float, low: int, high: int, purchases_per_line: float
) -> Outcome:
    """Share of lines missed, units shipped at once for each line, average stock, purchases a year, and backorders.

    `low` and `high` are the cells of the lowest and the highest position, `reorder_point` + 1 and + `lot`.
    """
    edges, curves, below = tables.edges, tables.curves, tables.curves_below
    time_low = tables.dwell[low] * (reorder_point + 1 - edges[low])
    time_high = tables.dwell[high] * (reorder_point + lot + 1 - edges[high])
    per_time = 1 / (tables.dwell_below[high] + time_high - tables.dwell_below[low] - time_low)
    position = tables.position_below[high] + time_high * (edges[high] + reorder_point + lot) / 2
    position -= tables.position_below[low] + time_low * (edges[low] + reorder_point) / 2

    def mean(s: int, curve: int) -> float:
        """Over the positions that the policy visits."""
        up_to_high = below[s, high, curve] + time_high * curves[s, high, curve]
        return float(per_time * (up_to_high - below[s, low, curve] - time_low * curves[s, low, curve]))

    missed = shipped = on_order = missed_time = owed = 0.0
    if tables.shortage == WAIT:
        for s in range(curves.shape[0]):
            missed += tables.line_share[s] * mean(s, MISS)
            shipped += tables.line_share[s] * mean(s, UNITS_SHIPPED)
            owed += tables.chance[s] * mean(s, BACKORDERS)
            on_order += tables.chance[s] * tables.load[s] * tables.size_mean
        stock = position * per_time - on_order + owed - tables.part_period_lines * shipped
        owed += tables.part_period_lines * max(tables.size_mean - shipped, 0.0)
        purchases = min(tables.yearly_lines * purchases_per_line, tables.most_purchases)
        return min(max(missed, 0.0), 1.0), max(shipped, 0.0), max(stock, 0.0), purchases, max(owed, 0.0)
    for s in range(curves.shape[0]):
        miss, most, units = mean(s, MISS), mean(s, MISS_WITH_LOTS), mean(s, UNITS_SHIPPED)
        # 0 for a lot of one, and near 1 for a lot that ends any shortage.
        relief = max(1 - curves[s, high, MISS_WITH_LOTS] / max(curves[s, low, MISS_WITH_LOTS], 1e-12), 0.0)
        extra = max(most - miss, 0.0) * min(relief, 1.0) ** _RELIEF_POWER * np.sqrt(max(1 - most, 0.0)) * tables.run_on
        units *= 1 - extra / max(1 - miss, 1e-12)
        missed += tables.line_share[s] * (miss + extra)
        shipped += tables.line_share[s] * units
        missed_time += tables.chance[s] * (miss + extra)
        on_order += tables.chance[s] * tables.load[s] * units
    on_order += tables.part_period_lines * shipped
    # While the shelf is empty the position waits near its top.
    empty_time = max(missed_time - (1 - lot * per_time), 0.0)
    stock = position * per_time + empty_time * max((lot - 1) / 2 - reorder_point, 0.0) - on_order
    missed, shipped = min(max(missed, 0.0), 1.0), max(shipped, 0.0)
    selling = 1 - missed if tables.shortage == LOST else 1 - missed * (1 - shipped / tables.size_mean)
    purchases = min(tables.yearly_lines * min(purchases_per_line * selling, shipped / lot), tables.most_purchases)
    return missed, shipped, max(stock, 0.0), purchases, owed


@inner_loop(allocates=False)
def purchases_per_line(tables: ServiceTables, lot: float) -> float:
    """A line that needs several lots is still one purchase."""
    total = 0.0
    for k in range(len(tables.chances)):
        total += tables.chances[k] * min(tables.quantities[k] / lot, 1.0)
    return total


@inner_loop(allocates=False)
def outcome_of(tables: ServiceTables, reorder_point: float, lot: float) -> Outcome:
    if reorder_point < 0 and tables.shortage != WAIT:
        return NO_SALES
    low = cell_of(tables.edges, reorder_point + 1, 0)
    high = cell_of(tables.edges, reorder_point + lot, low)
    found: Outcome = outcome(tables, reorder_point, lot, low, high, purchases_per_line(tables, lot))
    return found
