"""Each part at each site that buys it, with what its policy asks for tonight."""

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.items import ITEM
from spareflow.core.lots import lot_for, round_up_to_packs
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.inventory.prices import price_at
from spareflow.purchasing.requirements import Requirements
from spareflow.settings import Settings
from spareflow.tables.shared import DISCONTINUED

_UNUSED = ["description", "cost_basis", "category", "reason", "pattern", "next_delivery"]
"""Text is slow to carry through every selection of rows."""
_NO_PRICE_CHANGE = 1e-9


def possible_lines(today: Requirements) -> pd.DataFrame:
    """All that could be ordered, with `units` of 0 where nothing is asked for. `order` numbers supplier and site.

    `left` is the position that is compared, and `share` that of the part's demand which the site buys for.
    """
    tables, settings, lines = today.tables, today.settings, _at_the_buying_sites(today)
    lines = _with_needs(_less_drafts(lines))
    rounded = round_up_to_packs(lines["need"], lines["min_order_quantity"], lines["step"])
    lines = lines.assign(rounded=rounded, most_units=_most_allowed(lines, rounded))
    lines["asked"] = np.fmin(rounded, lines["most_units"])
    lines["units"] = _up_to_a_break(lines, tables["planned_breaks"], settings)
    lines = _as_decided(lines)
    return lines.assign(order=lines.groupby(["supplier", "site_id"], dropna=False).ngroup(), added=0.0)


def _as_decided(lines: pd.DataFrame) -> pd.DataFrame:
    """`proposed` stays what the plan would have ordered."""
    is_decided = lines["decided"].notna()
    return lines.assign(
        proposed=lines["units"].where(lines["kind"] == "due", 0.0),
        units=lines["decided"].fillna(lines["units"]),
        kind=lines["kind"].mask(lines["decided"] > 0, "due"),
        is_drafted=lines["is_drafted"] & ~is_decided,
    )


def unit_prices(lines: pd.DataFrame, units: Floats | pd.Series, breaks: pd.DataFrame) -> Floats:
    """A schedule's own price for the month goes before any other."""
    return np.where(lines["own_price"].isna(), price_at(lines, np.asarray(units), breaks), lines["own_price"])


def value_of(lines: pd.DataFrame, units: Floats | pd.Series, breaks: pd.DataFrame) -> Floats:
    return np.asarray(unit_prices(lines, units, breaks) * np.asarray(units))


def _at_the_buying_sites(today: Requirements) -> pd.DataFrame:
    """The sheet's row for each part that is due at a site, or could be bought early there, with the site's figures."""
    sheet, sites, site_policies = today.sheet, today.sites, today.tables["site_policies"]
    is_open = ~(sheet["last_order_date"] < pd.Timestamp(today.settings.plan_date)) & (sheet["method"] != DISCONTINUED)
    # Only a supplier's terms can put a part that is not due on an order.
    may_join = today.by_reorder_point & sheet[["whole_order_cost", "min_order_value"]].notna().any(axis=1).to_numpy()
    is_listed = (today.to_buy > 0) | (today.decided > 0) | (may_join[:, None] & sites.buys & today.policy.is_stocked)
    at = part, site = np.nonzero(is_listed & is_open.to_numpy()[:, None])
    lines, own = (rows.iloc[part].reset_index(drop=True) for rows in (sheet, today.method_needs))
    by_site = site_policies if sites.are_named else sheet
    demand, join_point = sites.matrices(by_site, sheet, {"yearly_demand": 0.0, "join_point": np.nan})
    flow, left = sites.with_those_below(demand) * sites.buys, (today.moves.left + today.moves.repaired)[at]
    is_alone = (sites.buys.sum() == 1) | ~today.by_reorder_point[part]
    return lines.drop(columns=_UNUSED).assign(
        **{name: values[at] for name, values in today.policy._asdict().items()},
        part=part,
        site=site,
        site_id=today.at(part, site)["site_id"],
        by_reorder_point=today.by_reorder_point[part],
        has_own_lot=today.is_overridden[1][at],
        decided=today.decided[at],
        left=left,
        drafted=lines["drafted"].mask(today.by_reorder_point[part], today.stock["drafted"][at]),
        share=np.where(is_alone, 1.0, flow[at] / flow.sum(axis=1)[part].clip(1e-12)),
        join_point=join_point[at],
        short=own["quantity"].fillna(pd.Series(today.shelves.reorder_point[at] + 1 - left)).astype(np.int64),
        lot=today.shelves.lot[at],
        need=today.to_buy[at],
        usable=own["usable"],
        own_price=own["unit_price"],
        lead_time_days=own["lead_time_days"].fillna(lines["lead_time_days"]),
        model_reason=own["reason"],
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
    keeps = round_up_to_packs(lines["usable"].fillna(0), lines["min_order_quantity"], lines["step"])
    most = within.mask((lines["method"] == "last_buy") & remaining.notna(), last_buy)
    return np.fmin(most, np.where(lines["usable"].isna(), np.nan, keeps))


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
