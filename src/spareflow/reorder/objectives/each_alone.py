"""The objectives `cost` and `part_fill_rate` where lines ship apart, as when customers wait: each item alone."""

import numpy as np

from spareflow.core.arrays import Floats, Integers
from spareflow.core.compiling import compiled, inner_loop
from spareflow.core.items import ITEM
from spareflow.core.lots import largest_lot, lot_for
from spareflow.inventory.costs import LEAST_HOLDING_COST, cost_rates, yearly_cost
from spareflow.inventory.joint_lots import GAP, LOT, joint_outcome, whole_order_cost
from spareflow.inventory.lead_time_demand import LeadTimeDemand
from spareflow.inventory.policy import NOT_STOCKED
from spareflow.inventory.service import ServiceTables, tabulate
from spareflow.lost_sales.groups import align_links
from spareflow.lost_sales.plan import lost_sale_costs
from spareflow.reorder.assortment import Assortment
from spareflow.reorder.search import BY_UNITS
from spareflow.tables.frames import Frames

_FIRST_STEP = 0.1
"""Of the reorder point and the lot together: about the gap between an item's options."""


def options(shard: Assortment) -> Frames:
    return shard.efficient_policies([BY_UNITS])


def choose(assortment: Assortment) -> Frames:
    """Items share no price, so there is nothing to choose together, or to balance."""
    return {}


balance = choose


def missed_unit_costs(shard: Assortment) -> Floats:
    return lost_sale_costs(shard.items, np.asarray(shard.demand.rates["pattern"] != "dead"))


def _companion_costs(shard: Assortment) -> Floats:
    """Where a short order is lost whole: the cost of its other lines, for each unit of the item that is short."""
    policy = shard.settings.policy
    is_lost_whole = policy.dependence and policy.shortage == "lost"
    links = align_links(shard.items, shard.tables["part_links"] if is_lost_whole else None)
    return np.asarray(links["extra_lost_sale_cost"] + links["outside_lost_sale_cost"])


def best_options(shard: Assortment) -> tuple[Integers, Floats, Floats]:
    """Each item's row in its options, what a missed unit costs there, and the share of units that it must fill."""
    items, listed, settings = shard.items, shard.options, shard.settings.policy
    yearly_demand, alive = items["yearly_demand"].to_numpy(), np.asarray(shard.demand.rates["pattern"] != "dead")
    if settings.objective == "cost":
        unit_cost = missed_unit_costs(shard) + _companion_costs(shard)
        return listed.best_rows(np.array([0 * unit_cost, unit_cost * yearly_demand])), unit_cost, np.zeros(len(items))
    rows = listed.first_rows(1 - settings.target * alive)
    return rows, listed.slopes(listed.unit_miss_rate)[rows] / yearly_demand, settings.target * alive


def tune(shard: Assortment) -> Frames:
    """From the best of an item's options, which lie some way apart, to the best of all policies near it.

    An item that joins orders keeps its lot.
    """
    items, settings = shard.items, shard.settings.policy
    yearly_demand, alive = items["yearly_demand"].to_numpy(), np.asarray(shard.demand.rates["pattern"] != "dead")
    rows, unit_cost, least_fill = best_options(shard)
    rates = cost_rates(items, LEAST_HOLDING_COST)
    prices = np.column_stack([*rates, unit_cost * yearly_demand * (settings.objective == "cost")])
    lots = lot_for(items), largest_lot(items, settings.max_lot_years * yearly_demand), items["order_multiple"]
    limits = np.column_stack([*lots, items["min_fill_rate"], least_fill]).astype(np.float64)
    first = shard.policy_in(rows).at(0)
    points, terms = first.reorder_point.astype(np.float64), shard.joint.at(first.order_quantity)
    _descend(LeadTimeDemand.of(items, shard.demand, settings), np.flatnonzero(alive), prices, limits, points, terms)
    outcome = shard.outcomes_of(items[[ITEM]].assign(reorder_point=points, order_quantity=terms[:, LOT]))
    choices = outcome.assign(
        yearly_cost=yearly_cost(*rates, outcome["average_stock"], outcome["yearly_purchases"]) + outcome["other_cost"],
        missed_line_cost=0.0,
        missed_unit_cost=unit_cost,
        set_by="own_cost" if settings.objective == "cost" else "own_target",
        least_fill_rate=least_fill,
    )
    return {"reorder_choices": choices}


@compiled()
def _descend(
    demand: LeadTimeDemand, chosen: Integers, prices: Floats, limits: Floats, points: Floats, all_terms: Floats
) -> None:
    """A pattern search, whose steps halve when no neighbour is better."""
    for item in chosen:
        tables, terms, multiple = tabulate(demand, item, np.inf), all_terms[item], limits[item, 2]
        point, lot, reach = points[item], terms[LOT], 0 if terms[GAP] else 3
        least = _total_cost(tables, point, terms, prices[item], limits[item])
        step = np.ceil(_FIRST_STEP * (point + 1 + lot))
        while step >= 1:
            centre = point, lot
            for rise in range(-1, 2):
                for growth in range(-reach, reach + 1):
                    tried, terms[LOT] = (
                        centre[0] + rise * step,
                        centre[1] + growth * np.ceil(step / multiple) * multiple,
                    )
                    cost = _total_cost(tables, tried, terms, prices[item], limits[item])
                    if cost < least * (1 - 1e-9):
                        least, point, lot = cost, tried, terms[LOT]
            step = step // 2 if (point, lot) == centre else step
        points[item], terms[LOT] = point, lot


@inner_loop()
def _total_cost(tables: ServiceTables, point: float, terms: Floats, prices: Floats, limits: Floats) -> float:
    (least_lot, most_lot, multiple, least_line_fill, least_unit_fill), lot = limits, terms[LOT]
    if not (least_lot <= lot <= most_lot and (point >= 0 or (point == NOT_STOCKED and lot == least_lot))):
        return np.inf
    missed, shipped, stock, purchases, _ = joint_outcome(tables, point, terms, multiple)
    unit_fill = min(shipped / tables.size_mean, 1.0)
    if 1 - missed < least_line_fill or unit_fill < least_unit_fill:
        return np.inf
    own_cost = yearly_cost(prices[0], prices[1], stock, purchases) + whole_order_cost(point, terms)
    return float(own_cost + prices[2] * (1 - unit_fill))
