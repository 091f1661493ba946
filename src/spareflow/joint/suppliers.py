"""From items and their demand to the table `joint_lots`, a supplier at a time."""

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.compiling import compiled, inner_loop
from spareflow.core.items import ITEM
from spareflow.core.lots import largest_lot, lot_for
from spareflow.core.rhythm import review_days_of
from spareflow.core.service_rules import customers_wait
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.model import Demand
from spareflow.inventory.costs import LEAST_HOLDING_COST, cost_rates, economic_lot
from spareflow.inventory.joint_lots import COST, LOT, PURCHASES, TERMS, UNSTOCKED_COST
from spareflow.inventory.lead_time_demand import LeadTimeDemand
from spareflow.inventory.service import ServiceTables, outcome_of, purchases_per_line, tabulate
from spareflow.joint.search import CELLS, LOT_FACTORS, PART, Supplier, order_together
from spareflow.settings.policy import PolicySettings
from spareflow.tables.purchasing import JOINT_TERMS

_GRID = np.concatenate([[0.01, 0.025, 0.05, 0.1, 0.17], np.linspace(0.26, 1.36, 12), [1.5, 1.7, 2, 2.5, 3.3, 5, 9, 20]])
"""Times since the last order, over the first guess at their mean."""
_REACH_SDS, _REACH_LOTS = 4, 1.6
"""How deep a part's lattice goes: so many lots, or times its demand between orders, and so many deviations more."""
_OVER_MINIMUM, _LONGEST_WAIT_DAYS = 1.2, DAYS_PER_YEAR
"""Orders vary, so their mean is planned above a minimum value; but no order waits a year to grow."""
_SEARCHED = (0.0, 0.5, 1.0)
"""The lot factors that policies are chosen from. The others appraise yesterday's lot or a planner's."""


def joint_lots(items: pd.DataFrame, demand: Demand, prices: Floats, settings: PolicySettings) -> pd.DataFrame:
    """`prices` has two rows: what it would cost each item in a year to miss all its lines, and all its units."""
    group, names = pd.factorize(items["supplier"])
    parts, guesses = _parts(items, demand, group, settings)
    jumps, levels = np.zeros((len(items), CELLS + 2)), np.zeros((len(items), 2 * CELLS))
    rates = np.array([cost_rates(items, LEAST_HOLDING_COST)[0], *prices]).T.copy() / DAYS_PER_YEAR
    floors = np.array(items["min_fill_rate"], np.float64)
    _tabulate(LeadTimeDemand.of(items, demand, settings), rates, floors, parts, jumps, levels)

    terms, orders = np.zeros((len(items), len(LOT_FACTORS), TERMS)), np.zeros(len(names))
    # Those that start the most orders answer first.
    in_order = np.lexsort((-parts["flow_cost"], group))
    for number, own in enumerate(np.split(in_order, np.flatnonzero(np.diff(group[in_order])) + 1)):
        found = terms[own]
        orders[number] = order_together(parts[own], jumps[own], levels[own], guesses[number], found)
        terms[own] = found
    terms[..., [PURCHASES, COST, UNSTOCKED_COST]] *= DAYS_PER_YEAR
    is_searched = (terms[:, :, None, LOT] == terms[:, None, np.isin(LOT_FACTORS, _SEARCHED), LOT]).any(axis=2)
    item, row = np.nonzero(np.diff(terms[..., LOT], prepend=0) > 0)
    table = pd.DataFrame(terms[item, row], columns=JOINT_TERMS).astype(dict.fromkeys(JOINT_TERMS[:2], np.int64))
    whole = {"is_searched": is_searched[item, row], "supplier_orders": orders[group[item]] * DAYS_PER_YEAR}
    return table.assign(**{ITEM: items[ITEM].array.take(item)}, **whole)


def _parts(
    items: pd.DataFrame, demand: Demand, group: np.ndarray, settings: PolicySettings
) -> tuple[np.ndarray, list[Supplier]]:
    parts, (holding, line_cost) = np.zeros(len(items), PART), cost_rates(items, LEAST_HOLDING_COST)
    daily, size, chance = demand.over(0, 1), demand.column("size_mean"), demand.chance_of_total
    parts["least_lot"], parts["multiple"], parts["line_cost"] = lot_for(items), items["order_multiple"], line_cost
    parts["flow_cost"] = holding / DAYS_PER_YEAR * daily.units
    parts["least_lot_purchases"] = np.minimum(daily.lines, daily.units / parts["least_lot"])
    parts["is_bought_unstocked"] = customers_wait(items, settings)
    most = largest_lot(items, settings.max_lot_years * daily.units * DAYS_PER_YEAR)
    own_lot = np.clip(economic_lot(holding, line_cost, daily.units * DAYS_PER_YEAR), parts["least_lot"], most)
    # A period's totals all come on its first day, so they bring one order at most.
    review_days = np.maximum(review_days_of(items, settings), np.floor(demand.column("period_days")))
    by_supplier = items.assign(review_days=review_days).groupby(group)
    terms = by_supplier[["whole_order_cost", "min_order_value", "review_days"]].min().fillna(0).to_numpy(np.float64).T
    spend = np.bincount(group, daily.units * items["unit_cost"].to_numpy()).astype(np.float64)
    suppliers = _suppliers(parts, np.maximum(own_lot, size) / daily.units, group, terms, spend)

    cycle_days = np.array([supplier.cycle_days for supplier in suppliers])[group]
    variance = daily.lines * size**2 * (demand.column("size_cv") ** 2 + 1 - chance)
    doubt = daily.units**2 * (demand.rate_variance + demand.column("size_mean_cv") ** 2)
    reach = _REACH_LOTS * np.maximum(own_lot, daily.units * cycle_days) + 2 * size
    reach = np.minimum(reach + _REACH_SDS * np.sqrt(variance * cycle_days + doubt * cycle_days**2), most)
    cell = np.ceil(reach / CELLS / parts["multiple"]) * parts["multiple"]
    least_gap = np.ceil(parts["least_lot"] / cell)
    parts["cell"], parts["cells"] = cell, np.maximum(np.minimum(np.ceil(reach / cell), most // cell), least_gap)
    parts["gap"] = np.clip(np.round((own_lot - daily.units * cycle_days / 2) / cell), least_gap, parts["cells"])
    parts["variance"], parts["doubt"] = variance / cell**2, doubt / cell**2
    return parts, suppliers


def _suppliers(parts: np.ndarray, own_days: Floats, group: np.ndarray, terms: Floats, spend: Floats) -> list[Supplier]:
    """With the cycle that is best for certain demand. Sets the parts' first stakes in it."""
    order_cost, least_value, review_days = terms
    for_value = np.minimum(_OVER_MINIMUM * least_value / spend.clip(1e-12), _LONGEST_WAIT_DAYS)
    shortest = np.maximum(np.maximum(review_days, for_value), 1 / np.bincount(group, parts["least_lot_purchases"]))
    days = np.maximum(pd.Series(own_days).groupby(group).max().to_numpy(), shortest)
    for _ in range(12):
        joins = np.minimum(days[group] / own_days, 1) ** 3
        parts["per_order"], parts["per_day"] = parts["line_cost"] * joins, parts["flow_cost"] * joins
        per_order, per_day = np.bincount(group, parts["per_order"]), np.bincount(group, parts["per_day"])
        days = np.maximum(np.sqrt(days * np.sqrt(2 * (order_cost + per_order) / per_day)), shortest)
    deterrent = np.maximum(order_cost, per_day * for_value**2 / 2 - per_order)
    steps = np.arange(len(_GRID))
    reviews = np.maximum.accumulate(np.round(_GRID * (days / review_days)[:, None]).clip(1) - steps, axis=1) + steps
    grids = np.pad(reviews * review_days[:, None], [(0, 0), (1, 0)])
    return [Supplier(*row) for row in zip(grids, review_days, order_cost, deterrent, days, strict=True)]


@compiled(error_model="numpy")
def _tabulate(
    demand: LeadTimeDemand, rates: Floats, floors: Floats, parts: np.ndarray, jumps: Floats, levels: Floats
) -> None:
    """Each part's jumps, and its cost at the positions on either side of the cheapest."""
    for item in range(len(parts)):
        part, tables = parts[item], tabulate(demand, item, np.inf)
        cell, cells, lines = part["cell"], part["cells"], tables.yearly_lines / DAYS_PER_YEAR
        part["jumps"] = lines * _as_jumps(tables, cell, jumps[item, : cells + 2])
        part["least_lot_purchases"] = lines * purchases_per_line(tables, float(part["least_lot"]))
        part["unstocked_cost"] = _daily_cost(tables, -1.0, float(part["least_lot"]), rates[item], floors[item])
        part["unstocked_cost"] += part["line_cost"] * part["least_lot_purchases"] * part["is_bought_unstocked"]
        least, best, point = np.inf, 0.0, 0.0
        while point < tables.edges[-2] and rates[item, 0] * (point - tables.load.max() * tables.size_mean) < least:
            cost = _daily_cost(tables, point, 1.0, rates[item], floors[item])
            least, best = (cost, point) if cost < least else (least, best)
            point += max(cell, np.floor(0.06 * point))
        below = int(min(best // cell, cells - 1))
        part["top"] = min(max(below + part["gap"] // 2 + 1, part["gap"] - 1), 2 * cells - 1)
        for place in range(2 * cells):
            point = best + (place - below) * cell
            levels[item, place] = _daily_cost(tables, point, float(cell), rates[item], floors[item])


@inner_loop(error_model="numpy")
def _daily_cost(tables: ServiceTables, point: float, lot: float, rates: Floats, least_fill_rate: float) -> float:
    """A floor on the fill rate is met roughly here, by a price, and exactly when the policies are chosen."""
    missed, shipped, stock, _, _ = outcome_of(tables, point, lot)
    cost = rates[0] * stock + rates[1] * missed + rates[2] * max(1 - shipped / tables.size_mean, 0.0)
    if least_fill_rate > 0:
        cost += rates[0] * tables.size_mean * missed / max(1 - least_fill_rate, 1e-4) if point >= 0 else np.inf
    return float(cost)


@inner_loop(error_model="numpy")
def _as_jumps(tables: ServiceTables, cell: int, jump: Floats) -> float:
    """Shares each line between the whole numbers of cells on either side. Returns the chance of at least one."""
    moved = mean = square = 0.0
    for k in range(len(tables.chances)):
        whole, share = divmod(tables.quantities[k] / cell, 1.0)
        for size, chance in ((whole, tables.chances[k] * (1 - share)), (whole + 1, tables.chances[k] * share)):
            if size > 0:
                moved, mean, square = moved + chance, mean + chance * size, square + chance * size**2
            if 0 < size < len(jump) - 2:
                jump[int(size)] += chance
    jump /= moved
    jump[-2], jump[-1] = mean / moved, square / moved - (mean / moved) ** 2
    return moved
