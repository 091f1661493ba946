"""How fast demand runs on each of the coming days, for the parts whose demand is not flat."""

from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.items import part_positions
from spareflow.core.units import DAYS_PER_WEEK, DAYS_PER_YEAR

_WEEKS, _MONTHS = 9, 13
_BY_PART = ("part", "level", "variance")


def stretch_edges(as_of: date) -> Floats:
    """Days from `as_of`: the first weeks, which reorder points cover, and the months of a year and more."""
    today = pd.Timestamp(as_of)
    months = pd.date_range(today + pd.offsets.MonthBegin(), periods=_MONTHS, freq="MS")
    return np.union1d(np.arange(_WEEKS + 1) * DAYS_PER_WEEK, (months - today).days).astype(np.float64)


@dataclass(frozen=True)
class Pace:
    """A pace of 1 is the mean of the coming year. After the last stretch, the last year repeats."""

    part: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    """For each row, the part's place."""
    as_of: date = date.min
    edges: Floats = field(default_factory=lambda: np.array([0, DAYS_PER_YEAR]))
    """Of the stretches, in days from `as_of`."""
    level: Floats = field(default_factory=lambda: np.zeros((0, 1)))
    variance: Floats = field(default_factory=lambda: np.zeros((0, 1)))
    """The doubt about each level, over its square."""

    @classmethod
    def from_table(cls, table: pd.DataFrame, part_ids: pd.Series) -> "Pace":
        """Rows for other parts are left out."""
        part = part_positions(table["part_id"], part_ids)
        table, part = table[part >= 0], part[part >= 0]
        if table.empty:
            return cls()
        as_of = table["first_date"].min().date()
        edges, order = stretch_edges(as_of), np.lexsort((table["first_date"].to_numpy(), part))
        level, cv = (table[name].to_numpy(np.float64)[order].reshape(-1, len(edges) - 1) for name in ("pace", "cv"))
        return cls(np.unique(part), as_of, edges, level, cv**2)

    def table(self, part_ids: pd.Series) -> pd.DataFrame:
        dates = np.datetime64(self.as_of, "us") + self.edges[:-1].astype("timedelta64[D]")
        return pd.DataFrame(
            {
                "part_id": part_ids.array.take(self.part.repeat(len(dates))),
                "first_date": np.tile(dates, len(self.part)),
                "pace": self.level.ravel(),
                "cv": np.sqrt(self.variance.ravel()),
            }
        )

    def __bool__(self) -> bool:
        return len(self.part) > 0

    def of_rows(self, kept: Flags) -> "Pace":
        return replace(self, part=self.part[kept], level=self.level[kept], variance=self.variance[kept])

    def beside(self, other: "Pace") -> "Pace":
        """With the rows of other parts, from the same day."""
        both = [self, other] if self else [other]
        part, level, variance = (np.concatenate([getattr(one, name) for one in both]) for name in _BY_PART)
        order = np.argsort(part)
        return replace(other, part=part[order], level=level[order], variance=variance[order])

    def of_parts(self, kept: Flags) -> "Pace":
        """Those kept are numbered anew."""
        pace = self.of_rows(kept[self.part])
        return replace(pace, part=(np.cumsum(kept) - 1)[pace.part])

    def mean(self, start_day: ArrayLike, days: ArrayLike) -> Floats:
        """For each row, over so many days. Each argument is one number, or one for each row."""
        return self._sum(self.level, start_day, days) / np.maximum(days, 1e-9)

    def doubt(self, start_day: ArrayLike, days: ArrayLike) -> Floats:
        """The variance of that mean, over its square."""
        spread = self._sum(self.level * np.sqrt(self.variance), start_day, days)
        return np.asarray((spread / self._sum(self.level, start_day, days).clip(1e-300)) ** 2)

    def _sum(self, daily: Floats, start_day: ArrayLike, days: ArrayLike) -> Floats:
        rows, edges = np.arange(len(self.part)), self.edges
        by_stretch = daily * np.diff(edges)
        before = np.cumsum(by_stretch, axis=1) - by_stretch

        def within(day: Floats | float) -> Floats:
            stretch = np.searchsorted(edges[1:-1], day, "right")
            return np.asarray(before[rows, stretch] + daily[rows, stretch] * (day - edges[stretch]))

        def until(day: Floats) -> Floats:
            years = np.ceil((day - edges[-1]).clip(0) / DAYS_PER_YEAR)
            last_year = within(edges[-1]) - within(edges[-1] - DAYS_PER_YEAR)
            return np.asarray(within(day - years * DAYS_PER_YEAR) + years * last_year)

        first = np.asarray(start_day, np.float64)
        return np.asarray(np.maximum(until(first + np.asarray(days, np.float64)) - until(first), 0))
