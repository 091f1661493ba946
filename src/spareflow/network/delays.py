"""What a site's policy gives its customers, and the wait that it passes on, given the wait that it has itself.

Sites are served first come, first served. A line then waits longer than w exactly if it would be missed with a lead
time that is shorter by w (Svoronos and Zipkin, 1991), so the wait follows from the site's own curves. It is passed on
as its chance, mean and second moment, apart for each scenario of the part's rate: a busy year is busy everywhere.
"""

from typing import NamedTuple

import numpy as np

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.compiling import inner_loop
from spareflow.demand.line_sizes import size_distribution
from spareflow.inventory.lead_time_demand import LeadTimeDemand
from spareflow.inventory.service import ServiceTables, cell_of, service_tables
from spareflow.inventory.shortage import WAIT
from spareflow.inventory.stock_levels import BACKORDERS, MISS
from spareflow.network.curves import Ladder, ladder_of, place_load, rungs, two_points

CHANCE, MEAN, SQUARE = range(3)
"""The last axis of a wait."""


class Flows(NamedTuple):
    """For compiled loops. Matrices have a row for each part and a column for each site."""

    demand: LeadTimeDemand
    """Of the whole network, in one day."""
    supplier: Integers
    supplies: Flags
    """Whether another site draws on it."""
    share: Floats
    """The lines of the site's own customers, as a share of the part's."""
    flow: Floats
    """The same with all the sites below it."""
    share_variance: Floats
    """Relative doubt about `flow`, beyond that about its supplier's."""
    other_variance: Floats
    """Relative variance of its load that brings no lines: from a lead time's spread, and the lots below it."""
    size_shift: Floats
    days: Floats
    """Its lead or transfer time."""
    most_lines: Floats
    """By site: the chances to order in a year."""


class Shelf(NamedTuple):
    """One site of one part, under one wait from upstream."""

    tables: ServiceTables
    ladder: Ladder
    weights: Floats
    """By scenario and rung."""
    rate: float
    """Its share of the part's lines."""


@inner_loop()
def ladders(flows: Flows, item: int) -> tuple[list[Ladder], Integers]:
    """One for each kind of line size and of shortage, and each site's place among them.

    Sites wait for each other whatever customers do, so a site that supplies any is reckoned as if all waited.
    """
    daily, sites = flows.demand.scenario_load[item], len(flows.supplier)
    longest, top, busiest, usual = np.zeros(sites), 1e-9, 1e-9, 0.0
    for scenario in range(len(daily)):
        usual += flows.demand.scenario_chance[item, scenario] * daily[scenario]
    for site in range(sites):
        above = longest[flows.supplier[site]] if flows.supplier[site] >= 0 else 0.0
        days, variance = flows.days[item, site] + above, flows.share_variance[item, site]
        longest[site] = days * two_points(variance + flows.other_variance[item, site])[1][0]
        top = max(top, longest[site] * flows.flow[item, site] * daily[-1])
        busiest = max(busiest, flows.days[item, site] * flows.flow[item, site] * usual)
    # The busiest scenario lies about three standard deviations up.
    loads = rungs(top, busiest, (np.log(daily[-1] / usual) / 3) ** 2)
    quantities, chances = size_distribution(flows.demand.sizes, item)
    made: list[Ladder] = []
    place = np.zeros(sites, np.int64)
    for site in range(sites):
        place[site] = len(made)
        for other in range(site):
            same_rule = flows.demand.shortage[item] == WAIT or flows.supplies[other] == flows.supplies[site]
            if same_rule and flows.size_shift[item, other] == flows.size_shift[item, site]:
                place[site] = place[other]
        if place[site] == len(made):
            rule = WAIT if flows.supplies[site] else flows.demand.shortage[item]
            made.append(ladder_of(rule, quantities, chances, flows.size_shift[item, site], loads))
    return made, place


@inner_loop()
def shelf_at(flows: Flows, item: int, site: int, ladder: Ladder, wait: Floats) -> Shelf:
    demand, loads, rate = flows.demand, ladder.loads, flows.flow[item, site]
    variance = flows.share_variance[item, site] + flows.other_variance[item, site]
    brings_lines = flows.share_variance[item, site] / max(variance, 1e-12)
    weights, by_lines = np.zeros((len(wait), len(loads))), np.zeros(len(loads))
    for scenario in range(len(wait)):
        chance, mean, square = wait[scenario, CHANCE], wait[scenario, MEAN], wait[scenario, SQUARE]
        short, long = two_points(max(square * chance / mean**2 - 1, 0.0) if mean > 1e-12 else 0.0)
        for factor, part in ((0.0, 1 - chance), (short[0], short[1] * chance), (long[0], long[1] * chance)):
            days = flows.days[item, site] + factor * mean / max(chance, 1e-12)
            for doubt, likelihood in two_points(variance):
                load, weight = demand.scenario_load[item, scenario] * rate * days * doubt, part * likelihood
                if weight > 0:
                    place_load(weights[scenario], loads, load, weight)
                    lines = demand.scenario_line_share[item, scenario] * (1 + brings_lines * (doubt - 1))
                    place_load(by_lines, loads, load, weight * lines)
    rule = WAIT if flows.supplies[site] else demand.shortage[item]
    mixed, mean_load = _mixed(ladder, rule, demand.scenario_chance[item], weights, by_lines)
    one, lines = np.ones(1), demand.yearly_lines[item] * rate
    sizes, scenarios = (ladder.quantities, ladder.chances), (one, one, np.full(1, mean_load))
    rest = 0.0, lines, flows.most_lines[site], demand.size_cv[item]
    return Shelf(service_tables(rule, sizes, ladder.edges, ladder.fits, mixed, scenarios, rest), ladder, weights, rate)


@inner_loop()
def _mixed(ladder: Ladder, rule: int, chances: Floats, weights: Floats, by_lines: Floats) -> tuple[Floats, float]:
    """Misses are averaged over the lines, and backorders and the load over time."""
    mixed, mean_load = np.zeros(ladder.curves.shape[1]), 0.0
    owed = np.zeros(len(ladder.fits))
    for rung in range(len(ladder.loads)):
        by_time, curves = 0.0, ladder.curves[rung]
        for scenario in range(len(chances)):
            by_time += chances[scenario] * weights[scenario, rung]
        mean_load += by_time * ladder.loads[rung]
        for place in range(len(mixed) if by_time > 0 else 0):
            mixed[place] += by_lines[rung] * curves[place]
        for cell in range(len(owed) if by_time > 0 and rule == WAIT else 0):
            owed[cell] += by_time * curves[3 * cell + BACKORDERS]
    for cell in range(len(owed) if rule == WAIT else 0):
        mixed[3 * cell + BACKORDERS] = owed[cell]
    return mixed.reshape((1, len(owed), 3)), mean_load


@inner_loop()
def set_wait(shelf: Shelf, daily_lines: Floats, point: float, lot: float, wait: Floats) -> None:
    """Fills `wait` with what the policy passes on. `daily_lines` are the part's, by scenario."""
    edges, loads = shelf.ladder.edges, shelf.ladder.loads
    for scenario in range(len(wait)):
        wait[scenario, CHANCE] = wait[scenario, MEAN] = wait[scenario, SQUARE] = 0.0
    low = cell_of(edges, point + 1, 0)
    high = cell_of(edges, point + lot, low)
    # The miss rate, and its first and second integrals over the load.
    before = once = twice = 0.0
    for rung in range(len(loads)):
        miss = 0.0
        for cell in range(low, high + 1):
            stop = point + lot + 1 if cell == high else edges[cell + 1]
            miss += (stop - max(edges[cell], point + 1)) / lot * shelf.ladder.curves[rung, 3 * cell + MISS]
        step = loads[rung] - loads[rung - 1] if rung else 0.0
        twice += once * step + (2 * before + miss) * step**2 / 6
        once, before = once + (before + miss) * step / 2, miss
        for scenario in range(len(wait)):
            weight, rate = shelf.weights[scenario, rung], max(daily_lines[scenario] * shelf.rate, 1e-300)
            if weight > 0:
                wait[scenario, CHANCE] += weight * min(max(miss, 0.0), 1.0)
                wait[scenario, MEAN] += weight * max(once, 0.0) / rate
                wait[scenario, SQUARE] += weight * 2 * max(twice, 0.0) / rate / rate
