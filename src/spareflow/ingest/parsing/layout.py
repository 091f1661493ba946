"""Where a sheet's header is, and whether its demand is in rows or spread over columns."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from spareflow.errors import InputError
from spareflow.ingest.parsing.furniture import TOTAL
from spareflow.ingest.parsing.header_rows import whole_header, with_names_above
from spareflow.ingest.parsing.headers import candidates, match_headers
from spareflow.ingest.parsing.measures import MONTHS
from spareflow.ingest.parsing.periods import are_periods
from spareflow.ingest.parsing.reading import GAPS
from spareflow.ingest.profiles.columns import is_helper, readable_table
from spareflow.ingest.profiles.vocabulary import Vocabulary
from spareflow.ingest.sources.sheet import Sheet
from spareflow.ingest.words import fold, quoted
from spareflow.settings.inputs import SourceSettings

WIDE_COLUMNS = {"demand": ("period", "quantity"), "schedule": ("month", "demand")}
"""The tables that may be wide, with their columns of periods and of amounts."""

SUMMARY = re.compile(r"(?i)total|sum|gesamt|avg|average|^[qh]\d$|계|평균")
_SITES = ("site_id", "location")
_AMOUNT_WORD = re.compile(r"(?i)^(qty|quantity|demand|usage|menge|verbrauch|cantidad|수량)[\s_:.-]+|[\s_]+(qty|수량)$")


@dataclass(frozen=True)
class Layout:
    vocabulary: Vocabulary
    header_index: int
    """The header's last row: periods and units may follow the names."""
    headers: Sequence[str]
    places: dict[str, int]
    spread: dict[int, str] = field(default_factory=dict)
    """In a wide sheet, the period, part or location of each column of amounts."""
    spread_by: Literal["period", "month", "part_id", "location"] | None = None
    names_row: int = 1

    @property
    def unused_places(self) -> list[int]:
        taken = {*self.places.values(), *self.spread}
        return [place for place, header in enumerate(self.headers) if header and place not in taken]

    @property
    def spread_amount(self) -> str:
        return "on_hand" if self.spread_by == "location" else WIDE_COLUMNS[self.vocabulary.table][1]

    def header(self, name: str) -> str:
        return self.headers[self.places[name]]

    def missing(self, defaulted: Collection[str] = ()) -> list[str]:
        supplied = {*self.places, *((self.spread_by, self.spread_amount) if self.spread_by else ())}
        return [
            column.name
            for column in readable_table(self.vocabulary.table).columns
            if column.name not in supplied
            and (self.vocabulary.source.columns.get(column.name) or not (column.optional or column.name in defaulted))
        ]


def find_layout(sheet: Sheet, vocabulary: Vocabulary) -> Layout:
    """The header is the row in which most columns are recognised."""
    vocabulary, table = vocabulary if vocabulary.report else vocabulary.of(sheet), vocabulary.table
    widest = max((sum(map(bool, row)) for row in sheet.top), default=0)

    def stepped(index: int) -> Sequence[str]:
        """Above a wide table's row of `Qty`, the periods are the header."""
        row = sheet.top[index]
        if table in WIDE_COLUMNS or all(row) or not (own := match_headers(vocabulary, row[:500])):
            return row
        return with_names_above(sheet.top, index, lambda name: bool(match_headers(vocabulary, [name]).keys() - own))

    def merit(index: int) -> tuple[int, int, int]:
        row = stepped(index)
        names, filled = match_headers(vocabulary, row[:500]), sum(map(bool, row))
        matched = len(set(names.values())) if not all(is_helper(table, name) for name in names) else 0
        # `Date: 2024-03-05` above a wide table is a title, though one of its cells is a header's word.
        if matched < 2 and 2 * filled <= widest:
            return 0, 0, 0
        return matched, list(row) == list(sheet.top[index]), filled if matched else 1

    if not widest:
        return Layout(vocabulary, 0, [], {})
    index = max(range(len(sheet.top)), key=merit)
    top = [*sheet.top[:index], stepped(index), *sheet.top[index + 1 :]]
    named = match_headers(vocabulary, top[index])
    identifiers = [named[name] for name in named if name.endswith("part_id") or name == "model"]
    names, units, last = whole_header(top, index, identifiers)
    headers = [_with_unit(vocabulary, name, units.get(place, "")) for place, name in enumerate(names)]
    layout = Layout(
        vocabulary,
        last,
        headers,
        match_headers(vocabulary, names, sheet.samples(last, thorough=True)),
        names_row=sheet.rows_above + index + 1,
    )
    if vocabulary.report and vocabulary.report.column_for_each_location and layout.missing() == ["on_hand"]:
        locations = {at: headers[at] for at in layout.unused_places if headers[at] not in vocabulary.ignored}
        return replace(layout, spread=locations, spread_by="location") if locations else layout
    return _widened(layout, sheet, table, vocabulary.source) if table in WIDE_COLUMNS else layout


def _with_unit(vocabulary: Vocabulary, header: str, unit: str) -> str:
    """Periods and parts above amounts stay as they are."""
    is_column = header in vocabulary.source.columns.values() or candidates(vocabulary, header)
    is_amount = vocabulary.table in WIDE_COLUMNS and not is_column
    return f"{header} ({unit.strip('()[]')})" if header and unit.strip("()[]-") and not is_amount else header


def _widened(layout: Layout, sheet: Sheet, table: str, source: SourceSettings) -> Layout:
    period, amount = WIDE_COLUMNS[table]
    places = layout.places
    if {period, amount} <= places.keys():
        return layout
    free = {place: header for place, header in enumerate(layout.headers) if header and place not in places.values()}
    first = next((place for place in range(len(layout.headers)) if place not in places.values()), 0)
    if "part_id" not in {*places, *source.columns} and amount not in places:
        period_place = places.get(period, first)
        parts = {place: name for place, name in free.items() if place != period_place and not re.match(TOTAL, name)}
        if parts and _has_column_for_each_part(sheet, layout, period_place, list(parts)):
            return replace(layout, places=places | {period: period_place}, spread=parts, spread_by="part_id")
    return _with_column_for_each_period(layout, sheet.name, free, table, source)


def _with_column_for_each_period(
    layout: Layout, name: str, free: dict[int, str], table: str, source: SourceSettings
) -> Layout:
    period, places = WIDE_COLUMNS[table][0], layout.places
    labels = {place: _AMOUNT_WORD.sub("", header) for place, header in free.items()}
    months = {place: label for place, label in labels.items() if fold(label) in MONTHS or re.match(r"\d\d?월$", label)}
    if table == "demand" and len(months) > 1 and {"part_id", period} <= places.keys():
        # A row for each part and year, and a column for each month.
        yearly = {name: places[name] for name in ("part_id", *_SITES) if name in places} | {"year": places[period]}
        return replace(layout, places=yearly, spread=months, spread_by="period")
    found = are_periods(list(labels.values())) if labels else []
    periods = {place: label for (place, label), is_period in zip(labels.items(), found, strict=True) if is_period}
    if not periods or (period in places and len(periods) < 2):
        return layout
    for place, header in free.items():
        if min(periods) < place < max(periods) and place not in periods and not SUMMARY.search(header):
            raise InputError(
                f"{name}, row {layout.names_row}: the header {quoted(header)} stands among the periods but is "
                "not one. Write it like the others, or remove the column."
            )
    if twice := [label for label, count in Counter(periods.values()).items() if count > 1]:
        raise InputError(
            f"{name}, row {layout.names_row}: two columns are headed {quoted(twice[0])}. "
            "Keep the one that holds the quantities."
        )
    places = {name: places[name] for name in ("part_id", "unit", *_SITES) if name in places and "part_id" in places}
    if not places and "part_id" not in source.columns and min(periods) == 1:
        places = {"part_id": 0}
    return replace(layout, places=places, spread=periods, spread_by="period" if period == "period" else "month")


def _has_column_for_each_part(sheet: Sheet, layout: Layout, period_place: int, part_places: list[int]) -> bool:
    """A row for each period, and numbers beside it. A long table with unknown headers has neither."""
    body = sheet.body(layout.header_index, [period_place, *part_places[:3]])
    labels = [text for text in body.columns[period_place].text[:50].to_pylist() if text]
    amounts = [text for place in part_places[:3] for text in body.columns[place].text[:50].to_pylist()]
    numbers = sum(text.casefold() in GAPS or bool(re.fullmatch(r"[-+(]?[\d.,\s]+[-)]?", text)) for text in amounts)
    if not labels or ("year" not in layout.places and len(set(labels)) < 0.9 * len(labels)):
        return False
    is_dated = "year" in layout.places or 2 * sum(are_periods(labels)) > len(labels)
    return is_dated and numbers >= 0.9 * len(amounts)
