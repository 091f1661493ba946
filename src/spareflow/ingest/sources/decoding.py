"""Turn a text file into UTF-8, or refuse it where its encoding is in doubt."""

import codecs
import io
from itertools import filterfalse, islice

import pyarrow as pa
from charset_normalizer import from_bytes

from spareflow.errors import InputError
from spareflow.ingest.words import settings_lines

_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
# By charset-normalizer's measure, "créé" is a mess of 0.5, and Russian read as CP1252 one of 1.
_MOST_MESS = 0.7
_TELLING_BYTES = 8


def to_utf8(name: str, content: bytes, stated: str | None, table: str) -> tuple[bytes, str]:
    """The content as UTF-8 without a mark, and the encoding that it had. A mark outranks the setting."""
    if content.startswith((codecs.BOM_UTF8, *_WIDE_MARKS)):
        content, stated = content.removeprefix(codecs.BOM_UTF8), None
    is_wide = content.startswith(_WIDE_MARKS) or b"\0" in content
    if not stated and not is_wide and _is_utf8(content):
        return content, "UTF-8"
    encodings = [stated] if stated else _encodings(content, is_wide=is_wide)
    if is_wide and not encodings:
        raise InputError(f"{name}: it is not a table that Spareflow can read. Save it as CSV, xlsx or Parquet.")
    shown = " or ".join(one.upper().replace("_", "-") for one in encodings)
    fault = f": the text could be {shown}" if encodings else ": the text is not UTF-8, UTF-16, CP949 or CP1252"
    try:
        if len(encodings) == 1:
            return content.decode(encodings[0]).encode(), shown
    except UnicodeError as error:
        row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        fault = f", row {row}: the text is not {shown}"
    mend = settings_lines(f"sources.{table}", 'encoding = "cp1252"  # Western; Korean is cp949, and Cyrillic cp1251')
    raise InputError(f"{name}{fault}. Save it as UTF-8, or name the encoding under its table or [input], as in:{mend}")


def _is_utf8(content: bytes) -> bool:
    """Arrow needs no copy for this."""
    offsets = pa.array([0, len(content)], pa.int64()).buffers()[1]
    try:
        pa.LargeStringArray.from_buffers(1, offsets, pa.py_buffer(content)).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _encodings(content: bytes, *, is_wide: bool) -> list[str]:
    """One, or none or several where it is in doubt. Rows of plain ASCII would drown the few that tell."""
    lines = [content] if is_wide else list(islice(filterfalse(bytes.isascii, io.BytesIO(content)), 1000))
    if not is_wide and 2 * sum(map(_is_utf8, lines)) >= len(lines):
        return ["utf_8"]
    sample = b"".join(lines)
    found = from_bytes(sample, threshold=_MOST_MESS, cp_isolation=_WIDE if is_wide else ["cp949", "cp1252"])
    # A few pairs of Western letters pass for Korean, but many different ones never all do.
    is_thin = sum(byte > 127 for byte in set(sample)) < _TELLING_BYTES
    return [one.encoding for one in found if one is found[0] or (is_thin and found[0].encoding == "cp949")]
