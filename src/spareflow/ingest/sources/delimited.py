"""Text with separators between its fields: CSV, TSV and their kin."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from spareflow.errors import InputError
from spareflow.ingest.sources import limits
from spareflow.ingest.sources.sheet import TOP_ROWS, Body, Cells, Sheet

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_WRAPPED = re.compile(rb'(?m)^"((?:[^"\r\n]|"")*+)"[;,]*(?=\r?$)')
_TOP_BYTES = 4 * 2**20
# A file of several tables is put together by hand, so a large one is not searched for them.
_MOST_BYTES_OF_SECTIONS, _EMPTY_LINE = 8 * 2**20, re.compile(rb"\n[,;\t ]*\r?\n[^\r\n]")


def read_delimited(name: str, content: bytes, encoding: str, is_header: Callable[[str], bool]) -> Sheet:
    """`content` is UTF-8. The separator is the one under which most headers are recognised."""
    if content.endswith(b"\x1a"):
        content = content[:-1]
    if b"\r\r\n" in content[:_TOP_BYTES]:
        content = content.replace(b"\r\r\n", b"\r\n")
    if len(content) > limits.LINE_BYTES and not re.search(rb"[\r\n]", content[: limits.LINE_BYTES]):
        limits.refuse_above(limits.LINE_BYTES, len(content), name, "bytes in one line")
    content = _unwrapped(content, is_header)
    separator = _separator(content, is_header)
    if f'{separator} "'.encode() in content[:_TOP_BYTES]:
        content = re.sub(re.escape(separator.encode()) + rb' +"(?!")', f'{separator}"'.encode(), content)
    top, ends = _top(content, separator)
    if not top:
        raise InputError(f"{name}, row 1: it does not start like a table. Check that its quotes are closed.")
    limits.refuse_above(limits.COLUMNS, max(map(len, top)), name, "columns")

    def body(header_index: int, wanted: Sequence[int]) -> Body:
        below = memoryview(content)[ends[header_index] :]
        width, first_row = len(top[header_index]), header_index + 2
        lines = _count_lines(content, ends[header_index])
        limits.refuse_above(limits.ROWS, lines, name, "rows")
        limits.refuse_above(limits.CELLS, lines * len(wanted), name, "cells")
        try:
            rows, records = _body(below, separator, width, wanted, first_row)
        except (pa.ArrowInvalid, csv.Error) as error:
            _check_quotes(name, below, separator, width, first_row)
            raise InputError(f"{name}: it cannot be split into rows ({str(error)[:200]}). Export it again.") from None
        last_line = re.split(rb"[\r\n]", content[-_TOP_BYTES // 64 :].rstrip())[-1]
        if records < lines or last_line.count(b'"') % 2:
            _check_quotes(name, below, separator, width, first_row)
        return rows

    form = f"{encoding} text separated by {_SEPARATORS.get(separator, separator)}"
    is_searched = len(content) <= _MOST_BYTES_OF_SECTIONS and _EMPTY_LINE.search(content)
    rows, reach = _top(content, separator, None) if is_searched else ([], [])
    return Sheet(name, form, top, body, separator, rows=rows if len(content) in reach else ())


def _unwrapped(content: bytes, is_header: Callable[[str], bool]) -> bytes:
    """A spreadsheet that opened the file as one column saves each whole line in quotes."""
    first = _WRAPPED.match(content[:_TOP_BYTES])
    if not first or sum(map(is_header, re.split(r"[\t;,|]", first[1].decode(errors="replace"))[:50])) < 2:
        return content
    return _WRAPPED.sub(lambda line: line[1].replace(b'""', b'"'), content)


def _separator(content: bytes, is_header: Callable[[str], bool]) -> str:
    if declared := re.match(rb'"?sep=([\t -~])"?[\r\n]', content):
        return declared[1].decode()

    def merit(separator: str) -> tuple[int, int]:
        rows = [row for row in _top(content, separator)[0] if len(row) > 1]
        headers = max((sum(map(is_header, row[:50])) for row in rows), default=0)
        return headers, max(Counter(map(len, rows)).values(), default=0)

    return max(_SEPARATORS, key=merit)


def _top(content: bytes, separator: str, most: int | None = TOP_ROWS) -> tuple[list[list[str]], list[int]]:
    """The first rows, or with `None` all, and the offset at which each ends."""
    offset = 0

    def lines() -> Iterator[str]:
        nonlocal offset
        for line in _LINE.finditer(content):
            offset = line.end()
            yield line[0].decode()

    rows, ends = [], []
    try:
        for row in islice(csv.reader(lines(), delimiter=separator), most):
            rows.append([cell.strip() for cell in row])
            ends.append(offset)
            if most and offset > _TOP_BYTES:
                break
    except csv.Error:
        pass  # A wrong separator, or an open quote that is reported when the body is read.
    return rows, ends


def _count_lines(content: bytes, start: int) -> int:
    ends = content.count(b"\n", start)
    if content.find(b"\r", start) >= 0:
        ends += content.count(b"\r", start) - content.count(b"\r\n", start)
    return ends + (len(content) > start and not content.endswith((b"\n", b"\r")))


def _body(below: memoryview, separator: str, width: int, wanted: Sequence[int], first_row: int) -> tuple[Body, int]:
    """The rows, and how many records there were in all."""
    if not len(below):
        return Body(dict.fromkeys(wanted, Cells.from_values([])), np.arange(0)), 0
    read = partial(_read, below, separator, width, wanted)
    try:
        columns = read(None)
    except pa.ArrowInvalid:
        return _ragged_body(read, separator, width, first_row)
    records = len(columns[wanted[0]])
    return Body(columns, np.arange(first_row, first_row + records)), records


def _read(
    below: memoryview, separator: str, width: int, wanted: Sequence[int], on_ragged: Callable[[Any], str] | None
) -> dict[int, Cells]:
    names = [str(at) for at in wanted]
    table = arrow_csv.read_csv(
        pa.BufferReader(pa.py_buffer(below)),
        # Arrow numbers the ragged rows only when it reads on one thread.
        arrow_csv.ReadOptions(
            column_names=[str(at) for at in range(width)], block_size=limits.LINE_BYTES, use_threads=on_ragged is None
        ),
        arrow_csv.ParseOptions(
            delimiter=separator, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=on_ragged
        ),
        arrow_csv.ConvertOptions(
            include_columns=names, column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False
        ),
    )
    return {at: Cells.of(column) for at, column in zip(wanted, table.columns, strict=True)}


def _ragged_body(read: Callable[[Any], dict[int, Cells]], separator: str, width: int, first: int) -> tuple[Body, int]:
    """Short rows are filled with gaps. A long row has shifted, unless most rows end in the same empty fields."""
    texts: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        texts[row.number + first - 1] = row.text
        return "skip"

    columns = read(set_aside)
    regular = len(next(iter(columns.values())))
    records = regular + len(texts)
    ragged = {row: next(csv.reader([text], delimiter=separator), []) for row, text in texts.items()}
    usual_width = (Counter({width: regular}) + Counter(map(len, ragged.values()))).most_common(1)[0][0]
    overlong = {
        row: texts[row]
        for row, fields in ragged.items()
        if "".join(fields[width:]).strip() or (len(fields) > max(width, usual_width) and "".join(fields).strip())
    }
    usable = {row: fields for row, fields in ragged.items() if row not in overlong}
    regular_rows = np.setdiff1d(np.arange(first, first + records), list(ragged), assume_unique=True)
    rows = np.concatenate([regular_rows, np.array(list(usable), dtype=np.int64)])
    for at, cells in columns.items():
        added = Cells.from_values([fields[at] if at < len(fields) else "" for fields in usable.values()])
        columns[at] = Cells.joined([cells, added])
    short_rows = [row for row, fields in usable.items() if len(fields) < min(width, usual_width)]
    return Body(columns, rows, overlong, short_rows).take(np.argsort(rows, kind="stable")), records


def _check_quotes(name: str, below: memoryview, separator: str, width: int, first_row: int) -> None:
    """A quote that is never closed swallows the rows after it, and parsers say nothing."""
    lines: list[str] = []
    ended = False

    def remembered() -> Iterator[str]:
        nonlocal ended
        for line in io.TextIOWrapper(io.BytesIO(below), encoding="utf-8", newline=""):
            lines.append(line)
            yield line
        ended = True

    row = first_row
    try:
        for _ in csv.reader(remembered(), delimiter=separator):
            if ended or sum(line.count(separator) >= width - 1 for line in lines) > 1:
                break
            lines.clear()
            row += 1
        else:
            return
    except csv.Error:
        pass  # The field outgrew the parser's limit.
    raise InputError(
        f'{name}, row {row}: a field opens with a quote (") that is not closed in that row, so the rows after it would '
        'be lost. Close or remove the quote; inside quotes, write an inch mark as "".'
    )
