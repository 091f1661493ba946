"""Rows made by the column, against XlsxWriter's own cells."""

from io import BytesIO

import openpyxl
import pyarrow as pa
import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

from handmade import AWKWARD_TEXTS
from spareflow.exports import sheet_rows

TEXTS = [*AWKWARD_TEXTS, " a & <b> ", "bell\x07", "line\r\nend", "_x0041_", "\uffff", "연료", "é" * 40_000, None]
ROWS = pa.table(
    {
        "text": TEXTS,
        "number": [(0.1, -3.0, 1e21, 2.5e-9, None)[row % 5] for row in range(len(TEXTS))],
        "flag": [(True, False, None)[row % 3] for row in range(len(TEXTS))],
    }
)


def book_with(rows):
    content = BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as book:
        page = book.add_worksheet()
        page.set_column(1, 2, 9, book.add_format({"num_format": "0.0%"}))
        page.write_row(0, 0, ROWS.column_names)
        for number, row in enumerate(rows, 1):
            for place, write in enumerate((page.write_string, page.write_number, page.write_boolean)):
                if (value := row[ROWS.column_names[place]]) is not None:
                    write(number, place, value[:32_767] if place == 0 else value)
    return content


def as_read(path):
    page = openpyxl.load_workbook(path, read_only=True).active
    cells = [[(cell.value, cell.data_type, cell.number_format) for cell in row] for row in page.iter_rows()]
    return cells, CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()


def test_two_readers_find_the_cells_that_xlsxwriter_writes(tmp_path, monkeypatch):
    monkeypatch.setattr(sheet_rows, "_ROWS_AT_ONCE", 4)
    sheet_rows.save_with_rows(book_with([]), {1: ROWS}, tmp_path / "ours.xlsx")
    (tmp_path / "theirs.xlsx").write_bytes(book_with(ROWS.to_pylist()).getvalue())
    assert as_read(tmp_path / "ours.xlsx") == as_read(tmp_path / "theirs.xlsx")


def test_an_infinite_number_is_refused(tmp_path):
    with pytest.raises(ValueError, match="infinite"):
        sheet_rows.save_with_rows(book_with([]), {1: pa.table({"number": [float("inf")]})}, tmp_path / "ours.xlsx")
