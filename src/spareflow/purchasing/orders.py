"""From the settled policies to the orders that a buyer sends."""

import hashlib

import numpy as np
import pandas as pd

from spareflow.core.calendar import due_dates
from spareflow.core.findings import gather
from spareflow.core.items import ITEM, among
from spareflow.core.rhythm import review_days_of
from spareflow.core.steps import step
from spareflow.plan.demand_ahead import DEMAND_AHEAD_TABLES
from spareflow.plan.part_sheet import part_sheet, sale_value
from spareflow.purchasing import findings, reasons
from spareflow.purchasing.decided import decision_results
from spareflow.purchasing.limit import LEAST_DELAY_DAYS, spent_today, within_limit
from spareflow.purchasing.lines import possible_lines, unit_prices, value_of
from spareflow.purchasing.moves import (
    MOVE_TABLES,
    idle_failures,
    move_figures,
    proposed_moves,
    short_sites,
    site_positions,
)
from spareflow.purchasing.requirements import REQUIREMENT_TABLES, Requirements
from spareflow.purchasing.risk import Delay
from spareflow.purchasing.timing import timed
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.plan import ORDER_PROPOSALS
from spareflow.tables.purchasing import DEFERRED_LINES, LINE_KINDS, PURCHASE_ORDER_LINES, PURCHASE_ORDERS

_OWN_TABLES = (
    *("planned_suppliers", "planned_breaks", "reorder_choices", "held_lines", "released_parts", "doubts"),
    *("purchases", "draft_purchases"),
)


@step(
    "proposals",
    "Proposing transfers, repairs and orders",
    reads=tuple(dict.fromkeys((*REQUIREMENT_TABLES, *DEMAND_AHEAD_TABLES, *_OWN_TABLES))),
    writes=(
        *("order_proposals", "purchase_orders", "purchase_order_lines", "deferred_lines"),
        *(*MOVE_TABLES, "site_positions", "decision_results", "figures", "findings"),
    ),
    settings=("plan", "policy"),
)
def propose_orders(tables: Frames, settings: Settings) -> Frames:
    """The one way from every method's needs to action. A held part is in none of its tables."""
    required, today, limit = Requirements(tables, settings), pd.Timestamp(settings.plan_date), settings.plan.spend_limit
    in_doubt = pd.concat([tables["held_lines"][ITEM], tables["released_parts"][ITEM]])
    moved = {name: rows[~among(rows[ITEM], in_doubt)] for name, rows in proposed_moves(required).items()}
    every_line = possible_lines(required)
    possible = every_line[~among(every_line[ITEM], in_doubt) | (every_line["decided"] > 0)]
    not_bought = [
        findings.to_make(possible[possible["made"].isin([True]) & ~possible["is_kit"].isin([True])]),
        findings.drafted(possible),
    ]
    # What is bought early depends on the very position.
    is_in_doubt = (possible["kind"] == "for_minimum") & among(possible[ITEM], tables["doubts"][ITEM].dropna())
    possible = possible[~(possible["made"].isin([True]) | possible["is_drafted"] | is_in_doubt)]
    lines = timed(possible, tables, settings)
    lines["wanted"], goes, spent = lines["units"], lines["cause"].isna(), 0.0
    bought = lines["units"].where(goes, 0.0)
    is_limited = goes & lines["decided"].isna()
    if limit is not None and is_limited.any():
        lines.loc[is_limited, "delay_days"] = lines["delay_days"].clip(lower=LEAST_DELAY_DAYS)
        spent = spent_today(tables, today)
        decided = value_of(lines, bought.where(~is_limited, 0.0), tables["planned_breaks"]).sum()
        bought[is_limited] = within_limit(lines[is_limited], tables, max(limit - spent - decided, 0), today)
    deferred = _deferred(lines, bought, tables, today)
    ordered = _ordered(lines.assign(units=bought), required)
    orders = _by_order(ordered, deferred)
    orders["reference"] = _references(orders, tables, today)

    results = decision_results(every_line, deferred, tables, today)
    found = [
        results["findings"],
        *not_bought,
        idle_failures(required),
        short_sites(required),
        findings.held_back(possible),
        *findings.below_the_minimum(orders),
    ]
    found += findings.over_the_limit(deferred, limit or 0.0, spent)
    if tables["stock"].empty:
        found += findings.no_stock_table(part_sheet(tables), tables["method_needs"])
    figures = [
        ("purchase_orders", len(orders), "orders"),
        *move_figures(moved, required.sites) * (len(required.sheet) > 0),
    ]
    figures += [("deferred_value", deferred["value"].sum(), "money")] * (len(deferred) > 0)
    return {
        **moved,
        **results,
        **({"site_positions": site_positions(required)} if required.sites.are_named else {}),
        "order_proposals": _by_part(ordered),
        "purchase_orders": orders,
        "purchase_order_lines": ordered[PURCHASE_ORDER_LINES.column_names],
        "deferred_lines": deferred.reindex(columns=DEFERRED_LINES.column_names),
        "figures": pd.DataFrame(figures, columns=["name", "value", "unit"]),
        "findings": gather(found),
    }


def _ordered(lines: pd.DataFrame, required: Requirements) -> pd.DataFrame:
    """The dearest first."""
    lines, tables, settings = lines[lines["units"] > 0], required.tables, required.settings
    price = unit_prices(lines, lines["units"], tables["planned_breaks"])
    lines = lines.assign(
        quantity=lines["units"],
        unit_price=price,
        value=lines["units"] * price,
        packs=(lines["units"] / lines["pack_size"]).round(),
        due_date=due_dates(tables, lines, settings.plan_date),
        every_days=review_days_of(lines, settings.policy),
    )
    shelves = required.at(lines["part"].to_numpy(), lines["site"].to_numpy())
    texts = list(map(reasons.line_reason, lines.itertuples(), shelves.itertuples()))
    return lines.assign(reason=pd.array(texts, "str")).sort_values("value", ascending=False, kind="stable")


def _by_part(lines: pd.DataFrame) -> pd.DataFrame:
    if lines[ITEM].duplicated().any():
        parts = lines.groupby(ITEM, sort=False)
        totals = parts[["quantity", "value", "packs"]].sum(min_count=1).assign(reason=parts["reason"].agg(" ".join))
        lines = parts[["due_date", "supplier"]].first().join(totals).reset_index()
    lines = lines.assign(quantity=np.floor(lines["quantity"]).astype(np.int64))
    return lines.sort_values("value", ascending=False, kind="stable")[ORDER_PROPOSALS.column_names]


def _by_order(lines: pd.DataFrame, deferred: pd.DataFrame) -> pd.DataFrame:
    by_order, kinds = lines.groupby("order"), pd.DataFrame({kind: lines["kind"] == kind for kind in LINE_KINDS})
    orders = by_order[["supplier", "site_id", "whole_order_cost", "min_order_value", "verdict"]].first()
    orders = orders.join(kinds.groupby(lines["order"]).sum()).assign(
        value=by_order["value"].sum(),
        lines=by_order.size(),
        due_date=by_order["due_date"].max(),
        left_out=deferred.groupby("order")["value"].sum(),
    )
    orders = orders[orders.index.isin(lines["order"])].rename(columns={"whole_order_cost": "order_cost"})
    orders["reason"] = pd.array([reasons.order_reason(order) for order in orders.itertuples()], "str")
    return orders.sort_values("value", ascending=False, kind="stable").filter(PURCHASE_ORDERS.column_names)


def _references(orders: pd.DataFrame, tables: Frames, today: pd.Timestamp) -> pd.Series:
    """By day, supplier and site. Once the exports show that order, a further one on that day gets another."""
    lines = [
        tables["purchases"][ITEM],
        tables["draft_purchases"][ITEM],
        tables["positions"].query("on_order > 0")[ITEM],
    ]
    placed = pd.concat(lines).map(tables["planned_parts"].set_index(ITEM)["supplier"]).value_counts()
    keys = (f"{order.supplier}\n{order.site_id}\n{placed.get(order.supplier, 0)}" for order in orders.itertuples())
    digests = [hashlib.sha256(key.encode()).hexdigest()[:8].upper() for key in keys]
    return pd.Series([f"SF-{today:%Y%m%d}-{digest}" for digest in digests], orders.index, "str")


def _deferred(lines: pd.DataFrame, bought: pd.Series, tables: Frames, today: pd.Timestamp) -> pd.DataFrame:
    """What was only added for a minimum is not missed."""
    needed = lines["units"] - lines["added"]
    is_short = needed > bought + 1e-9
    lines, bought, breaks = lines.assign(units=needed)[is_short], bought[is_short].to_numpy(), tables["planned_breaks"]
    if lines.empty:
        return DEFERRED_LINES.empty().assign(order=0)
    delay, rest = Delay(lines, tables, lines["delay_days"].to_numpy(), today), (lines["units"] - bought).round(9)
    at_risk = delay.units_saved(bought, rest.to_numpy())
    lines = lines.assign(
        quantity=rest,
        value=(value_of(lines, lines["units"], breaks) - value_of(lines, bought, breaks)).clip(0),
        cause=lines["cause"].fillna("spend_limit"),
        until=today + pd.to_timedelta(lines["delay_days"], "D"),
        stockout_chance=delay.stockout_chance(bought),
        units_at_risk=at_risk,
        value_at_risk=at_risk * sale_value(lines),
        is_dated=delay.is_dated,
    )
    lines["reason"] = [reasons.deferral_reason(line) for line in lines.itertuples()]
    return lines.sort_values("value_at_risk", ascending=False, kind="stable")
