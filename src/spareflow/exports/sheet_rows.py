"""The rows of a workbook's sheets, made a column at a time.

XlsxWriter makes all else. It takes several microseconds for a cell, and a large plan has millions.
"""

import re
import zipfile
from collections.abc import Iterator, Mapping
from io import BytesIO
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter.utility import xl_col_to_name

_LONGEST_TEXT = 32_767
"""Excel's limit for a cell."""
_ROWS_AT_ONCE = 20_000
_NOT_IN_XML = r"[\x00-\x08\x0b-\x1f" + "\ufffe\uffff]"
_COLUMN_STYLE = re.compile(r'<col min="(\d+)" max="(\d+)"[^>]*? style="(\d+)"')


def save_with_rows(book: BytesIO, rows_by_sheet: Mapping[int, pa.Table], path: Path) -> None:
    """Each table goes below the heading of the sheet with that number, from 1, in the formats of its columns.

    A column holds text, flags or finite numbers.
    """
    tables = {f"xl/worksheets/sheet{number}.xml": rows for number, rows in rows_by_sheet.items() if len(rows)}
    with zipfile.ZipFile(book) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as target:
        for name in source.namelist():
            content = source.read(name)
            with target.open(name, "w") as file:
                for piece in _filled(content.decode(), tables[name]) if name in tables else [content]:
                    file.write(piece)


def _filled(sheet: str, rows: pa.Table) -> Iterator[bytes]:
    top, end_of_heading, rest = sheet.partition("</row>")
    top = re.sub(r'(<dimension ref="A1)(?::[A-Z]+(\d+))?"', lambda found: _extent(found, rows), top, count=1)
    styles = {
        place: f' s="{style}"'
        for first, last, style in _COLUMN_STYLE.findall(top)
        for place in range(int(first) - 1, int(last))
    }
    yield (top + end_of_heading).encode()
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        some = rows.slice(first, _ROWS_AT_ONCE)
        numbers = pa.array(range(first + 2, first + 2 + len(some))).cast(pa.string())
        cells = [
            _joined(f'<c r="{xl_col_to_name(place)}', numbers, f'"{styles.get(place, "")}', _value(column), "</c>")
            for place, column in enumerate(some.columns)
        ]
        lines = _joined('<row r="', numbers, '">', *(cell.fill_null("") for cell in cells), "</row>")
        yield "".join(lines.to_pylist()).encode()
    yield rest.encode()


def _extent(found: re.Match[str], rows: pa.Table) -> str:
    return f'{found[1]}:{xl_col_to_name(rows.num_columns - 1)}{max(int(found[2] or 1), len(rows) + 1)}"'


def _value(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """The rest of a cell's opening tag, and its content. Text is inline, where nothing takes it for a formula."""
    if pa.types.is_boolean(column.type):
        return pc.if_else(column, ' t="b"><v>1</v>', ' t="b"><v>0</v>')
    if pa.types.is_string(column.type):
        return _joined(' t="inlineStr"><is><t xml:space="preserve">', _escaped(column), "</t></is>")
    if pc.any(pc.is_inf(column)).as_py():
        raise ValueError("a workbook cannot hold an infinite number")
    return _joined("><v>", column.cast(pa.string()), "</v>")


def _escaped(texts: pa.ChunkedArray) -> pa.ChunkedArray:
    """Excel writes a character that XML lacks as `_x0001_`, so text that looks like that has its `_` written so."""
    texts = pc.utf8_slice_codeunits(texts, 0, _LONGEST_TEXT)
    for sign, entity in (("&", "&amp;"), ("<", "&lt;"), (">", "&gt;")):
        texts = pc.replace_substring(texts, sign, entity)
    unusual = f"{_NOT_IN_XML}|_(?=x[0-9a-fA-F]{{4}}_)"
    if not pc.any(pc.match_substring_regex(texts, f"{_NOT_IN_XML}|_x")).as_py():
        return texts
    coded = [text and re.sub(unusual, lambda found: f"_x{ord(found[0]):04X}_", text) for text in texts.to_pylist()]
    return pa.chunked_array([coded], pa.string())


def _joined(*pieces: str | pa.Array | pa.ChunkedArray) -> pa.ChunkedArray:
    """Row by row; null where any piece is."""
    return pc.binary_join_element_wise(*pieces, "")
