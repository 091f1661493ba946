"""A lot of a part that joins its supplier's orders, and what a reorder point gives with it.

Such a part is filled up to its maximum, r + Q, often before it has fallen to r. Its position is then a mix of even
spreads from the maximum down to a few depths, each of which is an ordinary policy.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Floats, Integers, also_compiled
from spareflow.core.compiling import compiled, inner_loop
from spareflow.core.items import given, places
from spareflow.core.lazy import cached_property
from spareflow.inventory.lead_time_demand import LeadTimeDemand
from spareflow.inventory.policy import Policy
from spareflow.inventory.service import NO_SALES, Outcome, ServiceTables, outcome, outcome_of, tabulate
from spareflow.inventory.shortage import WAIT
from spareflow.tables.purchasing import JOINT_LOTS, JOINT_TERMS

LOT, GAP, PURCHASES, COST, UNSTOCKED_COST, SHARES, TERMS = 0, 1, 2, 3, 4, 5, len(JOINT_TERMS)
"""Places in a row of terms. A part that is ordered alone has a lot and nothing else."""
_DEPTHS = np.linspace(0, 1, TERMS - SHARES)
_LEAST_SHARE = 1e-4


@also_compiled
def depths_of(lot: float, multiple: float) -> Floats:
    return np.maximum(np.rint(_DEPTHS * lot), multiple)


@inner_loop(allocates=False, error_model="numpy")
def joint_outcome(tables: ServiceTables, reorder_point: float, terms: Floats, multiple: float) -> Outcome:
    """As `service.outcome_of`, for any row of terms."""
    if terms[GAP] == 0 or reorder_point < 0:
        alone: Outcome = outcome_of(tables, reorder_point, terms[LOT])
        return alone
    top, inner = reorder_point + terms[LOT], tables.edges[1:-1]
    high, weight, missed, shipped, stock, owed = np.searchsorted(inner, top, "right"), 0.0, 0.0, 0.0, 0.0, 0.0
    for node in range(len(_DEPTHS)):
        share, depth = terms[SHARES + node], max(np.rint(_DEPTHS[node] * terms[LOT]), multiple)
        if share > _LEAST_SHARE:
            found = outcome(tables, top - depth, depth, np.searchsorted(inner, top - depth + 1, "right"), high, 0.0)
            weight, missed, shipped = weight + share, missed + share * found[0], shipped + share * found[1]
            stock, owed = stock + share * found[2], owed + share * found[4]
    sold = 1.0 if tables.shortage == WAIT else min(shipped / weight / tables.size_mean, 1.0)
    return missed / weight, shipped / weight, stock / weight, terms[PURCHASES] * sold, owed / weight


@also_compiled
def whole_order_cost(reorder_point: float, terms: Floats) -> float:
    return float(terms[COST] if reorder_point >= 0 else terms[UNSTOCKED_COST])


@compiled()
def _outcomes(demand: LeadTimeDemand, reorder_point: Floats, terms: Floats, multiple: Floats) -> Floats:
    out = np.zeros((len(terms), len(NO_SALES)))
    for item in range(len(terms)):
        tables = tabulate(demand, item, reorder_point[item] + terms[item, LOT])
        for column, value in enumerate(joint_outcome(tables, reorder_point[item], terms[item], multiple[item])):
            out[item, column] = value
    return out


@dataclass(frozen=True)
class JointLots:
    """The rows of `joint_lots` at one site, for some items. Those without any are ordered alone."""

    table: pd.DataFrame
    items: pd.DataFrame
    site: int = 0

    @classmethod
    def none(cls, items: pd.DataFrame) -> "JointLots":
        return cls(JOINT_LOTS.empty(), items)

    @cached_property
    def _rows(self) -> tuple[Integers, Floats, Flags]:
        """By item and lot: each row's item, its terms, and whether it is searched."""
        item = np.where(self.table["site"] == self.site, places(self.table, self.items), -1)
        order = np.lexsort((self.table["order_quantity"], item))[np.count_nonzero(item < 0) :]
        terms = np.ascontiguousarray(self.table[JOINT_TERMS].to_numpy(np.float64)[order])
        return item[order], terms, self.table["is_searched"].to_numpy(np.bool_)[order]

    @cached_property
    def is_joint(self) -> Flags:
        return np.bincount(self._rows[0], minlength=len(self.items)) > 0

    @property
    def multiple(self) -> Floats:
        return np.array(self.items["order_multiple"], np.float64)

    @property
    def searched(self) -> tuple[Integers, Floats]:
        """Item k has the terms `starts[k]:starts[k + 1]`, from its smallest lot up."""
        item, terms, is_searched = self._rows
        return np.searchsorted(item[is_searched], np.arange(len(self.items) + 1)), terms[is_searched]

    def at(self, lot: Integers) -> Floats:
        """Terms by item: between those of the nearest lots, or the largest one's."""
        terms, (item, known, _), joint = np.zeros((len(lot), TERMS)), self._rows, np.flatnonzero(self.is_joint)
        first, last = np.searchsorted(item, joint), np.searchsorted(item, joint, "right") - 1
        smaller = np.bincount(item, known[:, LOT] <= lot[item], len(lot)).astype(np.int64)[joint]
        low, high = (np.clip(first + smaller + step, first, last) for step in (-1, 0))
        further = (lot[joint] - known[low, LOT]).clip(0) / np.maximum(known[high, LOT] - known[low, LOT], 1)
        terms[joint] = known[low] + further[:, None] * (known[high] - known[low])
        # Beyond the known lots, the part is taken to buy more or less at a time in proportion.
        growth = lot[joint].clip(1) / terms[joint, LOT]
        terms[joint, GAP] = np.clip(np.rint(terms[joint, GAP] * growth), 1, lot[joint].clip(1))
        terms[joint, PURCHASES] /= growth
        terms[:, LOT] = lot.clip(1)
        return terms

    def outcomes(self, demand: LeadTimeDemand, policy: Policy) -> tuple[Floats, Floats]:
        """Each item's `service.outcome`, and its yearly cost in whole orders."""
        terms = self.at(policy.order_quantity)
        rows = _outcomes(demand, policy.reorder_point.astype(np.float64), terms, self.multiple)
        return rows, np.where(policy.is_stocked, terms[:, COST], terms[:, UNSTOCKED_COST])

    def join_points(self, policy: Policy) -> Floats:
        """NaN where the supplier has no cost for a whole order. An item that joins none has its reorder point."""
        gap = self.at(policy.order_quantity)[:, GAP]
        joined = np.where(policy.is_stocked & self.is_joint, policy.maximum - gap, policy.reorder_point)
        return np.where(given(self.items, "whole_order_cost") > 0, joined, np.nan)

    def even_lots(self, lot: Integers) -> Integers:
        """Of the ordinary policies that have the same maximum, and the same mean position."""
        terms = self.at(lot)
        depths = np.maximum(np.rint(_DEPTHS * terms[:, LOT, None]), self.multiple[:, None])
        return np.where(self.is_joint, np.rint((terms[:, SHARES:] * depths).sum(axis=1)), lot).astype(np.int64)

    def as_ordinary(self, policy: Policy) -> Policy:
        """For the models that know no join point."""
        lot = np.where(policy.is_stocked, self.even_lots(policy.order_quantity), policy.order_quantity)
        return Policy(policy.reorder_point + policy.order_quantity - lot, lot)
