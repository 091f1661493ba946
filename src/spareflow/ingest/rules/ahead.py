"""Customer orders for later dates, which are needs and not history; and spells out of stock."""

import datetime as dt

import pandas as pd

from spareflow.core.wording import counted
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.words import Patterns
from spareflow.settings import Settings

_FURTHEST = pd.DateOffset(years=2)
"""A later date is more likely a slip."""


def with_later_orders_apart(
    orders: pd.DataFrame, settings: Settings, today: dt.date, called_off: Patterns, ledger: Ledger
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The other orders, and those after today as rows of `needs`. A plan for a day long past takes none: what was
    ordered since then was not known then.
    """
    first = max(today + dt.timedelta(days=1), settings.as_of or today)
    is_backdated = (today - (settings.as_of or today)).days > settings.input.stale_after_days
    later = orders["order_date"].between(pd.Timestamp(first), pd.Timestamp(today) + _FURTHEST) & (not is_backdated)
    lines = orders[later]
    is_open = ~lines["status"].isin([status for status in lines["status"].dropna().unique() if status in called_off])
    lines = lines[is_open].assign(
        need_date=lines["order_date"].dt.normalize(), reference=("order " + lines["order_id"].astype("str"))
    )
    keys = ["part_id", "need_date", "reference", "site_id"]
    needs = lines.fillna({"reference": "order"}).groupby(keys, as_index=False, dropna=False)["quantity"].sum()
    needs = needs.query("quantity > 0")
    if len(needs):
        ledger.warn(
            "future_dates",
            "medium",
            f"orders: {counted(len(needs), 'line')} dated after today, up to {needs['need_date'].max():%Y-%m-%d}, "
            "counted as known needs, which are bought for on top of running demand. If the dates are wrong, mend them.",
        )
    return ledger.drop(orders, later.to_numpy(), "excluded", "for a future date: a known need, unless cancelled"), needs


def without_backward_spells(stockouts: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    backward = (stockouts["end_date"] < stockouts["start_date"]).to_numpy()
    reason = "It is before start_date. Give the last day out of stock, or nothing if the spell is not over."
    return ledger.reject(stockouts, backward, "end_date", "ends before it starts", reason)
