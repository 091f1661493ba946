"""Several tables below each other in one sheet, each after an empty row and with a header of its own."""

from collections.abc import Callable
from dataclasses import replace

from spareflow.ingest.sources.sheet import Sheet, as_text, sheet_of_rows
from spareflow.ingest.sources.workbook import Book


def sections_of(opened: Book | Sheet | None, is_header: Callable[[str], bool]) -> Book | None:
    """None where the file is one table, or has several sheets."""
    if isinstance(opened, Book):
        opened = opened.sheet(opened.titles[0]) if len(opened.titles) == len(opened.visible_titles) == 1 else None
    if (sheet := opened) is None:
        return None
    starts: dict[int, str] = {}
    header: list[str] = []
    rows, title_row, is_after_gap, has_data = sheet.rows, None, True, False
    for at, row in enumerate(rows):
        if not is_after_gap and has_data and any(cell not in ("", None) for cell in row):
            continue
        cells = [text for cell in row if (text := as_text(cell).strip())]
        is_words = not any(cell[0].isdigit() for cell in cells[:50])
        is_heading = is_words and sum(map(is_header, cells[:50])) >= max(2, len(cells[:50]) / 2)
        if is_heading and (not starts or (is_after_gap and has_data and cells != header)):
            title = as_text(next(filter(None, rows[title_row]))).strip() if title_row is not None else ""
            start = 0 if not starts else at if title_row is None else title_row
            starts[start] = title if title and title not in starts.values() else f"from row {at + 1}"
            header, has_data = cells, False
        elif len(cells) > 1 and starts:
            has_data = True
        title_row = at if len(cells) == 1 and is_after_gap else title_row if not cells else None
        is_after_gap = not cells or (len(cells) == 1 and is_after_gap)
    if len(starts) < 2:
        return None
    ends = [*list(starts)[1:], len(rows)]
    sheets = {
        title: sheet_of_rows(f"{sheet.name}, table {title}", sheet.form, rows[start:end], rows_above=start)
        for (start, title), end in zip(starts.items(), ends, strict=True)
    }
    return Book(sheet.name, [*sheets], [*sheets], lambda title: replace(sheets[title], separator=sheet.separator))
