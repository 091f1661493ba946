"""Purchases, drafts and transfers that the books show as coming, and that may not come."""

from collections.abc import Callable
from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.doubts import gather_doubts, part_doubts
from spareflow.core.findings import part_findings

FORGOTTEN_AFTER_DAYS = 365
DOUBTED_AFTER_DAYS, DOUBTED_AFTER_LEAD_TIMES = 90, 2
"""Past its due date by both, a line has more likely been received unbooked, or dropped, than not."""
FURTHEST_RECEIPT_DAYS = 730
FAR_LARGER, OTHER_LINES = 20, 3
DRAFT_DAYS, ABANDONED_AFTER_DAYS = 30, 180
TRANSFER_DAYS = 30


def is_long_overdue(late_days: pd.Series, lead_days: pd.Series | Floats) -> pd.Series:
    return late_days > np.maximum(DOUBTED_AFTER_DAYS, DOUBTED_AFTER_LEAD_TIMES * lead_days)


def without_forgotten(
    purchases: pd.DataFrame, lead_days: pd.Series, as_of: date, most_needed: Callable[[pd.DataFrame], Floats]
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The purchases with those closed that will not come; their findings; and the doubts of others that may not.

    A line is forgotten if it is a year late, and a later order of its part has arrived. `lead_days` is by line.
    `most_needed` gives, for some lines, the most that a plan could have bought on each.
    """
    today, is_open = pd.Timestamp(as_of), purchases["open_quantity"] > 0
    due = purchases["due_date"].fillna(purchases["order_date"] + pd.to_timedelta(lead_days.round(), "D"))
    lines = purchases.assign(late=(today - due).dt.days, due=due)
    arrived = purchases["order_date"].mask(is_open).groupby(purchases["part_id"]).transform("max")
    is_forgotten = is_open & (lines["late"] > FORGOTTEN_AFTER_DAYS) & (arrived > purchases["order_date"])
    is_late = is_long_overdue(lines["late"], lead_days)
    is_far = (purchases["receipt_date"] - today).dt.days > FURTHEST_RECEIPT_DAYS
    done = purchases["quantity"].mask(is_open).groupby(purchases["part_id"])
    is_large = (purchases["open_quantity"] > FAR_LARGER * done.transform("max")) & (
        done.transform("count") >= OTHER_LINES
    )
    is_large[is_large] = purchases["open_quantity"][is_large].to_numpy() > most_needed(purchases[is_large])

    def told(rows: pd.Series, text: str) -> list[str]:
        return [text.format(line=line) for line in lines[rows].itertuples()]

    doubted = (
        ("long_overdue", is_late, "{line.open_quantity:,g} were due on {line.due:%Y-%m-%d}, and are still open."),
        ("long_overdue", is_far, "{line.open_quantity:,g} are open until {line.receipt_date:%Y-%m-%d}."),
        (
            "quantity_far_off",
            is_large,
            "{line.open_quantity:,g} are on order, far more than it has been bought or sold in.",
        ),
    )
    doubts = [
        part_doubts(kind, "position", lines["part_id"][rows], told(rows, text), less=lines["open_quantity"][rows])
        for kind, mask, text in doubted
        if (rows := mask & is_open & ~is_forgotten).any()
    ]
    messages = told(
        is_forgotten,
        "{line.open_quantity:,g} were due on {line.due:%Y-%m-%d}, and later orders have arrived since, so they do not "
        "count as on order. Close that line.",
    )
    return (
        purchases.assign(open_quantity=purchases["open_quantity"].mask(is_forgotten, 0.0)),
        part_findings("forgotten_purchase", "medium", lines["part_id"][is_forgotten], messages, 0.0),
        gather_doubts(doubts),
    )


def fresh_drafts(
    drafts: pd.DataFrame, purchases: pd.DataFrame, lead_days: pd.Series, as_of: date
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Those that are taken off tonight's orders, and the doubts of older ones that no purchase has overtaken."""
    drafted = drafts["order_date"].fillna(drafts["due_date"] - pd.to_timedelta(lead_days.round(), "D"))
    age_days = (pd.Timestamp(as_of) - drafted).dt.days
    last_bought = drafts["part_id"].map(purchases.groupby("part_id")["order_date"].max().to_dict())
    old = drafts[age_days.between(DRAFT_DAYS + 1, ABANDONED_AFTER_DAYS) & ~(pd.to_datetime(last_bought) > drafted)]
    messages = [f"A draft for {units:,g} has been unconfirmed for over {DRAFT_DAYS} days." for units in old["quantity"]]
    doubts = part_doubts(
        "old_draft", "position", old["part_id"], messages, "Confirm or delete it.", more=old["quantity"]
    )
    return drafts[~(age_days > DRAFT_DAYS)], doubts


def doubts_of_transfers(transfers: pd.DataFrame, as_of: date) -> pd.DataFrame:
    late = transfers[(pd.Timestamp(as_of) - transfers["due_date"]).dt.days > TRANSFER_DAYS]
    messages = [
        f"{line.quantity:,g} were due at {line.to_site_id} on {line.due_date:%Y-%m-%d}, and still count as coming."
        for line in late.itertuples()
    ]
    return part_doubts("long_overdue", "position", late["part_id"], messages, less=late["quantity"])
