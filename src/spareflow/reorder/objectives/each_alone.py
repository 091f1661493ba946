"""The objectives `cost` and `part_fill_rate` where lines ship apart, as when customers wait: each item alone."""

import numpy as np
from numba import njit

from spareflow.core.arrays import Floats, Integers
from spareflow.core.lots import largest_lot, lot_for
from spareflow.inventory.costs import LEAST_HOLDING_COST, cost_rates, yearly_cost
from spareflow.inventory.lead_time_demand import LeadTimeDemand
from spareflow.inventory.outcomes import model_outcomes
from spareflow.inventory.policy import NOT_STOCKED, Policy
from spareflow.inventory.service import ServiceTables, outcome_of, tabulate
from spareflow.lost_sales.plan import lost_sale_costs
from spareflow.reorder.assortment import Assortment
from spareflow.reorder.search import BY_UNITS, efficient_policies
from spareflow.tables.frames import Frames

_FIRST_STEP = 0.1
"""Of the reorder point and the lot together: about the gap between an item's options."""


def options(shard: Assortment) -> Frames:
    return {"reorder_options": efficient_policies(shard.items, shard.demand, shard.settings.policy, [BY_UNITS])}


def choose(assortment: Assortment) -> Frames:
    """Items share no price, so there is nothing to choose together, or to balance."""
    return {}


balance = choose


def best_options(shard: Assortment) -> tuple[Integers, Floats, Floats]:
    """Each item's row in its options, what a missed unit costs there, and the share of units that it must fill."""
    items, listed, settings = shard.items, shard.options, shard.settings.policy
    yearly_demand, alive = items["yearly_demand"].to_numpy(), np.asarray(shard.demand.rates["pattern"] != "dead")
    if settings.objective == "cost":
        unit_cost = lost_sale_costs(items, alive)
        return listed.best_rows(np.array([0 * unit_cost, unit_cost * yearly_demand])), unit_cost, np.zeros(len(items))
    rows = listed.first_rows(1 - settings.target * alive)
    return rows, listed.slopes(listed.unit_miss_rate)[rows] / yearly_demand, settings.target * alive


def tune(shard: Assortment) -> Frames:
    """From the best of an item's options, which lie some way apart, to the best of all policies near it."""
    items, settings = shard.items, shard.settings.policy
    yearly_demand, alive = items["yearly_demand"].to_numpy(), np.asarray(shard.demand.rates["pattern"] != "dead")
    rows, unit_cost, least_fill = best_options(shard)
    rates = cost_rates(items, LEAST_HOLDING_COST)
    prices = np.column_stack([*rates, unit_cost * yearly_demand * (settings.objective == "cost")])
    lots = lot_for(items), largest_lot(items, settings.max_lot_years * yearly_demand), items["order_multiple"]
    limits = np.column_stack([*lots, items["min_fill_rate"], least_fill]).astype(np.float64)
    policies = np.column_stack(shard.policy_in(rows)).astype(np.float64)
    _descend(LeadTimeDemand.of(items, shard.demand, settings), np.flatnonzero(alive), prices, limits, policies)
    outcome = model_outcomes(items, shard.demand, Policy(*policies.T.astype(np.int64)), settings)
    choices = outcome.assign(
        yearly_cost=yearly_cost(*rates, outcome["average_stock"], outcome["yearly_purchases"]),
        missed_line_cost=0.0,
        missed_unit_cost=unit_cost,
        set_by="own_cost" if settings.objective == "cost" else "own_target",
        least_fill_rate=least_fill,
    )
    return {"reorder_choices": choices}


@njit(cache=True, nogil=True)
def _descend(demand: LeadTimeDemand, chosen: Integers, prices: Floats, limits: Floats, policies: Floats) -> None:
    """A pattern search, whose steps halve when no neighbour is better."""
    for item in chosen:
        tables, (point, lot), multiple = tabulate(demand, item, np.inf), policies[item], limits[item, 2]
        least = _total_cost(tables, point, lot, prices[item], limits[item])
        step = np.ceil(_FIRST_STEP * (point + 1 + lot))
        while step >= 1:
            centre = point, lot
            for rise in range(-1, 2):
                for growth in range(-3, 4):
                    tried = centre[0] + rise * step, centre[1] + growth * np.ceil(step / multiple) * multiple
                    cost = _total_cost(tables, tried[0], tried[1], prices[item], limits[item])
                    if cost < least * (1 - 1e-9):
                        least, (point, lot) = cost, tried
            step = step // 2 if (point, lot) == centre else step
        policies[item, 0], policies[item, 1] = point, lot


@njit(cache=True, nogil=True)
def _total_cost(tables: ServiceTables, point: float, lot: float, prices: Floats, limits: Floats) -> float:
    least_lot, most_lot, _, least_line_fill, least_unit_fill = limits
    if not (least_lot <= lot <= most_lot and (point >= 0 or (point == NOT_STOCKED and lot == least_lot))):
        return np.inf
    missed, shipped, stock, purchases, _ = outcome_of(tables, point, lot)
    unit_fill = min(shipped / tables.size_mean, 1.0)
    if 1 - missed < least_line_fill or unit_fill < least_unit_fill:
        return np.inf
    return float(yearly_cost(prices[0], prices[1], stock, purchases) + prices[2] * (1 - unit_fill))
