"""The days on which suppliers and sites are there."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from spareflow.core.arrays import Integers
from spareflow.tables.frames import Frames

Days = NDArray[np.datetime64]
CALENDAR_TABLES = ("planned_closures", "working_days")
EVERY_DAY = "1111111"
_WEEKDAYS = ("mo", "tu", "we", "th", "fr", "sa", "su")


def weekmask(text: str) -> str | None:
    """`Mon-Fri` is 1111100. None if the text names no days."""
    days: set[int] = set()
    for span in re.split(r"[,;/\s]+", re.sub(r"\s*(-|\u2013|\bto\b)\s*", "-", text.strip().casefold())):
        ends = [name[:2] for name in span.split("-")]
        if not set(ends) <= set(_WEEKDAYS):
            return None
        first, last = _WEEKDAYS.index(ends[0]), _WEEKDAYS.index(ends[-1])
        days |= {(first + ahead) % 7 for ahead in range((last - first) % 7 + 1)}
    return "".join(str(int(day in days)) for day in range(7))


def as_days(dates: ArrayLike | date) -> Days:
    return np.asarray(dates, "datetime64[D]")


@dataclass(frozen=True)
class OpeningDays:
    """Of some rows, each of which names its supplier or its site. Dates and days are one value, or one for each row."""

    count: int
    groups: list[tuple[Integers, Days, str]]
    """The rows of each that is not always there, with its closed days and its working weekdays."""

    @classmethod
    def of(cls, tables: Frames, key: Literal["supplier", "site_id"], names: pd.Series) -> "OpeningDays":
        """From `planned_closures` and `working_days`. A company without sites has one, with an empty name."""
        closures, weeks = tables["planned_closures"], tables["working_days"]
        if key == "site_id":
            closures, weeks = (rows[rows["supplier"].isna()].fillna({key: ""}) for rows in (closures, weeks))
            names = names.fillna("")
        closed = {name: _days_of(rows) for name, rows in closures.groupby(key)}
        masks = weeks.dropna(subset=key).set_index(key)["weekmask"].to_dict()
        rows_of = names.groupby(names.array).indices if closed or masks else {}
        groups = [
            (rows_of[name], closed.get(name, as_days([])), masks.get(name, EVERY_DAY))
            for name in (closed.keys() | masks.keys()) & rows_of.keys()
        ]
        return cls(len(names), groups)

    def after(self, start: ArrayLike | date, days: ArrayLike) -> Days:
        """So many days later, or earlier. Closed days do not count; weekends do, as in any lead time."""
        first, days = (
            self._each(start),
            np.broadcast_to(np.ceil(np.round(np.asarray(days), 6)).astype(np.int64), self.count),
        )
        found = first + days.astype("timedelta64[D]")
        for rows, closed in self._closures():
            found[rows] = np.busday_offset(first[rows], days[rows], "forward", EVERY_DAY, closed)
        return np.asarray(found)

    def next_working_day(self, dates: ArrayLike | date) -> Days:
        """The day itself, if someone is there."""
        found = self._each(dates).copy()
        for rows, closed, mask in self.groups:
            found[rows] = np.busday_offset(found[rows], 0, "forward", mask, closed)
        return found

    def closed_days(self, start: ArrayLike | date, stop: ArrayLike | date) -> Integers:
        """From `start` up to, but not on, `stop`."""
        found, first, last = np.zeros(self.count, np.int64), self._each(start), self._each(stop)
        for rows, closed in self._closures():
            found[rows] = (closed.searchsorted(last[rows]) - closed.searchsorted(first[rows])).clip(0)
        return found

    def days_until_open(self, today: date) -> Integers:
        return np.asarray((self.after(today, 0) - as_days(today)).astype(np.int64))

    def _each(self, dates: ArrayLike | date) -> Days:
        return np.broadcast_to(as_days(dates), self.count)

    def _closures(self) -> Iterator[tuple[Integers, Days]]:
        return ((rows, closed) for rows, closed, _ in self.groups if len(closed))


def _days_of(closures: pd.DataFrame) -> Days:
    spans = zip(as_days(closures["start_date"]), as_days(closures["end_date"]), strict=True)
    return np.unique(np.concatenate([np.arange(first, last + np.timedelta64(1, "D")) for first, last in spans]))


def due_dates(tables: Frames, lines: pd.DataFrame, today: date) -> Days:
    """Of orders placed today, each with a `supplier`, a `site_id` and `lead_time_days`."""
    supplier, site = (
        OpeningDays.of(tables, "supplier", lines["supplier"]),
        OpeningDays.of(tables, "site_id", lines["site_id"]),
    )
    return site.next_working_day(supplier.next_working_day(supplier.after(today, lines["lead_time_days"].to_numpy())))
