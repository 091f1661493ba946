"""The policies of each item that are its cheapest at some price of a shortage."""

from functools import partial

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Floats, Integers, also_compiled
from spareflow.core.compiling import compiled, inner_loop
from spareflow.core.items import ITEM
from spareflow.core.threads import threaded_map
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.model import Demand
from spareflow.inventory.costs import LEAST_HOLDING_COST, candidate_lots, cost_rates, yearly_cost
from spareflow.inventory.joint_lots import COST, LOT, PURCHASES, UNSTOCKED_COST, JointLots, joint_outcome
from spareflow.inventory.lead_time_demand import LeadTimeDemand
from spareflow.inventory.outcomes import outcome_table
from spareflow.inventory.policy import NOT_STOCKED, Policy
from spareflow.inventory.service import (
    Outcome,
    ServiceTables,
    cell_of,
    outcome,
    outcome_of,
    purchases_per_line,
    tabulate,
)
from spareflow.settings.policy import PolicySettings

BY_LINES, BY_UNITS = 0.0, 1.0
"""Rankings of policies: the weight of missed units against that of missed lines."""
_POINT_GROWTH, _POINT_STEP_IN_LOTS = 1.04, 0.02
"""From one reorder point that is tried to the next, so that the work grows with the log of the stock."""
_BANDS, _BANDS_PER_LOG_ODDS, _HIGHEST_LOG_ODDS = 72, 5, 3
"""An item keeps one option in each band of miss rate, from 95% down to one in 100,000. The first band is no stock."""
_OUTCOME, _COST, _MISS, _COLUMNS = 2, 7, 8, 9
"""A row holds the policy, its `outcome`, its yearly cost, and the miss rate by which it was ranked."""
_ITEMS_OF_A_BLOCK = 4_000
Rates = tuple[float, float, float]
"""Of holding a unit for a year, of a purchase, and of a year's whole orders."""


def efficient_policies(
    items: pd.DataFrame, demand: Demand, settings: PolicySettings, rankings: list[float], joint: JointLots | None = None
) -> pd.DataFrame:
    """The table `reorder_options`: the policies that are efficient by any of `rankings`."""
    costs, yearly_demand = cost_rates(items, LEAST_HOLDING_COST), demand.over(0, DAYS_PER_YEAR).units
    lots = candidate_lots(items, yearly_demand, settings.max_lot_years)
    is_alive, min_fill_rate = np.array(demand.rates["pattern"] != "dead"), np.array(items["min_fill_rate"], np.float64)
    lead_time_demand = LeadTimeDemand.of(items, demand, settings)
    joint = joint or JointLots.none(items)
    together = *joint.searched, joint.multiple
    search = partial(_search, lead_time_demand, costs, lots, together, min_fill_rate, is_alive, np.array(rankings))
    blocks = np.array_split(np.arange(len(items)), 1 + len(items) // _ITEMS_OF_A_BLOCK)
    counts, rows = map(np.concatenate, zip(*threaded_map(search, blocks, len(items)), strict=True))
    item = np.repeat(np.arange(len(items)), counts)
    if len(rankings) > 1:
        order = np.lexsort((*rows[:, :_OUTCOME].T, rows[:, _COST], item))
        order = order[np.diff(np.column_stack([item, rows[:, :_OUTCOME]])[order], axis=0, prepend=-2).any(axis=1)]
        item, rows = item[order], rows[order]
    policy, size_mean = Policy(*rows[:, :_OUTCOME].T.astype(np.int64)), demand.column("size_mean")[item]
    table = outcome_table(items[ITEM].array.take(item), policy, rows[:, _OUTCOME:_COST], size_mean)
    step = np.arange(len(item)) - np.searchsorted(item, np.arange(len(items)))[item]
    own_cost = yearly_cost(costs[0][item], costs[1][item], table["average_stock"], table["yearly_purchases"])
    other_cost = (rows[:, _COST] - own_cost).clip(0) * joint.is_joint[item]
    return table.assign(step=step, yearly_cost=rows[:, _COST], other_cost=other_cost)


@compiled()
def _search(
    demand: LeadTimeDemand,
    costs: tuple[Floats, Floats],
    lots: Floats,
    joint: tuple[Integers, Floats, Floats],
    min_fill_rate: Floats,
    alive: Flags,
    weights: Floats,
    items: Integers,
) -> tuple[Integers, Floats]:
    """How many rows each of `items` has, and the rows."""
    counts, rows, used = np.zeros(len(items), np.int64), np.empty((len(items) * _BANDS * len(weights), _COLUMNS)), 0
    for place, item in enumerate(items):
        is_searched = alive[item] or min_fill_rate[item] > 0
        tables = tabulate(demand, item, np.inf if is_searched else lots[item, 0])
        terms = joint[1][joint[0][item] : joint[0][item + 1]]
        rates = costs[0][item], costs[1][item], terms[0, UNSTOCKED_COST] if len(terms) else 0.0
        for weight in weights:
            best = rows[used : used + _BANDS]
            for band in range(_BANDS):
                best[band, _COST] = np.inf
            if min_fill_rate[item] == 0:
                policy = float(NOT_STOCKED), lots[item, 0]
                _keep_if_cheaper(best, tables, rates, weight, policy, outcome_of(tables, *policy))
            for row in range(len(terms)):
                if _is_too_small(terms[row], terms[-1], rates):
                    continue
                _cheapest_joint_by_band(best, tables, rates, weight, terms[row], (joint[2][item], min_fill_rate[item]))
            if is_searched and not len(terms):
                _cheapest_by_band(best, tables, rates, weight, lots[item], min_fill_rate[item])
            kept = _keep_lower_hull(best)
            counts[place] += kept
            used += kept
    return counts, rows[:used].copy()


@inner_loop(allocates=False)
def _cheapest_by_band(
    best: Floats, tables: ServiceTables, rates: Rates, weight: float, lots: Floats, min_fill_rate: float
) -> None:
    edges = tables.edges
    for k, lot in enumerate(lots):
        if k and lot == lots[k - 1]:
            continue
        per_line, high, next_point = purchases_per_line(tables, lot), 0, 0.0
        for low in range(1, len(edges) - 1):
            point = np.floor((edges[low] + edges[low + 1]) / 2) - 1
            is_last = low == len(edges) - 2
            if point < next_point and not is_last:
                continue
            next_point = point * _POINT_GROWTH + lot * _POINT_STEP_IN_LOTS
            high = cell_of(edges, point + lot, max(low, high))
            found = outcome(tables, point, lot, low, high, per_line)
            is_allowed = found[0] <= 1 - min_fill_rate or is_last
            if is_allowed and _keep_if_cheaper(best, tables, rates, weight, (point, lot), found) == _BANDS - 1:
                break


@also_compiled
def _is_too_small(terms: Floats, largest: Floats, rates: Rates) -> bool:
    """Whether its extra orders cost more than holding all that the largest lot adds."""
    ordering = terms[COST] - largest[COST] + rates[1] * (terms[PURCHASES] - largest[PURCHASES])
    return bool(ordering > rates[0] * (largest[LOT] - terms[LOT] / 2))


@inner_loop(allocates=False)
def _cheapest_joint_by_band(
    best: Floats, tables: ServiceTables, rates: Rates, weight: float, terms: Floats, limits: tuple[float, float]
) -> None:
    (multiple, min_fill_rate), lot, point = limits, terms[LOT], 0.0
    while True:
        found, is_last = joint_outcome(tables, point, terms, multiple), point >= tables.edges[-2]
        if found[0] <= 1 - min_fill_rate or is_last:
            band = _keep_if_cheaper(best, tables, (rates[0], rates[1], terms[COST]), weight, (point, lot), found)
            if is_last or band == _BANDS - 1:
                return
        point = max(np.ceil(point * _POINT_GROWTH + lot * _POINT_STEP_IN_LOTS), point + 1)


@inner_loop(allocates=False, forceinline=True)
def _keep_if_cheaper(
    best: Floats, tables: ServiceTables, rates: Rates, weight: float, policy: tuple[float, float], found: Outcome
) -> int:
    """Returns the policy's band."""
    cost = yearly_cost(rates[0], rates[1], found[2], found[3]) + rates[2]
    missed = found[0] * (1 - weight) + max(1 - found[1] / tables.size_mean, 0.0) * weight
    log_odds = np.log((missed + 1e-12) / (1 - missed + 1e-12))
    band = min(max(int((_HIGHEST_LOG_ODDS - log_odds) * _BANDS_PER_LOG_ODDS), 1), _BANDS - 1) if policy[0] >= 0 else 0
    if cost < best[band, _COST]:
        for column, value in enumerate((*policy, *found, cost, missed)):
            best[band, column] = value
    return band


@inner_loop(allocates=False)
def _keep_lower_hull(best: Floats) -> int:
    """Moves to the front the options that are cheapest at some price of a miss, and counts them."""
    kept = 0
    for band in range(len(best)):
        missed, cost = best[band, _MISS], best[band, _COST]
        if cost == np.inf or (kept and missed >= best[kept - 1, _MISS]):
            continue
        while kept and cost < best[kept - 1, _COST]:
            kept -= 1
        while kept > 1:
            rise, gain = best[kept - 1, _COST] - best[kept - 2, _COST], best[kept - 2, _MISS] - best[kept - 1, _MISS]
            if rise * (best[kept - 1, _MISS] - missed) < (cost - best[kept - 1, _COST]) * gain:
                break
            kept -= 1
        for column in range(_COLUMNS):
            best[kept, column] = best[band, column]
        kept += 1
    return kept
