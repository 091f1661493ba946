"""Each planned part's stock now, and the purchases on their way."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.findings import finding, gather, part_findings
from spareflow.core.lots import ROUNDING_TOLERANCE, in_whole_units
from spareflow.core.wording import counted, name_some
from spareflow.prepare.lead_times import moments_beyond
from spareflow.prepare.supersessions import Successors

NOT_OF_OPEN_LINES = ["receipt_date", "open_quantity", "call_off"]


@dataclass(frozen=True)
class Stock:
    positions: pd.DataFrame
    open_purchases: pd.DataFrame
    findings: pd.DataFrame


def take_stock(
    parts: pd.DataFrame, stock: pd.DataFrame, purchases: pd.DataFrame, successors: Successors, as_of: date
) -> Stock:
    """`stock` and `purchases` are one snapshot: what is still to come is on order, whatever its dates."""
    purchases = purchases[purchases["quantity"] > 0]
    still_open = purchases.assign(quantity=purchases["open_quantity"])[purchases["open_quantity"] > 0]
    expired = stock["on_hand"].clip(lower=0).where(stock["expiry_date"] < pd.Timestamp(as_of), 0.0)
    stock = stock.assign(on_hand=stock["on_hand"] - expired, unusable=stock["unusable"].fillna(0.0) + expired)
    listed = still_open.groupby("part_id")["quantity"].sum()
    # `stock.on_order` and the open purchases describe the same units, so only a surplus in the first adds any.
    surplus = stock["on_order"] - listed.reindex(stock["part_id"], fill_value=0.0).to_numpy()
    unlisted = stock.loc[surplus > ROUNDING_TOLERANCE, ["part_id"]].assign(quantity=surplus[surplus > 0])
    coming = _open_purchases(parts, pd.concat([still_open, unlisted], ignore_index=True), successors, as_of)

    part, factor = successors.locate(stock["part_id"])

    def rolled_up(units: pd.Series) -> Floats:
        return np.asarray(np.bincount(part + 1, units.to_numpy() * factor, len(parts) + 1)[1:], dtype=np.float64)

    shelf = rolled_up(stock["on_hand"].clip(lower=0))
    owed = rolled_up(stock["backordered"].fillna(0.0) - stock["on_hand"].clip(upper=0))
    on_hand = np.floor(shelf + ROUNDING_TOLERANCE).astype(np.int64)
    backordered = np.ceil(owed - ROUNDING_TOLERANCE).astype(np.int64)
    # What is free is rounded once: 2.5 on hand, all of it reserved, owes nothing.
    reserved = on_hand - np.floor(shelf - rolled_up(stock["reserved"].fillna(0.0)) + ROUNDING_TOLERANCE).astype(
        np.int64
    )
    on_order = np.bincount(coming["part"], coming["quantity"], len(parts)).astype(np.int64)
    positions = pd.DataFrame(
        {
            "part_id": parts["part_id"],
            "on_hand": on_hand,
            "on_order": on_order,
            "backordered": backordered,
            "position": on_hand + on_order - backordered - reserved,
            "reserved": reserved,
            "unusable": np.round(rolled_up(stock["unusable"])).astype(np.int64),
        }
    )
    unit_cost = pd.Series(np.append(parts["unit_cost"], 0.0)[part] * factor, stock.index)
    rounded = (shelf - on_hand > ROUNDING_TOLERANCE) | (backordered - owed > ROUNDING_TOLERANCE)
    rounded[coming["part"][coming["rounded"]]] = True
    findings = [
        _negative_stock(stock, unit_cost),
        *([_mismatches(stock, surplus, unit_cost)] if len(still_open) else []),
        *_rounding(parts["part_id"][rounded]),
        *_later_than_the_plan(purchases, as_of),
    ]
    return Stock(positions, coming[coming["quantity"] > 0].drop(columns=["part", "rounded"]), gather(findings))


def _open_purchases(parts: pd.DataFrame, lines: pd.DataFrame, successors: Successors, as_of: date) -> pd.DataFrame:
    part, factor = successors.locate(lines["part_id"])
    lines = lines.assign(part=part, quantity=lines["quantity"] * factor)[part >= 0]
    own = parts.iloc[lines["part"]].set_index(lines.index)
    today = pd.Timestamp(as_of)
    age_days = (today - lines["order_date"]).dt.days.fillna(0).to_numpy(np.float64)
    mean_days, sd_days = own["lead_time_days"].to_numpy(), own["lead_time_sd_days"].to_numpy()
    total_days = np.where(age_days > mean_days, moments_beyond(age_days.clip(0), mean_days, sd_days)[0], mean_days)
    estimate = today + pd.to_timedelta(np.round(total_days - age_days), "D").to_series(lines.index)
    announced = lines["receipt_date"].where(lines["receipt_date"] > today)
    promised = announced.fillna(lines["due_date"])
    lines = lines.assign(
        part_id=own["part_id"],
        expected_date=promised.where(promised >= today, estimate),
        due_date=lines["due_date"].where(lines["due_date"] < today, promised),
        supplier=lines["supplier"].fillna(own["supplier"]),
    ).sort_values(["part", "expected_date"], kind="stable")
    whole = in_whole_units(lines["quantity"], lines["part"], round_up=False)
    rounded = (whole - lines["quantity"]).abs() > ROUNDING_TOLERANCE
    return lines.assign(quantity=whole, rounded=rounded).drop(columns=NOT_OF_OPEN_LINES)


def _negative_stock(stock: pd.DataFrame, unit_cost: pd.Series) -> pd.DataFrame:
    below = stock[stock["on_hand"] < 0]
    messages = [
        f"Stock on hand is {units:,g}. It was planned as 0 on hand and {-units:,g} owed. Count the part."
        for units in below["on_hand"]
    ]
    value = -below["on_hand"] * unit_cost[below.index]
    return part_findings("negative_stock", "medium", below["part_id"], messages, value)


def _mismatches(stock: pd.DataFrame, surplus: pd.Series, unit_cost: pd.Series) -> pd.DataFrame:
    differs = surplus.abs() > ROUNDING_TOLERANCE
    messages = [
        f"stock says {said:,g} on order, but the open purchases add up to {said - extra:,g}. "
        "The larger was used, so that nothing is ordered twice. Correct the other."
        for said, extra in zip(stock["on_order"][differs], surplus[differs], strict=True)
    ]
    value = (surplus.abs() * unit_cost)[differs]
    return part_findings("on_order_mismatch", "medium", stock["part_id"][differs], messages, value)


def _rounding(part_ids: pd.Series) -> list[pd.DataFrame]:
    message = (
        f"Fractional stock of {counted(len(part_ids), 'part')} ({name_some(part_ids)}) was made whole: "
        "on hand and on order were rounded down, and backorders up."
    )
    return [finding("fractional_stock", "low", message)] if len(part_ids) else []


def _later_than_the_plan(purchases: pd.DataFrame, as_of: date) -> list[pd.DataFrame]:
    """A receipt that was taken as made matters more: were it only a promise, its units would be ordered twice."""
    today = pd.Timestamp(as_of)
    received = (purchases["receipt_date"] > today) & (purchases["open_quantity"] == 0)
    later = purchases[received | (purchases["order_date"] > today)]
    message = (
        f"{counted(len(later), 'purchase')} ({name_some(later['part_id'])}) had an order or receipt date after "
        f"as_of, {as_of}. What is still to come counts as on order, what was received as already in the stock table, "
        "and no lead time was measured from them. If a receipt date is only a promise, move it to due_date."
    )
    return [finding("purchases_after_as_of", "medium" if received.any() else "low", message)] if len(later) else []
