"""The one shape in which every format is handed on: rows of text."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spareflow.core.arrays import Flags
from spareflow.core.lazy import cached_property

Mask = Flags
Positions = NDArray[np.integer[Any]]
Rows = Sequence[Sequence[object]]

TOP_ROWS = 60
"""How far down a header is looked for."""


@dataclass(frozen=True)
class Cells:
    """A column as trimmed text, with empty text for a gap."""

    text: pa.ChunkedArray
    stored: Mask
    """Cells that the file holds as numbers, so that their decimal mark is not in doubt."""

    @classmethod
    def of(cls, text: pa.Array | pa.ChunkedArray, stored: Mask | bool = False) -> "Cells":
        chunked = text if isinstance(text, pa.ChunkedArray) else pa.chunked_array([text])
        chunked = chunked.cast(pa.large_string())
        filled = chunked.fill_null("") if chunked.null_count else chunked
        trimmed = pa.chunked_array(map(_trimmed, filled.chunks), pa.large_string())
        return cls(trimmed, np.broadcast_to(stored, len(text)))

    @classmethod
    def from_values(cls, values: Sequence[object]) -> "Cells":
        stored = np.array([type(value) in (int, float, Decimal) for value in values], dtype=bool)
        return cls.of(pa.array([as_text(value) for value in values], pa.large_string()), stored)

    @classmethod
    def joined(cls, pieces: Sequence["Cells"]) -> "Cells":
        chunks = [chunk for piece in pieces for chunk in piece.text.chunks]
        stored = np.concatenate([np.zeros(0, dtype=bool), *(piece.stored for piece in pieces)])
        return cls(pa.chunked_array([pa.chunked_array(chunks, pa.large_string()).combine_chunks()]), stored)

    def __len__(self) -> int:
        return len(self.text)

    def at(self, position: int) -> str:
        return str(self.text[int(position)].as_py())

    def take(self, positions: Positions) -> "Cells":
        return Cells(self.text.take(positions), self.stored[positions])

    def empty(self) -> Mask:
        return self._empty

    @cached_property
    def _empty(self) -> Mask:
        return as_mask(pc.equal(pc.binary_length(self.text), 0))

    def may_hold(self, letter: str) -> bool:
        """False only if no cell has this ASCII letter, which the bytes show far faster than the cells would."""
        code = ord(letter)
        return any(low <= code <= high and (held == code).any() for held, low, high in self._held)

    @cached_property
    def _held(self) -> list[tuple[NDArray[np.int8], int, int]]:
        return [(held, held.min(initial=127), held.max(initial=0)) for held in map(_bytes, self.text.chunks)]

    def matches(self, pattern: str) -> Mask:
        texts, codes = distinct(self.text)
        return as_mask(pc.match_substring_regex(texts, pattern))[codes]


@dataclass(frozen=True)
class Body:
    """The rows below a header."""

    columns: Mapping[int, Cells]
    rows: Positions
    """Each row's number as a spreadsheet would show it."""
    overlong: Mapping[int, str] = field(default_factory=dict)
    """The text of rows with more fields than the header, by row number. They are not in `columns`."""
    short_rows: Sequence[int] = ()

    def take(self, positions: Positions) -> "Body":
        columns = {index: cells.take(positions) for index, cells in self.columns.items()}
        return Body(columns, self.rows[positions], self.overlong, self.short_rows)


@dataclass(frozen=True)
class Sheet:
    name: str
    form: str
    """The format in words, for `check`."""
    top: Sequence[Sequence[str]]
    body: Callable[[int, Sequence[int]], Body]
    """Takes the header's index in `top` and the columns that are wanted."""
    separator: str = ""
    rows_above: int = 0
    """In its file, where it is one of several tables."""
    first_cells: Callable[[int], Cells] | None = None
    """A column's first rows, where `top` holds only the header."""
    rows: Rows = ()
    """All of them, where the file was read as rows."""

    def samples(self, header_index: int, *, thorough: bool = False) -> Callable[[int], list[str]]:
        """Gives a column's first values. `thorough`: from further down, if it is empty at the top."""
        below = self.top[header_index + 1 :]

        @cache
        def of(place: int) -> list[str]:
            values = [row[place] for row in below if place < len(row) and row[place]]
            if self.first_cells:
                values = list(filter(None, self.first_cells(place).text.to_pylist()))
            if thorough and not values and (self.first_cells or len(self.top) == TOP_ROWS):
                cells = self.body(header_index, [place]).columns[place]
                values = cells.text.take(np.flatnonzero(~cells.empty())[:TOP_ROWS]).to_pylist()
            return values

        return of


def sheet_of_rows(name: str, form: str, rows: Rows, rows_above: int = 0) -> Sheet:
    def body(header_index: int, wanted: Sequence[int]) -> Body:
        below = rows[header_index + 1 :]
        columns = {at: Cells.from_values([row[at] if at < len(row) else "" for row in below]) for at in wanted}
        return Body(columns, np.arange(header_index + 2, len(rows) + 1) + rows_above)

    top = [[as_text(value).strip() for value in row] for row in rows[:TOP_ROWS]]
    return Sheet(name, form, top, body, rows_above=rows_above, rows=rows)


def sheet_of_columns(
    name: str, form: str, headers: Sequence[str], rows: int, column: Callable[[int, int], Cells]
) -> Sheet:
    """A source whose header is not one of its rows. `column` takes a place, and how many rows are wanted."""

    def body(_header_index: int, wanted: Sequence[int]) -> Body:
        return Body({at: column(at, rows) for at in wanted}, np.arange(1, rows + 1))

    top = [[header.strip() for header in headers]]
    return Sheet(name, form, top, body, first_cells=lambda at: column(at, min(rows, TOP_ROWS)))


def as_text(value: object) -> str:
    """A stored value as a person would type it: part 123 is not `123.0`."""
    if isinstance(value, str):
        return value
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, dt.timedelta):
        return f"{value / dt.timedelta(days=1):.6f} days"
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return str(value)


def _bytes(text: pa.Array) -> NDArray[np.int8]:
    return np.frombuffer(text.buffers()[2] or b"", dtype=np.int8)


def _trimmed(text: pa.Array) -> pa.Array:
    """Most columns hold no space at all, which their bytes show far faster than trimming would."""
    return text if _bytes(text).min(initial=127) > ord(" ") else pc.utf8_trim_whitespace(text)


def as_mask(flags: pa.Array | pa.ChunkedArray) -> Mask:
    return np.asarray(flags.to_numpy(zero_copy_only=False), dtype=bool)


def distinct(text: pa.Array | pa.ChunkedArray) -> tuple[pa.Array, Positions]:
    """The different texts, and each row's place among them. Parsing these alone keeps long columns fast."""
    encoded = pc.dictionary_encode(text)
    if isinstance(encoded, pa.ChunkedArray):
        encoded = encoded.combine_chunks()
    return encoded.dictionary, encoded.indices.to_numpy()
