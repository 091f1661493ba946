"""The tree of sites."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.items import among, part_positions
from spareflow.core.lazy import cached_property
from spareflow.core.site_tree import site_depths
from spareflow.inventory.policy import NOT_STOCKED, POLICY, Policy
from spareflow.tables.frames import Frames
from spareflow.tables.prepared import PLANNED_SITES

_Number = TypeVar("_Number", np.float64, np.int64)
BUYS = -1
"""As the supplier of a site: it buys from outside."""


_THE_COMPANY = PLANNED_SITES.conform(pd.DataFrame({"site_id": [""]}))


@dataclass(frozen=True)
class Sites:
    """Each comes after the one that supplies it, so the first buys. Matrices have a column for each."""

    table: pd.DataFrame

    @classmethod
    def of(cls, tables: Frames) -> "Sites":
        """A company without `sites` has one, whose name is empty."""
        return cls(listed if len(listed := tables["planned_sites"]) else _THE_COMPANY)

    def __len__(self) -> int:
        return len(self.table)

    @property
    def is_network(self) -> bool:
        return len(self) > 1

    @property
    def are_named(self) -> bool:
        return self.table is not _THE_COMPANY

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

    def days_between(self, one: Integers, other: Integers) -> Floats:
        """By way of the nearest site above both. Between two that buy nothing is known, so a day is added."""
        meeting, climber = one, other
        for _ in range(2 * self.depth.max()):
            # A site comes after its supplier, so the later of the two is never above the other.
            meeting, climber = np.minimum(meeting, climber), np.maximum(meeting, climber)
            climber = np.where((climber == meeting) | self.buys[climber], climber, self.supplier[climber])
        is_apart, days = self.buyer[one] != self.buyer[other], self.days_from_buyer
        return np.asarray(days[one] + days[other] + np.where(is_apart, 1, -2 * days[meeting]))

    def matrices(self, rows: pd.DataFrame, parts: pd.DataFrame, absent: Mapping[str, float]) -> list[Floats]:
        """The columns that `absent` names, each with a row for each of `parts`, and that value where `rows` has none.

        `rows` give their site by `site` or `site_id`, and are at the first if they give none.
        """
        named = rows.reindex(columns=["site_id"])["site_id"].astype("str")
        site = rows["site"].to_numpy() if "site" in rows else np.where(named.isna(), 0, self.places(named))
        part = part_positions(rows["part_id"], parts["part_id"])
        known, found = (part >= 0) & (site >= 0), [np.full((len(parts), len(self)), value) for value in absent.values()]
        for name, values in zip(absent, found, strict=True):
            values[part[known], site[known]] = rows[name].to_numpy(np.float64)[known]
        return found

    def matrix(self, rows: pd.DataFrame, parts: pd.DataFrame, name: str, absent: float = 0.0) -> Floats:
        return self.matrices(rows, parts, {name: absent})[0]

    def policy(self, rows: pd.DataFrame, totals: pd.DataFrame) -> Policy:
        """By part and site. A site without a row does not stock the part.

        A part without any row is held at the first site, under its policy in `totals`. That is every part of a
        company with one site.
        """
        point, lot = self.matrices(rows, totals, {"reorder_point": float(NOT_STOCKED), "order_quantity": 1.0})
        alone = ~among(totals["part_id"], rows["part_id"])
        point[alone, 0], lot[alone, 0] = Policy.of(totals[POLICY][alone])
        return Policy(point.astype(np.int64), lot.astype(np.int64))

    def overridden(self, overrides: pd.DataFrame, parts: pd.DataFrame, as_of: date) -> list[Floats]:
        """The reorder points and the lots that planners have set, by part and site; NaN where they have not."""
        in_force = overrides[~(overrides["until"] < pd.Timestamp(as_of))]
        return self.matrices(in_force, parts, dict.fromkeys(POLICY, np.nan))


def total_policy(policy: Policy) -> Policy:
    """The sums over the last axis, of the sites that stock the part: they add up to the network's maximum."""
    point, lot = (np.where(policy.is_stocked, values, 0).sum(axis=-1) for values in policy)
    unstocked = Policy(np.full(point.shape, NOT_STOCKED), policy.order_quantity[..., 0])
    return Policy(point, lot).where(np.asarray(policy.is_stocked.any(axis=-1)), unstocked)
