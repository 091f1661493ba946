"""Give a file of lines the columns of another file: the order's date, or the supplier's name."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spareflow.core.wording import listing
from spareflow.ingest.parsing.headers import find_header
from spareflow.ingest.parsing.layout import Layout, find_layout
from spareflow.ingest.profiles.library import is_called
from spareflow.ingest.recognising.spares import Spare, Spares
from spareflow.ingest.sources.locate import bare_name
from spareflow.ingest.sources.sheet import Body, Cells, Positions, Sheet
from spareflow.ingest.words import fold, quoted

_PLAIN_KEYS = ("id", "no", "nr", "number", "name")
_SHARED_STEM = 4


def completed(sheet: Sheet, layout: Layout, spares: Spares) -> tuple[Sheet, Layout, list[Spare]]:
    """With the files that its report names, or the one with its orders' dates and statuses; and those files."""
    vocabulary = layout.vocabulary
    used: list[Spare] = []
    for join in vocabulary.report.joins if vocabulary.report else ():
        pairs = [[header.strip() for header in pair.split("=")] for pair in join.on]
        ours = [find_header(layout.headers, pair[0]) for pair in pairs]
        for spare in (spare for spare in spares.all if None not in ours and is_called(spare.sheet, join.names)):
            if found := _header_row(spare.sheet, [pair[-1] for pair in pairs]):
                sheet = _joined(sheet, layout, [place or 0 for place in ours], spare, *found)
                layout, used = find_layout(sheet, vocabulary), [*used, spare]
                break
        else:
            if stray := next((spare for spare in spares.all if is_called(spare.sheet, join.names)), None):
                spares.unjoined.add(stray.sheet.name)
    places = layout.places.keys()
    is_bare = "order_date" not in places or not (
        vocabulary.report or {"status", "document_type", "movement_type"} & places
    )
    if {"order_id", "part_id"} <= places and is_bare and (heading := _heading(sheet, layout, spares)):
        sheet = _joined(sheet, layout, [layout.places["order_id"]], *heading)
        layout, used = find_layout(sheet, vocabulary), [*used, heading[0]]
    return sheet, layout, used


def _header_row(sheet: Sheet, keys: Sequence[str]) -> tuple[int, list[int]] | None:
    for index, row in enumerate(sheet.top):
        if None not in (places := [find_header(row, key) for key in keys]):
            return index, [place or 0 for place in places]
    return None


def _heading(sheet: Sheet, layout: Layout, spares: Spares) -> tuple[Spare, int, list[int]] | None:
    """The file with a date, no part, and most of the lines' order numbers."""
    place, best, most = layout.places["order_id"], None, 0.5
    for spare in spares.all:
        theirs = find_layout(spare.sheet, replace(layout.vocabulary, report=None))
        key = find_header(theirs.headers, layout.headers[place])
        if key is None and _are_kin(sheet.name, spare.sheet.name):
            # Order numbers of sales and purchases may coincide, so under another header the names must agree.
            plain = (at for at, header in enumerate(theirs.headers) if fold(header) in _PLAIN_KEYS)
            key = theirs.places.get("order_id", next(plain, None))
        if key is None or "order_date" not in theirs.places or "part_id" in theirs.places:
            continue
        if "order_date" in layout.places and not (
            _are_kin(sheet.name, spare.sheet.name) and theirs.places.keys() - layout.places.keys()
        ):
            continue
        wanted = _keys(sheet.body(layout.header_index, [place]), [place])
        found = _rows_of(wanted, _keys(spare.sheet.body(theirs.header_index, [key]), [key])) >= 0
        if len(found) and found.mean() > most:
            best, most = (spare, theirs.header_index, [key]), found.mean()
    return best


def _are_kin(one: str, other: str) -> bool:
    stems = (
        re.sub(r"\d", "", fold(bare_name(re.split(", sheet |, table ", name)[-1])))[:_SHARED_STEM]
        for name in (one, other)
    )
    return len(set(stems)) == 1


def _key(columns: Sequence[Cells]) -> pa.ChunkedArray:
    """SAP pads a number with zeros in one table and not in the next."""
    texts = (pc.utf8_ltrim(cells.text, "0") for cells in columns)
    return pc.binary_join_element_wise(*texts, pa.scalar("\n", pa.large_string()))


def _keys(body: Body, places: Sequence[int]) -> pa.ChunkedArray:
    return _key([body.columns[place] for place in places])


def _rows_of(wanted: pa.ChunkedArray, among: pa.ChunkedArray) -> Positions:
    """The first row with each key, or -1."""
    return np.asarray(pc.index_in(wanted, among.combine_chunks()).fill_null(-1).to_numpy(), dtype=np.int64)


def _joined(sheet: Sheet, layout: Layout, keys: list[int], spare: Spare, index: int, their_keys: list[int]) -> Sheet:
    headers, width = spare.sheet.top[index], len(layout.headers)
    added = [place for place, header in enumerate(headers) if header and place not in their_keys]
    theirs = spare.sheet.body(index, sorted([*their_keys, *added]))
    known = _keys(theirs, their_keys)
    # The last, empty cell is what a line without a match gets.
    columns = [Cells.joined([theirs.columns[place], Cells.from_values([""])]) for place in added]

    def looked_up(key: pa.ChunkedArray, places: Sequence[int]) -> dict[int, Cells]:
        rows = _rows_of(key, known) % (len(known) + 1)
        return {place: columns[place - width].take(rows) for place in places}

    def body(header_index: int, wanted: Sequence[int]) -> Body:
        own = sheet.body(header_index, sorted({*keys, *(place for place in wanted if place < width)}))
        both = {**own.columns, **looked_up(_keys(own, keys), [place for place in wanted if place >= width])}
        return replace(own, columns={place: both[place] for place in wanted})

    taken, prefix = set(map(fold, layout.headers)), spare.title or bare_name(spare.file.name)
    names = [f"{prefix}.{headers[at]}" if fold(headers[at]) in {*taken, "name"} else headers[at] for at in added]
    top = [[*row, *[""] * width][:width] for row in sheet.top]
    below = top[layout.header_index + 1 :]
    key = _key([Cells.from_values([row[place] for row in below]) for place in keys])
    for cells in looked_up(key, range(width, width + len(added))).values():
        for row, text in zip(below, cells.text.to_pylist(), strict=True):
            row.append(text)
    top[layout.names_row - sheet.rows_above - 1] += names
    form = f"{sheet.form}, joined to {spare.sheet.name} by {listing(quoted(layout.headers[at]) for at in keys)}"
    return replace(sheet, form=form, top=top, body=body)
