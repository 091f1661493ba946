"""Statuses, movement types and ticks: what each says of its row."""

import numpy as np
import pandas as pd

from spareflow.core.wording import counted, listing
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.profiles.vocabulary import Vocabulary
from spareflow.ingest.sources.sheet import Mask
from spareflow.ingest.words import quoted

UNKNOWN_MOVEMENT, CANCELLED = "unknown_movement", "cancelled"
_LEFT_OUT = {
    "parts": "not kept in stock",
    "orders": "no demand",
    "demand": "no demand",
    "purchases": "cancelled, still a draft, or not for stock",
    "stock": "not stock",
}
_IF_UNKNOWN = {
    "parts": ("are bought as usual", "discontinued"),
    "orders": ("count as demand", "left_out"),
    "demand": ("count as demand", "left_out"),
    "purchases": ("are on order unless their quantities or a receipt say otherwise", "finished"),
    "stock": ("count as free stock", "blocked"),
}


def means(frame: pd.DataFrame, *meanings: str) -> Mask:
    """The rows of which any label has one of these meanings."""
    columns = [frame[f"_{meaning}"].to_numpy(bool, na_value=False) for meaning in meanings if f"_{meaning}" in frame]
    return np.any(columns, axis=0) if columns else np.zeros(len(frame), dtype=bool)


def with_meanings(frame: pd.DataFrame, vocabulary: Vocabulary, ledger: Ledger) -> pd.DataFrame:
    """Without the rows that a label leaves out, and with the other meanings for `means` to find."""
    for column in [name for name in frame.columns if ledger.header(name) and vocabulary.has_labels(name)]:
        if column == "on_hand":
            continue
        codes, texts = pd.factorize(frame[column])
        labels = [*map(str, texts), ""]
        found = vocabulary.meanings(column, labels)
        if column == "movement_type":
            found = ["issue" if meaning == "counts" else meaning for meaning in found]
        rows = {one: np.array([meaning == one for meaning in found])[codes] for one in set(found) if one != "counts"}
        unknown = rows.pop(None, np.zeros(len(frame), dtype=bool)) & (codes >= 0)
        marks = {str(meaning): mask for meaning, mask in rows.items() if mask.any()}
        if unknown.any():
            _warn_of_unknown(frame[column][unknown], ledger)
            marks |= {UNKNOWN_MOVEMENT: unknown} if column == "movement_type" else {}
        left_out = _left_out(frame, column, marks, is_ordered="counts" in found[:-1], table=ledger.table)
        frame = frame.assign(**{f"_{meaning}": means(frame, meaning) | mask for meaning, mask in marks.items()})
        if left_out.any():
            shown = listing(map(quoted, frame[column][left_out].fillna("").unique()), 6)
            rule = f"{_LEFT_OUT[ledger.table]}, by {quoted(ledger.header(column) or column)}: {shown}"
            frame = ledger.drop(frame, left_out, "excluded", rule)
    return frame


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


def _warn_of_unknown(labels: pd.Series, ledger: Ledger) -> None:
    column, table, distinct = str(labels.name), ledger.table, list(labels.unique())
    fate, meaning = _IF_UNKNOWN[table]
    if column == "movement_type":
        fate, meaning = "are left out of the demand, unless the list writes its issues above zero", "issue, reversal"
    is_all_that_tells = table == "purchases" and not (
        ledger.header("open_quantity") or ledger.header("received_quantity")
    )
    ledger.warn(
        "unknown_label",
        "high" if is_all_that_tells or column == "movement_type" else "medium",
        f"{ledger.sources[-1].source}: it is not known what {listing(map(quoted, distinct), 5)} under "
        f"{quoted(ledger.header(column) or column)} means ({counted(len(labels), 'row')}). Such rows {fate}. "
        f"List each under sources.{table}.meanings.{column}, as {meaning} or "
        f"{'left_out' if column == 'movement_type' else 'counts'}.",
    )
