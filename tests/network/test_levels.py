"""The network models against recomputed reference cases, an exact calculation, and the simulator."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, poisson

from network_cases import sites_of
from spareflow.availability.network import NetworkSupply
from spareflow.availability.part import FREE, Part, Placement
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.inventory.policy import Policy
from spareflow.inventory.shortage import shortage_rule
from spareflow.network.model import Network
from spareflow.network.search import OWED, STOCK
from spareflow.order_lines import OrderLines
from spareflow.settings.policy import PolicySettings
from spareflow.simulation.network import simulate_network
from spareflow.simulation.replay import Levels, Stretch, Supply
from synthetic_demand import known_demand

SHERBROOKE = {
    0: (3.5088, 0),
    3: (1.5072, 3),
    5: (0.9862, 2),
    6: (0.6058, 1),
    7: (0.3610, 2),
    8: (0.2266, 3),
    12: (0.0533, 2),
}
CENTRE_AND_BRANCHES = [
    ([1, 1], [1, 1], 1, (1, 1, 10), (2, 3, 3), 5.37791),
    ([0.1, 0.2, 0.3, 0.4], [1] * 4, 10, (1, 1, 50), (13, 1, 2, 2, 3), 12.38020),
    ([0.05] * 8, [0.5] * 8, 12, (1, 1, 100), (8, *[1] * 8), 12.26559),
    ([0.5, 1, 4], [2, 1, 0.5], 4, (0.5, 1, 20), (28, 3, 3, 5), 12.48451),
]


def fleet_part(suppliers, share, per_day, lead_days, days, fixed=None, lot=1, local=(0.0, 0.0)):
    sites, count = sites_of(suppliers, days), len(suppliers)
    lots, fixed = np.array([lot] + [1] * (count - 1)), np.full(count, FREE) if fixed is None else np.array(fixed)
    return NetworkSupply(Part("A", 1.0, per_day, lead_days), Placement(sites, np.array(share), lots, fixed, *local))


@pytest.mark.parametrize(("total", "expected"), SHERBROOKE.items())
def test_a_depot_and_five_bases_give_the_vari_metric_table(total, expected):
    supply = fleet_part([-1] + [0] * 5, [0] + [0.2] * 5, 5 * 23.2, 0.02531, 0.01, local=(0.2, 0.01))
    (level,) = np.flatnonzero(supply.levels.stock == total)
    assert (supply.backorders[level], supply.stock[level, 0]) == (pytest.approx(expected[0], abs=1e-4), expected[1])


def test_three_levels_come_near_the_best_of_all_spreads():
    supply = fleet_part([-1, 0, 0, 1, 1], [0, 0.1, 0.3, 0.3, 0.3], 0.1, 30, [0, 8, 8, 2, 2])
    spreads = np.array(list(itertools.product(range(6), repeat=5)))
    own, _, on_shelf = supply.flows
    least = pd.Series(supply.appraise(spreads).backorders @ (own / on_shelf)).groupby(spreads.sum(axis=1)).min()
    assert supply.backorders[:11] == pytest.approx(least[supply.levels.stock[:11]].to_numpy(), rel=0.05)


def test_a_stock_that_is_fixed_stays_and_the_rest_are_planned_around_it():
    supply = fleet_part([-1, 0, 0], [0, 0.5, 0.5], 0.1, 30, 2, fixed=[FREE, 4, FREE])
    assert set(supply.stock[:, 1]) == {4}
    assert supply.backorders[-1] < 1e-6 < supply.backorders[0]


def true_cost(rates, leads, centre_lead, costs, stocks):
    """The centre's backorders are split binomially, which is exact where times are fixed."""
    counts, mean = np.arange(200), sum(rates) * centre_lead
    on_order = poisson.pmf(counts, mean)
    owed = np.bincount((counts - stocks[0]).clip(0), on_order, len(counts))
    total = costs[0] * on_order @ (stocks[0] - counts).clip(0)
    for rate, lead, stock in zip(rates, leads, stocks[1:], strict=True):
        held_up = owed @ binom.pmf(counts, counts[:, None], rate / sum(rates))
        awaited = np.convolve(held_up, poisson.pmf(counts, rate * lead))[: len(counts)]
        total += awaited @ (costs[1] * (stock - counts).clip(0) + costs[2] * (counts - stock).clip(0))
    return total


def network_of(sites, share, lines_a_day, lead_days, shortage="wait"):
    terms = {"unit_cost": 1.0, "holding_rate": 1.0, "order_cost": 0.0, "min_order_quantity": 1, "order_multiple": 1}
    items = pd.DataFrame([{"part_id": "A", "lead_time_days": lead_days, "lead_time_sd_days": 0.0, **terms}])
    demand = known_demand(lines_a_day * DAYS_PER_YEAR, {1: 1.0})
    items = items.assign(yearly_demand=demand.column("yearly_demand"), min_fill_rate=0.0, most_lot=np.nan)
    shares = pd.DataFrame(
        {"part_id": "A", "site": range(len(share)), "share": share, "evidence": 1e9, "size_shift": 0.0}
    )
    return Network(sites, items, demand, shares, PolicySettings(shortage=shortage))


@pytest.mark.parametrize(("rates", "leads", "centre_lead", "costs", "best", "least"), CENTRE_AND_BRANCHES)
def test_the_chosen_stocks_cost_within_a_hundredth_of_the_optimum(rates, leads, centre_lead, costs, best, least):
    assert true_cost(rates, leads, centre_lead, costs, best) == pytest.approx(least, abs=1e-4)
    sites = sites_of([-1] + [0] * len(rates), [0, *leads])
    network = network_of(sites, np.append(0, rates) / sum(rates), sum(rates), float(centre_lead))
    network.costs[0][0] = [costs[0], *[costs[1]] * len(rates)]
    policy, _ = network.best_at(np.array([[float(costs[2])]]), np.tile([0.0, 0.0, 1.0], (len(sites), 1)))
    assert true_cost(rates, leads, centre_lead, costs, policy.maximum[0, 0]) <= 1.01 * least


def replayed(sites, share, lines_a_day, lead_days, policy, shortage, days=200_000, repair=(0.0, 0.0)):
    random = np.random.default_rng(0)
    day = np.sort(random.uniform(0, days, random.poisson(lines_a_day * days)))
    site, ones = random.choice(len(share), len(day), p=share), np.ones(len(day), np.int64)
    orders = OrderLines(np.arange(len(day) + 1), day, 0 * ones, ones)
    supply = Supply(
        *np.array([[lead_days], [0.0], [repair[0]], [repair[1]]]),
        np.zeros(1, np.uint64),
        np.ones(1),
        shortage_rule(shortage),
    )
    links = sites.supplier, sites.column("transfer_days"), sites.column("transfer_cost")
    replay = simulate_network(orders, site, Levels(policy), supply, links, Stretch(0, days))
    return replay, pd.Series(replay.line_short).groupby(site).mean().reindex(range(len(share)))


def test_the_simulator_gives_the_exact_cost():
    rates, leads, centre_lead, costs, best, least = CENTRE_AND_BRANCHES[1]
    policy = Policy(np.array([best]) - 1, np.ones((1, 5), np.int64))
    replay, _ = replayed(sites_of([-1] + [0] * 4, [0, *leads]), [0, *rates], 1, centre_lead, policy, "wait")
    assert replay.average_stock[0] + costs[2] * replay.average_backorders[0] == pytest.approx(least, rel=0.03)


USUAL = [([24, 5, 2, 1], [20, 4, 3, 2]), ([26, 4, 3, 1], [1, 1, 1, 1]), ([-1, 14, 9, 1], [1, 3, 3, 1])]
LEAN = ([18, 3, 1, 0], [1, 1, 1, 1])
THREE_LEVELS, SHARE = sites_of([-1, 0, 0, 1], [0, 4, 3, 1]), np.array([0.2, 0.3, 0.35, 0.15])


def modelled_and_replayed(levels, shortage):
    policy = Policy(*np.array(levels)[:, None])
    found = network_of(THREE_LEVELS, SHARE, 1.0, 20.0, shortage).appraise(policy)
    return found, *replayed(THREE_LEVELS, SHARE, 1.0, 20.0, policy, shortage)


@pytest.mark.parametrize("levels", [*USUAL, LEAN])
def test_where_customers_wait_each_sites_figures_agree_with_the_simulator(levels):
    found, replay, missed = modelled_and_replayed(levels, "wait")
    assert found.miss_rate[0] == pytest.approx(missed.to_numpy(), abs=0.01)
    assert found.by_site[0, :, STOCK].sum() == pytest.approx(replay.average_stock[0], rel=0.02)
    owed = found.by_site[0, :, OWED] @ (SHARE / THREE_LEVELS.with_those_below(SHARE))
    assert owed == pytest.approx(replay.average_backorders[0], rel=0.15, abs=0.02)


@pytest.mark.parametrize("shortage", ["partial", "lost"])
@pytest.mark.parametrize(("levels", "most"), [*((levels, 0.05) for levels in USUAL), (LEAN, 0.4)])
def test_where_sales_are_lost_the_model_errs_on_the_safe_side(levels, most, shortage):
    """Lost sales ease the load on the sites above, which it does not count on."""
    found, _, missed = modelled_and_replayed(levels, shortage)
    assert (found.miss_rate[0] - missed).between(-0.005, most).all()


def test_a_fleets_part_with_lots_and_repairs_agrees_with_the_simulator():
    suppliers, share, days = [-1, 0, 0], [0, 0.6, 0.4], [0, 3, 5]
    supply = fleet_part(suppliers, share, 0.2, 0.25 * 90 + 0.75 * 20, days, fixed=[9, 1, 1], lot=3)
    policy = Policy(np.array([[6, 0, 0]]), np.array([[3, 1, 1]]))
    replay, _ = replayed(sites_of(suppliers, days), share, 0.2, 90.0, policy, "wait", 500_000, (0.75, 20.0))
    assert replay.units_bought[0] == pytest.approx(replay.units[0] / 4, rel=0.02)
    assert supply.backorders[0] == pytest.approx(replay.average_backorders[0], rel=0.1)


def test_a_chain_of_three_sites_is_within_a_hundredth_of_the_best_policy_by_its_own_appraisal():
    network = network_of(sites_of([-1, 0, 1], [0, 4, 2]), [0.0, 0.0, 1.0], 0.25, 20.0)
    holding = network.costs[0][0] = np.array([1.0, 1.5, 2.0])

    def cost(stocks):
        found = network.appraise(Policy(np.array([stocks]) - 1, np.ones((1, 3), np.int64))).by_site[0]
        return found[:, STOCK] @ holding + 40 * found[2, OWED]

    chosen, _ = network.best_at(np.array([[40.0]]), np.tile([0.0, 0.0, 1.0], (3, 1)))
    assert cost(chosen.maximum[0, 0]) <= 1.01 * min(map(cost, itertools.product(range(4, 9), range(4), range(2, 6))))
