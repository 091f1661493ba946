"""Today's moves: by hand on small trees, and as properties on random ones."""

import numpy as np
import pytest

from network_cases import random_tree, sites_of
from spareflow.inventory.policy import Policy
from spareflow.inventory.shortage import shortage_rule
from spareflow.network.transfers import Shelves, shared_out, todays_moves
from spareflow.order_lines import OrderLines
from spareflow.simulation.network import simulate_network
from spareflow.simulation.replay import Levels, Stretch, Supply

STAR = sites_of([-1, 0, 0])


def moves(on_hand, points, lots, failed=(0, 0, 0), unit_cost=100.0):
    on_hand, points, lots, failed = (np.array([values]) for values in (on_hand, points, lots, failed))
    shelves = Shelves(on_hand, on_hand.clip(0), points, lots, failed, np.array([unit_cost]))
    found = todays_moves(shelves, STAR, np.array([0.0, 5.0, 5.0]))
    excess = [(int(sender[0]), receiver, int(units[0])) for _, sender, receiver, units in found.excess if len(units)]
    return found.sent[0].tolist(), excess, int(found.repaired.sum()), int(found.wanted[0, 0])


def test_branches_ask_in_lots_and_the_centre_buys_for_what_is_left():
    assert moves([20, 1, 5], [12, 4, 4], [30, 3, 3]) == ([0, 6, 0], [], 0, 0)
    assert moves([18, 1, 5], [12, 4, 4], [30, 3, 3]) == ([0, 6, 0], [], 0, 30)


def test_excess_stays_while_the_centre_can_spare_the_units():
    assert moves([40, 1, 20], [12, 4, 4], [30, 3, 3]) == ([0, 6, 0], [], 0, 0)


def test_excess_goes_sideways_or_back_before_a_purchase():
    assert moves([18, 1, 20], [12, 4, 4], [30, 3, 3]) == ([0, 0, 0], [(2, 1, 6)], 0, 0)
    assert moves([10, 5, 20], [12, 4, 4], [30, 3, 3]) == ([0, 0, 0], [(2, 0, 13)], 0, 0)


def test_excess_that_is_worth_less_than_its_transfer_stays():
    assert moves([10, 5, 9], [12, 4, 4], [30, 3, 3], unit_cost=1.0) == ([0, 0, 0], [], 0, 30)


def test_repairs_fill_up_to_the_maximum_and_only_the_rest_is_bought():
    assert moves([4, 1, 1], [3, 0, 0], [3, 1, 1], failed=(4, 1, 0))[2:] == (2, 0)
    assert moves([0, 1, 1], [3, 0, 0], [3, 1, 1], failed=(1, 1, 0))[2:] == (2, 3)


def test_a_short_centre_serves_what_is_owed_first_and_then_evens_out_the_cover():
    asks, left, scale = np.array([[8, 12]]), np.array([[-3, 0]]), np.array([[5.0, 10.0]])
    given = [shared_out(np.array([there]), asks, left, scale)[0].tolist() for there in (2, 3, 9, 19)]
    assert given == [[2, 0], [3, 0], [5, 4], [8, 11]]


@pytest.mark.parametrize("seed", range(25))
def test_no_site_sends_more_than_it_has_free_and_nothing_is_left_to_do(seed):
    random = np.random.default_rng(seed)
    sites = sites_of(random_tree(random))
    shape = 200, len(sites)
    on_hand, coming, owed, failed = (random.geometric(chance, shape) - 1 for chance in (0.15, 0.5, 0.6, 0.7))
    point = random.integers(-1, 8, shape)
    lot, cost = np.where(point < 0, 1, random.integers(1, 6, shape)), random.lognormal(1, 1, shape[0])
    free, left = (on_hand - owed).clip(0), on_hand + coming - owed
    found = todays_moves(Shelves(left, free, point, lot, failed, cost), sites, np.full(len(sites), 4.0))

    sent, received, lines = np.zeros(shape, int), found.sent.copy(), []
    for site in np.flatnonzero(~sites.buys):
        sent[:, sites.supplier[site]] += found.sent[:, site]
        lines += [(part, sites.supplier[site], site) for part in np.flatnonzero(found.sent[:, site])]
    for parts, senders, receiver, units in found.excess:
        np.add.at(sent, (parts, senders), units)
        received[parts, receiver] += units
        lines += [(part, sender, receiver) for part, sender in zip(parts, senders, strict=True)]
    assert (sent <= free).all()
    assert (sent.sum(axis=1) == received.sum(axis=1)).all()
    assert len(set(lines)) == len(lines)
    assert (found.repaired <= sites.with_those_below(failed)).all()

    after = left - sent + received + found.repaired + found.wanted * sites.buys
    again = todays_moves(Shelves(after, free - sent, point, lot, 0 * failed, 0 * cost), sites, np.full(len(sites), 4.0))
    assert not (again.wanted * sites.buys).any()
    assert not again.sent.any()


@pytest.mark.parametrize("shortage", ["wait", "partial", "lost"])
@pytest.mark.parametrize("seed", range(6))
def test_a_replay_conserves_units_and_may_be_cut_anywhere(seed, shortage):
    random, parts = np.random.default_rng(seed), 5
    sites = sites_of(random_tree(random), 2.0)
    day = np.sort(random.integers(0, 300, 900)).astype(float)
    orders = OrderLines(np.arange(901), day, random.integers(parts, size=900), random.geometric(0.4, 900))
    site, shape = random.integers(len(sites), size=900), (parts, len(sites))
    policy = Policy(random.integers(-1, 9, shape), random.integers(1, 6, shape))
    supply = Supply(
        np.full(parts, 12.0), *np.zeros((3, parts)), np.zeros(parts, np.uint64), np.ones(parts), shortage_rule(shortage)
    )
    links = sites.supplier, sites.column("transfer_days"), sites.column("transfer_cost")

    def replay(start, end, state=None):
        return simulate_network(orders, site, Levels(policy), supply, links, Stretch(start, end, state))

    whole, first = replay(0, 400), replay(0, 150)
    state = whole.state
    sold = whole.units - whole.units_lost * (shortage != "wait")
    assert (len(state.arrivals), len(state.debts)) == (0, 0)
    assert (state.on_hand.reshape(shape).sum(axis=1) == policy.maximum.sum(axis=1) + whole.units_bought - sold).all()
    in_two = first.then(replay(150, 400, first.state))
    assert (in_two.order_filled == whole.order_filled).all()
    assert in_two.average_stock == pytest.approx(whole.average_stock)
