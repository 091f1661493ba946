"""Stock and open purchases that have gone without a cause, and stock that never changes."""

import math
from datetime import date

import numpy as np
import pandas as pd

from spareflow.audit.baseline import FEWEST_LOST, Baseline, is_too_many, rows_that_were
from spareflow.core.findings import finding, part_findings
from spareflow.core.items import among
from spareflow.core.wording import counted, name_some
from spareflow.tables.frames import Frames

DEVIATIONS = 3
FEWEST_SHELVES_TO_JUDGE = 20
VANISHED_SHARE = 0.05
VANISHED_PURCHASES_SHARE = 0.1
LINES_THAT_MOVE_STOCK = 10


def missing_shelves(baseline: Baseline) -> pd.DataFrame:
    """Parts that held stock and now have no row, although their known demand cannot have emptied the shelf."""
    shelves = _held(baseline)
    return shelves[~among(shelves.index, baseline.planned_as(baseline.tables["stock"]["part_id"]))]


def lost_stock(baseline: Baseline, max_share: float) -> str | None:
    stock, held, missing = baseline.tables["stock"], _held(baseline), missing_shelves(baseline)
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
    if lost <= max_share * had or not is_too_many(min(lost, len(thinned)), len(_held(baseline)), allowed):
        return None
    return (
        f"stock has {counted(has, 'row')}, against {had:,} in the last good run, and {counted(len(thinned), 'part')} "
        f"({name_some(thinned.index)}) have less on hand than their demand explains, by {thinned.sum():,.0f} in value."
    )


def vanished_stock(baseline: Baseline) -> list[pd.DataFrame]:
    """The rows are there and the units are not. A stocktake can do that, so it only warns."""
    held, halved = _held(baseline), _thinned(baseline, 0.5)
    allowed = VANISHED_SHARE * len(held) + (held["expected"] / held["on_hand"]).clip(upper=1).sum()
    if len(halved) < FEWEST_LOST or len(halved) <= allowed:
        return []
    message = (
        f"{len(halved):,} of the {counted(len(held), 'part')} that held stock in the last good run have lost over half "
        f"of it, worth {halved.sum():,.0f}, and no demand explains that ({name_some(halved.index)}). "
        "Unless it was written off, check the export: it will be bought again."
    )
    return [finding("stock_vanished", "high", message, halved.sum())]


def _thinned(baseline: Baseline, share: float) -> pd.Series:
    """The value that is missing, of parts that have a row and under `share` of what their demand would have left."""
    held = _held(baseline).drop(missing_shelves(baseline).index)
    left = held["on_hand"] - np.ceil(np.maximum(baseline.taken, baseline.shelves["expected"] - 1))[held.index]
    now = baseline.totals(baseline.tables["stock"], "on_hand")[held.index]
    return ((left - now) * held["stock_value"] / held["on_hand"])[now < share * left]


def missing_shelf_findings(baseline: Baseline) -> pd.DataFrame:
    missing = missing_shelves(baseline)
    messages = [
        f"It had {units:,} on hand in the last good run, and now has no row in stock, so it is planned with none. "
        "Count it before you order."
        for units in missing["on_hand"]
    ]
    severity = np.where(missing["expected"] < missing["on_hand"] / 2, "high", "medium")
    return part_findings("stock_row_missing", severity, missing.index, messages, missing["stock_value"])


def vanished_purchases(baseline: Baseline) -> list[pd.DataFrame]:
    """Units that are neither on order any more, nor on the shelf, nor used."""
    tables, shelves = baseline.tables, baseline.shelves
    if tables["stock"].empty:
        return []
    listed = baseline.totals(tables["purchases"], "open_quantity")
    closed = shelves["on_order"] - np.maximum(listed, baseline.totals(tables["stock"], "on_order"))
    gained = baseline.totals(tables["stock"], "on_hand") - shelves["on_hand"]
    arrived = (gained + np.maximum(baseline.taken, shelves["expected"])).clip(lower=0)
    gone = shelves.index[(closed >= 1) & (arrived < closed / 2)]
    awaited = int((shelves["on_order"] > 0).sum())
    if not is_too_many(len(gone), awaited, VANISHED_PURCHASES_SHARE * awaited):
        messages = [
            f"{units:,g} that were on order in the last good run are no longer, and did not arrive in stock. "
            "Unless they were cancelled, do not order them again."
            for units in closed[gone]
        ]
        return [part_findings("purchase_closed", "medium", gone, messages, 0.0)]
    message = (
        f"Open purchases of {len(gone):,} of the {counted(awaited, 'part')} on order in the last good run are gone, "
        f"and did not arrive in stock ({name_some(gone)}). Unless they were cancelled, check the export of purchases: "
        "they may be ordered twice."
    )
    return [finding("purchases_vanished", "high", message)]


def stock_digest(stock: pd.DataFrame) -> str:
    """The same for the same quantities, in any order of rows."""
    hashes = pd.util.hash_pandas_object(stock[["part_id", "on_hand", "reserved", "backordered"]].fillna(0), index=False)
    return f"{int(hashes.to_numpy().sum()):016x}"


def frozen_stock(tables: Frames, since: pd.Timestamp, as_of: date, stale_after_days: int) -> list[pd.DataFrame]:
    """`since` is the first plan date on which the stock was as it is tonight."""
    stock, orders, days = tables["stock"], tables["orders"], (pd.Timestamp(as_of) - since).days
    asked = orders.loc[orders["order_date"] >= since, "part_id"]
    lines = int(among(asked, stock.loc[stock["on_hand"] > 0, "part_id"]).sum())
    if lines < LINES_THAT_MOVE_STOCK and days <= stale_after_days:
        return []
    despite = f", despite {counted(lines, 'order line')} for parts on the shelf" if lines else ""
    message = (
        f"stock: no quantity has changed since the plan of {since:%Y-%m-%d}, {counted(days, 'day')} ago{despite}. "
        "Check that the export still runs."
    )
    return [finding("stale_stock", "high", message)]


def _held(baseline: Baseline) -> pd.DataFrame:
    shelves = baseline.shelves
    return shelves[(shelves["on_hand"] > baseline.taken) & among(shelves.index, baseline.tables["parts"]["part_id"])]
