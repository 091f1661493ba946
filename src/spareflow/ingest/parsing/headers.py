"""Match a source's headers to a table's columns, and say what to write when that fails."""

import difflib
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache

from spareflow.errors import InputError
from spareflow.ingest.parsing import measures
from spareflow.ingest.words import fold, listing, quoted, settings_lines
from spareflow.tables import INPUT_TABLES, Column, Table
from spareflow.tables.spellings import column_spellings

# Read to understand other columns, and gone once the table is clean.
_HELPERS = {
    "parts": Column("priced_per", "integer", "The number of units that the cost is for", optional=True, minimum=0),
    "demand": Column("year", "text", "The year, where `period` holds only the month", optional=True),
    "purchases": Column("status", "text", "The purchase's status", optional=True),
}
# How Odoo and ERPNext mark the columns of an order's lines.
_LINE_MARK = re.compile(r"(?i)^order[ _]lines?/|\s*\((items|(sales|purchase) order item)\)$")
_PREFIX = re.compile(r"(?i)^(product|product_id|order|order_id|vendors|seller_ids)/|^(mar[acd]|mbew|vba[kp]|ek..)[-.~]")
_DATE_PATTERN = re.compile(r"(?i)\s*[(\[][dmyjt]{2,4}([-/.][dmyjt]{2,4})+[)\]]")


@cache
def readable_table(name: str) -> Table:
    table = INPUT_TABLES[name]
    if name not in _HELPERS:
        return table
    helper = replace(_HELPERS[name], spellings=column_spellings(name, _HELPERS[name].name))
    return replace(table, columns=(*table.columns, helper))


def is_line_header(header: str) -> bool:
    return _LINE_MARK.search(header) is not None


@cache
def _ranks(table: str) -> dict[str, list[tuple[int, Column]]]:
    """For each spelling, the columns that it may mean and how early it stands among their spellings."""
    ranks = defaultdict(list)
    for column in readable_table(table).columns:
        bare = [column.name.removesuffix(f"_{column.unit}")] if column.kind == "number" else []
        for rank, spelling in enumerate(dict.fromkeys(map(fold, (column.name, *bare, *column.spellings)))):
            ranks[spelling].append((rank, column))
    return dict(ranks)


def _fits_unit(word: str, column: Column) -> bool:
    if column.unit in measures.DAYS_IN or column.unit == "age_unit":
        return measures.duration_named(word) is not None or (column.unit == "age_unit" and word in measures.WEAR)
    if column.unit == "money":
        return word in measures.CURRENCIES or word in ("each", "ea")
    return word in (measures.PERCENT if column.unit.startswith("share") else measures.PIECES)


def _candidates(table: str, header: str) -> list[tuple[tuple[int, int], Column]]:
    bare = _PREFIX.sub("", _LINE_MARK.sub("", _DATE_PATTERN.sub("", header)))
    found = [
        ((rank, step), column)
        for step, text in enumerate(dict.fromkeys((header, bare)))
        for rank, column in _ranks(table).get(fold(text), ())
    ]
    if len(words := measures.header_words(bare)) > 1:
        stem = "".join(words[:-2] if words[-2] in ("in", "en") else words[:-1])
        found += [((rank, 2), column) for rank, column in _ranks(table).get(stem, ()) if _fits_unit(words[-1], column)]
    return found


def match_headers(table: str, headers: Sequence[str], stated: Mapping[str, str]) -> dict[str, int]:
    """Each column's place among the headers. Stated headers that are absent are left out."""
    places = {}
    for name, header in stated.items():
        if header and (place := find_header(headers, header)) is not None:
            places[name] = place
    candidates = sorted(
        (rank, place, column.name)
        for place, header in enumerate(headers)
        if header and not header[0].isdigit()
        for rank, column in _candidates(table, header[:200])
    )
    for _, place, name in candidates:
        if name not in places and name not in stated and place not in places.values():
            places[name] = place
    if table == "demand" and "period" not in places and "period" not in stated and "year" in places:
        places["period"] = places.pop("year")
    if table == "orders" and "order_id" not in {*places, *stated} and "itemcode" in "".join(map(fold, headers[:200])):
        # ERPNext calls every document's number `ID`; elsewhere that is as often a row number.
        for header in {"ID", "name"}.intersection(headers):
            places["order_id"] = min(headers.index(header), places.get("order_id", len(headers)))
    return places


def find_header(headers: Sequence[str], wanted: str) -> int | None:
    if wanted in headers:
        return headers.index(wanted)
    folded = fold(wanted)
    return next((place for place, header in enumerate(headers) if folded and fold(header) == folded), None)


def rivals(table: str, name: str, headers: Sequence[str], places: Mapping[str, int]) -> list[tuple[str, bool]]:
    """Unused headers that could also be the column, and whether each has as good a claim."""

    def rank(header: str) -> tuple[int, int] | None:
        return min((rank for rank, column in _candidates(table, header) if column.name == name), default=None)

    taken, own = set(places.values()), rank(headers[places[name]])
    ranked = ((header, rank(header)) for place, header in enumerate(headers[:200]) if place not in taken)
    return [(header, other == own) for header, other in ranked if other is not None]


def likeness(column: Column, header: str) -> float:
    """From 0 to 1."""
    folded, own_words = fold(header), measures.header_words(header)
    scores = [0.0]
    for spelling in map(fold, (column.name, *column.spellings)):
        scores.append(difflib.SequenceMatcher(None, spelling, folded).ratio())
        if spelling in own_words or (len(spelling) > (3 if spelling.isascii() else 1) and spelling in folded):
            scores.append(0.7 + 0.25 * len(spelling) / len(folded))
    return max(scores)


def missing_columns_error(
    source: str, row: int, table: str, missing: Iterable[str], free: Sequence[str], stated: Mapping[str, str]
) -> InputError:
    """`free` are the headers that no column has taken."""
    problems, mapping, defaults = [], dict(stated), []
    for name in missing:
        column = readable_table(table).column(name)
        aim = replace(column, spellings=(stated[name], *column.spellings)) if stated.get(name) else column
        scores = {header: likeness(aim, header) for header in free[:200] if header not in mapping.values()}
        likely = [header for header in sorted(scores, key=lambda one: -scores[one])[:3] if scores[header] >= 0.65]
        wanted = f"{quoted(stated[name])}, which the settings give for {name}" if stated.get(name) else f"for {name}"
        guess = f" Likely: {listing(map(quoted, likely))}." if likely else ""
        problems.append(f"{source}, row {row}: there is no column {wanted} ({column.meaning.lower()}).{guess}")
        mapping[name] = likely[0] if likely else "YOUR HEADER"
        if table == "parts" and name != "part_id":
            defaults.append(f"{name} = {30 if name == 'lead_time_days' else 1}")
    pairs = ", ".join(f"{name} = {quoted(header)}" for name, header in mapping.items())
    unused = f"Headers not in use: {listing(map(quoted, free), 40)}.\n" if free else ""
    mend = f"Name the right header in spareflow.toml:{settings_lines(f'sources.{table}', f'columns = {{ {pairs} }}')}"
    if defaults:
        mend += f"\nOr give one value for all parts, such as:{settings_lines('defaults', *defaults)}"
    return InputError("\n".join(problems) + f"\n{unused}{mend}")
