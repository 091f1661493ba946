"""The stock table, less the units that another table shows as well, or that will expire unused."""

from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.doubts import part_doubts
from spareflow.core.findings import gather, part_findings
from spareflow.core.lots import ROUNDING_TOLERANCE
from spareflow.core.wording import counted
from spareflow.tables.inputs import FROM_ORDERS


def taken_off(rows: pd.DataFrame, units: pd.Series, totals: pd.Series) -> pd.Series:
    """How much of each row's `units` goes, if `totals` are taken from the rows of each key, the first first."""
    key = list(totals.index.names)
    if rows.empty or totals.empty:
        return pd.Series(0.0, rows.index)
    wanted = rows[key].join(totals.rename("wanted"), on=key)["wanted"].fillna(0.0)
    units = units.fillna(0.0).clip(lower=0)
    before = units.groupby([rows[name] for name in key]).cumsum() - units
    return (wanted - before).clip(0, units)


def owed_once(stock: pd.DataFrame) -> pd.DataFrame:
    """Stock below zero, and reservations beyond the stock, are owed. A `backordered` of as many is the same units."""
    beyond = stock["reserved"].fillna(0) - stock["on_hand"]
    return stock.assign(backordered=stock["backordered"].mask(stock["backordered"] == beyond, 0.0))


def reserved_once(stock: pd.DataFrame, needs: pd.DataFrame, as_of: date) -> tuple[pd.DataFrame, pd.DataFrame]:
    """An ERP reserves for orders of later dates too, and those are bought for as known needs. With the doubts."""
    needs = needs[needs["need_date"] >= pd.Timestamp(as_of)]
    ordered = needs["quantity"].where(needs["reference"].str.startswith(FROM_ORDERS), 0.0)
    parts = needs.assign(ordered=ordered).groupby("part_id")[["quantity", "ordered"]].sum()
    parts = parts.join(stock.groupby("part_id")[["reserved", "on_hand"]].sum(), how="inner").query("reserved > 0")
    # A reservation as large as the needs is theirs, and so is a smaller one that took all there was.
    is_same = np.isclose(parts["reserved"], np.minimum(parts["quantity"], parts["on_hand"]))
    is_same |= np.isclose(parts["reserved"], parts["quantity"])
    same = parts["reserved"].where(is_same, parts["ordered"].where(parts["ordered"] <= parts["reserved"], 0.0))
    parts["open"] = np.minimum(parts["reserved"], parts["quantity"]) - same
    doubted = parts[parts["open"] > ROUNDING_TOLERANCE]
    messages = [
        f"Its known needs of {part.quantity:,g} are bought for on top of the {part.reserved:,g} that are reserved, "
        "which may be for the same needs."
        for part in doubted.itertuples()
    ]
    doubts = part_doubts("need_and_reservation", "position", doubted.index, messages, more=doubted["open"])
    # At the need's own site first.
    by_site = needs.groupby(["part_id", "site_id"])["quantity"].sum()
    there = taken_off(stock, taken_off(stock, stock["reserved"], by_site), same)
    elsewhere = taken_off(
        stock, stock["reserved"] - there, same.sub(there.groupby(stock["part_id"]).sum(), fill_value=0)
    )
    return stock.assign(reserved=stock["reserved"] - there - elsewhere), doubts


def without_expiring(
    stock: pd.DataFrame, batches: pd.DataFrame, parts: pd.DataFrame, as_of: date
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A batch that expires before an order could arrive counts only as far as demand will use it. With the findings.

    Both tables have each row's `site`. `parts` has `lead_time_days` and `per_day`, by part number and site.
    """
    key = ["part_id", "site"]
    if batches.empty:
        return stock, gather([])
    batches = batches.assign(days=(batches["expiry_date"] - pd.Timestamp(as_of)).dt.days + 1).join(parts, on=key)
    batches = batches[batches["days"].between(1, batches["lead_time_days"] + 1)].sort_values("days", kind="stable")
    promised = stock.groupby(key)[["reserved", "backordered"]].sum().sum(axis=1).rename("promised")
    # First to expire, first out: the most by which the batches so far exceed the demand so far is lost.
    used = np.ceil(batches["per_day"] * batches["days"]) + batches.join(promised, on=key)["promised"]
    excess = batches.groupby(key)["on_hand"].cumsum() - used
    lost = excess.groupby([batches[name] for name in key]).max().loc[lambda units: units > 0]
    gone = taken_off(stock, stock["on_hand"], lost)
    by_part = lost.groupby("part_id").sum()
    messages = [
        f"About {counted(units, 'unit')} will expire unused before an order could arrive, and do not count as stock."
        for units in by_part
    ]
    found = part_findings("stock_expiring", "medium", by_part.index, messages, 0.0)
    return stock.assign(on_hand=stock["on_hand"] - gone, unusable=stock["unusable"].fillna(0.0) + gone), found


def transit_once(stock: pd.DataFrame, transfers: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """What the stock table has in transit beyond the transfers; and what of those it does not show as sent.

    The stock table may have them at the receiving site, or in a transit location of its own.
    """
    in_transit, listed = stock["in_transit"].fillna(0.0), transfers["quantity"]
    for key in (["part_id", "site"], ["part_id"]):
        in_stock = in_transit.groupby([stock[name] for name in key]).sum()
        in_transit = in_transit - taken_off(stock, in_transit, listed.groupby([transfers[name] for name in key]).sum())
        listed = listed - taken_off(transfers, listed, in_stock)
    return in_transit, np.minimum(transfers["unsent"].fillna(0.0), listed)
