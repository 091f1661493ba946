"""An export with one thing changed: a header or a label that no profile knows, or one cell that cannot be read."""

import csv
import datetime as dt
import io
from dataclasses import dataclass

import openpyxl

from erp_shapes.company import as_csv
from spareflow.ingest.assemble import read_folder
from spareflow.ingest.intake import Intake
from spareflow.ingest.sources.files import InputFile
from spareflow.ingest.sources.locate import single_file
from spareflow.ingest.sources.sheet import as_text
from spareflow.settings.inputs import SourceSettings

UNKNOWN = "Qzx wvk"
SPOILT = ("#REF!", "??", "#VALUE!")
NOT_BEARING = {"description", "category", "supplier", "order_id", "bin", "batch", "reference", "draft_date"}
"""They change no part's own position, demand or price; nor do the company's `current_` levels."""
LABELLED = {
    *("status", "line_status", "document_type", "document_category", "item_type", "movement_type", "direction"),
    *("special_stock", "unit", "deleted", "closed", "inactive", "active", "stocked", "to_location", "procurement"),
}


@dataclass(frozen=True)
class Change:
    file: str
    cells: tuple[tuple[int, int], ...]
    text: str
    what: str


class Spoiler:
    def __init__(self, folder, settings):
        intake = Intake(str(folder), settings, dt.date.today())
        read_folder(intake)
        self._grids = {file.name: _grid(file, intake) for file in folder.iterdir() if file.suffix != ".toml"}
        read = {
            (name, header)
            for ledger in intake.ledgers.values()
            for source in ledger.sources
            for name, header in source.headers.items()
            if name not in NOT_BEARING and not name.startswith("current_")
        }
        self._columns = sorted(
            {
                (file, top, column, name)
                for file, (rows, _) in self._grids.items()
                for name, header in read
                for top, row in enumerate(rows[:12])
                for column, cell in enumerate(row)
                if as_text(cell).strip() == header
                and any(file in source.source + source.form for source in _reading(intake, name, header))
            }
        )

    def headers(self):
        for file, top, column, name in self._columns:
            rows = self._grids[file][0]
            same = self._cells(file, top - 1, column, as_text(rows[top][column]).strip().__eq__)
            yield Change(file, same, UNKNOWN, f"header of {name}, {rows[top][column]!r}")

    def labels(self):
        for file, top, column, name in (one for one in self._columns if one[3] in LABELLED):
            rows = self._grids[file][0]
            labels = {as_text(rows[row][column]).strip() for row, _ in self._cells(file, top, column, bool)}
            for label in sorted(labels - {as_text(rows[top][column]).strip()}):
                yield Change(file, self._cells(file, top, column, label.__eq__), UNKNOWN, f"{name} {label!r}")

    def cells(self, rng):
        """One of each bearing column."""
        for file, top, column, name in self._columns:
            if filled := self._cells(file, top, column, bool):
                cell = rng.choice(filled)
                yield Change(file, (cell,), rng.choice(SPOILT), f"{name} in row {cell[0] + 1}")

    def changed(self, change):
        """The file's new content."""
        rows, write = self._grids[change.file]
        rows = [list(row) for row in rows]
        for row, column in change.cells:
            rows[row][column] = change.text
        return write(rows)

    def _cells(self, file, top, column, is_wanted):
        rows = enumerate(self._grids[file][0])
        return tuple(
            (at, column)
            for at, row in rows
            if at > top and column < len(row) and is_wanted(as_text(row[column]).strip())
        )


def _reading(intake, name, header):
    return (one for ledger in intake.ledgers.values() for one in ledger.sources if one.headers.get(name) == header)


def _grid(path, intake):
    """The file's cells, and how to write them again. Lists that are framed or marked up become text with tabs."""
    content = path.read_bytes()
    if content.startswith(b"PK"):
        sheet = openpyxl.load_workbook(io.BytesIO(content)).active
        return list(sheet.iter_rows(values_only=True)), _as_workbook
    file: InputFile = single_file(str(path))
    sheet = intake.opener.open(file, "parts", SourceSettings())
    if sheet.separator:
        text = intake.opener.text(file)
        return list(csv.reader(io.StringIO(text), delimiter=sheet.separator)), lambda rows: as_csv(
            rows, sheet.separator
        ).encode()
    columns = sheet.body(0, range(max(map(len, sheet.top)))).columns.values()
    return [sheet.top[0], *zip(*(cells.text.to_pylist() for cells in columns), strict=True)], lambda rows: as_csv(
        rows, "\t"
    ).encode()


def _as_workbook(rows):
    book, content = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(content)
    return content.getvalue()
