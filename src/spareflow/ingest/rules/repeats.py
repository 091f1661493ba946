"""Rows of one table that share a key, or are there twice."""

import numpy as np
import pandas as pd

from spareflow.core.wording import counted
from spareflow.ingest.ledger import ROW, SOURCE, Ledger
from spareflow.ingest.rules.context import Context
from spareflow.tables import INPUT_TABLES

_ADDED = {
    "stock": "added to another row of the part, as for several bins",
    "demand": "added to another row of the same part and period",
}
_ROWS_SEEN, _FEWEST_TWINS = 5_000, 4


def with_twins_doubted(frame: pd.DataFrame, ledger: Ledger, _: Context) -> pd.DataFrame:
    """An export that was appended to itself. Single rows repeat by chance, but not all those at its end."""
    if len(frame) < 2 * _FEWEST_TWINS:
        return frame
    when = next((frame[name] for name in ("order_date", "period") if name in frame), None)
    latest = frame
    if when is not None:
        latest = frame.take(np.flatnonzero(~(when < when.iloc[-_ROWS_SEEN // 2 :].quantile(0.5))))
    if len(latest) > 20 * _ROWS_SEEN:
        latest = latest[latest["part_id"].isin(latest["part_id"].iloc[-50:])]
    copies = latest.drop(columns=[SOURCE, ROW]).value_counts(dropna=False)
    if len(copies) >= _FEWEST_TWINS and (copies > 1).all():
        reason = f"{ledger.file}: its rows are there twice, as in {counted(len(copies), 'set')} of identical ones."
        ledger.doubt(frame, "rows_twice", reason)
    return frame


def with_unique_keys(frame: pd.DataFrame, ledger: Ledger, _: Context) -> pd.DataFrame:
    """Stock and demand add up. Elsewhere an identical row is dropped, and a contradicting one rejected."""
    table = INPUT_TABLES[ledger.table]
    key = table.row_key
    if not key or not (again := frame.duplicated(key).to_numpy()).any():
        return frame
    if table.name in _ADDED:
        amounts = [column.name for column in table.columns if column.unit == "units" and column.name in frame]
        sums = frame.groupby(key, sort=False, dropna=False)[amounts].transform("sum", min_count=1)
        return ledger.drop(frame.assign(**sums), again, "merged", _ADDED[table.name])
    frame = ledger.drop(
        frame, frame.filter(table.column_names).duplicated().to_numpy(), "merged", "identical to another row"
    )
    again = frame.duplicated(key).to_numpy()
    first = frame.groupby(key, sort=False, dropna=False)[[SOURCE, ROW]].transform("first")[again]
    reasons = [
        f"Row {row} of {ledger.sources[source].source} has the same {' and '.join(table.key)} with other values, "
        "and is used. Keep one of them."
        for source, row in zip(first[SOURCE], first[ROW], strict=True)
    ]
    return ledger.reject(frame, again, table.key[-1], "contradicts an earlier row", reasons)
