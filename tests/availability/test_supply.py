"""Both supply models, against a dense solve, the textbook, and an event simulation."""

import heapq
import random
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import nbinom, poisson

import plain_availability as plain
from spareflow.availability import fleet_availability, plan_availability
from spareflow.availability.fleet import Fleet
from spareflow.availability.parallel import ParallelSupply
from spareflow.availability.part import Part
from spareflow.availability.single_channel import SingleChannelSupply


def chances(supply, fleet_size, level, share=1.0):
    fleet = Fleet(fleet_size, [supply.shortfall(fleet_size, share)], normalise=True)
    return np.array([fleet.none_down[level], *(fleet.expect(unit)[level] for unit in np.eye(fleet_size + 1)[1:])])


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(1, 7), st.integers(1, 4), st.integers(1, 4), st.floats(0.001, 1.6), st.integers(1, 12), st.data())
def test_the_banded_chain_agrees_with_a_dense_solve(lot, failure_phases, ship_phases, load, fleet_size, data):
    fixed = data.draw(st.integers(lot - 1, 25)) if load > 0.97 else None
    part = Part("P", 1, load * lot / 10, 10, lot, failure_phases, ship_phases, single_channel=True, fixed_stock=fixed)
    supply = SingleChannelSupply(part, fleet_size)
    level = data.draw(st.integers(0, min(len(supply.levels.stock) - 1, 25)))
    stock = supply.levels.stock[level]
    rates = {"lam": part.demand_per_day * failure_phases, "mu": ship_phases / 10}
    dense = {"lot": lot, "N": failure_phases, "M": ship_phases, **rates}
    on_shelf = plain.net_stock(dense, stock, fleet_size)[fleet_size:]
    assert chances(supply, fleet_size, level) == pytest.approx(plain.backorders(dense, stock, fleet_size), abs=1e-10)
    assert supply.levels.fill_rate[level] == pytest.approx(on_shelf[1:].sum(), abs=1e-10)
    assert supply.levels.on_hand[level] == pytest.approx(on_shelf @ np.arange(stock + 1), abs=1e-8)


@pytest.mark.parametrize(
    ("options", "demand"),
    [({}, poisson(3)), ({"lead_time_phases": 2}, nbinom(2, 0.4)), ({"variance_to_mean": 4}, nbinom(1, 0.25))],
)
def test_parallel_supply_is_a_uniform_position_less_lead_time_demand(options, demand):
    supply = ParallelSupply(Part("P", 1, 0.1, 30, lot=3, **options))
    level = supply.levels.stock.tolist().index(5)
    net = {units: np.mean([demand.pmf(position - units) for position in (3, 4, 5)]) for units in range(-200, 6)}
    waiting = [sum(chance for units, chance in net.items() if min(max(-units, 0), 4) == down) for down in range(5)]
    assert chances(supply, 4, level) == pytest.approx(waiting)
    assert supply.levels.on_hand[level] == pytest.approx(sum(units * net[units] for units in range(6)))


def test_a_share_of_poisson_backorders_with_no_stock_is_poisson():
    supply = ParallelSupply(Part("P", 1, 0.2, 30))
    assert chances(supply, 3, 0, share=0.25) == pytest.approx([*poisson.pmf([0, 1, 2], 1.5), poisson.sf(2, 1.5)])


class Shelf:
    """One part's stock, open orders, and the fleets that wait for it, first come first served."""

    def __init__(self, part, stock, floor, down):
        self.part, self.stock, self.floor, self.down = part, stock, floor, down
        self.net, self.orders, self.waiting, self.phase = stock, [], [], 1

    def fail(self, fleet):
        if self.floor is None or self.net > -self.floor:
            self.net -= 1
            if self.net < 0:
                self.waiting.append(fleet)
                self.down[fleet] += 1
        if self.floor is None and self.net + self.part["lot"] * (len(self.orders) + 1) <= self.stock:
            self.orders.append(self.part["M"])

    def end_shipping_phase(self):
        if self.floor is None:
            # Every open order moves on by one phase, so each takes an Erlang time and none overtakes another.
            self.net += self.part["lot"] * self.orders.count(1)
            self.orders = [left - 1 for left in self.orders if left > 1]
        elif self.phase < self.part["M"]:
            self.phase += 1
        elif self.net + self.part["lot"] <= self.stock:
            self.net, self.phase = self.net + self.part["lot"], 1
        while len(self.waiting) > max(-self.net, 0):
            self.down[self.waiting.pop(0)] -= 1


def simulate(parts, stocks, sizes, shares, single_channel, days=200_000, batches=20):
    """Each fleet's availability by batch of days."""
    rng, down = random.Random(1), [0] * len(sizes)
    shelves = [Shelf(*each, sum(sizes) if single_channel else None, down) for each in zip(parts, stocks, strict=True)]
    events = [(0.0, fails, at) for fails in (False, True) for at in range(len(parts))]
    time_in, now = [Counter() for _ in range(batches)], 0.0
    while events[0][0] < days:
        time, fails, at = events[0]
        time_in[int(now / days * batches)][tuple(down)] += time - now
        now, part = time, parts[at]
        if fails:
            shelves[at].fail(rng.choices(range(len(sizes)), shares)[0])
        else:
            shelves[at].end_shipping_phase()
        wait = rng.gammavariate(part["N"], 1 / part["lam"]) if fails else rng.expovariate(part["mu"])
        heapq.heapreplace(events, (now + wait, fails, at))

    def mean_running(batch):
        running = 1 - np.array(list(batch)) / sizes
        counted = np.array(list(batch.values()))[:, None] * ((running >= 0) | (not single_channel))
        return np.average(np.maximum(running, 0), axis=0, weights=counted)

    return np.array([mean_running(batch) for batch in time_in])


def assert_within_sampling_error(computed, batches):
    error = batches.std(axis=0, ddof=1) / np.sqrt(len(batches))
    assert (error < 0.005).all()
    assert (np.abs(computed - batches.mean(axis=0)) < 3 * error).all()


PARTS = [
    {"cost": 1, "lot": 1, "lam": 0.3, "N": 2, "mu": 0.7, "M": 3},
    {"cost": 1, "lot": 4, "lam": 0.25, "N": 1, "mu": 0.2, "M": 2},
    {"cost": 1, "lot": 2, "lam": 0.45, "N": 3, "mu": 0.15, "M": 1},
]


@pytest.mark.parametrize("supply", ["parallel", "single_channel"])
def test_a_fleet_agrees_with_an_event_simulation(supply):
    models, parts, fitment = plain.as_frames(PARTS, 6, supply)
    computed = fleet_availability(models, parts.assign(max_stock=[1, 5, 2]), fitment)
    assert_within_sampling_error(computed.to_numpy(), simulate(PARTS, [1, 5, 2], [6], [1], supply != "parallel"))


@pytest.mark.parametrize("supply", ["parallel", "single_channel"])
def test_two_fleets_that_share_their_parts_agree_with_an_event_simulation(supply):
    poisson_parts = [part | {"lam": part["lam"] / part["N"], "N": 1} for part in PARTS]
    _, parts, fitment = plain.as_frames(poisson_parts, 6)
    models = pd.DataFrame({"model": ["A", "B"], "fleet_size": [14, 9], "supply": supply})
    rates = fitment["failures_per_day"]
    fitment = pd.concat([fitment.assign(model=m, failures_per_day=s * rates) for m, s in (("A", 0.7), ("B", 0.3))])
    computed = fleet_availability(models, parts.assign(max_stock=[1, 5, 2]), fitment)
    simulated = simulate(poisson_parts, [1, 5, 2], [14, 9], [0.7, 0.3], supply != "parallel")
    assert_within_sampling_error(computed.to_numpy(), simulated)


def test_a_part_that_is_mostly_far_short_is_not_mistaken_for_one_in_stock():
    """Cutting off and normalising would give 88% here, by counting only the rare times with few backorders."""
    models, parts, fitment = plain.as_frames([{**PARTS[0], "lam": 1, "N": 1, "mu": 0.04, "M": 4}], 2, "parallel")
    expected = (nbinom.cdf(30, 4, 4 / 104) + nbinom.cdf(31, 4, 4 / 104)) / 2
    assert expected < 0.05
    assert fleet_availability(models, parts.assign(max_stock=30), fitment)["M"] == pytest.approx(expected)


def test_thousands_of_parts_do_not_underflow():
    """With no stock the machines down are Poisson with mean 2,000: the chance of at most 200 is under 1e-500."""
    shortfall = ParallelSupply(Part("P", 1, 0.05, 10)).shortfall(200, 1.0)
    fleet = Fleet(200, [shortfall] * 4000, normalise=True)
    logs = poisson.logpmf(np.arange(201), 2000)
    expected = 1 - np.average(np.arange(201), weights=np.exp(logs - logs.max())) / 200
    none = fleet.starts[:-1]
    assert fleet.availability(none) == pytest.approx(expected, rel=1e-6)
    assert fleet.if_changed(none, none, none + 1) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("supply", ["parallel", "single_channel"])
def test_large_lots_are_planned(supply):
    part = {"cost": 1, "lot": 1500, "lam": 30, "N": 1, "mu": 0.2, "M": 4}
    plan = plan_availability(*plain.as_frames([part, PARTS[0]], 40, supply, target_availability=0.97))
    assert 0.97 <= plan.summary["availability"][0] < 0.975
    assert plan.stock["reorder_point"][0] > 0
