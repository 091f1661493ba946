"""A fleet's part at a depot and its bases: VARI-METRIC (Sherbrooke, 1986), for a tree of any depth.

The units that a site awaits are taken as negative binomial, with the mean and variance of its own failures in resupply
and of its share of its supplier's backorders. A stock level is the total, spread for the fewest machines waiting.
"""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import betainc
from scipy.stats import poisson

from spareflow.availability.part import FREE, MOST_LEVELS, Levels, Part, Placement
from spareflow.availability.shortfall import Shortfall
from spareflow.core.arrays import Floats, Integers

_AMPLE_SDS, _AMPLE_UNITS = 6, 7
_MOST_AT_THE_TOP, _DEEPER_FACTORS = 60, (-9.0, -0.5, 0.5, 1.5, 3.0)
"""The stocks that are tried at the sites that supply others: at the top all, or so many; below, these factors."""
_MOST_IN_A_LOT = 8
"""A larger lot's positions are sampled."""
_NO_GAIN = 1e-9


class AtSites(NamedTuple):
    """A row for each plan, and a column for each site."""

    awaited: Floats
    variance: Floats
    backorders: Floats
    fill_rate: Floats
    on_hand: Floats


@dataclass(frozen=True)
class _Tail:
    """Of the units beyond a stock s."""

    mean: Floats
    square: Floats
    chance_of_stock: Floats

    @classmethod
    def of(cls, mean: Floats, variance: Floats, stock: Floats) -> "_Tail":
        mean = np.maximum(mean, 1e-12)
        odds = np.maximum(1 - mean / np.maximum(variance, 1e-12), 1e-8)
        shape = mean * (1 - odds) / odds

        def at_least(less: int) -> Floats:
            return np.where(stock > less, betainc(np.maximum(stock - less, 1), shape + less, odds), 1.0)

        none, first, second = at_least(0), mean * at_least(1), mean**2 * (1 + 1 / shape) * at_least(2)
        beyond, square = first - stock * none, second + first * (1 - 2 * stock) + stock**2 * none
        return cls(beyond.clip(0), square.clip(0), 1 - none)


class NetworkSupply:
    def __init__(self, part: Part, placement: Placement) -> None:
        self._part, self._at, sites = part, placement, placement.sites
        self._own = placement.share * part.demand_per_day
        self._passed_on = sites.with_those_below(self._own * (1 - placement.local_share))
        self._demand = self._passed_on + self._own * placement.local_share
        self._mine = self._own / np.maximum(self._demand, 1e-300)
        self._depth = sites.depth
        self.stock = self._efficient()
        self.found = self.appraise(self.stock)
        self.backorders = self.found.backorders @ self._mine
        self.levels = Levels(
            self.stock.sum(axis=1), self.found.fill_rate @ placement.share, self.found.on_hand.sum(axis=1)
        )

    def shortfall(self, fleet_size: int, share: float) -> Shortfall:
        """Poisson, as Sherbrooke takes it: availability depends on little but the mean."""
        mean = self.backorders * share
        counts = np.arange(1, min(fleet_size, int(mean[0] + 10 * np.sqrt(mean[0])) + 12) + 1)
        chances = poisson.pmf(counts, mean[:, None])
        chances[:, -1] = poisson.sf(counts[-1] - 1, mean)
        return Shortfall.from_chances(chances, fleet_size)

    @property
    def flows(self) -> tuple[Floats, Floats, Floats]:
        """Units a day at each site: of its own machines and customers, asked of its supplier, and of its shelf."""
        return self._own, self._passed_on, self._demand

    def appraise(self, stock: Integers, factors: Floats | None = None) -> AtSites:
        """With `factors`, by plan and depth, each FREE stock is set in place to that many deviations above the mean."""
        part, at, sites = self._part, self._at, self._at.sites
        found = AtSites(*np.zeros((5, *stock.shape)))
        days = np.where(sites.buys, part.lead_time_days, sites.column("transfer_days"))
        in_resupply = self._passed_on * days + self._own * at.local_share * at.local_days
        variance = (
            in_resupply * part.variance_to_mean + sites.buys * (self._passed_on * days) ** 2 / part.lead_time_phases
        )
        spread = np.zeros(stock.shape)
        for depth in range(self._depth.max() + 1):
            here = np.flatnonzero(self._depth == depth)
            above = sites.supplier[here]
            share = self._passed_on[here] / np.maximum(self._demand[above], 1e-300) * (depth > 0)
            owed = found.backorders[:, above] * share
            mean = found.awaited[:, here] = in_resupply[here] + owed
            varies = found.variance[:, here] = variance[here] + (1 - share) * owed + share**2 * spread[:, above]
            if factors is not None:
                by_factor = np.rint(mean + factors[:, [depth]] * np.sqrt(varies)).clip(0) + self._least[here]
                stock[:, here] = np.where(stock[:, here] == FREE, by_factor, stock[:, here])
            tail, position = self._tail(mean, varies, stock[:, here], at.lot[here])
            found.backorders[:, here], spread[:, here] = tail.mean, (tail.square - tail.mean**2).clip(0)
            found.fill_rate[:, here], found.on_hand[:, here] = (
                tail.chance_of_stock,
                (position - mean + tail.mean).clip(0),
            )
        return found

    def _tail(self, mean: Floats, variance: Floats, stock: Integers, lot: Integers) -> tuple[_Tail, Floats]:
        """Averaged over the positions in a lot, and the mean position. A shelf without demand stays full."""
        count = min(int(lot.max()), _MOST_IN_A_LOT)
        used = np.floor((np.arange(count) + 0.5) / count * lot[..., None]) * (mean[..., None] > 0)
        position = stock[..., None] - used
        tail = _Tail.of(mean[..., None], variance[..., None], position)
        return _Tail(*(one.mean(axis=-1) for one in vars(tail).values())), position.mean(axis=-1)

    @property
    def _least(self) -> Integers:
        """Any lower, and a machine would be down with nothing on order."""
        return np.asarray((self._at.lot - 1) * (self._demand > 0))

    def _efficient(self) -> Integers:
        """The best spread of each total that is better than any smaller one."""
        at = self._at
        is_free = (at.fixed == FREE) & (self._demand > 0)
        start = np.where(at.fixed == FREE, self._least, at.fixed)
        stock, ends = self._candidates(start, is_free & at.sites.supplies), np.flatnonzero(is_free & ~at.sites.supplies)
        found = self.appraise(stock)
        # At a site that supplies none, each further unit saves less, so the best come in the order of what they save.
        mean, variance = found.awaited[:, ends, None], found.variance[:, ends, None]
        most = int((mean + _AMPLE_SDS * np.sqrt(variance)).max(initial=0)) + _AMPLE_UNITS
        more = start[ends, None] + np.arange(most + 1)
        owed = (
            self._tail(mean, variance, more, at.lot[ends, None])[0].mean if len(ends) else np.zeros((len(stock), 0, 2))
        )
        gains = -np.diff(owed, axis=2).reshape(len(stock), -1)
        order = np.argsort(-gains, axis=1, kind="stable")
        saved = np.pad(np.take_along_axis(gains, order, axis=1).cumsum(axis=1), [(0, 0), (1, 0)])
        waiting = (found.backorders @ self._mine)[:, None] - saved
        total = stock.sum(axis=1)[:, None] + np.arange(saved.shape[1])
        ranked = np.lexsort((waiting.ravel(), total.ravel()))
        best_so_far = np.minimum.accumulate(waiting.ravel()[ranked])
        ranked = ranked[np.diff(best_so_far, prepend=np.inf) < -_NO_GAIN]
        ranked = ranked[np.unique(np.linspace(0, len(ranked) - 1, min(len(ranked), MOST_LEVELS)).round().astype(int))]
        plan, added = np.divmod(ranked, saved.shape[1])
        spread = stock[plan]
        for row in range(len(plan)):
            spread[row, ends] += np.bincount(order[plan[row], : added[row]] // most, minlength=len(ends))
        return spread

    def _candidates(self, start: Integers, is_open: np.ndarray) -> Integers:
        """Stocks for the open sites that supply others, with the rest as at the `start`."""
        bare = self.appraise(start[None])
        top = int(np.argmax(np.where(self._depth == 0, bare.awaited[0], -1)))
        mean, sd = bare.awaited[0, top], max(np.sqrt(bare.variance[0, top]), 1e-6)
        lowest, highest = max(mean - _AMPLE_SDS * sd, 0), mean + _AMPLE_SDS * sd + _AMPLE_UNITS
        at_top = np.unique(np.append(0, np.linspace(lowest, highest, _MOST_AT_THE_TOP).round()))
        deeper = [_DEEPER_FACTORS if is_open[self._depth == depth].any() else (0.0,) for depth in range(1, 3)]
        grid = np.array(list(itertools.product((at_top - mean) / sd, *deeper)))
        stock = np.tile(np.where(is_open, FREE, start), (len(grid), 1))
        self.appraise(stock, grid[:, np.minimum(np.arange(self._depth.max() + 1), 2)])
        return np.unique(stock, axis=0)
