"""Stock and open purchases that have gone without a cause, and stock that never changes."""

import math
from datetime import date

import numpy as np
import pandas as pd

from spareflow.audit.baseline import DOUBLED, FEWEST_LOST, Baseline, is_too_many, rows_that_were
from spareflow.core.doubts import gather_doubts, part_doubts
from spareflow.core.findings import finding, gather
from spareflow.core.items import among
from spareflow.core.wording import counted, name_some
from spareflow.tables.frames import Frames

DEVIATIONS = 3
FEWEST_SHELVES_TO_JUDGE = 20
MOST = 0.6
VANISHED_SHARE = 0.05
VANISHED_PURCHASES_SHARE = 0.1
LINES_THAT_MOVE_STOCK = 10


def missing_shelves(baseline: Baseline) -> pd.DataFrame:
    """Parts that held stock and now have no row, although their known demand cannot have emptied the shelf."""
    return baseline.held[~baseline.has_row]


def lost_stock(baseline: Baseline, max_share: float) -> str | None:
    stock, held, missing = baseline.tables["stock"], baseline.held, missing_shelves(baseline)
    if len(held) >= FEWEST_SHELVES_TO_JUDGE and not stock["on_hand"].any():
        return f"stock shows nothing on hand for any part, where {len(held):,} held stock in the last good run."
    # Many exports leave out an empty shelf, and the demand that emptied it may be dated earlier or reported later.
    may_hide_sales = (stock["on_hand"] > 0).all() or baseline.tables["orders"].empty
    sold_out = (held["expected"] / held["on_hand"]).clip(upper=1).sum() if may_hide_sales else 0.0
    allowed = max_share * len(held) + sold_out + DEVIATIONS * math.sqrt(sold_out)
    if not is_too_many(len(missing), len(held), allowed):
        return _lost_bins(baseline, allowed, max_share)
    return (
        f"stock has no row for {len(missing):,} of the {counted(len(held), 'part')} that held stock in the last good "
        f"run and have not sold out ({name_some(missing.index)}). That stock was worth "
        f"{missing['stock_value'].sum():,.0f}, and would be bought again."
    )


def lost_sites(baseline: Baseline) -> str | None:
    """A site whose export has failed would be filled again, however small its share of the company's stock."""
    tables = baseline.tables
    parts = tables["previous_site_positions"].query("on_hand > 0")["site_id"].value_counts()
    gone = parts[(parts >= FEWEST_LOST) & among(parts.index, tables["sites"]["site_id"])]
    gone = gone[~among(gone.index, tables["stock"]["site_id"].dropna())]
    # Rows without a site are the first one's.
    if gone.empty or tables["stock"]["site_id"].isna().any():
        return None
    shelves = counted(gone.sum(), "shelf", "shelves")
    return f"stock has no row for {name_some(gone.index)}, where {shelves} held stock in the last good run."


def _lost_bins(baseline: Baseline, allowed: float, max_share: float) -> str | None:
    """With a row for each bin or batch, a part can lose most of its rows and still have one."""
    (had, kept_then), (has, kept) = (
        [rows_that_were(outcome, baseline.tables[counts])["stock"] for outcome in ("read", "kept")]
        for counts in ("previous_row_counts", "row_counts")
    )
    # A part's first row is judged apart.
    lost, thinned = (had - kept_then) - (has - kept), _thinned(baseline, 1.0)
    if lost <= max_share * had or not is_too_many(min(lost, len(thinned)), len(baseline.held), allowed):
        return None
    return (
        f"stock has {counted(has, 'row')}, against {had:,} in the last good run, and {counted(len(thinned), 'part')} "
        f"({name_some(thinned.index)}) have less on hand than their demand explains, by {thinned.sum():,.0f} in value."
    )


def zeroed(baseline: Baseline) -> str | None:
    """The rows are there and the units are not."""
    held, halved = baseline.held, _thinned(baseline, 0.5)
    allowed = VANISHED_SHARE * len(held) + (held["expected"] / held["on_hand"]).clip(upper=1).sum()
    if len(halved) < FEWEST_LOST or len(halved) <= allowed:
        return None
    return (
        f"stock: {len(halved):,} of the {counted(len(held), 'part')} that held stock in the last good run have lost "
        f"over half of it, worth {halved.sum():,.0f}, and no demand explains that ({name_some(halved.index)}). "
        "It would be bought again."
    )


def doubled(baseline: Baseline, table: str) -> str | None:
    """Most of the parts that had stock, or open purchases, now have twice as much."""
    name, column = ("on_hand", "on_hand") if table == "stock" else ("on_order", "open_quantity")
    shelves = baseline.shelves
    now, was = baseline.totals(baseline.tables[table], column), shelves[name]
    left = was - baseline.taken * (table == "stock")
    is_twice = (
        (left > 0) & now.between(DOUBLED * left, 2 * was) & (now > was + shelves["on_order"] * (table == "stock"))
    )
    if table == "purchases":
        # A second lot of the same size is no copy of the first.
        rows = baseline.tables[table]
        is_twice &= baseline.totals(rows[rows["order_date"] >= baseline.as_of], column) == 0
    if is_twice.sum() < max(FEWEST_LOST, MOST * (left > 0).sum()):
        return None
    return f"{table} shows twice the units of the last good run for {name_some(shelves.index[is_twice])}."


def _thinned(baseline: Baseline, share: float) -> pd.Series:
    """The value that is missing, of parts that have a row and under `share` of what their demand would have left."""
    held = baseline.held[baseline.has_row]
    left, now = held["on_hand"] - np.ceil(np.maximum(held["taken"], held["expected"] - 1)), held["now"]
    return ((left - now) * held["stock_value"] / held["on_hand"])[now < share * left]


def doubts(baseline: Baseline, days_doubted: int) -> list[pd.DataFrame]:
    """Of single parts whose stock or open purchases have gone without a cause.

    Tonight becomes the baseline, so a doubt of stock is handed on for `days_doubted`, while none comes. One of a
    purchase is not: a receipt that was booked between two exports is in the next night's, and the rest was cancelled.
    """
    tables, today = baseline.tables, baseline.as_of + pd.Timedelta(days=baseline.days_since)
    unlisted, closed = missing_shelves(baseline)["on_hand"], _gone_from_order(baseline)
    # Many exports leave out an empty shelf, and the demand that emptied it may be reported later.
    missing = unlisted[unlisted > 2 * baseline.shelves["expected"][unlisted.index]]
    stock = baseline.totals(tables["stock"], "on_hand")
    empty = baseline.held[baseline.has_row & (baseline.held["now"] == 0)]
    wiped = empty["on_hand"][empty["on_hand"] - empty["taken"] > _by_chance(baseline)[empty.index]]
    texts = (
        ("stock_vanished", missing, "It had {:,g} on hand on {:%Y-%m-%d}, and now has no row in stock."),
        ("stock_vanished", wiped, "It had {:,g} on hand on {:%Y-%m-%d}, and now has none. No demand explains that."),
        ("purchase_vanished", closed, "{:,g} that were on order on {:%Y-%m-%d} are no longer, and did not arrive."),
    )
    new = [
        part_doubts(
            kind, "position", units.index, [text.format(one, baseline.as_of) for one in units], more=units, since=today
        )
        for kind, units, text in texts
    ]
    earlier = tables["previous_doubts"]
    earlier = earlier[(earlier["kind"] == "stock_vanished") & ((today - earlier["since"]).dt.days < days_doubted)]
    was = baseline.shelves["on_hand"] + baseline.shelves["on_order"]
    has_risen = stock + _on_order(baseline) > was
    return [*new, earlier[~among(earlier["part_id"], has_risen.index[has_risen])]]


def _by_chance(baseline: Baseline) -> pd.Series:
    """What may have been used and not be in the history yet: a week's units, or a month's where it has totals."""
    days = baseline.days_since + (31 if baseline.tables["orders"].empty else 7)
    usual = baseline.shelves["expected"] * days / baseline.days_since
    return np.maximum(DEVIATIONS * usual, DEVIATIONS)


def _on_order(baseline: Baseline) -> pd.Series:
    tables = baseline.tables
    return np.maximum(
        baseline.totals(tables["purchases"], "open_quantity"), baseline.totals(tables["stock"], "on_order")
    )


def _gone_from_order(baseline: Baseline) -> pd.Series:
    """Units that are neither on order any more, nor in stock of any kind, nor used."""
    tables, shelves = baseline.tables, baseline.shelves
    closed = shelves["on_order"] - _on_order(baseline)
    now = sum(baseline.totals(tables["stock"], name) for name in ("on_hand", "in_inspection", "in_transit", "unusable"))
    gained = now - shelves[["on_hand", "in_transit", "unusable"]].sum(axis=1)
    arrived = (gained + np.maximum(baseline.taken, shelves["expected"])).clip(lower=0)
    is_planned = among(shelves.index, baseline.planned_as(tables["parts"]["part_id"]))
    return closed[(closed >= 1) & (arrived < closed / 2) & is_planned & (len(tables["stock"]) > 0)]


def lost_purchases(baseline: Baseline) -> str | None:
    """A list of open lines is rightly empty once all have arrived. One that had receipts is not."""
    gone, awaited = _gone_from_order(baseline), int((baseline.shelves["on_order"] > 0).sum())
    before = baseline.tables["previous_export_audit"].query("table == 'purchases'")["filled_columns"]
    is_emptied = baseline.tables["purchases"].empty and len(before) > 0
    if is_emptied and before.str.contains("receipt_date").any():
        return "purchases is empty or missing, and had lines with their receipts in the last good run."
    if len(gone) <= VANISHED_PURCHASES_SHARE * awaited or (len(gone) < FEWEST_LOST and not is_emptied):
        return None
    return (
        f"purchases: the open lines of {len(gone):,} of the {counted(awaited, 'part')} on order in the last good run "
        f"are gone, and did not arrive in stock ({name_some(gone.index)}). They would be ordered twice."
    )


def stock_digest(stock: pd.DataFrame) -> str:
    """The same for the same quantities, in any order of rows."""
    hashes = pd.util.hash_pandas_object(stock[["part_id", "on_hand", "reserved", "backordered"]].fillna(0), index=False)
    return f"{int(hashes.to_numpy().sum()):016x}"


def frozen_stock(
    tables: Frames, since: pd.Timestamp, as_of: date, stale_after_days: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A finding, and the doubts of the parts that have sold. `since` is the first plan date with tonight's stock."""
    stock, orders, days = tables["stock"], tables["orders"], (pd.Timestamp(as_of) - since).days
    asked = orders[orders["order_date"] >= since]
    asked = asked[among(asked["part_id"], stock.loc[stock["on_hand"] > 0, "part_id"])]
    if len(asked) < LINES_THAT_MOVE_STOCK and days <= stale_after_days:
        return gather([]), gather_doubts([])
    despite = f", despite {counted(len(asked), 'order line')} for parts on the shelf" if len(asked) else ""
    reason = f"stock: no quantity has changed since the plan of {since:%Y-%m-%d}, {counted(days, 'day')} ago{despite}."
    mend, sold = "Check that the export still runs.", asked.groupby("part_id")["quantity"].sum()
    doubts = part_doubts("stale_stock", "position", sold.index, reason, mend, less=sold)
    return finding("stale_stock", "high", f"{reason} {mend}"), doubts
