"""Today's moves: what each site asks for, sends, repairs and buys. Matrices are by part and site."""

from dataclasses import dataclass, field

import numpy as np

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.lazy import cached_property
from spareflow.inventory.policy import lots_to_lift
from spareflow.network.sites import Sites

_BISECTIONS = 60


@dataclass(frozen=True)
class Shelves:
    left: Integers
    """The position, less the known needs that are ordered for."""
    free: Integers
    """What is on hand and promised to no customer."""
    reorder_point: Integers
    lot: Integers
    awaiting_repair: Integers
    unit_cost: Floats
    """By part."""
    in_transit: Integers | int = 0
    use_for_repairs: Integers | int = 0
    """By part: the position up to which failed units are repaired, where that is more than the maximum."""

    @cached_property
    def maximum(self) -> Integers:
        return (self.reorder_point + self.lot).clip(0)

    def wanted(self, left: Integers, site: int) -> Integers:
        """The lots that lift it above its reorder point."""
        return np.asarray(lots_to_lift(left[:, site], self.reorder_point[:, site], self.lot[:, site]))


@dataclass
class Moves:
    left: Integers
    """As of `Shelves`, less what the sites below ask for and any excess sent, plus any excess received."""
    asked_of: Integers
    wanted: Integers
    """What a site asks its supplier for, or buys."""
    repaired: Integers
    sent: Integers
    """What a site is sent of what it asks for."""
    excess: list[tuple[Integers, Integers, int, Integers]] = field(default_factory=list)
    """Parts, their senders, the receiver, and the units."""


def todays_moves(shelves: Shelves, sites: Sites, line_cost: Floats) -> Moves:
    """Excess goes sideways or back only where the usual way would end in a purchase, a repair or a shortage."""
    usual = _from_below(shelves, sites, np.zeros_like(shelves.left), line_cost)
    is_tight = (usual.wanted + usual.repaired)[:, sites.buys].any(axis=1) | (usual.asked_of > shelves.free).any(axis=1)
    # Goods on their way to a site make no excess there, or two transfers would cross.
    beyond = usual.left - shelves.in_transit - shelves.maximum
    spare = np.minimum(shelves.free - usual.asked_of, beyond).clip(0) * np.reshape(is_tight, (-1, 1))
    moves = _from_below(shelves, sites, spare, line_cost)
    for site in np.flatnonzero(sites.supplies):
        below = np.flatnonzero(sites.supplier == site)
        asks, there = moves.wanted[:, below], shelves.free[:, site]
        short = asks.sum(axis=1) > there
        scale = (shelves.reorder_point[short][:, below] + 1).clip(0.5)
        asks[short] = shared_out(there[short], asks[short], moves.left[short][:, below], scale)
        moves.sent[:, below] = asks
    return moves


def _from_below(shelves: Shelves, sites: Sites, spare: Integers, line_cost: Floats) -> Moves:
    left, spare = shelves.left.copy(), spare.copy()
    moves = Moves(left, *np.zeros((4, *left.shape), np.int64))
    is_above, failed = sites.with_those_below(np.eye(len(sites))) > 0, sites.with_those_below(shelves.awaiting_repair)
    for site in range(len(sites))[::-1]:
        moves.asked_of[:, site] = _requests(moves, shelves, np.flatnonzero(sites.supplier == site), site)
        left[:, site] -= moves.asked_of[:, site]
        _take_excess(moves, shelves, spare, site, ~is_above[site], line_cost)
        if sites.buys[site]:
            # Repairs fill up to the maximum, as the policy counts on. Excess elsewhere puts off all but urgent ones.
            can_wait = (spare.sum(axis=1) - spare[:, site]) * (shelves.wanted(left, site) == 0)
            room = np.maximum(shelves.maximum[:, site], shelves.use_for_repairs) - left[:, site]
            moves.repaired[:, site] = (room - can_wait).clip(0, failed[:, site])
        moves.wanted[:, site] = shelves.wanted(left + moves.repaired if sites.buys[site] else left, site)
    return moves


def _requests(moves: Moves, shelves: Shelves, below: Integers, site: int) -> Integers:
    """Of a short site they ask up to their maximum. In lots, a part delivery would bring a whole new lot tomorrow."""
    asks = moves.wanted[:, below]
    is_short = asks.sum(axis=1, keepdims=True) > shelves.free[:, [site]]
    moves.wanted[:, below] = np.where(is_short & (asks > 0), shelves.maximum[:, below] - moves.left[:, below], asks)
    return np.asarray(moves.wanted[:, below].sum(axis=1))


def _take_excess(
    moves: Moves, shelves: Shelves, spare: Integers, site: int, may_send: Flags, line_cost: Floats
) -> None:
    """From the site with most to spare, while that saves a line or is worth more than its own."""
    part = np.flatnonzero(spare.any(axis=1))
    while len(part := part[shelves.wanted(moves.left, site)[part] > 0]):
        wanted, offered = shelves.wanted(moves.left, site)[part], spare[part] * may_send
        sender, units = offered.argmax(axis=1), np.minimum(offered.max(axis=1), wanted)
        cost = np.maximum(line_cost[sender], line_cost[site])
        is_worth = (units > 0) & ((units == wanted) | (units * shelves.unit_cost[part] >= cost))
        part, sender, units = part[is_worth], sender[is_worth], units[is_worth]
        spare[part, sender] -= units
        moves.left[part, sender] -= units
        moves.left[part, site] += units
        moves.excess.append((part, sender, site, units))


def shared_out(there: Integers, asks: Integers, left: Integers, scale: Floats) -> Integers:
    """Too few units, by need: what customers are owed first, and then so that each has a like share of its `scale`."""

    def given(level: Floats) -> Integers:
        reach = np.where(level[:, None] < 0, level[:, None], level[:, None] * scale)
        return np.asarray(np.floor(reach - left).clip(0, asks), np.int64)

    low, high = left.min(axis=1).clip(max=0) - 1.0, ((left + asks) / scale).max(axis=1).clip(0) + 1
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        fits = given(middle).sum(axis=1) <= there
        low, high = np.where(fits, middle, low), np.where(fits, high, middle)
    sure, tied = given(low), given(high) - given(low)
    return np.asarray(sure + ((there - sure.sum(axis=1))[:, None] - (tied.cumsum(axis=1) - tied)).clip(0, tied))
