"""A script that reads a workbook. calamine allocates every cell up to the farthest, and aborts if it cannot.

It takes the most bytes of memory, and the title of one sheet or else reads the visible ones. The workbook comes on
standard input. It writes a pickle of two dicts by title: whether each sheet is visible, and its rows.
"""

import gc
import io
import pickle
import sys
from contextlib import suppress
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum


def main(most_bytes: str, *wanted: str) -> None:
    # Windows has no such limits, and macOS may refuse them.
    with suppress(ImportError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (int(most_bytes), int(most_bytes)))
    gc.disable()  # It would search the growing list of rows again and again.
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    worksheets = (sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet)
    visible = {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in worksheets}
    sheets = {title: _rows(book.get_sheet_by_name(title)) for title in wanted or filter(visible.get, visible)}
    pickle.dump((visible, sheets), sys.stdout.buffer)


def _rows(sheet: CalamineSheet) -> list[list[Any]]:
    """A label merged down several rows holds for each. A number does not: it would be counted again."""
    rows = sheet.to_python(skip_empty_area=False)
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        if top < len(rows) and column < len(rows[top]) and not isinstance(rows[top][column], int | float):
            for row in rows[top + 1 : bottom + 1]:
                row[column] = rows[top][column]
    return rows


if __name__ == "__main__":
    main(*sys.argv[1:])
