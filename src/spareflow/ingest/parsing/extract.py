"""Take a table's columns out of a sheet, still as text, with a row for each record."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spareflow.core.wildcards import wildcards
from spareflow.errors import InputError
from spareflow.ingest.ledger import Ledger, Understanding
from spareflow.ingest.parsing import measures
from spareflow.ingest.parsing.fill_down import filled_down
from spareflow.ingest.parsing.furniture import find_furniture
from spareflow.ingest.parsing.headers import find_header, rivals
from spareflow.ingest.parsing.layout import Layout
from spareflow.ingest.parsing.marks import MarkClues, mark_clues
from spareflow.ingest.parsing.prefixes import doubt_receipts, reference_places
from spareflow.ingest.parsing.unused import doubt_unused, suspect_places
from spareflow.ingest.profiles.columns import readable_table
from spareflow.ingest.profiles.model import Report
from spareflow.ingest.sources.printed import PRINTED
from spareflow.ingest.sources.sheet import Body, Cells, Mask, Positions, Sheet, as_mask
from spareflow.ingest.words import nearest, quoted

PART_COLUMNS = ("part_id", "old_part_id", "new_part_id")
_UNUSED_SAMPLED = 200
_STAR_COLUMNS = 4


@dataclass(frozen=True)
class Piece:
    """One source's share of a table."""

    source: int
    """Its place among the ledger's sources."""
    cells: dict[str, Cells]
    rows: Positions
    clues: MarkClues
    spread_headers: Cells | None = None
    """In a wide sheet, the header above each amount."""

    def without(self, mask: Mask) -> "Piece":
        if not mask.any():
            return self
        kept = np.flatnonzero(~mask)
        cells = {name: column.take(kept) for name, column in self.cells.items()}
        headers = None if self.spread_headers is None else self.spread_headers.take(kept)
        return replace(self, cells=cells, rows=self.rows[kept], spread_headers=headers)


def extract(sheet: Sheet, layout: Layout, exclude_parts: list[str], ledger: Ledger) -> Piece:
    number, source, report = len(ledger.sources), layout.vocabulary.source, layout.vocabulary.report
    ledger.sources.append(understanding(sheet, layout))
    filters = {_filter_place(sheet, layout, ledger.table, header): header for header in source.exclude}
    first = next((place for place, header in enumerate(layout.headers) if header), 0)
    suspects = {place: tells for place, tells in suspect_places(sheet, layout, ledger).items() if place not in filters}
    references = reference_places(sheet, layout)
    wanted = {*range(min(first, _STAR_COLUMNS)), first, *layout.places.values(), *layout.spread, *filters, *suspects}
    body = sheet.body(layout.header_index, sorted({*wanted, *references}))
    ledger.read += len(body.rows) + len(body.overlong)
    body = _without_furniture(body, layout, first, ledger)
    _account_for_ragged_rows(body, number, ledger)
    for place, header in filters.items():
        excluded = body.columns[place].matches(wildcards(source.exclude[header]))
        ledger.count("excluded", f"left out by the setting sources.{ledger.table}.exclude", excluded.sum())
        body = body.take(np.flatnonzero(~excluded))
    if suspects:
        named = np.flatnonzero(~body.columns[layout.places.get("part_id", first)].empty())
        doubt_unused(layout, body if len(named) == len(body.rows) else body.take(named), suspects, ledger)
    for place in references:
        doubt_receipts(layout.headers[place], body.columns[place], body.rows, ledger)
    cells = {name: body.columns[at] for name, at in layout.places.items()}
    piece = Piece(number, cells, body.rows, mark_clues(sheet, layout.header_index))
    if layout.spread:
        piece = _melted(piece, body, layout, layout.spread_amount)
        ledger.read += len(piece.rows) - len(body.rows)
    piece = _as_reported(piece, report) if report else piece
    piece = replace(piece, cells=filled_down(piece.cells, ledger.sources[number].headers, report, ledger))
    piece = _with_plain_identifiers(piece, ledger)
    if exclude_parts and "part_id" in piece.cells:
        excluded = piece.cells["part_id"].matches(wildcards(exclude_parts))
        ledger.count("excluded", "codes that are not stock, by the setting input.exclude_parts", excluded.sum())
        piece = piece.without(excluded)
    return _with_split_columns_joined(piece, ledger)


def understanding(sheet: Sheet, layout: Layout) -> Understanding:
    headers = {name: layout.headers[place] for name, place in layout.places.items()}
    vocabulary, unused, samples = layout.vocabulary, layout.unused_places, sheet.samples(layout.header_index)
    understood = Understanding(
        sheet.name,
        sheet.form,
        headers,
        [layout.headers[place] for place in unused],
        header_row=layout.names_row,
        spread_by=layout.spread_by,
        samples={layout.headers[place]: samples(place) for place in unused[:_UNUSED_SAMPLED]},
        report=vocabulary.report.title if vocabulary.report else None,
    )
    for name in headers.keys() - vocabulary.source.columns.keys():
        for rival in rivals(vocabulary, name, layout.headers, layout.places):
            other = "another of that name" if layout.headers[rival] == headers[name] else quoted(layout.headers[rival])
            understood.note(name, f"taken before {other}")
    if layout.spread_by:
        labels = list(layout.spread.values())
        headers[layout.spread_by] = f"{labels[0]} … {labels[-1]}"
        noun = {"part_id": "part", "month": "period"}.get(layout.spread_by, layout.spread_by)
        understood.note(
            layout.spread_by, f"a column for each {noun}, {len(labels):,} in all; each cell counts as a row"
        )
    return understood


def _filter_place(sheet: Sheet, layout: Layout, table: str, header: str) -> int:
    place = find_header(layout.headers, header)
    if place is None and header not in layout.places:
        raise InputError(
            f"{sheet.name}, row {layout.names_row}: there is no column {quoted(header)}, which "
            f"sources.{table}.exclude names. Did you mean {quoted(nearest(header, layout.headers[:500]))}?"
        )
    return layout.places[header] if place is None else place


def _account_for_ragged_rows(body: Body, number: int, ledger: Ledger) -> None:
    short = np.isin(body.short_rows, body.rows).sum() if body.short_rows else 0
    ledger.count("adjusted", "shorter than the header; the missing last fields are taken as empty", short)
    if body.overlong:
        reason = "It has more fields than the header. Put quotes around any value that holds the separator."
        texts = [text[:200] for text in body.overlong.values()]
        ledger.record("more fields than the header", number, list(body.overlong), None, texts, reason)


def _without_furniture(body: Body, layout: Layout, first: int, ledger: Ledger) -> Body:
    columns = readable_table(ledger.table).columns
    required = [one for one in columns if not one.optional and one.kind in ("text", "date", "time")]
    required.sort(key=lambda column: column.kind != "text")
    identifiers = [layout.places[column.name] for column in required if column.name in layout.places]
    is_data = np.ones(len(body.rows), dtype=bool)
    is_report = layout.vocabulary.report is not None or ledger.sources[-1].form.startswith(PRINTED)
    for rule, positions in find_furniture(body, layout.headers, identifiers, first, is_report=is_report).items():
        ledger.count("excluded", rule, len(positions))
        is_data[positions] = False
    return body if is_data.all() else body.take(np.flatnonzero(is_data))


def _melted(piece: Piece, body: Body, layout: Layout, amount: str) -> Piece:
    rows = np.tile(np.arange(len(piece.rows)), len(layout.spread))
    headers = Cells.from_values(list(layout.spread.values())).take(
        np.arange(len(layout.spread)).repeat(len(piece.rows))
    )
    cells = {name: column.take(rows) for name, column in piece.cells.items()}
    cells |= {str(layout.spread_by): headers, amount: Cells.joined([body.columns[place] for place in layout.spread])}
    return replace(piece, cells=cells, rows=piece.rows[rows], spread_headers=headers)


def _as_reported(piece: Piece, report: Report) -> Piece:
    """Without the report's words for an empty cell, its padding, and the apostrophe that keeps a code text."""
    cells = {}
    for name, column in piece.cells.items():
        text = pc.if_else(column.matches(wildcards(report.gaps)), "", column.text) if report.gaps else column.text
        if name in ("part_id", "supplier"):
            text = pc.replace_substring_regex(pc.replace_substring_regex(text, "^'", ""), r"^(\d+) {2,}", r"\1 ")
        cells[name] = Cells(text, column.stored)
    return replace(piece, cells=cells)


def _with_plain_identifiers(piece: Piece, ledger: Ledger) -> Piece:
    """Undo the two wrappings that exports put around a code: `="00123"`, and Odoo's `[code] Name`."""
    cells, is_report = dict(piece.cells), ledger.sources[piece.source].report is not None
    for name in cells.keys() & {*PART_COLUMNS, "order_id", "other_id"}:
        for start, pattern in (('="', r'^="(.*)"$'), ("[", r"^\[([^\]]+)\] .+$")):
            text = cells[name].text
            wrapped = as_mask(pc.starts_with(text, start))
            if wrapped.any() and (start != "[" or is_report or wrapped.mean() > 0.5):
                cells[name] = Cells.of(pc.replace_substring_regex(text, pattern, r"\1"))
                ledger.sources[piece.source].note(
                    name, f"the code inside {quoted(text[int(wrapped.argmax())].as_py())}"
                )
    return replace(piece, cells=cells)


def _with_split_columns_joined(piece: Piece, ledger: Ledger) -> Piece:
    """Values of which a part is elsewhere: a month's year in its own column, an age's unit in the header."""
    cells, headers = dict(piece.cells), ledger.sources[piece.source].headers
    if ledger.table == "demand" and "year" in cells:
        year, period = cells.pop("year").text, cells["period"].text
        is_weekly = re.search(r"(?i)week|woche|semana|주", headers["period"])
        dated = pc.binary_join_element_wise(year, period, pa.scalar(" W" if is_weekly else " ", pa.large_string()))
        lacks_year = pc.match_substring_regex(period, r"^(\d\d? ?월?|\pL+\.?|[QW]\d\d?)$")
        cells["period"] = Cells.of(pc.if_else(lacks_year, dated, period))
    if "lead_time_unit" in cells and "lead_time_days" in cells:
        number, unit = cells["lead_time_days"], cells.pop("lead_time_unit").text
        both = pc.binary_join_element_wise(number.text, unit, pa.scalar(" ", pa.large_string()))
        cells["lead_time_days"] = Cells.of(pc.if_else(number.matches(r"\d$"), both, number.text))
    if ledger.table == "lifetimes" and "age_unit" not in cells:
        words = measures.header_words(headers["age"])
        if unit := measures.duration_in(headers["age"]) or next((one for one in words if one in measures.WEAR), None):
            cells["age_unit"] = Cells.from_values([unit] * len(piece.rows))
    return replace(piece, cells=cells)
