"""Each part at each site that buys it, with what its policy asks for tonight."""

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.items import ITEM, places
from spareflow.core.lots import lot_for, round_up_to_lot, round_up_to_packs
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.inventory.prices import price_at
from spareflow.network.sites import Sites
from spareflow.plan.overrides import overrides_in_force
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.shared import BY_REORDER_POINT, DISCONTINUED

LINE_TABLES = ("method_needs", "overrides", "network_needs", "site_policies", "site_stock", "planned_breaks", "stock")
_NO_PRICE_CHANGE = 1e-9


def possible_lines(sheet: pd.DataFrame, tables: Frames, settings: Settings) -> pd.DataFrame:
    """All that could be ordered, with `units` of 0 where nothing is asked for. `order` numbers supplier and site.

    `left` is the position that is compared, and `share` that of the part's demand which the site buys for.
    """
    sites, as_of = Sites.of(tables), settings.plan_date
    lines = _of_the_company(sheet, tables, settings)
    lines["site_id"] = pd.Series(sites.ids.iloc[0] if len(sites) else None, lines.index, "str")
    if sites.is_network:
        lines = pd.concat([lines[~lines["by_reorder_point"]], _of_the_sites(lines, sites, tables)])
    closed = (lines["last_order_date"] < pd.Timestamp(as_of)) | (lines["method"] == DISCONTINUED)
    # Without a stock table no position is known, and any order could buy what is on the shelf.
    lines = lines[~closed & (not tables["stock"].empty)].sort_index(kind="stable")
    lines = _with_needs(_less_drafts(lines.reset_index(drop=True)))
    is_due = (lines["need"] > 0) | lines["is_drafted"]
    # Only a supplier's terms can put a part that is not due on an order.
    may_join = lines["by_reorder_point"] & (lines["whole_order_cost"].notna() | lines["min_order_value"].notna())
    lines = lines[is_due | may_join].reset_index(drop=True)
    rounded = round_up_to_packs(lines["need"], lines["min_order_quantity"], lines["step"])
    lines = lines.assign(rounded=rounded, most_units=_most_allowed(lines, rounded))
    lines["asked"] = np.fmin(rounded, lines["most_units"])
    lines["units"] = _up_to_a_break(lines, tables["planned_breaks"], settings)
    return lines.assign(order=lines.groupby(["supplier", "site_id"], dropna=False).ngroup(), added=0.0)


def unit_prices(lines: pd.DataFrame, units: Floats | pd.Series, breaks: pd.DataFrame) -> Floats:
    """A schedule's own price for the month goes before any other."""
    return np.where(lines["own_price"].isna(), price_at(lines, np.asarray(units), breaks), lines["own_price"])


def value_of(lines: pd.DataFrame, units: Floats | pd.Series, breaks: pd.DataFrame) -> Floats:
    return np.asarray(unit_prices(lines, units, breaks) * np.asarray(units))


def _of_the_company(sheet: pd.DataFrame, tables: Frames, settings: Settings) -> pd.DataFrame:
    """`short` is from each part's reorder point, or from its own model unless a planner gave it one."""
    asked = overrides_in_force(tables["overrides"], settings.plan_date).set_index(ITEM).reindex(sheet[ITEM])
    own = tables["method_needs"].set_index(ITEM).reindex(sheet[ITEM]).set_axis(sheet.index)
    by_reorder_point = sheet["method"].isin(BY_REORDER_POINT) | asked["reorder_point"].notna().to_numpy()
    own = own.mask(by_reorder_point, axis=0)
    lot = np.where(by_reorder_point, sheet["order_quantity"].clip(lower=1), asked["order_quantity"].fillna(1))
    # A part that is not stocked is bought only for what customers are owed, unless a price break pays.
    unstocked = by_reorder_point & (sheet["reorder_point"] < 0) & (sheet["method"] != "availability")
    unstocked &= ~((settings.policy.shortage == "wait") & (lot > lot_for(sheet)) & (sheet["source"] != "override"))
    lot = np.where(unstocked & asked["order_quantity"].isna().to_numpy(), 1, lot)
    left = sheet["position"] - sheet["needed"] + sheet["put_off"] + sheet["repaired"]
    short = np.where(by_reorder_point, sheet["reorder_point"] + 1 - left, own["quantity"].fillna(0))
    return sheet.assign(
        by_reorder_point=by_reorder_point,
        has_own_lot=asked["order_quantity"].notna().to_numpy(),
        left=left,
        share=1.0,
        short=short.astype(np.int64),
        lot=lot.astype(np.int64),
        need=round_up_to_lot(short, 1, lot),
        own_price=own["unit_price"],
        lead_time_days=own["lead_time_days"].fillna(sheet["lead_time_days"]),
        model_reason=own["reason"],
    )


def _of_the_sites(parts: pd.DataFrame, sites: Sites, tables: Frames) -> pd.DataFrame:
    parts = parts[parts["by_reorder_point"]]
    needs = tables["network_needs"][places(tables["network_needs"], parts) >= 0]
    part, site, policies = places(needs, parts), sites.places(needs["site_id"]), tables["site_policies"]
    point, lot = (values[part, site] for values in sites.policy(policies, parts))
    flow = sites.with_those_below(sites.matrix(policies, parts, "yearly_demand"))
    return parts.iloc[part].assign(
        site_id=needs["site_id"].array,
        left=needs["left"].to_numpy(),
        drafted=sites.matrix(tables["site_stock"], parts, "drafted")[part, site].astype(np.int64),
        share=flow[part, site] / flow[:, sites.buys].sum(axis=1)[part].clip(1e-12),
        reorder_point=point,
        order_quantity=lot,
        lot=lot.clip(1),
        join_point=sites.matrix(policies, parts, "join_point", np.nan)[part, site],
        short=needs["quantity"].to_numpy(),
        need=needs["quantity"].to_numpy(),
        model_reason=needs["reason"].array,
    )


def _less_drafts(lines: pd.DataFrame) -> pd.DataFrame:
    """Drafts that lift the position above the reorder point leave nothing to order. Smaller ones are taken off."""
    left, short = lines["left"] + lines["drafted"], lines["short"] - lines["drafted"]
    is_enough = (short <= 0) | (lines["by_reorder_point"] & (left > lines["reorder_point"]))
    is_drafted = (lines["drafted"] > 0) & (lines["need"] > 0) & is_enough
    need = (lines["need"] - lines["drafted"]).clip(lower=0).mask(is_drafted, 0)
    return lines.assign(left=left, short=short, need=need, is_drafted=is_drafted)


def _with_needs(lines: pd.DataFrame) -> pd.DataFrame:
    """A part with a join point is filled up to its maximum, as far as whole multiples go, in place of whole lots."""
    fills_up = lines["join_point"].notna() & (lines["method"] == "reorder") & (lines["reorder_point"] >= 0)
    multiple, is_due = lines["order_multiple"], lines["need"] > 0
    room = (lines["reorder_point"] + lines["order_quantity"] - lines["left"]) // multiple * multiple
    joins = fills_up & ~is_due & (lines["left"] <= lines["join_point"]) & (room >= lot_for(lines))
    return lines.assign(
        in_lots=lines["need"],
        need=lines["need"].mask(fills_up & (is_due | joins), np.maximum(room, lines["short"].clip(upper=1))),
        fills_up=fills_up,
        kind=np.select([is_due, joins], ["due", "joins"], "for_minimum"),
        step=lines["pack_size"].fillna(multiple),
        per_day=lines["covered_demand"].fillna(lines["yearly_demand"]) * lines["share"] / DAYS_PER_YEAR,
    )


def _most_allowed(lines: pd.DataFrame, rounded: Floats) -> pd.Series:
    """Only the last buy itself may round up past the remaining need. NaN where there is no limit."""
    at_earlier_sites = pd.Series(rounded).groupby(lines[ITEM]).cumsum() - rounded
    remaining = (lines["final_need"] - at_earlier_sites).clip(lower=0)
    whole = (np.floor((remaining / lines["step"]).round(6)) * lines["step"]).round(6)
    within = whole.mask(whole < lines["min_order_quantity"], 0)
    last_buy = round_up_to_packs(remaining, lines["min_order_quantity"], lines["step"])
    return within.mask((lines["method"] == "last_buy") & remaining.notna(), last_buy)


def _up_to_a_break(lines: pd.DataFrame, breaks: pd.DataFrame, settings: Settings) -> pd.Series:
    """Where more units cost less in all, and can be used. A planner's lot stays as it is."""
    free = lines[(lines["asked"] > 0) & ~lines["has_own_lot"] & lines["own_price"].isna()]
    offers = free.reset_index().merge(breaks[[ITEM, "min_quantity", "usable_days"]]).query("min_quantity > asked")
    if offers.empty:
        return lines["asked"]
    units = round_up_to_packs(offers["min_quantity"], offers["min_order_quantity"], offers["step"])
    days = np.fmin(offers["usable_days"], settings.policy.max_lot_years * DAYS_PER_YEAR)
    usable = np.fmin(offers["yearly_demand"] * offers["share"] * days / DAYS_PER_YEAR, offers["most_units"])
    offers = offers.assign(units=units, value=value_of(offers, units, breaks))
    saves = offers["value"] < value_of(offers, offers["asked"], breaks) - _NO_PRICE_CHANGE
    best = offers[saves & (units <= usable)].sort_values("value").drop_duplicates("index").set_index("index")
    return best["units"].reindex(lines.index).fillna(lines["asked"])
