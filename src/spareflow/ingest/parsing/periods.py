"""Years, quarters, months and weeks: `2024`, `Q1 2024`, `JAN96`, `2024-03`, `2024-W05`, or a date."""

import calendar
import datetime as dt
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from spareflow.core.arrays import Floats
from spareflow.ingest.parsing.dates import full_year, read_dates
from spareflow.ingest.parsing.measures import MONTHS
from spareflow.ingest.parsing.reading import Reading
from spareflow.ingest.sources.sheet import Cells, distinct
from spareflow.ingest.words import words

_YEAR, _SHORT_YEAR = r"(?P<year>(?:19|20|21)\d\d)", r"(?P<year>(?:19|20|21)?\d\d)"
_WEEK = r"(?:w|wk|week|kw|cw|semana) ?(?P<week>\d\d?)"
_LABELS = tuple(
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR} ?년?",
        rf"{_YEAR}(?: | ?m|(?=\d\d))(?P<month>\d\d?)",
        rf"(?P<month>\d\d?) {_YEAR}",
        rf"{_SHORT_YEAR} ?년 ?(?P<month>\d\d?) ?월",
        rf"{_YEAR} (?P<month>\d\d?) ?월",
        rf"(?P<name>[a-z]+) ?{_SHORT_YEAR}",
        rf"{_SHORT_YEAR} ?(?P<name>[a-z]+)",
        rf"{_YEAR} ?[qt](?P<quarter>[1-4])",
        rf"[qt](?P<quarter>[1-4]) {_SHORT_YEAR}",
        rf"{_SHORT_YEAR} ?년 ?(?P<quarter>[1-4]) ?분기",
        rf"{_YEAR} ?{_WEEK}",
        rf"{_WEEK} {_YEAR}",
        rf"{_SHORT_YEAR} ?년 ?(?P<week>\d\d?) ?주차?",
    )
)


def parse_label(text: str) -> tuple[dt.date, int] | None:
    """The first day and the length in days of a period that is named, not dated."""
    if re.fullmatch(r"\d{4}[.,]1", text):
        return None  # January, or what a spreadsheet leaves of October.
    plain = " ".join(words(text[:40]))
    fields = next((found.groupdict() for label in _LABELS if (found := label.fullmatch(plain))), None)
    if fields is None:
        return None
    year = full_year(int(fields["year"]))
    try:
        if "week" in fields:
            return dt.date.fromisocalendar(year, int(fields["week"]), 1), 7
        if "quarter" in fields:
            return _months(year, 3 * int(fields["quarter"]) - 2, 3)
        if "month" in fields or "name" in fields:
            return _months(year, int(fields.get("month") or MONTHS[fields["name"]]), 1)
    except (ValueError, KeyError):
        return None
    return _months(year, 1, 12)


def _months(year: int, first: int, count: int) -> tuple[dt.date, int]:
    return dt.date(year, first, 1), sum(calendar.monthrange(year, first + later)[1] for later in range(count))


def read_periods(cells: Cells, stated_order: str | None = None) -> tuple[Reading, Floats]:
    """Each row's first day, and its length in days where a name gives it."""
    texts, codes = distinct(cells.text)
    labels = [parse_label(text) for text in texts.to_pylist()]
    named = np.array([label is not None for label in labels], dtype=bool)
    starts = np.array([label[0] if label else None for label in labels], dtype="datetime64[us]")
    dates = read_dates(Cells.of(pc.if_else(named, "", texts)), stated_order)
    by_order = {order: np.where(named, starts, dates.values(order)) for order in dates.by_format}
    reading = Reading(by_order, codes, dates.empty() & ~named, dates.usual)
    # 01/02/2024 and 01/03/2024 are two months far more often than two days of January.
    monthly = [order for order, days in by_order.items() if (pd.DatetimeIndex(days).dropna().day == 1).all()]
    if len(monthly) == 1:
        reading = replace(reading, usual=monthly[0])
    return reading, np.array([label[1] if label else np.nan for label in labels], dtype=float)[codes]


def are_periods(texts: list[str]) -> list[bool]:
    reading, _ = read_periods(Cells.from_values(texts))
    return [bool(found) for found in np.any([pd.notna(reading.values(order)) for order in reading.by_format], axis=0)]
