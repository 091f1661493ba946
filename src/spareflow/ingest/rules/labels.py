"""Statuses, movement types and ticks: what each says of its row."""

import numpy as np
import pandas as pd

from spareflow.core.wording import counted, listing
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.rules.context import Context
from spareflow.ingest.sources.sheet import Mask
from spareflow.ingest.words import quoted

UNKNOWN_MOVEMENT, CANCELLED = "unknown_movement", "cancelled"
_IF_UNKNOWN = {
    "parts": ("not kept in stock", "discontinued"),
    "orders": ("no demand", "left_out"),
    "demand": ("no demand", "left_out"),
    "purchases": ("cancelled, or not for stock", "finished, draft, left_out"),
    "stock": ("not stock", "blocked"),
}
"""What a row is that is left out, and the meanings to suggest."""
_TYPES = ("document_type", "document_category", "item_type", "procurement", "special_procurement")
_ROWS_OF_THE_USUAL_KIND = 5


def means(frame: pd.DataFrame, *meanings: str) -> Mask:
    """The rows of which any label has one of these meanings."""
    columns = [frame[f"_{meaning}"].to_numpy(bool, na_value=False) for meaning in meanings if f"_{meaning}" in frame]
    return np.any(columns, axis=0) if columns else np.zeros(len(frame), dtype=bool)


def with_meanings(frame: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """Without the rows that a label leaves out, and with the other meanings for `means` to find."""
    vocabulary = context.vocabularies[ledger.table]
    columns = [name for name in frame.columns if name != "on_hand" and ledger.header(name)]
    if "special_stock" in columns and ledger.table == "orders" and vocabulary.has_labels("project"):
        # A project may also draw on the free stock, and the other column tells which.
        columns = [name for name in columns if name != "project"]
    for column in filter(vocabulary.has_labels, columns):
        codes, texts = pd.factorize(frame[column])
        found = vocabulary.meanings(column, [*map(str, texts), ""])
        if column == "movement_type":
            found = ["issue" if meaning == "counts" else meaning for meaning in found]
        rows = {one: np.array([meaning == one for meaning in found])[codes] for one in set(found) if one != "counts"}
        unknown = rows.pop(None, np.zeros(len(frame), dtype=bool)) & (codes >= 0)
        marks = {str(meaning): mask for meaning, mask in rows.items() if mask.any()}
        is_ordered = "counts" in found[:-1]
        if unknown.any():
            unknown &= ~_is_ordinary(frame[column], ledger, context, has_ordinary=is_ordered)
            _doubt_unknown(frame[unknown], column, ledger)
            marks |= {UNKNOWN_MOVEMENT: unknown} if column in ("movement_type", "to_location") else {}
        left_out = _left_out(frame, column, marks, is_ordered=is_ordered, table=ledger.table)
        frame = frame.assign(**{f"_{meaning}": means(frame, meaning) | mask for meaning, mask in marks.items()})
        if left_out.any():
            shown = listing(map(quoted, frame[column][left_out].fillna("").unique()), 6)
            rule = f"{_IF_UNKNOWN.get(ledger.table, ['left out'])[0]}, by {ledger.name(column)}: {shown}"
            frame = ledger.drop(frame, left_out, "excluded", rule)
    return frame


def _is_ordinary(labels: pd.Series, ledger: Ledger, context: Context, *, has_ordinary: bool) -> Mask:
    """Labels that need no profile: a shelf of one's own warehouse, and the type of nearly all that a list holds."""
    if labels.name == "to_location":
        shelves = context.frames.get("stock", pd.DataFrame()).get("location", pd.Series(dtype="str")).dropna().unique()
        places = context.vocabularies["stock"].meanings("location", list(shelves))
        roots = {shelf.split("/")[0] for shelf, meaning in zip(shelves, places, strict=True) if meaning != "left_out"}
        return np.asarray(labels.str.replace("/.*", "", regex=True).isin(roots))
    counts = labels.value_counts()
    is_type = labels.name in _TYPES or (
        labels.name in ("status", "line_status") and ledger.table in ("parts", "orders")
    )
    is_usual = len(counts) == 1 or counts.iloc[0] > max(len(labels) / 2, _ROWS_OF_THE_USUAL_KIND)
    return np.asarray((labels == counts.index[0]) & (is_type and is_usual and not has_ordinary))


def _left_out(frame: pd.DataFrame, column: str, marks: dict[str, Mask], *, is_ordered: bool, table: str) -> Mask:
    nothing = np.zeros(len(frame), dtype=bool)
    left_out = marks.pop("left_out", nothing)
    if is_ordered and "invoice" in marks:
        # Beside its order, an invoice is the same demand again.
        left_out = left_out | (marks["invoice"] & (frame["reference"].notna() if "reference" in frame else True))
    if table == "purchases" and column in ("status", "line_status", "deleted"):
        # Some of it may have arrived before the rest was cancelled.
        marks["finished"] = marks.get("finished", nothing) | left_out
        marks[CANCELLED] = left_out
        left_out = left_out & frame["receipt_date"].isna().to_numpy()
    return np.asarray(left_out)


def _doubt_unknown(rows: pd.DataFrame, column: str, ledger: Ledger) -> None:
    is_movement = column in ("movement_type", "to_location")
    meanings = "issue, reversal" if is_movement else _IF_UNKNOWN.get(ledger.table, ("", "finished, left_out"))[1]
    reason = (
        f"{ledger.file}: it is not known what {listing(map(quoted, rows[column].unique()), 5)} under "
        f"{ledger.name(column)} means ({counted(len(rows), 'row')})."
    )
    mend = (
        f"List each under sources.{ledger.table}.meanings.{column}, as {meanings} or "
        f"{'left_out' if is_movement else 'counts'}."
    )
    ledger.doubt(rows, "unknown_label", reason, mend, more=is_movement)
