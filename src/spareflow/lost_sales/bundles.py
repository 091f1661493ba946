"""The history by dependence group. A bundle is the lines of one group on one order; a lone part is its own group."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.lazy import cached_property
from spareflow.lost_sales.items import Items
from spareflow.order_lines import OrderLines

# However fast the rate is forgotten, sizes and mixes are drawn from more than the last few orders.
_LEAST_HALF_LIFE_ORDERS = 20
_FITTING_ROUNDS = 12
"""Of proportional fitting. Fixed, so that no group's result depends on another's."""


@dataclass(frozen=True)
class Bundles:
    """Group g has the parts `members[member_starts[g]:member_starts[g + 1]]`, by name, and its bundles by time."""

    group_of_part: Integers
    members: Integers
    member_starts: Integers
    bundle_starts: Integers
    day: Floats
    line_starts: Integers
    part: Integers
    quantity: Integers

    @classmethod
    def gather(cls, orders: OrderLines, part_ids: pd.Series, group_ids: pd.Series | None, kept: Flags) -> "Bundles":
        """Only the `kept` parts, renumbered. One that was never ordered gets a bundle of one unit."""
        count = int(kept.sum())
        group, named = (np.full(count, -1), ()) if group_ids is None else pd.factorize(group_ids[kept])
        group[group < 0] = len(named) + np.arange(np.sum(group < 0))
        members = np.lexsort((pd.factorize(part_ids[kept], sort=True)[0], group))

        lines = kept[orders.part]
        part = (np.cumsum(kept) - 1)[orders.part[lines]]
        unseen = np.flatnonzero(np.bincount(part, minlength=count) == 0)
        part = np.append(part, unseen)
        order = np.append(orders.order_of_line[lines], len(orders.day) + np.arange(len(unseen)))
        quantity = np.append(orders.quantity[lines], np.ones_like(unseen))
        day = np.append(orders.day, np.full(len(unseen), -np.inf))

        by_group = np.argsort(group[part], kind="stable")
        part, order, quantity = part[by_group], order[by_group], quantity[by_group]
        firsts = np.flatnonzero(np.diff(order, prepend=-1) | np.diff(group[part], prepend=-1))
        edges = np.arange(group.max(initial=-1) + 2)
        return cls(
            group_of_part=group,
            members=members,
            member_starts=np.searchsorted(group[members], edges),
            bundle_starts=np.searchsorted(group[part[firsts]], edges),
            day=day[order[firsts]],
            line_starts=np.append(firsts, len(part)),
            part=part,
            quantity=quantity,
        )

    @property
    def has_groups(self) -> bool:
        return len(self.member_starts) <= len(self.members)

    @cached_property
    def group_size_of_part(self) -> Integers:
        return np.diff(self.member_starts)[self.group_of_part]

    @cached_property
    def group_of_bundle(self) -> Integers:
        return np.repeat(np.arange(len(self.bundle_starts) - 1), np.diff(self.bundle_starts))

    @cached_property
    def part_lines(self) -> Integers:
        return np.bincount(self.part, minlength=len(self.members))

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """Bundles by parts, 1 where the part is in the bundle."""
        shape = len(self.day), len(self.members)
        return sparse.csr_array((np.ones(len(self.part)), self.part, self.line_starts), shape=shape)

    def losses(self, own_losses: Floats) -> Floats:
        """Σ_j (p_ij/p_i)·own_j: the share of each part's sales lost when each part j is short `own_j` of the time."""
        return np.asarray(self.matrix.T @ (self.matrix @ own_losses) / self.part_lines, dtype=np.float64)

    def charges(self, prices: Floats) -> Floats:
        """Σ_i price_i·(p_ij/p_i): what a shortage of each part j costs, at a price on each part's losses."""
        return np.asarray(self.matrix.T @ (self.matrix @ (prices / self.part_lines)), dtype=np.float64)

    def recency(self, half_life_days: float) -> Floats:
        """A weight for each bundle, which halves with age."""
        if not len(self.day):
            return self.day
        latest = np.maximum.reduceat(self.day, self.bundle_starts[:-1])[self.group_of_bundle]
        later_bundles = self.bundle_starts[self.group_of_bundle + 1] - 1 - np.arange(len(self.day))
        age = np.subtract(latest, self.day, out=np.zeros(len(latest)), where=np.isfinite(self.day))
        return np.asarray(
            2 ** -np.minimum(np.minimum(age / half_life_days, later_bundles / _LEAST_HALF_LIFE_ORDERS), 30)
        )

    def yearly_rates(self, items: Items, weight: Floats) -> Floats:
        """How often each bundle recurs in a year: `weight`, scaled until each part's units match its forecast."""
        units = sparse.csr_array(
            (self.quantity.astype(np.float64), self.part, self.line_starts), shape=self.matrix.shape
        )
        sizes, rate = np.diff(self.line_starts), weight
        for _ in range(_FITTING_ROUNDS if self.has_groups else 1):
            rate = rate * np.exp(self.matrix @ np.log(items["yearly_demand"] / (units.T @ rate)) / sizes)
        return rate

    def gap_cv(self) -> Floats:
        """Spread over mean of each group's days between orders: 1 for random arrivals, less for regular ones.

        It is never above 1: dates without times, and changes of rate, would pass for bursts.
        """
        dated = np.flatnonzero(np.isfinite(self.day))
        group, gap = self.group_of_bundle[dated], np.diff(self.day[dated])
        inside = np.diff(group) == 0
        count, total, squares = (
            np.bincount(group[1:][inside], gap[inside] ** power, len(self.bundle_starts) - 1) for power in range(3)
        )
        observed = np.divide(count * squares, total**2, out=np.full(len(count), 2.0), where=total > 0) - 1
        variance = (count * observed + 4) / (count + 4)
        return np.where(variance < 0.6, np.sqrt(np.maximum(variance, 0.01)), 1.0)
