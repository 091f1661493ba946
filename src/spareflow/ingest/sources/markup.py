"""The HTML and XML tables that many ERP systems save under the name `.xls`."""

import re
from html import escape
from html.parser import HTMLParser

from spareflow.errors import InputError
from spareflow.ingest.sources import limits
from spareflow.ingest.sources.sheet import Sheet, sheet_of_rows

MARKUP = re.compile(rb"(?i)\s*<(\?xml|!doctype|!--|html|head|meta|style|body|div|table|workbook)")

_WIDEST = 16_384
_CDATA = re.compile(r"(?s)<!\[CDATA\[(.*?)\]\]>")
_UNSEEN = re.compile(r"(?is)<((?:ss:)?comment|style|script)\b[^>]*(?<!/)>.*?</\1>")


def read_markup(name: str, content: bytes, encoding: str) -> Sheet:
    parser = _TableParser(name)
    parser.feed(_UNSEEN.sub("", _CDATA.sub(lambda text: escape(text[1]), content.decode())))
    if not parser.rows:
        raise InputError(f"{name}: it is a web page or XML without a table. Export it again as CSV or xlsx.")
    return sheet_of_rows(name, f"a table in {encoding} HTML or XML", parser.rows)


class _TableParser(HTMLParser):
    """Reads `tr` and `td` of HTML, and `Row` and `Cell` of Excel's 2003 XML."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.rows: list[list[object]] = []
        self._name = name
        self._text: list[str] | None = None
        self._stored_number = False
        self._span = self._cells = self._worksheets = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.removeprefix("ss:")
        values = {key.removeprefix("ss:"): value or "" for key, value in attrs}
        if tag in ("tr", "row"):
            self._close_cell()
            self.rows.append([])
        elif tag in ("td", "th", "cell") and self.rows:
            self._close_cell()
            self._extend([""] * (_whole(values.get("index"), 0) - 1 - len(self.rows[-1])))
            self._span = _whole(values.get("colspan"), 1) + _whole(values.get("mergeacross"), 0)
            self._text, self._stored_number = [values.get("formula", "")], False
        elif tag == "data":
            self._text, self._stored_number = None if self._text is None else [], values.get("type") == "Number"
        elif tag in ("br", "div", "p", "li", "sup"):
            self.handle_data(" ")
        self._worksheets += tag == "worksheet"
        rows = _whole(values.get("rowspan"), 1) + _whole(values.get("mergedown"), 0)
        if (self._worksheets > 1 and tag == "row") or rows > 1:
            raise InputError(f"{self._name}: it is HTML or XML with several sheets or merged rows. Save it as xlsx.")

    def handle_endtag(self, tag: str) -> None:
        if tag.removeprefix("ss:") in ("td", "th", "cell", "data", "tr", "table"):
            self._close_cell()

    def handle_data(self, data: str) -> None:
        if self._text is not None:
            self._text.append(data)

    def _close_cell(self) -> None:
        if self._text is not None:
            text = " ".join(filter(None, map(str.strip, "".join(self._text).splitlines())))
            is_number = self._stored_number and re.fullmatch(r"-?\d+(\.\d+)?([eE][+-]?\d+)?", text)
            self._extend([float(text) if is_number else text, *[""] * (self._span - 1)])
            self._text = None

    def _extend(self, cells: list[object]) -> None:
        self._cells += len(cells)
        limits.refuse_above(limits.SHEET_CELLS, self._cells, self._name, "cells")
        self.rows[-1].extend(cells)


def _whole(text: str | None, otherwise: int) -> int:
    return min(int(text[:9]), _WIDEST) if text and text.isdecimal() else otherwise
