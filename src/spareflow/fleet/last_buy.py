"""How much to buy when it is the last chance, and what that means for the plan."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.findings import Finding, findings_frame
from spareflow.core.lots import round_up_to_lot
from spareflow.fleet.demand_range import DemandRange
from spareflow.settings.fleet import FleetSettings
from spareflow.tables import CATALOGUE
from spareflow.tables.frames import Frames
from spareflow.tables.shared import DISCONTINUED

READS = ("remaining_demand", "planned_parts", "positions")
WRITES = ("last_time_buy", "method_policies", "method_needs", "findings", "figures")
SERVICE_LEVEL_BOUNDS = (0.05, 0.999)


def plan_last_buys(tables: Frames, as_of: date, settings: FleetSettings) -> Frames:
    """The tables in `WRITES` from those in `READS`."""
    rows = tables["remaining_demand"].merge(tables["planned_parts"], on="part_id")
    rows = rows.merge(tables["positions"], on="part_id")
    if rows.empty:
        return {}
    demand = DemandRange.of(rows)
    rows["low"], rows["high"] = demand.ends()
    rows["leftover_cost"] = rows["unit_cost"] * (1 + rows["holding_rate"] * rows["holding_years"])
    rows["service_level"] = _service_levels(rows, settings.service_level)
    rows["target_stock"] = np.ceil(demand.quantile(rows["service_level"].to_numpy()) - 1e-6).astype(np.int64)
    rows["need"] = (rows["target_stock"] - rows["position"]).clip(lower=0)
    stages = [
        rows["last_order_date"] < pd.Timestamp(as_of),
        rows["method"] == "last_buy",
        rows["last_order_date"].notna(),
    ]
    rows["stage"] = np.select(stages, ["closed", "due", "later"], "undated")
    lots = round_up_to_lot(rows["need"], rows["min_order_quantity"], rows["order_multiple"])
    rows["quantity"] = np.where((rows["stage"] == "closed") | (rows["method"] == DISCONTINUED), 0, lots)
    rows["value"] = rows["quantity"] * rows["unit_cost"]
    rows["stock"] = (rows["position"] + rows["quantity"]).clip(lower=0)
    rows["expected_fill_rate"] = demand.fill_rate(rows["stock"].to_numpy(np.float64))
    rows["basis_reason"] = rows["reason"]
    rows["reason"] = [f"{_quantity_reason(row)} {row.basis_reason}" for row in rows.itertuples()]

    planned = rows[rows["chosen"] & (rows["method"] == "last_buy")]
    buys = planned[planned["quantity"] > 0]
    figures = [("last_buy_parts", len(buys), "parts"), ("last_buy_value", buys["value"].sum(), "money")]
    urgent = rows[rows["chosen"] & rows["stage"].isin(["due", "closed"])]
    return {
        "last_time_buy": rows[CATALOGUE["last_time_buy"].column_names],
        "method_policies": _policies(planned),
        "method_needs": buys[["part_id", "quantity", "reason"]],
        "findings": findings_frame(finding for row in urgent.itertuples() for finding in _findings(row)),
        "figures": pd.DataFrame(figures if len(planned) else [], columns=["name", "value", "unit"]),
    }


def _service_levels(rows: pd.DataFrame, default: float) -> Floats:
    """The newsvendor's ratio: the last unit is worth buying while its chance of selling pays for its chance of not."""
    balance = rows["lost_sale_cost"] / (rows["lost_sale_cost"] + rows["leftover_cost"])
    return np.asarray(balance.clip(*SERVICE_LEVEL_BOUNDS).fillna(default))


def _policies(rows: pd.DataFrame) -> pd.DataFrame:
    """Stock is run down and never reordered; its value and cost are the coming year's."""
    stock, demand = rows["stock"], rows["next_year_demand"]
    average = (stock - demand / 2).where(stock >= demand, stock**2 / (2 * demand))
    value = average * rows["unit_cost"]
    return rows[["part_id", "method", "expected_fill_rate", "reason"]].assign(
        reorder_point=-1,
        order_quantity=rows["quantity"],
        safety_stock=(stock - rows["remaining_demand"]).clip(lower=0.0),
        average_stock_value=value,
        yearly_demand=demand,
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
    net = f"need {row.need:,}{lot}" if row.need else "nothing to buy"
    return (
        f"{'Last buy' if row.stage == 'due' else 'If this were the last buy'}: {_outlook(row)}. "
        f"{row.target_stock:,} are enough with a chance of {row.service_level:.1%}, {why}. "
        f"Position {row.position:,}, so {net}."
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
    if row.stage == "closed" and (short := row.remaining_demand - row.position) >= 0.5:
        message = (
            f"It can no longer be ordered, and its position of {row.position:,} is about {short:,.0f} short: "
            f"{_outlook(row)}. Find another source, or a part to replace it."
        )
        loss = row.unit_cost if np.isnan(row.lost_sale_cost) else row.lost_sale_cost
        yield Finding("last_buy_shortfall", "high", row.part_id, message, short * loss)
    if row.basis == "history":
        message = f"{row.basis_reason} Check the range of {row.low:,.0f} to {row.high:,.0f} units by other means."
        severity = "high" if row.stage == "due" else "low"
        stake = (row.high - row.low) / 2 * row.unit_cost if row.stage == "due" else 0.0
        yield Finding("last_buy_from_history", severity, row.part_id, message, stake)
