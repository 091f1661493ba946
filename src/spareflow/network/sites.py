"""The tree of sites."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.items import part_positions
from spareflow.core.lazy import cached_property
from spareflow.core.site_tree import is_network, site_depths
from spareflow.inventory.policy import NOT_STOCKED, Policy
from spareflow.tables.frames import Frames

_Number = TypeVar("_Number", np.float64, np.int64)
BUYS = -1
"""As the supplier of a site: it buys from outside."""


@dataclass(frozen=True)
class Sites:
    """Each comes after the one that supplies it, so the first buys. Matrices have a column for each."""

    table: pd.DataFrame

    @classmethod
    def of(cls, tables: Frames) -> "Sites":
        return cls(tables["planned_sites"])

    def __len__(self) -> int:
        return len(self.table)

    @property
    def is_network(self) -> bool:
        return is_network(self.table)

    @property
    def ids(self) -> pd.Series:
        return self.table["site_id"]

    @cached_property
    def supplier(self) -> Integers:
        return self.places(self.table["supplied_by"]).copy()

    @property
    def buys(self) -> Flags:
        return np.asarray(self.supplier == BUYS)

    @cached_property
    def depth(self) -> Integers:
        return site_depths(self.table)

    @cached_property
    def supplies(self) -> Flags:
        """Whether another site draws on it."""
        return np.isin(np.arange(len(self)), self.supplier)

    @cached_property
    def buyer(self) -> Integers:
        """The site at the top of each one's tree."""
        top = np.arange(len(self))
        for site in np.flatnonzero(~self.buys):
            top[site] = top[self.supplier[site]]
        return top

    def column(self, name: str) -> Floats:
        return np.asarray(np.nan_to_num(self.table[name].to_numpy(np.float64)))

    def places(self, site_ids: pd.Series) -> Integers:
        return part_positions(site_ids, self.ids)

    def with_those_below(self, own: NDArray[_Number]) -> NDArray[_Number]:
        """Each site's amount, plus those of all the sites that it supplies, at any remove."""
        total = np.array(own)
        for site in np.flatnonzero(~self.buys)[::-1]:
            total[..., self.supplier[site]] += total[..., site]
        return total

    @cached_property
    def days_from_buyer(self) -> Floats:
        days = self.column("transfer_days")
        for site in np.flatnonzero(~self.buys):
            days[site] += days[self.supplier[site]]
        return days

    @cached_property
    def days_between(self) -> Floats:
        """By way of the nearest site above both. Between two that buy nothing is known, so a day is added."""
        is_above, days = self.with_those_below(np.eye(len(self))) > 0, self.column("transfer_days")
        on_the_way = is_above[:, None] != is_above[None, :]
        return np.asarray(on_the_way @ days + (self.buyer[:, None] != self.buyer))

    def matrix(self, rows: pd.DataFrame, parts: pd.DataFrame, name: str, absent: float = 0.0) -> Floats:
        """A column of `rows`, which name a site by `site` or `site_id`, with a row for each of `parts`."""
        site = rows["site"].to_numpy() if "site" in rows else self.places(rows["site_id"])
        part, values = part_positions(rows["part_id"], parts["part_id"]), np.full((len(parts), len(self)), absent)
        known = (part >= 0) & (site >= 0)
        values[part[known], site[known]] = rows[name].to_numpy(np.float64)[known]
        return values

    def policy(self, rows: pd.DataFrame, parts: pd.DataFrame) -> Policy:
        """A site without a row does not stock the part."""
        point = self.matrix(rows, parts, "reorder_point", NOT_STOCKED)
        return Policy(point.astype(np.int64), self.matrix(rows, parts, "order_quantity", 1.0).astype(np.int64))


def total_policy(policy: Policy) -> Policy:
    """The sums over the last axis, of the sites that stock the part: they add up to the network's maximum."""
    point, lot = (np.where(policy.is_stocked, values, 0).sum(axis=-1) for values in policy)
    unstocked = Policy(np.full(point.shape, NOT_STOCKED), policy.order_quantity[..., 0])
    return Policy(point, lot).where(np.asarray(policy.is_stocked.any(axis=-1)), unstocked)
