"""Excel and OpenDocument workbooks."""

import io
import posixpath
import re
import zipfile
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from spareflow.errors import InputError
from spareflow.ingest.sources import limits
from spareflow.ingest.sources.sheet import Sheet, sheet_of_rows

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
# The reader gives an error value, or a formula that was never calculated, as an empty cell.
_ERROR_CELL = re.compile(rb'(<c [^>]*\bt="e"[^>]*>)(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)</v>')
_BARE_FORMULA = re.compile(rb'(<c (?![^>]*\bt="str")[^>]*>)<f[^>]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>')


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


class Book(ABC):
    """A file with several sheets."""

    name: str
    titles: list[str]
    visible_titles: list[str]

    @abstractmethod
    def sheet(self, title: str) -> Sheet: ...


class Workbook(Book):
    def __init__(self, name: str, content: bytes) -> None:
        self.name = name
        self._sheets: dict[str, Sheet] = {}
        self.rows: dict[str, list[list[object]]] = {}
        """Of the sheets that have been read."""
        with self._reading():
            self._archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
            if self._archive:
                most = limits.unpacked_bytes(len(content), limits.WORKBOOK_BYTES)
                unpacked = sum(member.file_size for member in self._archive.infolist())
                limits.refuse_above(most, unpacked, name, "bytes when unpacked")
                # Reading stops at the size that a member declares, so this finds one that understates it.
                if damaged := self._archive.testzip():
                    raise zipfile.BadZipFile(f"{damaged} is damaged")
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        worksheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.titles = [sheet.name for sheet in worksheets]
        self.visible_titles = [sheet.name for sheet in worksheets if sheet.visible == SheetVisibleEnum.Visible]

    def sheet(self, title: str) -> Sheet:
        if title not in self._sheets:
            name = f"{self.name}, sheet {title}" if len(self.titles) > 1 else self.name
            with self._reading():
                self.rows[title] = self._rows(name, title)
            self._sheets[title] = sheet_of_rows(name, "a workbook", self.rows[title])
        return self._sheets[title]

    def _rows(self, name: str, title: str) -> list[list[object]]:
        xml = self._sheet_xml(title)
        # One stray cell in the far corner makes the reader allocate the whole rectangle.
        limits.refuse_above(limits.SHEET_CELLS, _area(xml), name, "cells between its corners")
        sheet = self._book.get_sheet_by_name(title)
        limits.refuse_above(limits.SHEET_CELLS, sheet.total_height * sheet.total_width, name, "cells")
        rows: list[list[object]] = list(sheet.to_python(skip_empty_area=False))  # type: ignore[arg-type]
        for (row, column), text in _unreadable_cells(xml):
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = text
        for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
            _fill_merged(rows, top, bottom, column)
        return rows

    def _sheet_xml(self, title: str) -> bytes:
        """Empty for formats other than xlsx."""
        if not self._archive or "xl/workbook.xml" not in self._archive.namelist():
            return b""
        links = ElementTree.fromstring(self._archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        for sheet in ElementTree.fromstring(self._archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
            if sheet.get("name") == title:
                link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
                return self._archive.read(posixpath.normpath(posixpath.join("/xl", targets[link])).lstrip("/"))
        return b""

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except PasswordError:
            raise InputError(f"{self.name}: the workbook has a password. Save a copy without one.") from None
        except BaseException as error:
            faults = (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, LookupError, OSError)
            # A panic in the reader's Rust code arrives as a class that cannot be imported.
            if not isinstance(error, (*faults, ValueError, EOFError)) and type(error).__name__ != "PanicException":
                raise
            raise InputError(
                f"{self.name}: the workbook is damaged, or is not a workbook ({error}). Save it again as xlsx or CSV."
            ) from None


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))


def _area(xml: bytes) -> int:
    columns, last_row = set(), b"0"
    for cell in _FILLED_CELL.finditer(xml):
        columns.add(cell[1])
        last_row = cell[2]
    return int(last_row) * max(map(_column_number, columns), default=0)


def _unreadable_cells(xml: bytes) -> Iterator[tuple[tuple[int, int], str]]:
    for pattern, sign, prefix in ((_ERROR_CELL, b't="e"', ""), (_BARE_FORMULA, b"</f>", "=")):
        for tag, text in pattern.findall(xml) if sign in xml else ():
            if place := _FILLED_CELL.match(tag):
                yield (int(place[2]) - 1, _column_number(place[1]) - 1), prefix + text.decode(errors="replace")


def _fill_merged(rows: list[list[object]], top: int, bottom: int, column: int) -> None:
    """A label merged down several rows holds for each. A number does not: it would be counted again."""
    if top >= len(rows) or column >= len(rows[top]) or isinstance(rows[top][column], int | float):
        return
    for row in rows[top + 1 : bottom + 1]:
        if column < len(row):
            row[column] = rows[top][column]
