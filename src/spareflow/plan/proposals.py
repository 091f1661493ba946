"""What to order now, and why."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.findings import finding, gather, part_findings
from spareflow.core.lots import round_up_to_lot, round_up_to_packs
from spareflow.core.service_rules import ServiceRules
from spareflow.core.site_tree import is_network
from spareflow.core.wording import counted, exact, not_usable
from spareflow.plan.overrides import overrides_in_force
from spareflow.tables.frames import Frames
from spareflow.tables.plan import ORDER_PROPOSALS
from spareflow.tables.shared import BY_REORDER_POINT, DISCONTINUED

DOUBTS = {
    "unit_mismatch": "its quantities come in different units",
    "currency_mismatch": "its cost is in another currency",
    "one_off_demand": "its history holds what may be a one-off project",
    "stock_not_counted": "it has stock in inspection or transit that was not counted",
    "schedule_added_to_demand": "its schedule was added to its usual demand",
    "schedule_below_forecast": "its schedule is far below its usual demand",
    "need_and_reservation": "its reserved stock may be for the same needs",
}
"""Exceptions that put a part's order in doubt. A buyer may read only the order, so its reason names them."""


def order_sizes(sheet: pd.DataFrame, tables: Frames, as_of: date) -> pd.DataFrame:
    """The rows of the parts that are due for an order, with the `units` to order: 0 where it is held back."""
    wanted = _wanted(sheet, tables, as_of)
    if tables["stock"].empty:
        wanted = wanted[~wanted["by_reorder_point"]]
    closed = (wanted["last_order_date"] < pd.Timestamp(as_of)) | (wanted["method"] == DISCONTINUED)
    wanted = wanted[(wanted["need"] > 0) & ~closed]
    wanted = wanted.assign(step=wanted["pack_size"].fillna(wanted["order_multiple"]))
    rounded = round_up_to_packs(wanted["need"], wanted["min_order_quantity"], wanted["step"])
    return wanted.assign(rounded=rounded, units=np.fmin(rounded, _most_allowed(wanted)))


def propose_orders(
    sheet: pd.DataFrame, tables: Frames, as_of: date, rules: ServiceRules
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `order_proposals` table, dearest first, and findings about what was not proposed."""
    stock_known, wanted = not tables["stock"].empty, order_sizes(sheet, tables, as_of)
    orders = wanted[wanted["units"] > 0]
    unchecked = "" if stock_known else " There is no stock table, so nothing on the shelf was deducted."
    orders = orders.assign(packs=(orders["units"] / orders["pack_size"]).round())
    doubts = _doubts(tables["findings"], tables["replaced_parts"])
    proposals = orders.assign(
        quantity=np.floor(orders["units"]).astype(np.int64),
        value=orders["units"] * orders["unit_price"],
        due_date=pd.Timestamp(as_of) + pd.to_timedelta(np.ceil(orders["lead_time_days"].round(6)), "D"),
        reason=[_reason(order, rules) + unchecked + doubts.get(order.part_id, "") for order in orders.itertuples()],
    ).sort_values("value", ascending=False, kind="stable")
    findings = [_held_back(wanted[(wanted["units"] == 0) & (wanted["final_need"] > 0)])]
    if not stock_known:
        findings += _no_stock_table(sheet, len(proposals))
    return proposals[ORDER_PROPOSALS.column_names], gather(findings)


def _doubts(findings: pd.DataFrame, replaced: pd.DataFrame) -> dict[str, str]:
    """A doubt about a replaced part passes to its successor, as its stock and demand do."""
    found = findings.loc[findings["kind"].isin(list(DOUBTS)), ["part_id", "kind"]]
    heirs = replaced.set_index("part_id")["new_part_id"].reindex(found["part_id"]).set_axis(found.index)
    found = found.assign(part_id=heirs.fillna(found["part_id"])).drop_duplicates()
    by_part = found["kind"].map(DOUBTS).groupby(found["part_id"])
    return {part_id: f" Check before you order: {', and '.join(doubts)}." for part_id, doubts in by_part}


def _wanted(sheet: pd.DataFrame, tables: Frames, as_of: date) -> pd.DataFrame:
    """Adds each part's `need`: from its reorder point, or from its own model unless a planner gave it one."""
    asked = overrides_in_force(tables["overrides"], as_of).set_index("part_id").reindex(sheet["part_id"])
    own = tables["method_needs"].set_index("part_id").reindex(sheet["part_id"]).set_axis(sheet.index)
    by_reorder_point = sheet["method"].isin(BY_REORDER_POINT) | asked["reorder_point"].notna().to_numpy()
    own = own.mask(by_reorder_point, axis=0)
    lot = np.where(by_reorder_point, sheet["order_quantity"].clip(lower=1), asked["order_quantity"].fillna(1))
    # A part that is not stocked is bought only for what customers are owed.
    unstocked = by_reorder_point & (sheet["reorder_point"] < 0) & (sheet["method"] != "availability")
    lot = np.where(unstocked & asked["order_quantity"].isna().to_numpy(), 1, lot)
    left = sheet["position"] - sheet["needed"] + sheet["put_off"] + sheet["repaired"]
    short = np.where(by_reorder_point, sheet["reorder_point"] + 1 - left, own["quantity"].fillna(0))
    if is_network(tables["planned_sites"]):
        at_sites = tables["network_needs"].set_index("part_id").reindex(sheet["part_id"]).set_axis(sheet.index)
        short, lot = (
            np.where(by_reorder_point, at_sites["quantity"].fillna(0), short),
            np.where(by_reorder_point, 1, lot),
        )
        own["reason"] = own["reason"].mask(by_reorder_point, at_sites["reason"])
    return sheet.assign(
        by_reorder_point=by_reorder_point,
        left=left,
        short=short.astype(np.int64),
        lot=lot.astype(np.int64),
        need=round_up_to_lot(short, 1, lot),
        unit_price=own["unit_price"].fillna(sheet["unit_cost"]),
        lead_time_days=own["lead_time_days"].fillna(sheet["lead_time_days"]),
        model_reason=own["reason"],
    )


def _most_allowed(wanted: pd.DataFrame) -> pd.Series:
    """Only the last buy itself may round up past the remaining need. NaN where there is no limit."""
    whole = (np.floor((wanted["final_need"] / wanted["step"]).round(6)) * wanted["step"]).round(6)
    within = whole.mask(whole < wanted["min_order_quantity"], 0)
    last_buy = round_up_to_packs(wanted["final_need"], wanted["min_order_quantity"], wanted["step"])
    return within.mask((wanted["method"] == "last_buy") & wanted["final_need"].notna(), last_buy)


def _reason(order: Any, rules: ServiceRules) -> str:
    if order.by_reorder_point:
        sentences = [_from_position(order) if pd.isna(order.model_reason) else order.model_reason]
        if rules.review_days > 1 and order.reorder_point >= 0:
            sentences.append(_next_chance(order, rules.review_days))
    else:
        sentences = [order.model_reason]
        if order.need != order.short:
            sentences.append(f"In lots of {order.lot:,}, as overridden, {order.short:,} becomes {order.need:,}.")
    if order.rounded != order.need:
        terms = [f"a minimum of {order.min_order_quantity:,}"] * (order.need < order.min_order_quantity)
        terms += ["whole packs" if order.packs > 0 else f"a multiple of {order.order_multiple:,}"] * (order.step != 1)
        sentences.append(f"{order.need:,} is rounded up to {exact(order.rounded)} for {' and '.join(terms)}.")
    if order.units != order.rounded:
        sentences.append(
            f"Cut to {exact(order.units)}, as only {order.final_need:,.0f} more will be needed to the end of support."
        )
    if order.packs > 0:
        sentences.append(f"That is {counted(order.packs, 'pack')} of {exact(order.pack_size)}.")
    if order.unusable > 0:
        sentences.append(not_usable(order.unusable))
    return " ".join(sentences)


def _from_position(order: Any) -> str:
    position = (
        f"Position {order.position:,} ({order.on_hand:,} on hand + {order.on_order:,} on order "
        f"{f'+ {order.in_repair:,} in repair ' if order.in_repair else ''}"
        f"- {order.backordered:,} backordered{f' - {order.reserved:,} reserved' if order.reserved else ''})"
    )
    moves = [f"less {order.needed:,} for known needs"] * (order.needed > 0)
    moves += [f"plus {order.repaired:,} to be repaired"] * (order.repaired > 0)
    if order.put_off:
        moves.append(f"plus {order.put_off:,} that can wait for a later order")
    if moves:
        position += f", {' and '.join(moves)}, counts as {order.left:,}" + ", which" * (order.reorder_point >= 0)
    if order.reorder_point < 0 and order.lot == 1:
        wanted = "is needed" if order.needed else "customers are owed"
        return f"{position} and not stocked (reorder point -1): order {order.need:,} for what {wanted}."
    return (
        f"{position} is at or below the {'overridden ' * (order.source == 'override')}reorder point of "
        f"{order.reorder_point:,}: {order.need:,} ({counted(order.need // order.lot, 'lot')} of {order.lot:,}) "
        f"lifts it to {order.left + order.need:,}."
    )


def _next_chance(order: Any, review_days: int) -> str:
    covered = "check that the override allows" if order.source == "override" else "the reorder point allows"
    return f"The next chance to order is in {review_days} days; {covered} for that wait."


def _held_back(wanted: pd.DataFrame) -> pd.DataFrame:
    messages = [
        f"It is due for an order, but the smallest that the supplier sells is more than the {part.final_need:,.0f} "
        "still needed to the end of support, so none is proposed. Ask for a smaller lot, or make the last buy now."
        for part in wanted.itertuples()
    ]
    value = wanted["final_need"] * wanted["unit_cost"]
    return part_findings("order_held_back", "high", wanted["part_id"], messages, value)


def _no_stock_table(sheet: pd.DataFrame, proposed: int) -> list[pd.DataFrame]:
    stocked = sheet[sheet["method"].isin(BY_REORDER_POINT) & (sheet["reorder_point"] >= 0)]
    effects = []
    if len(stocked):
        effects.append(f"no order is proposed for the {counted(len(stocked), 'part')} with a reorder point")
    if proposed:
        effects.append(f"an empty shelf is assumed for {counted(proposed, 'last-time or scheduled order')}")
    message = (
        f"There is no stock table, so {', and '.join(effects)}. The policies do not depend on it. "
        "Add stock.csv with part_id and on_hand; a part that it leaves out has none."
    )
    return [finding("no_stock_table", "high", message, sheet["average_stock_value"].sum())] if effects else []
