"""Each planned part's stock now, and the purchases on their way."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats, Integers
from spareflow.core.doubts import UNBOUNDED, doubts_of, gather_doubts
from spareflow.core.findings import finding, gather, part_findings
from spareflow.core.lots import ROUNDING_TOLERANCE, in_whole_units
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.core.wording import counted, name_some
from spareflow.prepare.counted_once import owed_once, reserved_once, taken_off, transit_once, without_expiring
from spareflow.prepare.doubtful_supply import doubts_of_transfers, fresh_drafts, without_forgotten
from spareflow.prepare.lead_times import moments_beyond
from spareflow.prepare.sites import overdue_transfers, site_names, site_places, sites_without_stock
from spareflow.prepare.supersessions import Successors
from spareflow.tables.frames import Frames
from spareflow.tables.prepared import POSITIONS, SITE_STOCK

NOT_OF_OPEN_LINES = ["receipt_date", "open_quantity", "call_off", "site_id"]

YEARS_IN_A_LINE = 3


@dataclass(frozen=True)
class Stock:
    positions: pd.DataFrame
    by_site: pd.DataFrame
    open_purchases: pd.DataFrame
    findings: pd.DataFrame
    doubts: pd.DataFrame


def take_stock(parts: pd.DataFrame, tables: Frames, successors: Successors, sites: pd.DataFrame, as_of: date) -> Stock:
    """`stock`, `purchases` and `transfers` are one snapshot: what is to come is on its way, whatever its dates."""
    stock, purchases, drafts, batches = (
        rows.assign(site=site_places(rows["site_id"], sites))
        for rows in map(tables.__getitem__, ("stock", "purchases", "draft_purchases", "expiring_stock"))
    )
    transfers = tables["transfers"].assign(site=site_places(tables["transfers"]["to_site_id"], sites))

    def lead_days(rows: pd.DataFrame) -> pd.Series:
        return pd.Series(np.append(parts["lead_time_days"], 0.0)[successors.locate(rows["part_id"])[0]], rows.index)

    def most_needed(rows: pd.DataFrame) -> Floats:
        """Other models than reorder points buy for years at once."""
        own = parts.reindex(successors.locate(rows["part_id"])[0])
        sold = _daily_demand(rows, tables, successors, sites)["per_day"].to_numpy() * DAYS_PER_YEAR * YEARS_IN_A_LINE
        needed = tables["needs"].groupby("part_id")["quantity"].sum().reindex(rows["part_id"], fill_value=0).to_numpy()
        most = np.fmax(sold + needed, own[["min_order_quantity", "order_multiple"]].max(axis=1))
        return np.where((own["method"] == "reorder") & own["last_order_date"].isna(), most, np.inf)

    listed = purchases[purchases["quantity"] > 0]
    purchases, forgotten, of_purchases = without_forgotten(listed, lead_days(listed), as_of, most_needed)
    drafts, of_drafts = fresh_drafts(drafts, purchases, lead_days(drafts), as_of)
    still_open = purchases.assign(quantity=purchases["open_quantity"])[purchases["open_quantity"] > 0]
    closed = (listed["open_quantity"] - purchases["open_quantity"]).groupby(listed["part_id"]).sum()
    expired = stock["on_hand"].clip(lower=0).where(stock["expiry_date"] < pd.Timestamp(as_of), 0.0)
    stock = owed_once(stock).assign(
        on_hand=stock["on_hand"] - expired,
        unusable=stock["unusable"].fillna(0.0) + expired,
        on_order=stock["on_order"] - taken_off(stock, stock["on_order"], closed),
    )
    # A frame that did not come through ingest is its own list of batches.
    batches = batches if len(batches) else stock.dropna(subset="expiry_date")
    rates = _daily_demand(batches, tables, successors, sites).assign(lead_time_days=lead_days(batches))
    stock, expiring = without_expiring(stock, batches, rates.groupby(["part_id", "site"]).first(), as_of)
    stock, of_needs = reserved_once(stock, tables["needs"], as_of)
    in_transit, unsent = transit_once(stock, transfers)
    senders = transfers.assign(site=site_places(transfers["from_site_id"], sites))
    surplus = _not_listed(stock, still_open, transfers)
    unlisted = stock.loc[surplus > ROUNDING_TOLERANCE, ["part_id", "site"]].assign(quantity=surplus[surplus > 0])
    coming = _open_purchases(parts, pd.concat([still_open, unlisted], ignore_index=True), successors, as_of)
    shape = len(parts), max(len(sites), 1)

    def rolled_up(units: pd.Series, rows: pd.DataFrame = stock) -> Floats:
        part, factor = successors.locate(rows["part_id"])
        cell = (part + 1) * shape[1] + rows["site"].to_numpy()
        in_cells = np.bincount(cell, units.fillna(0.0).to_numpy() * factor, (shape[0] + 1) * shape[1])
        return np.asarray(in_cells, np.float64).reshape(-1, shape[1])[1:]

    shelf = rolled_up(stock["on_hand"].clip(lower=0))
    owed = rolled_up(stock["backordered"].fillna(0.0) - stock["on_hand"].clip(upper=0))
    on_hand = _rounded_down(shelf)
    units = {
        "on_hand": on_hand,
        "on_order": _rounded_down(rolled_up(coming["quantity"], coming)),
        "backordered": -_rounded_down(-owed),
        # What is free is rounded once: 2.5 on hand, all of it reserved, owes nothing.
        "reserved": on_hand - _rounded_down(shelf - rolled_up(stock["reserved"]) - rolled_up(unsent, senders)),
        "unusable": np.round(rolled_up(stock["unusable"])).astype(np.int64),
        "in_transit": _rounded_down(
            rolled_up(transfers["quantity"], transfers) + rolled_up(in_transit) + rolled_up(stock["in_inspection"])
        ),
        "drafted": _rounded_down(rolled_up(drafts["quantity"], drafts)),
        **{name: _rounded_down(rolled_up(stock[name])) for name in ("in_repair", "awaiting_repair")},
    }
    units["in_kits"] = 0 * on_hand
    on_the_way = units["on_order"] + units["in_transit"] + units["in_repair"]
    units["position"] = on_hand + on_the_way - units["backordered"] - units["reserved"]
    positions = parts[["part_id"]].assign(**{name: values.sum(axis=1) for name, values in units.items()})

    part, factor = successors.locate(stock["part_id"])
    unit_cost = pd.Series(np.append(parts["unit_cost"], 0.0)[part] * factor, stock.index)
    rounded = np.maximum(shelf - on_hand, units["backordered"] - owed).max(axis=1) > ROUNDING_TOLERANCE
    rounded[coming["part"][coming["rounded"]]] = True
    # Without open purchases, `on_order` is all that is known.
    differs = (surplus.abs() > ROUNDING_TOLERANCE) & (len(still_open) > 0)
    mismatches, bare_sites = (
        _mismatches(stock[differs], surplus[differs], unit_cost[differs]),
        sites_without_stock(stock, sites),
    )
    doubts = [of_purchases, of_drafts, of_needs, doubts_of_transfers(transfers, as_of)]
    doubts += [
        doubts_of(mismatches, "position", less=surplus[differs].abs()),
        doubts_of(bare_sites, "position", more=UNBOUNDED),
    ]
    findings = [
        *(_negative_stock(stock, unit_cost), mismatches, forgotten, expiring, bare_sites),
        *_rounding(parts["part_id"][rounded]),
        *_later_than_the_plan(purchases, as_of),
        *overdue_transfers(transfers, as_of),
    ]
    lines = coming[coming["quantity"] > 0].assign(
        source="purchase", site_id=lambda rows: site_names(rows["site"], sites)
    )
    lines = lines.drop(columns=["part", "site", "rounded"]).astype({"site_id": "str"})
    lines = pd.concat([lines, _from_repair(parts, positions, as_of)], ignore_index=True)
    by_site = _by_site(parts, units, sites)
    return Stock(positions[POSITIONS.column_names], by_site, lines, gather(findings), gather_doubts(doubts))


def _daily_demand(rows: pd.DataFrame, tables: Frames, successors: Successors, sites: pd.DataFrame) -> pd.DataFrame:
    """Each row's `part_id` and `site`, with the last year's demand `per_day`. A site that supplies others has all."""
    history, window, per_day = tables["history"], tables["history_window"], np.zeros(len(rows))
    if len(rows) and len(history):
        end = window["end"].iloc[0]
        start = max(window["start"].iloc[0], end - pd.Timedelta(days=DAYS_PER_YEAR))
        lines = history[history["order_date"] >= start]
        sold = np.zeros((len(successors.planned) + 1, max(len(sites), 1)))
        np.add.at(sold, (lines["part_id"].cat.codes, lines["site_id"].cat.codes.clip(lower=0)), lines["quantity"])
        sold[:, np.flatnonzero(sites["site_id"].isin(sites["supplied_by"]))] = sold.sum(axis=1, keepdims=True)
        part, factor = successors.locate(rows["part_id"])
        per_day = sold[part, rows["site"]] / factor / (end - start).days
    return rows[["part_id", "site"]].assign(per_day=per_day)


def _rounded_down(units: Floats) -> Integers:
    return np.floor(units + ROUNDING_TOLERANCE).astype(np.int64)


def _not_listed(stock: pd.DataFrame, still_open: pd.DataFrame, transfers: pd.DataFrame) -> pd.Series:
    """`stock.on_order` and the open purchases describe the same units, so only a surplus in the first adds any.

    It may hold what another site has sent, too, and purchases that name no site may be for any.
    """

    def of_shelf(rows: pd.DataFrame) -> Floats:
        units = rows.groupby(["part_id", "site"])["quantity"].sum()
        return np.asarray(units.reindex(pd.MultiIndex.from_frame(stock[["part_id", "site"]]), fill_value=0.0))

    surplus = stock["on_order"] - of_shelf(still_open)
    surplus -= np.minimum(of_shelf(transfers), surplus.clip(lower=0))
    if not stock["site"].any():
        return surplus
    listed = still_open.groupby("part_id")["quantity"].sum().reindex(stock["part_id"], fill_value=0.0).to_numpy()
    matched = np.minimum(of_shelf(still_open), stock["on_order"].fillna(0))
    elsewhere = listed - matched.groupby(stock["part_id"]).transform("sum")
    above, below = surplus.clip(lower=0), surplus.clip(upper=0)
    all_above = above.groupby(stock["part_id"]).transform("sum")
    beyond = (above.groupby(stock["part_id"]).cumsum() - elsewhere).clip(0, above)
    return beyond + below.where(all_above < elsewhere - ROUNDING_TOLERANCE, 0.0)


def _by_site(parts: pd.DataFrame, units: dict[str, Integers], sites: pd.DataFrame) -> pd.DataFrame:
    if sites.empty:
        return SITE_STOCK.empty()
    part, site = np.nonzero(np.any(list(units.values()), axis=0))
    names = {"part_id": parts["part_id"].array.take(part), "site_id": sites["site_id"].array.take(site)}
    return pd.DataFrame(names | {name: values[part, site] for name, values in units.items()})


def _from_repair(parts: pd.DataFrame, positions: pd.DataFrame, as_of: date) -> pd.DataFrame:
    """Nothing says when a repair began, so it is given its whole time."""
    days = np.ceil(parts["repair_days"].fillna(parts["base_repair_days"]).fillna(parts["lead_time_days"]))
    lines = parts[["part_id"]].assign(
        quantity=positions["in_repair"], expected_date=pd.Timestamp(as_of) + pd.to_timedelta(days, "D"), source="repair"
    )
    return lines[lines["quantity"] > 0]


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
    messages = [
        f"stock says {said:,g} on order, but the open purchases add up to {said - extra:,g}. "
        "The larger was used, so that nothing is ordered twice. Correct the other."
        for said, extra in zip(stock["on_order"], surplus, strict=True)
    ]
    return part_findings("on_order_mismatch", "medium", stock["part_id"], messages, surplus.abs() * unit_cost)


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
