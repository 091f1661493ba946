"""How much to buy when it is the last chance, and what that means for the plan."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats, Integers
from spareflow.core.doubts import gather_doubts, part_doubts
from spareflow.core.findings import Finding, findings_frame
from spareflow.core.items import ITEM
from spareflow.core.lots import lot_for, round_up_to_lot
from spareflow.core.records import records
from spareflow.core.steps import step
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.fleet.demand_range import DemandRange
from spareflow.fleet.forecast import ends_soon
from spareflow.inventory.prices import price_at
from spareflow.inventory.repair import repair_terms, repairs_in_words
from spareflow.settings.model import Settings
from spareflow.tables import CATALOGUE
from spareflow.tables.frames import Frames
from spareflow.tables.shared import DISCONTINUED

SERVICE_LEVEL_BOUNDS = (0.05, 0.999)
LARGE_BUY_ORDER_COSTS = 100
"""A buy is large if it is worth so many times the cost of placing it, which holds in any currency."""
TELLING_SD_LOG = 0.1
"""An assumed machine life matters if one standard error of it moves the remaining demand by this share."""


@step(
    "last_buys",
    "Sizing last-time buys",
    reads=(
        *("remaining_demand", "fleet_demand"),
        *("planned_parts", "planned_breaks", "positions", "dated_needs", "schedule"),
    ),
    writes=("last_time_buy", "method_policies", "method_needs", "findings", "doubts", "figures"),
    settings=("fleet",),
    needs=("remaining_demand",),
    hint="a `last_order_date` in parts",
)
def plan_last_buys(tables: Frames, settings: Settings) -> Frames:
    """The stock that covers the remaining demand, less repairs and within the shelf life, with the aimed-for chance."""
    as_of = settings.plan_date
    rows = tables["remaining_demand"].merge(tables["planned_parts"], on="part_id")
    rows = rows.merge(tables["positions"], on="part_id")
    if rows.empty:
        return {}
    demand = DemandRange.of(rows)
    rows["low"], rows["high"] = demand.ends()
    rows["leftover_cost"] = rows["unit_cost"] * (1 + rows["holding_rate"] * rows["holding_years"])
    rows["service_level"] = _service_levels(rows, settings.fleet.service_level)
    rows["bought_share"], rows["keeping_share"] = (
        _bought_share(rows),
        _keeping_share(rows, tables["fleet_demand"], as_of),
    )
    demand = demand.thinned(share := (rows["bought_share"] * rows["keeping_share"]).to_numpy())
    rows["known"] = (
        tables["dated_needs"].groupby("part_id")["quantity"].sum().reindex(rows["part_id"], fill_value=0).array
    )
    coming = tables["schedule"][tables["schedule"]["month"] >= pd.Timestamp(as_of.replace(day=1))]
    rows["scheduled"] = coming.groupby("part_id")["demand"].sum().reindex(rows["part_id"], fill_value=0).array
    # A schedule is no addition to the forecast, but the buy must not fall short of it.
    cover = np.maximum(demand.quantile(rows["service_level"].to_numpy()), rows["scheduled"] * share)
    rows["target_stock"] = np.ceil(cover - 1e-6).astype(np.int64) + rows["known"]
    rows["failed"] = rows["awaiting_repair"] * (repair_terms(rows)[0] > 0)
    rows["need"] = (rows["target_stock"] - rows["position"] - rows["failed"]).clip(lower=0)
    stages = [
        rows["last_order_date"] < pd.Timestamp(as_of),
        rows["method"] == "last_buy",
        rows["last_order_date"].notna() | ends_soon(rows, as_of),
    ]
    rows["stage"] = np.select(stages, ["closed", "due", "later"], "undated")
    lots = _cheapest_lots(rows, tables["planned_breaks"])
    rows["quantity"] = np.where((rows["stage"] == "closed") | (rows["method"] == DISCONTINUED), 0, lots)
    rows["value"] = rows["quantity"] * price_at(rows, rows["quantity"].to_numpy(), tables["planned_breaks"])
    rows["stock"] = (rows["position"] + rows["failed"] + rows["quantity"] - rows["known"]).clip(lower=0)
    rows["expected_fill_rate"] = demand.fill_rate(rows["stock"].to_numpy(np.float64)) * rows["keeping_share"]
    rows["basis_reason"] = rows["reason"]
    rows["reason"] = [
        f"{_quantity_reason(row)} {row.basis_reason}{evidence_in_words(row)}" for row in rows.itertuples()
    ]

    planned = rows[rows["chosen"] & (rows["method"] == "last_buy")]
    buys = planned[planned["quantity"] > 0]
    figures = [("last_buy_parts", len(buys), "parts"), ("last_buy_value", buys["value"].sum(), "money")]
    urgent = rows[rows["chosen"] & rows["stage"].isin(["due", "closed"])]
    return {
        "last_time_buy": rows[CATALOGUE["last_time_buy"].column_names],
        "method_policies": _policies(planned),
        "method_needs": buys[["part_id", "quantity", "reason"]],
        "findings": findings_frame(finding for row in urgent.itertuples() for finding in _findings(row)),
        "doubts": _doubts(buys),
        "figures": pd.DataFrame(figures if len(planned) else [], columns=["name", "value", "unit"]),
    }


def _cheapest_lots(rows: pd.DataFrame, breaks: pd.DataFrame) -> Integers:
    """The need in the supplier's lots, or more where a price break makes that cost less in all."""
    offers = rows[[ITEM, "need", "min_order_quantity", "order_multiple", "unit_cost"]].reset_index()
    larger = offers.merge(breaks[[ITEM, "min_quantity"]]).query("0 < need < min_quantity")
    offers = pd.concat([offers, larger.assign(need=larger["min_quantity"])], ignore_index=True)
    units = lot_for(offers, offers["need"])
    offers = offers.assign(units=units, value=units * price_at(offers, units.astype(np.float64), breaks))
    best = offers.sort_values(["value", "units"]).drop_duplicates("index").sort_values("index")
    return np.asarray(best["units"])


def _doubts(buys: pd.DataFrame) -> pd.DataFrame:
    """A large buy cannot be undone, so a person sees it first if its forecast has nothing to stand on."""
    large = buys[buys["value"] > LARGE_BUY_ORDER_COSTS * buys["order_cost"]]
    failed = large[large["test_failed"].isin([True])]
    assumed = large[large["sd_log_machine_life"] > TELLING_SD_LOG]
    accept = "If the quantity is right, list the part in audit.accepted."
    return gather_doubts(
        [
            part_doubts(
                "last_buy_test_failed",
                "terms",
                failed[ITEM],
                [
                    f"Its last buy rests on a method that failed its test.{evidence_in_words(row)}"
                    for row in records(failed)
                ],
                f"Check its fitment, shipments and warranty. {accept}last_buy_test_failed.",
            ),
            part_doubts(
                "machine_life_assumed",
                "terms",
                assumed[ITEM],
                "Its last buy depends on how long its machines last, and nothing in the input shows that.",
                f"Give the model's rows in scrap, or a support_end_date. {accept}machine_life_assumed.",
            ),
        ]
    )


def evidence_in_words(row: Any) -> str:
    if pd.isna(row.tested_from):
        return " The history is too short to try this method on it."
    return (
        f" On {row.tested_from:%Y-%m-%d} this method would have expected {row.tested_forecast:,.0f} and bought "
        f"{row.tested_buy:,.0f} for the time since, and {row.tested_use:,.0f} were used."
    )


def _bought_share(rows: pd.DataFrame) -> Floats:
    """Of the remaining demand: the units that never come back from repair, and those that are away at any one time."""
    share, days = repair_terms(rows)
    away = rows["next_year_demand"] * days / DAYS_PER_YEAR / rows["remaining_demand"].clip(lower=1e-9)
    return np.asarray(1 - share + share * away.clip(upper=1))


def _keeping_share(rows: pd.DataFrame, months: pd.DataFrame, as_of: date) -> Floats:
    """Of the remaining demand, what comes before goods that are bought today have passed their shelf life."""
    days = rows["lead_time_days"] + rows["shelf_life_days"]
    months = months.merge(rows[["part_id"]].assign(days=days).dropna().drop_duplicates())
    first = (months["month"] - pd.Timestamp(as_of)).dt.days
    length = months["month"].dt.days_in_month
    share_of_month = (months["days"].clip(first, first + length) - first.clip(lower=0)).clip(lower=0) / length
    by_month = months.assign(units=months["demand"] * share_of_month, end=first + length).groupby("part_id")
    known = by_month.agg({"units": "sum", "end": "max"}).reindex(rows["part_id"]).set_axis(rows.index)
    units = known["units"].where(days <= known["end"], rows["next_year_demand"] * days / DAYS_PER_YEAR)
    return np.asarray(
        (units / rows["remaining_demand"].clip(lower=1e-9)).where(rows["remaining_demand"] > 0).clip(upper=1).fillna(1)
    )


def _service_levels(rows: pd.DataFrame, default: float) -> Floats:
    """The newsvendor's ratio: the last unit is worth buying while its chance of selling pays for its chance of not."""
    balance = rows["lost_sale_cost"] / (rows["lost_sale_cost"] + rows["leftover_cost"])
    return np.asarray(balance.clip(*SERVICE_LEVEL_BOUNDS).fillna(default))


def _policies(rows: pd.DataFrame) -> pd.DataFrame:
    """Stock is run down and never reordered; its value and cost are the coming year's."""
    stock, demand = rows["stock"], rows["next_year_demand"] * rows["bought_share"]
    average = (stock - demand / 2).where(stock >= demand, stock**2 / (2 * demand))
    value = average * rows["unit_cost"]
    return rows[["part_id", "method", "expected_fill_rate", "reason"]].assign(
        reorder_point=-1,
        order_quantity=rows["quantity"],
        safety_stock=(stock - rows["remaining_demand"] * rows["bought_share"] * rows["keeping_share"]).clip(lower=0.0),
        average_stock_value=value,
        yearly_demand=rows["next_year_demand"],
        yearly_cost=value * rows["holding_rate"] + rows["order_cost"] * (rows["quantity"] > 0),
    )


def _outlook(row: Any) -> str:
    units = row.remaining_demand
    expected = (
        "1 unit is" if round(units) == 1 else "Less than 1 unit is" if 0.05 < units < 1 else f"{units:,.0f} units are"
    )
    return f"{expected} expected to {row.support_end:%Y-%m-%d} (90% range {row.low:,.0f} to {row.high:,.0f})"


def _quantity_reason(row: Any) -> str:
    if row.stage == "closed":
        return f"Ordering closed on {row.last_order_date:%Y-%m-%d}. {_outlook(row)}; position {row.position:,}."
    if row.method == DISCONTINUED:
        return f"It is discontinued. {_outlook(row)}; position {row.position:,}."
    why = "the service level"
    if not np.isnan(row.lost_sale_cost):
        why = f"which balances {row.lost_sale_cost:,.2f} a lost sale against {row.leftover_cost:,.2f} a unit left over"
    lot = ""
    if row.quantity > row.need:
        lot = f", rounded up to {row.quantity:,} (minimum {row.min_order_quantity:,}, multiple {row.order_multiple:,})"
    if row.quantity > round_up_to_lot(row.need, row.min_order_quantity, row.order_multiple):
        lot = f"; a price break makes {row.quantity:,} cost less"
    net = f"need {row.need:,}{lot}" if row.need else "nothing to buy"
    facts = repairs_in_words(row)
    facts += f" Only {row.keeping_share:.0%} of them come within its shelf life." if row.keeping_share < 1 else ""
    facts += f" Its schedule has {row.scheduled:,.0f}." if row.scheduled else ""
    facts += f" Known needs add {row.known:,}." if row.known else ""
    return (
        f"{'Last buy' if row.stage == 'due' else 'If this were the last buy'}: {_outlook(row)}.{facts} "
        f"{row.target_stock:,} are enough with a chance of {row.service_level:.1%}, {why}. "
        f"Position {row.position:,}{f' and {row.failed:,} to repair' * (row.failed > 0)}, so {net}."
    )


def _findings(row: Any) -> Iterator[Finding]:
    if row.stage == "due" and row.quantity:
        when = (
            "This is its last buy"
            if pd.isna(row.last_order_date)
            else f"Ordering closes {row.last_order_date:%Y-%m-%d}"
        )
        message = f"{when}: review the last buy of {row.quantity:,}. {_outlook(row)}."
        yield Finding("last_buy_due", "high", row.part_id, message, row.value)
    if row.stage == "closed" and (short := row.remaining_demand * row.bought_share - row.position - row.failed) >= 0.5:
        message = (
            f"It can no longer be ordered, and its position of {row.position:,} is about {short:,.0f} short: "
            f"{_outlook(row)}. Find another source, or a part to replace it."
        )
        loss = row.unit_cost if np.isnan(row.lost_sale_cost) else row.lost_sale_cost
        yield Finding("last_buy_shortfall", "high", row.part_id, message, short * loss)
    if row.stage == "due" and (unserved := row.remaining_demand * (1 - row.keeping_share)) >= 0.5:
        message = (
            f"Its shelf life is {row.shelf_life_days:,.0f} days, so the last buy leaves out about {unserved:,.0f} "
            "units that are expected after that. Find another source, or a part to replace it."
        )
        yield Finding("last_buy_expires", "high", row.part_id, message, unserved * row.unit_cost)
    if row.basis == "history":
        message = f"{row.basis_reason} Check the range of {row.low:,.0f} to {row.high:,.0f} units by other means."
        severity = "high" if row.stage == "due" else "low"
        stake = (row.high - row.low) / 2 * row.unit_cost if row.stage == "due" else 0.0
        yield Finding("last_buy_from_history", severity, row.part_id, message, stake)
