"""Match a source's headers to a table's columns."""

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from spareflow.ingest.parsing import measures
from spareflow.ingest.parsing.dates import read_dates
from spareflow.ingest.parsing.numbers import MixedCurrenciesError, read_numbers
from spareflow.ingest.parsing.periods import are_periods
from spareflow.ingest.parsing.reading import ERROR, GAPS
from spareflow.ingest.profiles.columns import is_helper, needs_fitting_values
from spareflow.ingest.profiles.library import GENERAL, IN_REPORT, OWN_NAME, Rank
from spareflow.ingest.profiles.vocabulary import Vocabulary
from spareflow.ingest.sources.sheet import Cells
from spareflow.ingest.words import fold
from spareflow.tables import Column

Samples = Callable[[int], list[str]]
"""The first values under the header at a place."""
Claim = tuple[Rank, int]
"""A spelling's rank, and how much had to be cut from the header to find it."""

A_DATE = Column("date", "date", "Any date")
_FITTING_SHARE = 0.5
# Where a needed column is absent, the first of these that is there serves as it.
_STAND_INS = {
    "part_id": ("other_id", "internal_id"),
    "on_hand": ("available",),
    "quantity": ("base_quantity", "scheduled_quantity", "open_quantity"),
    "period": ("year",),
    "order_date": ("draft_date",),
    "status": ("line_status",),
    "unit_cost": ("unit_price",),
}


def _fits_unit(word: str, column: Column) -> bool:
    if column.unit in measures.DAYS_IN or column.unit == "age_unit":
        return measures.duration_named(word) is not None or (column.unit == "age_unit" and word in measures.WEAR)
    if column.unit == "money":
        return word in measures.CURRENCIES or word in ("each", "ea")
    return word in (measures.PERCENT if column.unit.startswith("share") else measures.PIECES)


def candidates(vocabulary: Vocabulary, header: str) -> list[tuple[Claim, Column]]:
    """The columns that a header may mean."""
    header = header[:200]
    if not header or header[0].isdigit() or header in vocabulary.ignored_by_user:
        return []
    ranks, bare = vocabulary.library.ranks(vocabulary.table, vocabulary.report), vocabulary.library.bare(header)
    found = [
        ((rank, step), column)
        for step, text in enumerate(dict.fromkeys((header, bare)))
        for rank, column in ranks.get(fold(text), ())
    ]
    if len(words := measures.header_words(bare)) > 1:
        stem = "".join(words[:-2] if words[-2] in ("in", "en") else words[:-1])
        found += [((rank, 2), column) for rank, column in ranks.get(stem, ()) if _fits_unit(words[-1], column)]
    found = [
        (claim, column) for claim, column in found if column.unit.startswith("share") or not measures.is_percent(header)
    ]
    # What a report says of a header is all that holds in that report.
    of_report = [one for one in found if one[0][0][0] == IN_REPORT]
    if (nearest := min((step for (_, step), _ in of_report), default=2)) < 2:
        return [one for one in of_report if one[0][1] == nearest]
    return [] if found and (header in vocabulary.ignored or bare in vocabulary.ignored) else found


def fitting_share(column: Column, values: Sequence[str]) -> float:
    """The share of the values that could be the column's. NaN where there are none."""
    texts = [text for text in values if text.casefold() not in GAPS]
    if not texts or column.kind in ("text", "flag"):
        return 1.0 if texts else np.nan
    if column.is_period:
        return float(np.mean(are_periods(texts)))
    try:
        cells = Cells.from_values(texts)
        reading = read_dates(cells) if column.kind in ("date", "time") else read_numbers(cells, column.unit)
    except MixedCurrenciesError:
        return 1.0
    readable = np.any([pd.notna(reading.values(name)) for name in reading.by_format], axis=0)
    return float(np.mean(readable | reading.empty()))


def match_headers(vocabulary: Vocabulary, headers: Sequence[str], samples: Samples | None = None) -> dict[str, int]:
    """Each column's place among the headers. Stated headers that are absent are left out."""
    table, stated, places = vocabulary.table, vocabulary.source.columns, {}
    for name, header in stated.items():
        if header and (place := find_header(headers, header)) is not None:
            places[name] = place
    found = [
        (claim, place, column) for place, one in enumerate(headers) for claim, column in candidates(vocabulary, one)
    ]
    if not found and not places:
        return places
    claims = []
    for claim, place, column in found:
        is_shy = needs_fitting_values(table, column.name)
        has_choice = sum(at == place or other is column for _, at, other in found) > 1
        is_judged = samples and (is_shy or has_choice) and (column.kind != "text" or claim[0][0] == GENERAL)
        values = (
            [text for text in samples(place) if text != headers[place] and not re.match(ERROR, text)]
            if samples and is_judged
            else []
        )
        misfits = _misfits(vocabulary, column, claim[0][0], headers[place], values)
        if not (misfits and is_shy):
            claims.append((misfits, claim[0][0], is_helper(table, column.name), claim, place, column.name))
    for *_, place, name in sorted(claims):
        if name not in places and name not in stated and place not in places.values():
            places[name] = place
    if "unit" not in places and any(
        column.name == "unit_factor" and claim[0][0] == GENERAL for claim, _, column in found
    ):
        # A pack size converts nothing where no row says that it counts packs.
        places = {name: place for name, place in places.items() if name != "unit_factor" or name in stated}
    if any(column.name == "other_id" and place == places.get("description") for _, place, column in found):
        # A part's name is its description, and may stand in for its code as well.
        places.setdefault("other_id", places["description"])
    _add_stand_ins(places, stated, table)
    if table == "orders" and "order_id" not in {*places, *stated} and "itemcode" in "".join(map(fold, headers[:200])):
        # ERPNext calls every document's number `ID`; elsewhere that is as often a row number.
        for header in {"ID", "name"}.intersection(headers):
            places["order_id"] = min(headers.index(header), places.get("order_id", len(headers)))
    return places


def _misfits(vocabulary: Vocabulary, column: Column, tier: int, header: str, values: list[str]) -> bool:
    """`Type` and `Blocked` head all sorts of things, and 0 and 1 may be ticks or quantities."""
    if not needs_fitting_values(vocabulary.table, column.name) or tier in (IN_REPORT, OWN_NAME):
        return fitting_share(column, values) < _FITTING_SHARE
    beyond_ticks = [text for text in values if text not in ("0", "1")]
    if tier == GENERAL and column.name != "status" and vocabulary.has_labels(column.name):
        known = [meaning is not None for meaning in vocabulary.meanings(column.name, beyond_ticks)]
        return not known or bool(np.mean(known) < _FITTING_SHARE)
    if column.name in ("unit", "base_unit") and "uom" not in fold(header):
        # A unit may also be a lorry or a pump, and those have numbers.
        return 2 * sum(bool(re.search(r"\d", text)) for text in values) > len(values)
    if column.unit == "units" and "1" in values and not beyond_ticks and len(measures.header_words(header)) == 1:
        return True
    return fitting_share(column, values) < _FITTING_SHARE


def _add_stand_ins(places: dict[str, int], stated: Mapping[str, str], table: str) -> None:
    for name, others in _STAND_INS.items():
        # What is open or received is in the line's own unit, and could no longer be converted.
        is_unlike = "unit" in places and not places.keys().isdisjoint(["open_quantity", "received_quantity"])
        other = next((one for one in others if one in places and not (one == "base_quantity" and is_unlike)), None)
        if other and name not in places and name not in stated and (name != "period" or table == "demand"):
            # A quantity is known to be in the stock unit only where that unit is named too.
            still_holds = other == "open_quantity" or (other == "base_quantity" and "base_unit" in places)
            places[name] = places[other] if still_holds else places.pop(other)


def find_header(headers: Sequence[str], wanted: str) -> int | None:
    if wanted in headers:
        return headers.index(wanted)
    folded = fold(wanted)
    return next((place for place, header in enumerate(headers) if folded and fold(header) == folded), None)


def rivals(vocabulary: Vocabulary, name: str, headers: Sequence[str], places: Mapping[str, int]) -> dict[int, bool]:
    """The places of unused headers that could also be the column, and whether each has as good a claim."""

    def claim(header: str) -> Claim | None:
        return min((claim for claim, column in candidates(vocabulary, header) if column.name == name), default=None)

    taken, own = set(places.values()), claim(headers[places[name]])
    claims = {place: claim(header) for place, header in enumerate(headers[:200]) if place not in taken}
    return {place: other == own for place, other in claims.items() if other is not None}


def line_mark(header: str) -> str | None:
    """What Odoo puts before, and ERPNext after, the columns of a document's lines."""
    found = re.match(r"(.+?)/.|.+\((.+)\)$", header)
    return fold(found[1] or found[2]) if found else None
