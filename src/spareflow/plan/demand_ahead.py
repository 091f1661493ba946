"""The demand that the parts of a part sheet meet from today on."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spareflow.core.arrays import Flags, Floats
from spareflow.core.items import places, rows_for
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.model import Demand
from spareflow.inventory.lead_time_demand import Moments
from spareflow.tables.frames import Frames

DEMAND_AHEAD_TABLES = ("demand_rates", "demand_sizes", "demand_pace")


@dataclass(frozen=True)
class DemandAhead:
    """A rate that is given, as a fleet's failures or a last buy's are, is Poisson. Others come from the history."""

    given_per_day: Floats
    sold: Flags
    sales: Demand
    """Of the parts that are `sold`."""

    @classmethod
    def of(cls, parts: pd.DataFrame, tables: Frames) -> "DemandAhead":
        is_given = parts["method"].isin(["availability", "last_buy"]).to_numpy()
        sold = ~is_given & (places(parts, tables["demand_rates"]) >= 0)
        rates = rows_for(tables["demand_rates"], parts[sold])
        sales = Demand.from_tables(rates, tables["demand_sizes"], tables["demand_pace"])
        given = np.asarray(parts["yearly_demand"]) * is_given if is_given.any() else np.zeros(len(parts))
        return cls(given / DAYS_PER_YEAR, sold, sales)

    def until(self, days: ArrayLike) -> Moments:
        """`days` is one number, or one for each part."""
        each = np.broadcast_to(np.asarray(days, np.float64), self.sold.shape).clip(0)
        mean, variance = np.tile(self.given_per_day * each, (2, 1))
        ahead = self.sales.over(0, each[self.sold])
        mean[self.sold], variance[self.sold] = ahead.units, ahead.variance
        return Moments(mean, variance)


def demand_of_lines(lines: pd.DataFrame, tables: Frames) -> Callable[[ArrayLike], Moments]:
    """As `DemandAhead.until`, where a part may be on several lines, each with its own day."""
    parts = lines[["part_id", "method", "yearly_demand"]]
    turn = parts.groupby("part_id").cumcount().to_numpy()
    turns = [(turn == number, DemandAhead.of(parts[turn == number], tables)) for number in np.unique(turn)]

    def until(days: ArrayLike) -> Moments:
        each, found = np.broadcast_to(np.asarray(days, np.float64), len(parts)), np.zeros((2, len(parts)))
        for own, ahead in turns:
            found[:, own] = ahead.until(each[own])
        return Moments(*found)

    return until
