"""Rows that name a part and only repeat the sum of its other rows."""

import numpy as np
import pandas as pd

from spareflow.core.items import among
from spareflow.core.wording import counted, name_some
from spareflow.ingest.ledger import ROW, SOURCE, Ledger
from spareflow.ingest.parsing.furniture import SUBTOTAL
from spareflow.ingest.rules.context import Context
from spareflow.ingest.sources.sheet import Mask

_DETAILS = {
    "orders": ("quantity", ("order_date", "order_id", "movement_type")),
    "purchases": ("quantity", ("order_date", "order_id", "due_date", "supplier")),
    "stock": ("on_hand", ("site_id", "location", "bin", "batch")),
}
_RULE = "subtotals"


def without_subtotals(frame: pd.DataFrame, ledger: Ledger, _: Context) -> pd.DataFrame:
    amount, details = _DETAILS[ledger.table]
    details = tuple(name for name in details if name in frame and ledger.header(name))
    if ledger.table == "stock":
        frame = _without_labelled(frame, details, ledger)
        # Stock outside any batch may well equal that in one.
        lacks = [name for name in details if name != "batch" or len(details) == 1]
    else:
        lacks = [name for name in details if name in ("order_date", "order_id")][:1]
    suspects = frame[lacks].isna().any(axis=1).to_numpy() & frame["part_id"].notna().to_numpy() if lacks else None
    if suspects is None or not suspects.any():
        return frame
    of_those_parts = among(frame["part_id"], frame["part_id"][suspects])
    is_total = np.zeros(len(frame), dtype=bool)
    is_total[of_those_parts] = _sums(frame[of_those_parts], amount, details, suspects[of_those_parts], ledger)
    if ledger.is_report and ledger.table != "stock":
        # Lines in several units have a total for each.
        is_total |= suspects & frame[[name for name in details if name != "supplier"]].isna().all(axis=1).to_numpy()
    return ledger.drop(frame, is_total, "excluded", _RULE)


def _without_labelled(stock: pd.DataFrame, places: tuple[str, ...], ledger: Ledger) -> pd.DataFrame:
    """A warehouse called `Total` or `North Total`, beside the part's other rows."""
    labelled = np.zeros(len(stock), dtype=bool)
    for name in places:
        labelled |= among(
            stock[name], pd.Series([one for one in stock[name].dropna().unique() if SUBTOTAL.search(one)], dtype="str")
        )
    return ledger.drop(stock, labelled & among(stock["part_id"], stock["part_id"][~labelled]), "excluded", _RULE)


def _sums(frame: pd.DataFrame, amount: str, details: tuple[str, ...], suspects: Mask, ledger: Ledger) -> Mask:
    """Level by level, from the most detailed. One row may match by chance, so most rows of a level must."""
    bits = 1 << np.arange(len(details))
    levels = frame[list(details)].notna().to_numpy() @ bits
    is_total, amounts = np.zeros(len(frame), dtype=bool), frame[amount].to_numpy()
    for level in sorted(map(int, np.unique(levels[suspects])), key=int.bit_count, reverse=True):
        key = [SOURCE, "part_id", *(name for name, bit in zip(details, bits, strict=True) if level & bit)]
        own, below = levels == level, (levels & level == level) & (levels != level) & ~is_total
        groups = frame[below].groupby(key)[amount].agg(["sum", "size"])
        sums, sizes = groups.reindex(pd.MultiIndex.from_frame(frame.loc[own, key])).to_numpy(dtype=float).T
        equal, telling = np.isclose(sums, amounts[own]), np.nan_to_num(amounts[own]) != 0
        # Every row of an ERP's own stock list names its plant.
        is_level = 2 * equal[telling].sum() > telling.sum() or (ledger.is_report and not level and "site_id" in details)
        if is_level:
            is_total[own] = equal | (telling & (sizes > 0))
        doubtful = telling & (is_total[own] & ~equal if is_level else equal & (sizes > 1))
        if doubtful.any() and amount == "on_hand":
            _doubt(frame[own][doubtful], frame, ledger, is_dropped=is_level)
    return is_total


def _doubt(rows: pd.DataFrame, stock: pd.DataFrame, ledger: Ledger, *, is_dropped: bool) -> None:
    fate = (
        "left out like the other subtotals, but the rows that it sums give another number"
        if is_dropped
        else "added as stock, but it equals the sum of the part's other rows"
    )
    reason = (
        f"{ledger.sources[rows[SOURCE].iloc[0]].source}, row {rows[ROW].iloc[0]}: a row without a place is {fate}. "
        f"Check {counted(len(rows), 'such row')} ({name_some(rows['part_id'])}), or export the list without totals."
    )
    units = stock["part_id"].map(rows.groupby("part_id")["on_hand"].sum())
    touched = stock.assign(units=units).dropna(subset="units") if is_dropped else rows
    ledger.doubt(touched, "doubtful_subtotal", reason, less=not is_dropped, more=is_dropped)
