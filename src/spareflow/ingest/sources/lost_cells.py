"""Give a value to the cells that calamine reads as empty: errors, and formulas that were never calculated."""

import re
from itertools import zip_longest

from spareflow.ingest.sources.sheet import Rows

_XLSX_CELL = re.compile(
    rb"""<(?P<prefix>\w+:|)c\b(?=[^>]*(?:\st=["']e["']|>\s*<\1f\b))(?P<tag>[^>]*)(?<!/)>\s*"""
    rb"(?:<\1f\b[^>]*?(?:/>|>(?P<formula>[^<]*)</\1f>)\s*)?(?P<stored><\1v\s*/>|<\1v>(?P<value>[^<]*)</\1v>)?\s*</\1c>"
)
_QUOTED = re.compile(rb'^="([^"]*)"$')
_ODS_ERROR = b' office:string-value="" calcext:value-type="error"'
_ODS_FORMULA = re.compile(rb'(<table:table-cell(?![^>]*office:value)[^>]* table:formula=("[^"]*"))(?=[^>]*(/>|></))')
# Each matches the byte that tells an error from a flag: MS-XLS's BoolErr and Formula, MS-XLSB's BrtCell and BrtFmla.
_CODE = rb"[\x00\x07\x0f\x17\x1d\x24\x2a\x2b]"
_XLS_ERROR = re.compile(rb"(?s)\x01(?<=\x05\x02\x08\x00.{7}\x01)|\x02(?<=\x06\x00.{8}\x02)(?=.%b...\xff\xff)" % _CODE)
_XLSB_ERROR = re.compile(rb"(?s)(?:\x03\x09|\x0b(?:[\x13-\x7f]|[\x80-\xff].))(?=.[\x00-\x3f]\0\0..\0[\0\1]%b)" % _CODE)
_AS_FLAG = {0x01: b"\x00", 0x02: b"\x01", 0x03: b"\x04", 0x0B: b"\x0a"}


def xlsx_with_values(xml: bytes, *, asks_to_calculate: bool) -> bytes:
    """A program that cannot calculate stores nothing, or 0 for every formula."""
    if not any(sign in xml for sign in (b"/f>", b":f>", b'"e"', b"'e'")):
        return xml
    unknown = (None, b"", b"0") if asks_to_calculate and not re.search(rb"f><v>(?!0?<)", xml) else (None, b"")

    def as_text(cell: re.Match[bytes]) -> bytes:
        kind = re.search(rb"""\st=["'](\w+)["']|$""", cell["tag"]) or cell
        if kind[1] != b"e" and (cell["value"] not in unknown or (kind[1] == b"str" and cell["stored"])):
            return cell[0]
        formula = _QUOTED.sub(rb"\1", b"=" + (cell["formula"] or b"").replace(b"&quot;", b'"'))
        text = (cell["value"] or b"#ERROR") if kind[1] == b"e" else formula
        return b'<c%b t="str"><v>%b</v></c>' % (cell["tag"].replace(kind[0], b""), text)

    return _XLSX_CELL.sub(as_text, xml)


def ods_with_values(xml: bytes) -> bytes:
    with_texts = rb'\1 office:value-type="string" office:string-value=\2'
    return _ODS_FORMULA.sub(with_texts, xml.replace(_ODS_ERROR, b"")) if b"table:formula" in xml else xml


def with_errors_as_flags(records: bytes, *, is_xls: bool) -> bytes:
    """Other bytes may look like such a record, so the copy is good for `with_errors` alone."""
    return (_XLS_ERROR if is_xls else _XLSB_ERROR).sub(lambda found: _AS_FLAG[found[0][0]] + found[0][1:], records)


def with_errors(rows: Rows, flagged: Rows) -> Rows:
    return [
        ["#ERROR" if own == "" and isinstance(flag, bool) else own for own, flag in zip_longest(*both, fillvalue="")]
        for both in zip_longest(rows, flagged, fillvalue=())
    ]
