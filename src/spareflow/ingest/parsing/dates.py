"""Dates and times in their usual spellings. A time is kept as the clock showed it, whatever its zone."""

import datetime as dt
import re
import unicodedata
from collections.abc import Collection, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spareflow.ingest.parsing.measures import MONTHS
from spareflow.ingest.parsing.reading import GAPS, Reading
from spareflow.ingest.sources.sheet import Cells, Mask, distinct
from spareflow.ingest.words import fold

_ORDERS = ("dmy", "mdy", "ymd")
_NOISE = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b\.?,? |(?<=\d)(st|nd|rd|th)\b|\bde\b|\([월화수목금토일]\)")
_DAY_AND_TIME = r"^(?P<day>.*?)(?:[ T,]+(?P<time>(?:오전|오후)? ?\d{1,2}:\d\d.*))?$"
_TIME = re.compile(
    r"(오전|오후)? ?(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.? ?m\.?)?"
    r" ?(?:z|utc|gmt|kst|ces?t|uhr)? ?(?:[+-]\d\d(?::?\d\d)?)?"
)
_TRIPLE = re.compile(r"(\d{1,4}) ?([-/. ]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?")
_NO_DATE = re.compile(r"0+([-/.]0+){0,2}")
_EXCEL_EPOCH = dt.datetime(1899, 12, 30)
_EXCEL_SERIALS = (18_264, 109_575)  # 1950 to 2200
_CENTURY_PIVOT = 70


def read_dates(cells: Cells, stated_order: str | None = None) -> Reading:
    empty = cells.empty()
    if (plain := _iso(cells.text, empty)) is not None:
        return Reading({stated_order or "ymd": plain}, np.arange(len(cells)), empty)
    # Times make nearly every text distinct; days and times of day on their own are few.
    texts, codes = distinct(cells.text)
    halves = pc.extract_regex(pc.utf8_normalize(pc.replace_substring(texts, "\n", " "), "NFKC"), _DAY_AND_TIME)
    days, day_codes = distinct(halves.field("day"))
    times, time_codes = distinct(halves.field("time"))
    time_of_day = np.array([_time_of_day(text) for text in times.to_pylist()], dtype="timedelta64[us]")
    day_texts = days.to_pylist()
    by_order = {
        order: np.array([parse_day(text, order) for text in day_texts], dtype="datetime64[us]")
        for order in ([stated_order] if stated_order else _possible_orders(day_texts))
    }
    gaps = np.array([text.casefold() in GAPS or bool(_NO_DATE.fullmatch(text)) for text in day_texts], dtype=bool)
    return Reading(by_order, day_codes[codes], gaps, _usual_order(day_texts, by_order), time_of_day[time_codes][codes])


def _iso(text: pa.ChunkedArray, empty: Mask) -> NDArray[np.datetime64] | None:
    try:
        # Arrow is slow to fail, so a few rows go first.
        for rows in (100, len(text)):
            filled = pc.if_else(empty[:rows], None, text[:rows]) if empty.any() else text[:rows]
            times = filled.cast(pa.timestamp("us"))
    except pa.ArrowInvalid:
        return None
    return np.asarray(times.to_numpy(), dtype="datetime64[us]")


def _possible_orders(texts: Sequence[str]) -> tuple[str, ...]:
    """`24/03/05` may have its year first, if that field varies no more than the last and gives no far future."""
    triples = [found for text in texts if (found := _TRIPLE.fullmatch(text)) and len(found[1]) <= 2]
    short = [found for found in triples if len(found[1]) == len(found[4]) == 2]
    if not short or len(short) < len(triples):
        return _ORDERS[:2]
    years, days = {int(found[1]) for found in short}, {int(found[4]) for found in short}
    near = max(map(full_year, years)) <= dt.date.today().year + 1
    return _ORDERS if (near and len(years) <= len(days)) or max(years) > 31 else _ORDERS[:2]


def _usual_order(texts: Sequence[str], orders: Collection[str]) -> str | None:
    """Nobody writes the month first between points."""
    marks = {found[2] for text in texts if (found := _TRIPLE.fullmatch(text)) and len(found[1]) <= 2}
    return "dmy" if marks == {"."} and "ymd" not in orders else None


def full_year(year: int) -> int:
    return year if year >= 100 else year + (2000 if year < _CENTURY_PIVOT else 1900)


def parse_day(text: str, order: str) -> dt.datetime | None:
    plain = " ".join(_NOISE.sub(" ", unicodedata.normalize("NFKC", text[:60]).casefold()).split())
    try:
        if re.fullmatch(r"\d+([.,]\d+)?", plain):
            return _from_digits(plain, order)
        if korean := re.fullmatch(r"(\d{4}|\d\d) ?년 ?(\d\d?) ?월 ?(\d\d?) ?일", plain):
            return _date(*korean.groups())
        if triple := _TRIPLE.fullmatch(plain):
            fields = dict(zip("ymd" if len(triple[1]) == 4 else order, triple.group(1, 3, 4), strict=True))
            return _date(fields["y"], fields["m"], fields["d"])
        return _with_month_name(plain)
    except (ValueError, OverflowError):
        return None


def _date(year: str, month: str | int, day: str) -> dt.datetime | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    return dt.datetime(full_year(int(year)) if len(year) == 2 else int(year), int(month), int(day))


def _from_digits(text: str, order: str) -> dt.datetime | None:
    if len(text) in (8, 12, 14) and text.isdigit() and text.startswith(("19", "20", "99")) and text[4:6] <= "12":
        return dt.datetime.strptime(text.ljust(14, "0"), "%Y%m%d%H%M%S")
    if len(text) == 8 and text.isdigit():
        return parse_day(f"{text[:2]}/{text[2:4]}/{text[4:]}", order)
    number = float(text.replace(",", "."))
    if _EXCEL_SERIALS[0] <= number < _EXCEL_SERIALS[1]:
        return _EXCEL_EPOCH + dt.timedelta(seconds=round(number * 86_400))
    return None


def _with_month_name(text: str) -> dt.datetime | None:
    fields = re.findall(r"\d+|[^\W\d_]+", text)
    numbers = [field for field in fields if field.isdigit()]
    month = next((MONTHS.get(fold(field)) for field in fields if not field.isdigit()), None)
    if len(fields) != 3 or len(numbers) != 2 or month is None:
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _date(year, month, day)


def _time_of_day(text: str) -> dt.timedelta | None:
    if not text:
        return dt.timedelta()
    time = _TIME.fullmatch(text.casefold())
    if not time:
        return None
    hour, minute, second = int(time[2]), int(time[3]), float((time[4] or "0").replace(",", "."))
    if half := time[1] or time[5]:
        hour = hour % 12 + (12 if half in ("p", "오후") else 0)
    return dt.timedelta(hours=hour, minutes=minute, seconds=second) if hour < 24 and max(minute, second) < 60 else None
