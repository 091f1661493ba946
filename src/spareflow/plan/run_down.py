"""How demand wears today's excess down."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spareflow.core.arrays import Floats, Integers
from spareflow.core.items import places
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.inventory.lead_time_demand import Moments
from spareflow.plan.demand_ahead import DemandAhead
from spareflow.plan.part_sheet import is_dead
from spareflow.tables.frames import Frames
from spareflow.tables.plan import RUN_DOWN_YEARS

HORIZON_DAYS = round(RUN_DOWN_YEARS * DAYS_PER_YEAR)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_SURELY_GONE_SDS = 4


@dataclass(frozen=True)
class Shelves:
    """Parts of the part sheet, with their demand and what is on its way. Quantities are units, for each part."""

    parts: pd.DataFrame
    demand: DemandAhead
    arrival_part: Integers
    arrival_day: Floats
    arrival_units: Floats

    @classmethod
    def of(cls, parts: pd.DataFrame, tables: Frames, as_of: date) -> "Shelves":
        """`parts` also has `excess`."""
        purchases = tables["open_purchases"].assign(part=lambda lines: places(lines, parts)).query("part >= 0")
        days = (purchases["expected_date"] - pd.Timestamp(as_of)).dt.days
        arrivals = purchases["part"].to_numpy(), days.to_numpy(np.float64), purchases["quantity"].to_numpy(np.float64)
        rates = tables["demand_rates"]
        living = {**tables, "demand_rates": rates[places(rates, parts[is_dead(parts)]) < 0]}
        return cls(parts, DemandAhead.of(parts, living), *arrivals)

    def column(self, name: str) -> Floats:
        return np.asarray(self.parts[name], np.float64)

    def excess(self, days: ArrayLike) -> Floats:
        """The excess that is expected to lie on the shelf."""
        return left_of(self.column("excess") - self._to_come(days), self.demand.until(days))

    def run_down_days(self) -> Floats:
        """The first day by which the excess is more likely gone than not; NaN beyond the horizon."""
        all_but_one = (self.column("excess") - 1).clip(0)
        low, high = np.zeros(len(all_but_one)), np.full(len(all_but_one), HORIZON_DAYS + 1.0)
        while (high - low > 1).any():
            middle = np.ceil((low + high) / 2)
            gone = self.demand.until(middle).beyond(all_but_one)[0] >= 0.5
            low, high = np.where(gone, low, middle), np.where(gone, middle, high)
        return np.where(high <= HORIZON_DAYS, high, np.nan)

    def excess_unit_years(self, run_down_days: Floats) -> Floats:
        """Up to the horizon. The fall and the long tail after it are integrated apart, the tail over log time."""
        knee = np.fmin(run_down_days, HORIZON_DAYS)
        tail, total = np.log(HORIZON_DAYS / knee), np.zeros(len(knee))
        for node, weight in zip((_NODES + 1) / 2, _WEIGHTS / 2, strict=True):
            # Squared, so that the nodes crowd at the knee, where a steady part's whole tail is.
            late = knee * np.exp(tail * node**2)
            total += weight * (knee * self.excess(knee * node) + 2 * node * tail * late * self.excess(late))
        return total / DAYS_PER_YEAR

    def _to_come(self, days: ArrayLike) -> Floats:
        waiting = self.arrival_day >= np.broadcast_to(days, len(self.parts))[self.arrival_part]
        return np.bincount(self.arrival_part, self.arrival_units * waiting, len(self.parts)).astype(np.float64)


def left_of(level: Floats, demand: Moments) -> Floats:
    """What demand is expected to leave of `level` units. The tail is slow, so it is skipped where it is plain."""
    left = (level - demand.mean).clip(0)
    unsure = (level > 0) & (demand.mean > 0) & (level > demand.mean - _SURELY_GONE_SDS * np.sqrt(demand.variance))
    mean, units = demand.mean[unsure], level[unsure]
    left[unsure] = (units - mean + Moments(mean, demand.variance[unsure]).beyond(units)[1]).clip(0)
    return np.asarray(left)
