"""What the last good run knew, and what has happened since."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags
from spareflow.core.items import among, part_positions
from spareflow.core.lazy import cached_property
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.tables.frames import Frames

FEWEST_LOST = 3
"""One or two parts or rows go for ordinary reasons in the smallest business."""
DOUBLED = 1.9


def is_too_many(lost: float, had: float, allowed: float, fewest: int = FEWEST_LOST) -> bool:
    return lost > allowed and (lost >= fewest or lost >= had / 2)


def rows_that_were(outcome: str, row_counts: pd.DataFrame) -> dict[str, int]:
    """By table."""
    return dict(row_counts[row_counts["outcome"] == outcome].groupby("table")["rows"].sum().items())


@dataclass(frozen=True)
class Baseline:
    tables: Frames
    as_of: pd.Timestamp
    days_since: int

    @classmethod
    def of(cls, tables: Frames) -> "Baseline | None":
        return next((cls(tables, row.plan_date, int(row.days_since)) for row in tables["baseline"].itertuples()), None)

    def planned_as(self, part_ids: pd.Series) -> pd.Series:
        """A replaced part counted toward its heir."""
        heirs = self.tables["previous_replaced_parts"].set_index("part_id")["new_part_id"]
        return part_ids.map(heirs).fillna(part_ids).astype("str") if len(heirs) else part_ids

    def totals(self, rows: pd.DataFrame, column: str) -> pd.Series:
        """For each part of `shelves`."""
        shelves = self.shelves.index
        shelf = part_positions(self.planned_as(rows["part_id"]), shelves.to_series())
        return pd.Series(np.bincount(shelf + 1, rows[column].fillna(0), len(shelves) + 1)[1:], shelves, float)

    @cached_property
    def shelves(self) -> pd.DataFrame:
        """Each part's stock then, with the demand that was expected of the days since."""
        shelves = self.tables["previous_stock_positions"].set_index("part_id")
        yearly = self.tables["previous_policies"].set_index("part_id")["yearly_demand"]
        return shelves.assign(expected=yearly.reindex(shelves.index, fill_value=0.0) * self.days_since / DAYS_PER_YEAR)

    @cached_property
    def taken(self) -> pd.Series:
        """Units that are known to have been asked of each shelf since, or that were promised already."""
        orders, demand = self.tables["orders"], self.tables["demand"]
        period_ends = demand["period"] + pd.to_timedelta(demand["period_days"].fillna(1), "D")
        since = (orders[orders["order_date"] >= self.as_of], demand[period_ends > self.as_of])
        promised = self.shelves["reserved"].fillna(0) + self.shelves["backordered"]
        return sum((self.totals(rows, "quantity") for rows in since), promised)

    @cached_property
    def held(self) -> pd.DataFrame:
        """The `shelves` of listed parts that known demand cannot have emptied, with `taken` and the stock `now`."""
        shelves = self.shelves.assign(taken=self.taken, now=self.totals(self.tables["stock"], "on_hand"))
        return shelves[(shelves["on_hand"] > self.taken) & among(shelves.index, self.tables["parts"]["part_id"])]

    @cached_property
    def has_row(self) -> Flags:
        """Which of `held` are still in `stock`."""
        return among(self.held.index, self.planned_as(self.tables["stock"]["part_id"]))

    def parts_in_demand(self, months: int, fewest_orders: int = 1) -> pd.Index:
        """In the last months of the history that was known then."""
        history = self.tables["previous_demand_history"]
        recent = history[history["month"] > history["month"].max() - pd.DateOffset(months=months)]
        return recent.groupby("part_id")["orders"].sum().loc[lambda orders: orders >= fewest_orders].index
