"""Customer orders for later dates, which are needs and not history; and rows about days."""

import datetime as dt

import pandas as pd

from spareflow.core.calendar import weekmask
from spareflow.core.wording import counted
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.rules.context import Context
from spareflow.tables.inputs import FROM_ORDERS

_FURTHEST = pd.DateOffset(years=2)
"""A later date is more likely a slip."""
_ORDER = r"(?i)^(sales )?order "


def with_later_orders_apart(orders: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """Those after today become rows of `needs`. A plan for a day long past takes none: what was ordered since then
    was not known then.
    """
    settings, today = context.settings, context.today
    first = max(today + dt.timedelta(days=1), settings.as_of or today)
    is_backdated = (today - (settings.as_of or today)).days > settings.input.stale_after_days
    later = orders["order_date"].between(pd.Timestamp(first), pd.Timestamp(today) + _FURTHEST) & (not is_backdated)
    if not later.any():
        return orders
    lines, called_off = orders[later], context.vocabularies["orders"].library.listed("called_off")
    is_open = ~lines["status"].isin([status for status in lines["status"].dropna().unique() if status in called_off])
    lines = lines[is_open].assign(
        need_date=lines["order_date"].dt.normalize(), reference=(f"{FROM_ORDERS} " + lines["order_id"].astype("str"))
    )
    keys = ["part_id", "need_date", "reference", "site_id"]
    needs = lines.fillna({"reference": FROM_ORDERS}).groupby(keys, as_index=False, dropna=False)["quantity"].sum()
    needs = _not_listed(needs.query("quantity > 0"), context.frames.get("needs"))
    context.moved.append(("needs", needs, "taken from orders for later dates"))
    if len(needs):
        ledger.warn(
            "future_dates",
            "medium",
            f"orders: {counted(len(needs), 'line')} dated after today, up to {needs['need_date'].max():%Y-%m-%d}, "
            "counted as known needs, which are bought for on top of running demand. If the dates are wrong, mend them.",
        )
    return ledger.drop(orders, later.to_numpy(), "excluded", "for a future date: a known need, unless cancelled")


def _not_listed(ordered: pd.DataFrame, needs: pd.DataFrame | None) -> pd.DataFrame:
    """`needs` may have the same order: under its number, or with its day and quantity."""
    if needs is None:
        return ordered
    numbered = needs.assign(reference=f"{FROM_ORDERS} " + needs["reference"].str.replace(_ORDER, "", regex=True))
    for key in (["part_id", "reference"], ["part_id", "need_date", "quantity"]):
        ordered = ordered[~pd.MultiIndex.from_frame(ordered[key]).isin(pd.MultiIndex.from_frame(numbered[key]))]
    return ordered


def without_backward_spells(spells: pd.DataFrame, ledger: Ledger, _: Context) -> pd.DataFrame:
    backward = (spells["end_date"] < spells["start_date"]).to_numpy()
    last = "out of stock, or nothing if the spell is not over" if ledger.table == "stockouts" else "itself"
    reason = f"It is before start_date. Give the last day {last}."
    return ledger.reject(spells, backward, "end_date", "ends before it starts", reason)


def of_one_party(closures: pd.DataFrame, ledger: Ledger, _: Context) -> pd.DataFrame:
    both = closures[["supplier", "site_id"]].notna().all(axis=1).to_numpy()
    reason = "The row names a supplier too. Give a row for each that is closed."
    return ledger.reject(closures, both, "site_id", "a supplier and a site", reason)


def with_known_weekdays(frame: pd.DataFrame, ledger: Ledger, _: Context) -> pd.DataFrame:
    is_odd = (frame["working_days"].notna() & frame["working_days"].map(weekmask, "ignore").isna()).to_numpy()
    reason = "It names no days of the week. Write them as Mon-Fri, or as Tue, Thu."
    return ledger.reject(frame, is_odd, "working_days", "unknown days of the week", reason)
