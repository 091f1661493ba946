"""The spells in which parts could not be sold."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.items import places


@dataclass(frozen=True)
class Outages:
    """In order of part and then of time, in days of the history. A part's spells do not overlap."""

    part: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    start: Floats = field(default_factory=lambda: np.zeros(0))
    stop: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of(cls, part: Integers, start: Floats, stop: Floats) -> "Outages":
        """From spells in any order, which may overlap or be empty."""
        spells = pd.DataFrame({"part": part, "start": start, "stop": stop})[stop > start]
        spells = spells.sort_values(["part", "start"])
        reached = spells.groupby("part")["stop"].cummax().groupby(spells["part"]).shift()
        joined = spells.groupby((~(spells["start"] <= reached)).cumsum()).agg(
            {"part": "first", "start": "first", "stop": "max"}
        )
        return cls(joined["part"].to_numpy(np.int64), *(joined[end].to_numpy(np.float64) for end in ("start", "stop")))

    @classmethod
    def from_table(cls, spells: pd.DataFrame, parts: pd.DataFrame, start: date, end: date) -> "Outages":
        """`spells` has `part_id`, `start_date` and `end_date`, which is included; without one, a spell is not over."""
        part = places(spells, parts)
        first, last = (
            (pd.to_datetime(spells[name]) - pd.Timestamp(start)).dt.days.to_numpy(np.float64)[part >= 0]
            for name in ("start_date", "end_date")
        )
        return cls.of(part[part >= 0], first.clip(0), np.nan_to_num(last + 1, nan=np.inf)).before((end - start).days)

    def __bool__(self) -> bool:
        return len(self.part) > 0

    def before(self, day: float) -> "Outages":
        began = self.start < day
        return Outages(self.part[began], self.start[began], np.minimum(self.stop[began], day))

    def of_parts(self, kept: Flags) -> "Outages":
        """Those kept are numbered anew."""
        rows = kept[self.part]
        return Outages((np.cumsum(kept) - 1)[self.part[rows]], self.start[rows], self.stop[rows])

    def days_between(self, part: Integers, first_day: Floats | float, stop_day: Floats | float) -> Floats:
        """The days out of stock, for arguments of any shapes that broadcast."""
        return np.maximum(self._days_until(part, stop_day) - self._days_until(part, first_day), 0)

    def _days_until(self, part: Integers, day: Floats | float) -> Floats:
        """With all the spells of earlier parts, which cancel in a difference."""
        if not self:
            return np.zeros(np.broadcast(part, day).shape)
        span = self.stop.max() + 1
        ends = np.column_stack([self.start, self.stop]) + span * self.part[:, None]
        so_far = np.append(0, np.cumsum(self.stop - self.start))
        totals = np.column_stack([so_far[:-1], so_far[1:]])
        return np.asarray(np.interp(span * part + np.clip(day, 0, span - 1), ends.ravel(), totals.ravel()))
