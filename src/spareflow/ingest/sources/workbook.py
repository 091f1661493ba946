"""Excel and OpenDocument workbooks, read in a child process that has only the memory that their size can need."""

import io
import os
import pickle
import re
import subprocess
import sys
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from spareflow.errors import InputError
from spareflow.ingest.profiles.library import built_in_library
from spareflow.ingest.sources import limits, lost_cells
from spareflow.ingest.sources.files import read_at_most, unpacking
from spareflow.ingest.sources.locate import table_named
from spareflow.ingest.sources.sheet import Rows, Sheet, sheet_of_rows
from spareflow.ingest.words import quoted

WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_CHILD = Path(__file__).with_name("calamine_child.py")
_FAR_CELL = (
    "a value lies far outside the table, and the empty cells up to it would fill the memory. Ctrl+End goes to a "
    "sheet's last cell. Delete the rows below the table and the columns to its right, and save the workbook again."
)
# calamine holds the formatted cells past a row's values in memory, each as often as it is repeated.
_ODS_PADDING = re.compile(rb"(?:<table:table-cell(?![^>]*(?:office:|formula))[^>]*/>){2,}+(?=</table:table-row>)")


@dataclass(frozen=True)
class Book:
    """A file with several sheets."""

    name: str
    titles: list[str]
    visible_titles: list[str]
    sheet: Callable[[str], Sheet]


def read_workbook(name: str, content: bytes) -> Book:
    """A hidden sheet is read only when it is asked for."""
    content, flagged, size = _prepared(name, content)

    def load(*wanted: str) -> tuple[dict[str, bool], dict[str, Rows]]:
        visible, sheets = _in_child(name, content, size, wanted)
        flags = _in_child(name, flagged, size, wanted)[1] if flagged != content else {}
        return visible, sheets | {title: lost_cells.with_errors(sheets[title], flags[title]) for title in flags}

    @cache
    def sheet(title: str) -> Sheet:
        rows = sheets[title] if title in sheets else load(title)[1][title]
        return sheet_of_rows(f"{name}, sheet {title}" if len(titles) > 1 else name, "a workbook", rows)

    visible, sheets = load()
    if {"Summary", "Decisions", "Proposals", "Policies"} <= visible.keys():
        # This is plan.xlsx, saved with a buyer's decisions. Its other sheets are results, and no input.
        titles = ["Decisions"]
        return Book(name, titles, titles, sheet)
    blank = {title for title, rows in sheets.items() if not any(map(any, rows))}
    # One that is called after a table or a report is an export that came out empty, and must not pass for absent.
    blank -= {one for one in blank if table_named(one) or built_in_library().reports_of(sheet_of_rows(one, "", []))}
    titles = [title for title in visible if title not in blank or len(blank) == len(sheets)]
    return Book(name, titles, [title for title in titles if visible[title]], sheet)


def _prepared(name: str, content: bytes) -> tuple[bytes, bytes, int]:
    """The workbook with values in its lost cells; the same with binary errors as flags; and its unpacked size."""
    if not content.startswith(b"PK"):
        return content, lost_cells.with_errors_as_flags(content, is_xls=True), len(content)
    with unpacking(name), zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        most = limits.unpacked_bytes(len(content), limits.WORKBOOK_BYTES)
        limits.refuse_above(most, size, name, "bytes when unpacked")
        members = {path: read_at_most(size, archive.open(path), name) for path in archive.namelist()}
    mended, asks = dict(members), b"fullCalcOnLoad" in members.get("xl/workbook.xml", b"")
    for path, member in members.items():
        if path == "content.xml":
            mended[path] = _ODS_PADDING.sub(b"<table:table-cell/>", lost_cells.ods_with_values(member))
        elif b"sheetData" in member and path.lower().endswith(".xml"):
            mended[path] = lost_cells.xlsx_with_values(member, asks_to_calculate=asks)
        elif "worksheets/" in path and path.endswith(".bin"):
            mended[path] = lost_cells.with_errors_as_flags(member, is_xls=False)
    copy = content if mended == members else _zipped(mended)
    return content if "xl/workbook.bin" in members else copy, copy, size


def _zipped(members: dict[str, bytes]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for path, member in members.items():
            archive.writestr(path, member)
    return content.getvalue()


def _in_child(name: str, content: bytes, size: int, wanted: tuple[str, ...]) -> tuple[dict[str, bool], dict[str, Rows]]:
    most = min(limits.READER_BYTES + limits.READER_RATIO * size, limits.MOST_READER_BYTES)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    command = [sys.executable, "-P", str(_CHILD), str(most), *wanted]
    child = subprocess.run(command, input=content, capture_output=True, env=environment)
    if not child.returncode:
        visible, sheets = pickle.loads(child.stdout)
        for title, rows in sheets.items():
            _check_reach(f"{name}, sheet {quoted(title)}", rows)
        return visible, sheets
    if not (said := child.stderr.decode(errors="replace").strip()):
        raise ChildProcessError(f"{name}: the process that was reading it ended with status {child.returncode}.")
    if re.search("memory allocation of|MemoryError|Cell limit", said):
        raise InputError(f"{name}: {_FAR_CELL}")
    if b"content.xml" in content:  # calamine does not say why it cannot open an ods file.
        raise InputError(f"{name}: it is damaged or has a password, or else {_FAR_CELL}")
    raise InputError(
        f"{name}: the workbook is damaged, has a password, or is not a workbook ({said.splitlines()[-1][:200]}). "
        "Save it again as xlsx or CSV, without a password."
    )


def _check_reach(name: str, rows: Rows) -> None:
    """A table that is mostly gaps still has a full header, and a name in each row."""
    filled = [count for row in rows if (count := len(row) - row.count(""))]
    cells, table_cells = sum(map(len, rows)), len(filled) * max(filled, default=0)
    for size, used, spare in (len(rows), len(filled), limits.EMPTY_ROWS), (cells, table_cells, limits.EMPTY_CELLS):
        if size - used > max(spare, limits.EMPTY_RATIO * used):
            raise InputError(f"{name}: {_FAR_CELL}")
    limits.refuse_above(limits.SHEET_CELLS, cells, name, "cells between its corners")
