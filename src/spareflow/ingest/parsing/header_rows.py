"""A header of several rows: years above weeks or months, names in steps, and units below the names."""

import re
from collections.abc import Callable, Collection, Sequence
from itertools import pairwise, takewhile, zip_longest

from spareflow.ingest.parsing.measures import MONTHS, is_unit
from spareflow.ingest.parsing.periods import parse_label
from spareflow.ingest.words import fold

_YEAR = re.compile(r"(?i)(?:fy ?)?((?:19|20|21)\d\d) ?년?")
_WEEK_WORD = re.compile(r"(?i)(calendar )?week|wk|kw|woche|semana|semaine|주")
_MOST_ROWS_BELOW = _MOST_ROWS_ABOVE = 3


def with_names_above(top: Sequence[Sequence[str]], index: int, is_name: Callable[[str], bool]) -> list[str]:
    """The row with its gaps filled. A name that is merged down a header of several rows stands only in the first."""
    above = list(takewhile(any, reversed(top[max(index - _MOST_ROWS_ABOVE, 0) : index])))
    nearest = (next(filter(None, column), "") for column in zip_longest(top[index], *above, fillvalue=""))
    return [own or (name if is_name(name) else "") for own, name in _pairs(top[index], list(nearest))]


def whole_header(
    top: Sequence[Sequence[str]], index: int, identifiers: Collection[int]
) -> tuple[list[str], dict[int, str], int]:
    """The names with their periods spelled out, the unit under each, and the header's last row."""
    names, last = list(top[index]), index
    units: dict[int, str] = {}
    if index and (periods := _periods(top[index - 1], names)):
        names = [periods.get(place, name or above) for place, (name, above) in enumerate(_pairs(names, top[index - 1]))]
    for row in top[index + 1 : index + 1 + _MOST_ROWS_BELOW]:
        # A name that is merged down the header's rows stands in each.
        own = ["" if cell == name else cell for cell, name in _pairs(row, top[index])]
        is_unnamed = all(place >= len(own) or own[place] in ("", "-") for place in identifiers)
        periods = _periods(names, own) if is_unnamed else {}
        if not periods and not _is_units_row(own, is_unnamed=is_unnamed):
            break
        names = [periods.get(place, name) for place, (name, _) in enumerate(_pairs(names, own))]
        units |= {place: cell for place, cell in enumerate(own) if cell and (not periods or is_unit(cell))}
        last += 1
    return names, units, last


def _pairs(one: Sequence[str], other: Sequence[str]) -> list[tuple[str, str]]:
    return list(zip_longest(one, other, fillvalue=""))


def _is_units_row(row: Sequence[str], *, is_unnamed: bool) -> bool:
    filled = [cell for cell in row if cell]
    if filled and all(re.fullmatch(r"\(\D*\)|\[\D*\]", cell) for cell in filled):
        return True
    return is_unnamed and bool(filled) and all(map(is_unit, filled))


def _periods(years: Sequence[str], within: Sequence[str]) -> dict[int, str]:
    """A year that is merged across its months stands only above the first."""
    year, pairs = "", {}
    for place, (above, below) in enumerate(_pairs(years, within)):
        found = _YEAR.fullmatch(above)
        year = found[1] if found else "" if above else year
        if year and below:
            pairs[place] = year, below
    if numbers := [(year, int(below)) for year, below in pairs.values() if below.isdecimal()]:
        # Bare numbers are periods only if they count up; otherwise they are the first row of yearly totals.
        steps = pairwise(numbers)
        if len(numbers) < 3 or not all(now == (then[1] + 1 if on == then[0] else 1) for then, (on, now) in steps):
            return {}
    is_weekly = any(number > 12 for _, number in numbers) or any(map(_WEEK_WORD.match, within))
    labels = {
        place: f"{year} W{below}" if below.isdecimal() and is_weekly else f"{year} {below}"
        for place, (year, below) in pairs.items()
    }
    labels = {
        place: label.replace(" ", "년 ", 1) if label[-1] in "주차기" else label for place, label in labels.items()
    }
    named = [place for place, label in labels.items() if parse_label(label) or fold(pairs[place][1]) in MONTHS]
    return labels if len(named) > max(1, len(labels) / 2) else {}
