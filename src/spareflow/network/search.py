"""The best policies of all of a part's sites together, at each of many prices of a shortage.

A site that supplies others keeps its cheapest policy in each band of the wait that it passes on. Each site below is
solved under each of those waits, and a dynamic programme over the tree then picks one chain at each price.
"""

import numpy as np

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.compiling import compiled, inner_loop
from spareflow.inventory.costs import yearly_cost
from spareflow.inventory.policy import NOT_STOCKED
from spareflow.inventory.service import Outcome, ServiceTables, cell_of, outcome, outcome_of, purchases_per_line
from spareflow.inventory.stock_levels import mean_of
from spareflow.network.delays import MEAN, Flows, ladders, set_wait, shelf_at

MISS_RATE, MISSED_UNITS, STOCK, LINES, OWED, UNITS, WAIT_DAYS = range(7)
FIGURES = 7
"""Of a site: the share of lines missed, the units missed for each line, the mean stock, the lines that supply it in a
year, the mean units owed, the mean units on a line, and its own mean wait for its supplier."""
_POINT, _LOT, _COST, _LOSS, _COLUMNS = range(FIGURES, FIGURES + 5)
_SELLING_BANDS = 40
"""Of the loss at a site that supplies none."""
_LOG_RANGE = np.log(1e4)
"""The bands reach from no service to this much less wait or loss."""
_POINT_GROWTH, _POINT_STEP_IN_LOTS = 1.03, 0.03
"""From one reorder point that is tried to the next."""


@compiled()
def best_at_prices(
    flows: Flows,
    lots: Floats,
    costs: tuple[Floats, Floats],
    stakes: Floats,
    prices: Floats,
    may_stock: Flags,
    bands: int,
) -> tuple[Integers, Floats]:
    """The policies by part, price and site; and each part's totals at each price, as `_add_to_totals` has them.

    `lots` are those to try, by part and site, the smallest first. `costs` are h and A, by part and site. `stakes`
    weigh each site's share of lines missed, share of units missed, and units owed, into the loss that `prices` price.
    """
    (parts, sites), scenarios = flows.share.shape, flows.demand.scenario_load.shape[1]
    policies = np.zeros((parts, prices.shape[1], sites, 2), np.int64)
    totals = np.zeros((parts, prices.shape[1], FIGURES + 1))
    rows = np.zeros((sites, bands, max(bands, _SELLING_BANDS), _COLUMNS))
    no_wait = np.zeros((1, scenarios, 3))
    for item in range(parts):
        made, place = ladders(flows, item)
        waits, chain_cost = np.zeros((sites, bands, scenarios, 3)), np.full((sites, bands), np.inf)
        daily, days_from_outside = flows.demand.scenario_load[item], flows.days[item].copy()
        for site in range(sites):
            above, rates = flows.supplier[site], (costs[0][item, site], costs[1][item, site])
            days_from_outside[site] += days_from_outside[above] if above >= 0 else 0.0
            most_load = (
                days_from_outside[site] * flows.flow[item, site] * mean_of(daily, flows.demand.scenario_chance[item])
            )
            for state in range(bands if above >= 0 else 1):
                best = rows[site, state, : bands if flows.supplies[site] else _SELLING_BANDS]
                for band in range(rows.shape[2]):
                    rows[site, state, band, _COST] = np.inf
                if above >= 0 and chain_cost[above, state] == np.inf:
                    continue
                wait = waits[above, state] if above >= 0 else no_wait[0]
                shelf = shelf_at(flows, item, site, made[place[site]], wait)
                own = flows.share[item, site], flows.share[item, site] / max(shelf.rate, 1e-300), most_load
                is_tried = may_stock[item] and shelf.rate > 0
                _keep_cheapest(
                    best, shelf.tables, lots[item, site], rates, stakes[site], own, flows.supplies[site], is_tried
                )
                # Below the top, a band is reached under several waits from above. Its cheapest chain stands for all.
                for band in range(len(best) if flows.supplies[site] else 0):
                    cost = best[band, _COST] + (chain_cost[above, state] if above >= 0 else 0.0)
                    if cost < chain_cost[site, band]:
                        chain_cost[site, band] = cost
                        set_wait(shelf, daily, best[band, _POINT], best[band, _LOT], waits[site, band])
        _read_off(flows, item, rows, _picks(flows.supplier, rows, prices[item]), policies[item], totals[item])
    return policies, totals


@inner_loop(allocates=False, error_model="numpy")
def _keep_cheapest(
    best: Floats,
    tables: ServiceTables,
    lots: Floats,
    rates: tuple[float, float],
    stakes: Floats,
    own: tuple[float, float, float],
    supplies: bool,
    is_tried: bool,
) -> None:
    """`own` are the site's customers' shares of the part's lines and of its own, and the most lines that
    would be in resupply, if no upstream site held stock.

    The first band is no stock, unless the site's wait is less than it could be. Bands of the wait are alike under
    every wait from above, or one chain could not stand for the others.
    """
    edges, size = tables.edges, tables.size_mean
    on_order, per_log = max((own[2] if supplies else tables.load[0]) * size, 1e-300), (len(best) - 1) / _LOG_RANGE

    def keep(point: float, lot: float, found: Outcome) -> int:
        cost, missed_units = yearly_cost(rates[0], rates[1], found[2], found[3]), max(1 - found[1] / size, 0.0)
        loss = own[0] * (stakes[0] * found[0] + stakes[1] * missed_units) + own[1] * stakes[2] * found[4]
        if supplies:
            # By Little's law, the wait of a line that is missed; over the longest that it could be.
            left = found[0] * found[4] / max(missed_units * on_order, 1e-300)
        else:
            left = loss / max(own[0] * (stakes[0] + stakes[1]) + own[1] * stakes[2] * on_order, 1e-300)
        band = min(int(max(-np.log(left + 1e-12), 0.0) * per_log), len(best) - 2)
        band = 0 if point < 0 and (band == 0 or not supplies) else band + 1
        if cost < best[band, _COST]:
            figures = found[0], missed_units * size, found[2], found[3], found[4], size, 0.0
            for column, value in enumerate((*figures, point, lot, cost, loss)):
                best[band, column] = value
        return band

    keep(float(NOT_STOCKED), lots[0], outcome_of(tables, float(NOT_STOCKED), lots[0]))
    for k in range(len(lots) if is_tried else 0):
        if k and lots[k] == lots[k - 1]:
            continue
        lot, high, next_point = lots[k], 0, 0.0
        per_line = purchases_per_line(tables, lot)
        for low in range(1, len(edges) - 1):
            point = np.floor((edges[low] + edges[low + 1]) / 2) - 1
            if point >= next_point:
                next_point = point * _POINT_GROWTH + lot * _POINT_STEP_IN_LOTS
                high = cell_of(edges, point + lot, max(low, high))
                if keep(point, lot, outcome(tables, point, lot, low, high, per_line)) == len(best) - 1:
                    break


@inner_loop()
def _picks(supplier: Integers, rows: Floats, prices: Floats) -> Integers:
    """Each site's best band, by the band of its supplier and the price."""
    sites, states, bands = rows.shape[:3]
    picks, below = np.zeros((sites, states, len(prices)), np.int64), np.zeros((sites, bands, len(prices)))
    least = np.empty(len(prices))
    for site in range(sites - 1, -1, -1):
        for state in range(states if supplier[site] >= 0 else 1):
            for price in range(len(prices)):
                least[price] = np.inf
            for band in range(bands):
                cost, loss = rows[site, state, band, _COST], rows[site, state, band, _LOSS]
                for price in range(len(prices) if cost < np.inf else 0):
                    total = cost + prices[price] * loss + below[site, band, price]
                    if total < least[price]:
                        least[price], picks[site, state, price] = total, band
            for price in range(len(prices) if supplier[site] >= 0 else 0):
                below[supplier[site], state, price] += least[price]
    return picks


@inner_loop()
def _read_off(flows: Flows, item: int, rows: Floats, picks: Integers, policies: Integers, totals: Floats) -> None:
    band = np.zeros(len(picks), np.int64)
    for price in range(len(policies)):
        for site in range(len(picks)):
            state = band[flows.supplier[site]] if flows.supplier[site] >= 0 else 0
            band[site] = picks[site, state, price]
            row = rows[site, state, band[site]]
            policies[price, site, 0], policies[price, site, 1] = row[_POINT], row[_LOT]
            _add_to_totals(flows, item, site, row, row[_COST], totals[price])


@inner_loop()
def _add_to_totals(flows: Flows, item: int, site: int, figures: Floats, cost: float, totals: Floats) -> None:
    """The figures of the whole part, whose lines are its purchases; then the yearly cost."""
    share = flows.share[item, site]
    for column in (MISS_RATE, MISSED_UNITS, UNITS):
        totals[column] += share * figures[column]
    totals[STOCK] += figures[STOCK]
    totals[LINES] += figures[LINES] * (flows.supplier[site] < 0)
    totals[OWED] += figures[OWED] * share / max(flows.flow[item, site], 1e-300)
    totals[FIGURES] += cost


@compiled()
def appraise(flows: Flows, point: Integers, lot: Integers, costs: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    """The figures of any policies by part and site, and each part's totals."""
    (parts, sites), scenarios = flows.share.shape, flows.demand.scenario_load.shape[1]
    figures, totals = np.zeros((parts, sites, FIGURES)), np.zeros((parts, FIGURES + 1))
    for item in range(parts):
        made, place = ladders(flows, item)
        # The last row stays empty, for the sites that buy.
        waits = np.zeros((sites + 1, scenarios, 3))
        for site in range(sites):
            wait, row = waits[flows.supplier[site]], figures[item, site]
            shelf = shelf_at(flows, item, site, made[place[site]], wait)
            policy, size = (float(point[item, site]), float(max(lot[item, site], 1))), shelf.tables.size_mean
            missed, shipped, stock, lines, owed = outcome_of(shelf.tables, *policy)
            for column, value in enumerate((missed, max(size - shipped, 0.0), stock, lines, owed, size)):
                row[column] = value
            for scenario in range(scenarios):
                row[WAIT_DAYS] += flows.demand.scenario_line_share[item, scenario] * wait[scenario, MEAN]
            if flows.supplies[site]:
                set_wait(shelf, flows.demand.scenario_load[item], *policy, waits[site])
            cost = yearly_cost(costs[0][item, site], costs[1][item, site], stock, lines)
            _add_to_totals(flows, item, site, row, cost, totals[item])
    return figures, totals
