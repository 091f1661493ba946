"""A list of movements whose only sign of direction is how its references start, as in WO-1001 and PO-2001."""

import re

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from spareflow.core.wording import counted
from spareflow.ingest.ledger import ROW, SOURCE, Ledger
from spareflow.ingest.parsing.layout import Layout
from spareflow.ingest.sources.sheet import Cells, Mask, Positions, Sheet, as_mask
from spareflow.ingest.words import quoted, spaced

_ISSUES = ("WO", "SO", "MO", "GI", "ISS", "JOB", "INV", "DN")
_RECEIPTS = ("PO", "GR", "GRN", "REC", "RCV", "RCPT")
# A customer's own purchase order is demand.
_OF_THE_CUSTOMER = re.compile(r"(?i)cust|client|buyer|your|their|kunde|\bp\.?o\b|purchase")
_LEAST_KNOWN_SHARE = 0.5
_HEADERS_SEEN = 60


def reference_places(sheet: Sheet, layout: Layout) -> list[int]:
    """The columns that start with such references, in a list that has nothing else to tell directions by."""
    vocabulary, samples = layout.vocabulary, sheet.samples(layout.header_index)
    is_told = vocabulary.report or layout.places.keys() & {"movement_type", "to_location", "quantity_in"}
    if vocabulary.table != "orders" or is_told:
        return []
    documents = [layout.places[name] for name in ("order_id", "reference") if name in layout.places]
    known = re.compile(_pattern(*_ISSUES, *_RECEIPTS))
    return [
        place
        for place in (*documents, *layout.unused_places[:_HEADERS_SEEN])
        if layout.headers[place] not in vocabulary.ignored_by_user
        and not _OF_THE_CUSTOMER.search(spaced(layout.headers[place]))
        and any(map(known.match, samples(place)))
    ]


def doubt_receipts(header: str, cells: Cells, rows: Positions, ledger: Ledger) -> None:
    if not (receipts := _starting_with(cells, _RECEIPTS)).any():
        return
    issues = _starting_with(cells, _ISSUES)
    if not issues.any() or (issues | receipts).sum() < _LEAST_KNOWN_SHARE * (~cells.empty()).sum():
        return
    starts = pc.unique(pc.replace_substring_regex(cells.text.filter(receipts), r"\d.*", "")).to_pylist()
    reason = (
        f"{ledger.file}: under {quoted(header)}, references such as {quoted(cells.at(int(receipts.argmax())))} "
        f"({counted(receipts.sum(), 'row')}) look like receipts, beside issues such as "
        f"{quoted(cells.at(int(issues.argmax())))}. No column gives the type of movement, so all are read as demand."
    )
    patterns = ", ".join(quoted(f"{start}*") for start in starts)
    mend = f"Leave the receipts out with sources.orders.exclude = {{ {quoted(header)} = [{patterns}] }}."
    ledger.doubt(pd.DataFrame({SOURCE: len(ledger.sources) - 1, ROW: rows[receipts]}), "unknown_label", reason, mend)


def _starting_with(cells: Cells, prefixes: tuple[str, ...]) -> Mask:
    initials = {case(prefix[0]) for prefix in prefixes for case in (str.upper, str.lower)}
    if not any(map(cells.may_hold, initials)):
        return np.zeros(len(cells), dtype=bool)
    return as_mask(pc.match_substring_regex(cells.text, _pattern(*prefixes)))


def _pattern(*prefixes: str) -> str:
    return rf"(?i)^({'|'.join(prefixes)})[-_/#. ]*\d"
