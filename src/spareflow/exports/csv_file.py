"""CSV that a spreadsheet opens safely."""

import codecs
import re
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

FORMULA_STARTS = pa.array(["=", "+", "-", "@", "\t", "\r"])
# Without brackets, `|` or `!`, a formula calls no function, program or file: `+GF+` and `-10AN` only show an error.
_HARMFUL = re.compile(r"[\t\r]|\s*=|\s*[-+@].*[^\w .,+*/&%#\"°-]", re.DOTALL)


def write_csv(table: pa.Table, path: Path) -> None:
    """Write UTF-8 with the byte-order mark by which Excel knows it. Text that could run as a formula gains a `'`."""
    safe = pa.table([_for_spreadsheet(column) for column in table.columns], names=table.column_names)
    write_exact_csv(safe, path, with_mark=True)


def write_exact_csv(table: pa.Table, path: Path, *, with_mark: bool) -> None:
    """For an importer, which looks names up as they stand. The caller keeps out what `is_harmful_formula`."""
    with path.open("wb") as file:
        file.write(codecs.BOM_UTF8 * with_mark)
        pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(batch_size=65_536))


def is_harmful_formula(text: str) -> bool:
    return bool(_HARMFUL.match(text))


def _for_spreadsheet(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_timestamp(column.type):
        # Excel shows a time with a fraction of a second as minutes alone.
        return column.cast(pa.timestamp("s", column.type.tz), safe=False)
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        return column
    like_formula = pc.is_in(pc.utf8_slice_codeunits(column, 0, 1), FORMULA_STARTS.cast(column.type))
    if not pc.any(like_formula).as_py():
        return column
    return pc.if_else(like_formula, pc.utf8_replace_slice(column, 0, 0, "'"), column)
