"""What of each purchase is still to come, and when the rest arrived."""

import datetime as dt

import pandas as pd

from spareflow.core.purchases import is_backdated, still_to_come
from spareflow.core.wording import counted, name_some
from spareflow.ingest.ledger import SOURCE, Ledger
from spareflow.ingest.rules.context import Context
from spareflow.ingest.rules.facts import received as units_received
from spareflow.ingest.rules.labels import CANCELLED, means
from spareflow.ingest.rules.overlap import REPEATED
from spareflow.ingest.rules.returns import net_quantities

_SAYS_WHAT_IS_OPEN = ("receipt_date", "open_quantity", "received_quantity", "status", "line_status")
_EXPORT_IT = "Export the open quantity, and name it as sources.purchases.columns.open_quantity."
_SURELY_OVER_DAYS, _FEW_OLD_LINES = 180, 0.1
# Monthly totals end up to a month before the export that holds them.
_LONGEST_PERIOD_DAYS = 31


def without_returns(lines: pd.DataFrame, ledger: Ledger, _: Context) -> pd.DataFrame:
    if "scheduled_quantity" in lines:
        lines = lines.assign(
            quantity=lines["scheduled_quantity"].where(lines["scheduled_quantity"] > 0, lines["quantity"])
        )
    returned = means(lines, "returned") | (lines["quantity"] < 0).to_numpy()
    lines = ledger.drop(lines, returned, "excluded", "returns to the supplier")
    backwards = (lines["receipt_date"] < lines["order_date"]).to_numpy()
    reason = "It was received before it was ordered. Mend one of the two dates."
    lines = ledger.reject(lines, backwards, "receipt_date", "received before it was ordered", reason)
    reason = "More is open than was ordered. Check that the column holds quantities, in the same unit."
    excess = (lines["open_quantity"] > 1.000001 * lines["quantity"]).to_numpy()
    return ledger.reject(lines, excess, "open_quantity", "more is open than was ordered", reason)


def shows_lead_times(lines: pd.DataFrame, receipts: pd.DataFrame) -> bool:
    if _can_be_dated(lines, receipts) and lines["order_date"].notna().any():
        return True
    return bool(((lines["receipt_date"] >= lines["order_date"]) | (lines["due_date"] > lines["order_date"])).any())


def _can_be_dated(lines: pd.DataFrame, receipts: pd.DataFrame) -> bool:
    return len(receipts) > 0 and "reference" in receipts and "order_id" in lines


def _export_day(purchases: pd.DataFrame, context: Context) -> dt.date:
    """The day after which a receipt date can only be a promise."""
    as_of, today, settings = context.as_of, context.today, context.settings
    is_fresh = (today - as_of).days <= settings.input.stale_after_days + _LONGEST_PERIOD_DAYS
    return today if is_backdated(purchases, as_of) or (settings.as_of is None and is_fresh) else min(as_of, today)


def with_open_quantities(lines: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """By a status that ends the line; else the open quantity; else what was received; else the receipt date."""
    exported_on, receipts = _export_day(lines, context), context.apart["receipts"]
    quantity, received = lines["quantity"], units_received(lines)
    left = quantity - received - lines.reindex(columns=["cancelled_quantity"]).sum(axis=1)
    left = _stated_open(lines, ledger).fillna(_once_for_each_line(left, received, lines))
    has_date = lines["receipt_date"] <= pd.Timestamp(exported_on)
    _doubt_part_delivered(lines[left.isna() & (means(lines, "partial") | (has_date & means(lines, "awaited")))], ledger)
    is_untouched = (received == 0) | ((left >= quantity) & (quantity > 0)) | (left.isna() & means(lines, "awaited"))
    is_untouched |= means(lines, CANCELLED) & ~(received > 0)
    is_finished = means(lines, "finished") | (
        means(lines, "billed") & left.isna() & (not ledger.header("receipt_date"))
    )
    # Such a date is the whole order's, the day on which it was cancelled, or a promise that was not kept.
    misdated = is_untouched & has_date
    lines = lines.assign(
        open_quantity=left.clip(lower=0).mask(is_finished, 0).round(9),
        receipt_date=lines["receipt_date"].mask(misdated),
        due_date=lines["due_date"].fillna(lines["receipt_date"].where(misdated & ~is_finished)),
        call_off=lines["call_off"].mask(means(lines, "call_off"), 1),
    )
    is_dated = False
    if _can_be_dated(lines, receipts):
        lines, is_dated = _with_receipts(lines, receipts, is_untouched, ledger)
    if not is_dated and not any(map(ledger.header, _SAYS_WHAT_IS_OPEN)):
        _doubt_all_that_is_due(lines, exported_on, ledger)
    lines = still_to_come(lines, exported_on)
    _doubt_lines_that_vanished(lines, ledger)
    return lines


def _stated_open(lines: pd.DataFrame, ledger: Ledger) -> pd.Series:
    """A list that never writes a zero there leaves the cell empty for it."""
    stated, header = lines["open_quantity"], ledger.header("open_quantity")
    is_blank_zero = ledger.is_report or (header != "open_quantity" and stated.notna().any() and not (stated == 0).any())
    return stated.fillna(0) if header and is_blank_zero and "received_quantity" not in lines else stated


def _once_for_each_line(left: pd.Series, received: pd.Series, lines: pd.DataFrame) -> pd.Series:
    """A list with a row for each receipt repeats the whole line's quantity on each."""
    if "order_id" not in lines or not (received > 0).any():
        return left
    key = [lines[name] for name in ("order_id", "part_id", "quantity", "due_date")]
    groups = received.groupby(key, dropna=False)
    total, rows = groups.transform("sum"), groups.transform("size")
    is_repeated = (rows > 1) & (groups.transform("min") > 0) & (total <= lines["quantity"]) & lines["order_id"].notna()
    return left.mask(is_repeated, (lines["quantity"] - total).where(groups.cumcount() == 0, 0))


def _doubt_part_delivered(lines: pd.DataFrame, ledger: Ledger) -> None:
    reason = (
        f"{ledger.file}: some of {counted(len(lines), 'line')} ({name_some(lines['part_id'])}) has arrived, by its "
        "status or its receipt date, and no column says how much."
    )
    ledger.doubt(lines.assign(units=lines["quantity"]), "open_quantity_unknown", reason, _EXPORT_IT, more=1)


def _with_receipts(
    lines: pd.DataFrame, receipts: pd.DataFrame, is_untouched: pd.Series, ledger: Ledger
) -> tuple[pd.DataFrame, bool]:
    """The receipts of one order and part fill its lines in the order in which those are due."""
    receipts = receipts.assign(order_id=document(receipts["reference"])).dropna(subset="order_id")
    receipts = receipts.assign(quantity=net_quantities(receipts, "order_date")).query("quantity > 0")
    key = ["order_id", "part_id"]
    receipts = receipts.sort_values("order_date")
    receipts = receipts.assign(so_far=receipts.groupby(key)["quantity"].cumsum())
    served = lines.assign(order_id=document(lines["order_id"]))[~is_untouched & lines["order_id"].notna()]
    served = served.sort_values("due_date", kind="stable")
    served = served.assign(before=served.groupby(key)["quantity"].cumsum() - served["quantity"], line=served.index)
    pairs = served[[*key, "before", "line"]].merge(receipts[[*key, "so_far", "order_date"]], on=key)
    by_line = pairs[pairs["so_far"] > pairs["before"]].groupby("line")
    first = by_line["order_date"].min().dt.normalize().reindex(lines.index)
    first = first.where(~(first < lines["order_date"]))
    arrived = (by_line["so_far"].max() - by_line["before"].first()).reindex(lines.index)
    dated = first.notna() & lines["receipt_date"].isna()
    ledger.count("adjusted", "given the date of its first receipt in the list of movements", dated.sum())
    left = lines["open_quantity"].fillna((lines["quantity"] - arrived).clip(lower=0).where(dated))
    return lines.assign(receipt_date=lines["receipt_date"].fillna(first), open_quantity=left), bool(dated.any())


def document(numbers: pd.Series) -> pd.Series:
    """NetSuite writes `Purchase Order #PO12`, and a spreadsheet makes `4,500,000,001` or `12.0` of a number."""
    return numbers.str.replace(r"^.*#|\.0$|[,.\s]", "", regex=True).str.lstrip("0")


def _doubt_all_that_is_due(lines: pd.DataFrame, exported_on: dt.date, ledger: Ledger) -> None:
    """An old line shows that the list is not one of open lines only. Then any line that is due may have come."""
    dates, today = lines[["order_date", "due_date"]], pd.Timestamp(exported_on)
    is_old = (dates.max(axis=1) < today - pd.Timedelta(days=_SURELY_OVER_DAYS)) & (lines["open_quantity"] != 0)
    reason = (
        f"{ledger.file}: no column says what has arrived, so every line that is not closed counts as on order, "
        f"{is_old.sum():,} of them over {counted(_SURELY_OVER_DAYS, 'day')} old."
    )
    may_have_come = ~(lines["due_date"] > today) & (is_old.mean() > _FEW_OLD_LINES)
    ledger.doubt(lines[is_old | may_have_come], "open_quantity_unknown", reason, _EXPORT_IT)


def _doubt_lines_that_vanished(lines: pd.DataFrame, ledger: Ledger) -> None:
    """A nightly list of open lines drops one that has arrived, and then only the older files have it."""
    stale = lines[(lines["open_quantity"] > 0) & (lines[SOURCE] < len(ledger.sources) - 1)]
    if ledger.counts["merged", REPEATED]:
        reason = (
            f"purchases: {counted(len(stale), 'open line')} ({name_some(stale['part_id'])}) of earlier files count as "
            f"on order, but {ledger.file} no longer has them."
        )
        mend = "If each file lists all that is open, keep only the latest, or name it in sources.purchases.path."
        ledger.doubt(stale, "open_quantity_unknown", reason, mend)
