"""What it risks to order a line some days later."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.items import places
from spareflow.core.lazy import cached_property
from spareflow.inventory.lead_time_demand import Moments
from spareflow.plan.demand_ahead import demand_of_lines
from spareflow.tables.frames import Frames


@dataclass(frozen=True)
class Delay:
    """Of each of `lines`, by `days`. Until the lead time is over, no order can help, so only the rest counts."""

    lines: pd.DataFrame
    tables: Frames
    days: Floats
    as_of: pd.Timestamp

    @cached_property
    def _demand(self) -> list[Moments]:
        share, lead_days = self.lines["share"].to_numpy(), self.lines["lead_time_days"]
        whole = map(demand_of_lines(self.lines, self.tables), (lead_days, lead_days + self.days))
        return [Moments(mean * share, mean * share + (variance - mean) * share**2) for mean, variance in whole]

    @cached_property
    def is_dated(self) -> pd.Series:
        """Whether the line is lost or late for certain: it is scheduled, or its last order date comes first."""
        closes = closes_within(self.lines, self.days, self.as_of)
        return closes | ((self.lines["method"] == "schedule") & ~self.lines["by_reorder_point"])

    def units_short(self, ordered: Floats | float = 0.0) -> Floats:
        """With so many units ordered today after all. What is owed waits the longer, and counts in full."""
        position = self.lines["left"].to_numpy() + ordered
        sooner, later = (demand.beyond(position.clip(0))[1] for demand in self._demand)
        short = (later - sooner).clip(0) + (-position).clip(0)
        unbought = (self.lines["units"] - ordered).clip(lower=0) * self.is_dated
        return np.asarray(np.maximum(short, unbought))

    def units_saved(self, ordered: Floats | float, more: Floats) -> Floats:
        return np.asarray((self.units_short(ordered) - self.units_short(ordered + more)).clip(0))

    def stockout_chance(self, ordered: Floats) -> Floats:
        position = self.lines["left"].to_numpy() + ordered
        return np.where((position < 0) | self.is_dated, 1.0, self._demand[1].beyond(position.clip(0))[0])


def closes_within(lines: pd.DataFrame, days: Floats | pd.Series, today: pd.Timestamp) -> pd.Series:
    return (lines["last_order_date"] - today).dt.days < days


def shortage_prices(lines: pd.DataFrame, choices: pd.DataFrame) -> Floats:
    """What the plan pays to save a unit's shortage.

    A part that no shadow price sets has its lost-sale cost or its unit cost, and at least the others' median.
    """
    row = places(lines, choices)
    by_line, by_unit = (np.append(choices[name], 0.0)[row] for name in ("missed_line_cost", "missed_unit_cost"))
    price = by_unit + by_line / lines["size_mean"].fillna(1).to_numpy()
    usual = np.median(price[price > 0]) if price.any() else 0.0
    return np.asarray(np.where(price > 0, price, lines["lost_sale_cost"].fillna(lines["unit_cost"].clip(lower=usual))))
