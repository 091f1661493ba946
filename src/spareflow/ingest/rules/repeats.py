"""Rows of one table that share a key."""

import re

import pandas as pd

from spareflow.core.wording import counted, listing
from spareflow.ingest.ledger import ROW, SOURCE, Ledger
from spareflow.ingest.words import fold, quoted
from spareflow.tables import INPUT_TABLES

_SNAPSHOT_HEADER = re.compile(r"(snapshot|stock|asof)?date|asof|month|period|일자|기준일자?|datum|stichtag|fecha")
_NEARLY_ALL = 0.8
_ADDED = {
    "stock": (
        ["on_hand", "on_order", "backordered", "reserved", "unusable", "in_repair", "awaiting_repair"],
        "added to another row of the part, as for several bins",
    ),
    "demand": (["quantity"], "added to another row of the same part and period"),
}


def with_unique_keys(frame: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """Stock and demand add up. Elsewhere an identical row is dropped, and a contradicting one rejected."""
    table = INPUT_TABLES[ledger.table]
    key = table.row_key
    if not key or not (again := frame.duplicated(key).to_numpy()).any():
        return frame
    if table.name in _ADDED:
        amounts, rule = _ADDED[table.name]
        groups = frame.groupby(key, sort=False, dropna=False)
        if table.name == "stock":
            _warn_of_copied_amounts(frame, ledger)
            _warn_of_snapshots(ledger)
        return ledger.drop(frame.assign(**groups[amounts].transform("sum", min_count=1)), again, "merged", rule)
    frame = ledger.drop(frame, frame.filter(table.column_names).duplicated().to_numpy(), "merged", "identical to another row")
    again = frame.duplicated(key).to_numpy()
    first = frame.groupby(key, sort=False, dropna=False)[[SOURCE, ROW]].transform("first")[again]
    reasons = [
        f"Row {row} of {ledger.sources[source].source} has the same {' and '.join(table.key)} with other values, "
        "and is used. Keep one of them."
        for source, row in zip(first[SOURCE], first[ROW], strict=True)
    ]
    return ledger.reject(frame, again, table.key[-1], "contradicts an earlier row", reasons)


def _warn_of_snapshots(ledger: Ledger) -> None:
    source = ledger.sources[-1]
    for header in (header for header in source.unused_headers if _SNAPSHOT_HEADER.fullmatch(fold(header))):
        ledger.warn(
            "stock_of_several_days",
            "high",
            f"{source.source}: rows of the same part were added up, though there is a column {quoted(header)}. "
            "If they are the stock of different days, export only the latest.",
        )


def _by_shelf(stock: pd.DataFrame, name: str) -> pd.DataFrame:
    shelves = stock.groupby(["part_id", "site_id"], dropna=False)
    return shelves[name].agg(["size", "min", "max", "sum"]).droplevel("site_id")


def _warn_of_copied_amounts(stock: pd.DataFrame, ledger: Ledger) -> None:
    """An export that joins bins to orders repeats the part's whole amount on every bin."""
    _warn_of_hidden_totals(stock, ledger)
    for name in ("on_order", "backordered", "reserved"):
        amounts = _by_shelf(stock.fillna({name: 0}), name)
        copied = amounts.index[(amounts["size"] > 1) & (amounts["min"] == amounts["max"]) & (amounts["min"] > 0)]
        if len(copied):
            ledger.warn(
                "repeated_amount",
                "high",
                f"stock: every row of {counted(len(copied), 'part')} ({listing(copied, 3)}) has the same {name}, and "
                "the rows were added up. If it is the part's total, give it on one row only.",
            )


def _warn_of_hidden_totals(stock: pd.DataFrame, ledger: Ledger) -> None:
    """Where nothing tells a total from a bin, the numbers still do, if they agree for nearly every part."""
    amounts = _by_shelf(stock[stock["on_hand"] > 0], "on_hand")
    amounts = amounts[amounts["size"] > 1]
    doubled = amounts.index[(2 * amounts["max"] == amounts["sum"]) | (amounts["min"] == amounts["max"])]
    if len(doubled) > _NEARLY_ALL * len(amounts):
        ledger.warn(
            "repeated_amount",
            "high",
            f"stock: for {counted(len(doubled), 'part')} ({listing(doubled, 3)}) one row equals the others, or their "
            "sum, and all were added up. If it is the part's total, export the stock without totals.",
        )
