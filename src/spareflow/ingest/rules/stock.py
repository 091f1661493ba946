"""What of the stock is free: not blocked, not expired and not promised; and what is on its way to the shelf."""

import numpy as np
import pandas as pd

from spareflow.core.doubts import part_doubts
from spareflow.core.wording import counted, listing
from spareflow.ingest.ledger import ROW, SOURCE, Ledger
from spareflow.ingest.rules.context import Context
from spareflow.ingest.rules.labels import means
from spareflow.ingest.words import quoted

_ASIDE = {
    "blocked": ("unusable", "blocked, or not yours to use"),
    "failed": ("awaiting_repair", "waiting for repair"),
    "repair": ("in_repair", "in repair"),
    "in_inspection": ("in_inspection", "in inspection"),
    "in_transit": ("in_transit", "in transit"),
}
"""For a row's meaning, the column that takes its units."""
_NEARLY_ALL = 0.8


def of_the_latest_day(stock: pd.DataFrame, ledger: Ledger, _: Context) -> pd.DataFrame:
    """Daily snapshots repeat most shelves on most days. Other dates are those of a count, or of a batch's receipt."""
    if "stock_date" not in stock:
        return stock
    places = [stock[name] for name in ("part_id", "site_id", "location", "bin", "batch", "status") if name in stock]
    days = stock["stock_date"].groupby(places, dropna=False).transform("nunique")
    is_latest = stock["stock_date"] == stock["stock_date"].max()
    if (days > 1).mean() > 0.5 and is_latest.sum() >= _NEARLY_ALL * stock.groupby(places, dropna=False).ngroups:
        return ledger.drop(stock, ~is_latest.to_numpy(), "excluded", "the stock of an earlier day")
    reason = f"{ledger.file}: rows of one shelf were added up, though they differ under {ledger.name('stock_date')}."
    mend = 'Export one day\'s stock only. If they are batches, set sources.stock.columns.stock_date = "".'
    ledger.doubt(stock[days > 1], "stock_of_several_days", reason, mend)
    return stock


def with_free_stock(stock: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """`on_hand` holds what is fit for use, and `reserved` what of that is promised."""
    vocabulary = context.vocabularies["stock"]
    on_hand, reserved, unusable = stock["on_hand"], stock["reserved"].abs(), stock["unusable"].abs()
    counted_as = vocabulary.meanings("on_hand", [ledger.header("on_hand") or ""])[0]
    held = [name for name in ("blocked", "in_inspection") if name in stock]
    aside = stock[held].abs().sum(axis=1)
    # A total holds what is blocked or in inspection. Unrestricted and available stock stand beside it.
    if held and counted_as is None and (aside <= on_hand.clip(lower=0)).all():
        ledger.sources[-1].note("on_hand", f"less {' and '.join(quoted(ledger.header(name) or '') for name in held)}")
        on_hand = on_hand - aside
    if "blocked" in stock:
        unusable = unusable.add(stock["blocked"].abs(), fill_value=0)
    if counted_as == "available" and ledger.header("reserved"):
        ledger.sources[-1].note("on_hand", "with what is reserved added back")
        on_hand = on_hand + reserved.fillna(0)
    elif "available" in stock and not ledger.header("reserved"):
        reserved = _reserved_by_difference(stock, on_hand, ledger)
    for name in stock.columns.intersection(["reserved_for_jobs", "reserved_for_subcontracts"]):
        reserved = reserved.add(stock[name].abs(), fill_value=0)
    coming = stock.filter(["in_inspection", "in_transit"]).clip(lower=0)
    stock = stock.assign(on_hand=on_hand, reserved=reserved, unusable=unusable, **coming)
    for meaning in (meaning for meaning in _ASIDE if means(stock, meaning).any()):
        stock = _set_aside(stock, stock["on_hand"].where(means(stock, meaning)), *_ASIDE[meaning], ledger)
    free = stock.columns.intersection(context.settings.input.count_as_free)
    return stock.assign(on_hand=stock["on_hand"] + stock[free].sum(axis=1)).drop(columns=free)


def _reserved_by_difference(stock: pd.DataFrame, on_hand: pd.Series, ledger: Ledger) -> pd.Series:
    difference = on_hand - stock["available"]
    if (difference < 0).any():
        reason = f"{ledger.file}: {ledger.name('available')} is not used, as it is more than is on hand in some rows."
        mend = "If stock is reserved, export that quantity too. If not, list the column in sources.stock.ignore."
        ledger.doubt(stock.assign(units=difference.clip(lower=0)), "unused_column", reason, mend)
        return stock["reserved"]
    ledger.sources[-1].note("available", "the rest is taken as reserved")
    return (difference - stock["backordered"].fillna(0)).clip(lower=0)


def _set_aside(stock: pd.DataFrame, units: pd.Series, column: str, why: str, ledger: Ledger) -> pd.DataFrame:
    units = units.clip(lower=0)
    ledger.count("adjusted", f"{why}, and so not on hand", (units > 0).sum())
    aside = units.add(stock[column], fill_value=0) if column in stock else units
    return stock.assign(on_hand=stock["on_hand"] - units.fillna(0), **{column: aside})


def less_blocked_in_ledger(stock: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """Business Central's item list adds up every location. What is left of each receipt shows where it lies."""
    movements = context.apart["remaining"]
    if "location" in stock or stock["part_id"].duplicated().any():
        return stock
    for doubt in (
        (one for one in context.ledgers["orders"].doubts if one.kind == "unused_column") if len(movements) else ()
    ):
        left = movements.merge(doubt.rows[[SOURCE, ROW]]).groupby("part_id")["remaining"].sum()
        context.doubts.append(part_doubts(doubt.kind, "position", left.index, doubt.reason, doubt.mend, less=left))
    for meaning in (meaning for meaning in _ASIDE if means(movements, meaning).any()):
        lying = movements[means(movements, meaning)].groupby("part_id")["remaining"].sum()
        column, why = _ASIDE[meaning]
        units = np.minimum(stock["part_id"].map(lying), stock["on_hand"])
        stock = _set_aside(stock, units, column, f"{why} by the list of movements", ledger)
    return stock


def without_expired(stock: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """The date that remains is that of the part's usable batch which expires first."""
    expired = stock["on_hand"].where(stock["expiry_date"] < pd.Timestamp(context.as_of))
    stock = _set_aside(stock, expired, "unusable", "expired", ledger)
    dates = stock["expiry_date"].where(stock["on_hand"] > 0)
    context.apart["expiring_stock"] = stock[dates.notna()]
    return stock.assign(expiry_date=dates.groupby([stock["part_id"], stock["site_id"]], dropna=False).transform("min"))


def with_sums_doubted(stock: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """Units that would count twice: a part's total on each of its bins, and purchases shown as stock in transit."""
    if "in_transit" in stock and not ledger.is_report and "in_transit" not in context.source(ledger).columns:
        bought = context.frames.get("purchases", pd.DataFrame(columns=["part_id", "open_quantity"]))
        units = np.minimum(stock["in_transit"], stock["part_id"].map(bought.groupby("part_id")["open_quantity"].sum()))
        reason = f"{ledger.file}: the units under {ledger.name('in_transit')} may be those of the open purchases."
        mend = "Name the header in sources.stock.columns: as on_order if they are, and else as in_transit."
        is_own = ledger.header("in_transit") in (None, "in_transit") or ledger.header("on_order")
        ledger.doubt(stock.assign(units=units)[(units > 0) & (not is_own)], "repeated_amount", reason, mend)
    shared = stock[stock.duplicated(["part_id", "site_id"], keep=False)]
    for name in ("on_hand", "on_order", "backordered", "reserved") if len(shared) else ():
        rows = shared[shared["on_hand"] > 0] if name == "on_hand" else shared.fillna({name: 0})
        shelves = rows.groupby(["part_id", "site_id"], dropna=False)[name]
        size, least, most, total = (shelves.transform(how) for how in ("size", "min", "max", "sum"))
        is_copied = (size > 1) & (least == most) & (least > 0)
        if name == "on_hand":
            # Where nothing tells a total from a bin, the numbers still do, if they agree for nearly every part.
            is_copied |= (size > 1) & (2 * most == total)
            is_copied &= is_copied[size > 1].mean() > _NEARLY_ALL
        parts = rows["part_id"][is_copied].unique()
        reason = (
            f"stock: for {counted(len(parts), 'part')} ({listing(parts, 3)}) the {name} of one row equals that of the "
            "others, or their sum, and all were added up. If it is the part's total, give it on one row only."
        )
        is_owed, twice = name in ("backordered", "reserved"), rows.assign(units=(total - most) / size)[is_copied]
        ledger.doubt(twice, "repeated_amount", reason, less=not is_owed, more=is_owed)
    return stock


def with_totals_of_other_tables(stock: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """Other lists show the same units from their side, so only what they show beyond the stock table is added."""
    apart, listed = context.apart, context.frames.get("parts", pd.DataFrame())
    totals = [("reserved", apart["owed"]), ("in_repair", apart["in_repair"]), ("in_transit", apart["in_transit"])]
    for name in listed.columns.intersection(["reserved"] + ["on_order"] * ("purchases" not in context.frames)):
        totals.append((name, listed.assign(quantity=listed[name].abs(), site_id=None)))
    for name, rows in (pair for pair in totals if len(pair[1])):
        rows = rows.groupby("part_id", as_index=False).agg({"quantity": "sum", "site_id": "first"})
        shown = stock.reindex(columns=[name, "backordered"][: 1 + (name == "reserved")]).sum(axis=1)
        rows[name] = rows["quantity"] - rows["part_id"].map(shown.groupby(stock["part_id"]).sum()).fillna(0)
        rows = rows[rows[name] > 0].assign(on_hand=0.0).drop(columns="quantity").astype({"site_id": "str"})
        ledger.read += len(rows)
        ledger.count("adjusted", f"{name} raised to what another list shows", len(rows))
        stock = pd.concat(
            [stock, rows if context.sites is not None else rows.drop(columns="site_id")], ignore_index=True
        )
    return stock


def with_old_file_doubted(stock: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """Stock has no dates, but a file cannot know of the demand that came after it was written."""
    written_on = ledger.written_on
    for table, when in (("orders", "order_date"), ("demand", "period")):
        if written_on is None or (lines := context.frames.get(table, pd.DataFrame())).empty:
            continue
        days = (lines[when].max().date() - written_on).days
        if days > context.settings.input.stale_after_days:
            reason = (
                f"stock: {ledger.file} was written on {written_on}, {counted(days, 'day')} before the history ends."
            )
            mend = "Check that the export still runs, or raise input.stale_after_days."
            ledger.warn("stale_stock", "high", f"{reason} {mend}")
            sold = lines[lines[when] > pd.Timestamp(written_on)].groupby("part_id")["quantity"].sum()
            context.doubts.append(part_doubts("stale_stock", "position", sold.index, reason, mend, less=sold))
    return stock
