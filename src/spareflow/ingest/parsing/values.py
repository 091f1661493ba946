"""Give a table's text its types, and reject the rows whose values cannot be used."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spareflow.core.arrays import Floats
from spareflow.errors import InputError
from spareflow.ingest.ledger import ROW, SOURCE, Ledger
from spareflow.ingest.parsing.extract import Piece
from spareflow.ingest.parsing.formats import Undecided, choose_format, read_column
from spareflow.ingest.parsing.reading import ERROR, GAPS, ONLY_SHOWN
from spareflow.ingest.profiles.columns import is_helper, readable_table
from spareflow.ingest.sources.sheet import Cells, Mask, distinct
from spareflow.ingest.words import fold, quoted, settings_lines
from spareflow.settings.inputs import SourceSettings
from spareflow.tables import Column
from spareflow.tables.empty_columns import pandas_nulls
from spareflow.tables.schema import MANY_ROWS

_EARLIEST, _LATEST = np.datetime64("1950-01-01", "us"), np.datetime64("2200-01-01", "us")
# Beyond these a number is a barcode, or a percentage without its sign.
_MOST = {"money": 1e14, "share a year": 2, "days": 7300, "months": 240}
_MOST_OTHERWISE = 1e10
_DISPENSABLE = ("unit_cost", "priced_per", "value", "exchange_rate", "remaining", "due_date", "stock_date")
# Unlike a dash or an empty cell, these say that the number is not known.
_NOT_KNOWN = r"(?i)^[(<\\]?n"
_TRUE = "1 true t yes y failed failure fail ja sí 예 고장"
_FALSE = "0 false no n censored suspended suspension s c survived running working nein 아니오 정상"
_FLAGS = {fold(word): 1.0 for word in _TRUE.split()} | {fold(word): 0.0 for word in _FALSE.split()}


class Fault(NamedTuple):
    rows: Mask
    rule: str
    reason: str


def typed_frame(
    pieces: Sequence[Piece], source: SourceSettings, rates: Mapping[str, float], ledger: Ledger
) -> pd.DataFrame:
    """The table's columns, the helpers that are there, and each row's origin. Gaps are left for the rules to judge."""
    columns = readable_table(ledger.table).columns
    measured = [column for column in columns if column.kind not in ("text", "flag")]
    by_piece: list[dict[str, Undecided]] = [{} for _ in pieces]
    for piece, undecided in zip(pieces, by_piece, strict=True):
        for column in (column for column in measured if column.name in piece.cells):
            with _unless_dispensable(column, ledger):
                undecided[column.name] = read_column(piece, column, source, rates, ledger)
    proofs: dict[str, dict[str | None, Undecided]] = defaultdict(dict)
    for undecided in by_piece:
        for name, one in undecided.items():
            proofs[name][one.reading.proven] = one
    frames = []
    for piece, undecided in zip(pieces, by_piece, strict=True):
        values = {}
        for name, one in undecided.items():
            stated = getattr(source, one.setting)
            with _unless_dispensable(one.column, ledger):
                chosen = choose_format(one, list(proofs[name].values()), list(undecided.values()), stated, ledger)
                values[name] = one.reading.values(chosen), one.reading.empty()
        frames.append(_frame(piece, columns, values, undecided.get("period"), ledger))
    return frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)


@contextmanager
def _unless_dispensable(column: Column, ledger: Ledger) -> Iterator[None]:
    """A price beside stock or purchases is only a second source of costs, and no reason to stop."""
    try:
        yield
    except InputError as error:
        if not _is_dispensable(column, ledger.table) or column.kind == "date":
            raise
        ledger.warn("unreadable_values", "low", f"A column is left unread. {error}")


def _is_dispensable(column: Column, table: str) -> bool:
    return table in ("orders", "stock", "purchases", "transfers") and column.name in _DISPENSABLE


def _frame(
    piece: Piece,
    columns: Sequence[Column],
    measured: dict[str, tuple[NDArray[Any], Mask]],
    period: Undecided | None,
    ledger: Ledger,
) -> pd.DataFrame:
    data: dict[str, Any] = {SOURCE: np.full(len(piece.rows), piece.source, dtype=np.int32), ROW: piece.rows}
    rejected = np.zeros(len(piece.rows), dtype=bool)
    for column in columns:
        if column.name not in (piece.cells if column.kind in ("text", "flag") else measured):
            if not is_helper(ledger.table, column.name):
                data[column.name] = _absent(column, len(piece.rows))
            continue
        values, empty = measured.get(column.name) or read_labels(piece.cells[column.name], column)
        if piece.spread_headers is not None and column.kind == "number" and not column.optional:
            ledger.count(
                "adjusted",
                f"empty cells of a wide sheet, read as no {'stock' if ledger.table == 'stock' else 'demand'}",
                empty.sum(),
            )
            values, empty = np.where(empty, 0, values), np.zeros_like(empty)
        if column.name == "on_hand":
            empty = empty & ~piece.cells["on_hand"].matches(_NOT_KNOWN)
        data[column.name], faults = checked(values, empty, column)
        if (
            column.kind == "text"
            and column.name not in ONLY_SHOWN
            and any(map(piece.cells[column.name].may_hold, "#?"))
        ):
            reason = "It stands for a value that is missing. Fill it in, or mend its formula."
            faults.append(Fault(piece.cells[column.name].matches(ERROR), "an error value", reason))
        for fault in faults:
            if fault.rows.any() and _is_dispensable(column, ledger.table):
                ledger.count("adjusted", f"{column.name} left empty: {fault.rule}", fault.rows.sum())
                data[column.name] = pd.Series(data[column.name]).mask(fault.rows).to_numpy()
            elif (rows := fault.rows & ~rejected).any():
                _reject(piece, np.flatnonzero(rows), column, fault, ledger)
                rejected |= rows
    if period is not None:
        data["period_days"] = np.where(np.isnan(data["period_days"]), period.period_days, data["period_days"])
    frame = pd.DataFrame(data, copy=False)
    if not rejected.any():
        return frame
    ledger.lost.append(frame[rejected])
    return frame[~rejected]


def _absent(column: Column, rows: int) -> Any:
    values = pandas_nulls(rows, column.arrow_type)
    return values if rows >= MANY_ROWS else values.copy()


def read_labels(cells: Cells, column: Column) -> tuple[Any, Mask]:
    """Text as typed, a choice in its own spelling, or a flag as 0 or 1."""
    empty = cells.empty()
    if column.kind == "text" and not column.choices:
        return pd.array(pc.if_else(empty, None, cells.text) if empty.any() else cells.text, dtype="str"), empty
    texts, codes = distinct(cells.text)
    written = texts.to_pylist()
    empty = np.array([text.casefold() in GAPS for text in written], dtype=bool)[codes]
    if column.choices:
        choices = {fold(choice): choice for choice in column.choices}
        return pd.array([choices.get(fold(text)) for text in written], dtype="str")[codes], empty
    words = [text.replace(",", ".").removesuffix(".0") if text[-1:].isdigit() else fold(text) for text in written]
    # F is false beside T, and failed beside S or C.
    flags = _FLAGS | ({"f": 0.0} if "t" in words else {"f": 1.0} if {"s", "c"} & set(words) else {})
    return np.array([flags.get(word, np.nan) for word in words], dtype=float)[codes], empty


def checked(values: Any, empty: Mask, column: Column) -> tuple[Any, list[Fault]]:
    """The values as the table holds them, and what is wrong with which."""
    unreadable = np.asarray(pd.isna(values)) & ~empty
    if column.kind in ("date", "time"):
        return _checked_dates(values, unreadable, column)
    if column.kind in ("text", "flag"):
        allowed = ", ".join(column.choices) or "1 or 0, yes or no"
        return values, [Fault(unreadable, "not one of the allowed words", f"Write one of: {allowed}.")]
    reason = "It is not a number in this column's format and unit. Write digits only, as in the other rows."
    if column.kind == "integer":
        values = np.where(np.abs(values - np.round(values)) < 1e-9, np.round(values), values)
    return values, [Fault(unreadable, "not a number", reason), *_range_faults(values, column)]


def _checked_dates(values: NDArray[np.datetime64], unreadable: Mask, column: Column) -> tuple[Any, list[Fault]]:
    example = "2024-03 or 2024-03-01" if column.is_period else "2024-03-31"
    faults = [Fault(unreadable, "not a date", f"It is not a date in this column's format. Write it as {example}.")]
    # Systems write 9999-12-31 for never, and 1900-01-01 for a date that is not known.
    placeholder = (values < _EARLIEST) | (values >= _LATEST)
    if column.optional:
        values = np.where(placeholder, np.datetime64("NaT", "us"), values)
    else:
        faults.append(Fault(placeholder, "not a date", "It is before 1950 or after 2199. Write the real date."))
    return (values.astype("datetime64[D]").astype("datetime64[us]") if column.kind == "date" else values), faults


def _range_faults(values: Floats, column: Column) -> Iterator[Fault]:
    most = column.maximum if column.maximum is not None else _MOST.get(column.unit, _MOST_OTHERWISE)
    least = column.minimum if column.minimum is not None else -most
    mend = "Write a share as 0.2 or as 20%." if column.unit.startswith("share") else "Check the value and its unit."
    yield Fault(values < least, "out of range", f"It is below {least:,.0f}. Check the value and its sign.")
    yield Fault(values > most, "out of range", f"It is above {most:,.0f}. {mend}")
    if column.kind == "integer":
        yield Fault(np.abs(values - np.round(values)) > 0, "not a whole number", "It must be a whole number.")


def _reject(piece: Piece, positions: NDArray[np.intp], column: Column, fault: Fault, ledger: Ledger) -> None:
    header = ledger.sources[piece.source].headers.get(column.name)
    written = piece.cells[column.name].text.take(positions)
    headers = header if header is not None or not piece.spread_headers else piece.spread_headers.text.take(positions)
    headers = headers.to_pandas() if isinstance(headers, pa.ChunkedArray) else headers
    ledger.record(fault.rule, piece.source, piece.rows[positions], headers, written.to_pandas(), fault.reason)
    texts = pc.unique(written).to_pylist()
    if header and len(texts) <= 3 < len(positions) // len(texts):
        line = f"exclude = {{ {quoted(header)} = [{', '.join(map(quoted, texts))}] }}"
        lines = settings_lines(f"sources.{ledger.table}", line)
        ledger.mends.setdefault("exclude", f"If such rows are not meant to be read, leave them out:{lines}")
