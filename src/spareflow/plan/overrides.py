"""A planner's decisions, and what they cost."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.findings import gather, part_findings
from spareflow.core.items import places
from spareflow.core.lots import lot_for
from spareflow.core.wording import money, policy
from spareflow.inventory.costs import cost_rates, yearly_cost
from spareflow.inventory.policy import POLICY
from spareflow.reorder.assortment import Assortment
from spareflow.tables.frames import Frames
from spareflow.tables.shared import DISCONTINUED, WAIT_COLUMNS

OUTCOME = ["safety_stock", "expected_fill_rate", "average_stock_value", "yearly_cost"]
WAITS = [column.name for column in WAIT_COLUMNS]


def in_force(overrides: pd.DataFrame, as_of: date) -> pd.Series:
    return overrides[POLICY].notna().any(axis=1) & ~(overrides["until"] < pd.Timestamp(as_of))


def overrides_in_force(overrides: pd.DataFrame, as_of: date) -> pd.DataFrame:
    """Those of the company as one, or of its first site that buys."""
    return overrides[in_force(overrides, as_of) & overrides["site_id"].isna()]


def apply_overrides(
    assortment: Assortment, best: pd.DataFrame, overrides: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The overridden rows of `best`, with their `extra_yearly_cost`, and a finding for every override."""
    tables, as_of = assortment.tables, assortment.settings.plan_date
    applying = overrides_in_force(overrides, as_of).set_index("part_id")
    model = best[best["part_id"].isin(applying.index) & (best["method"] != DISCONTINUED)]
    unused = _unused(
        overrides[~overrides["part_id"].isin(model["part_id"]) | overrides["site_id"].notna()], tables, as_of
    )
    if model.empty:
        return model.assign(extra_yearly_cost=0.0), unused
    asked = applying.loc[model["part_id"]].set_axis(model.index)
    chosen = model.assign(**asked[POLICY].fillna(model[POLICY]).astype(np.int64), source="override")
    needs_a_lot = asked["order_quantity"].isna() & ((model["order_quantity"] == 0) | (model["method"] == "last_buy"))
    chosen["order_quantity"] = np.where(needs_a_lot, lot_for(model), chosen["order_quantity"])
    bought_lot = lot_for(model, chosen["order_quantity"])
    bought = chosen.assign(order_quantity=bought_lot)

    chosen[OUTCOME] = _shifted(model, bought)
    by_reorder = model.index[model["method"] == "reorder"]
    theirs, ours = (assortment.appraise(rules.loc[by_reorder]) for rules in (bought, model))
    chosen.loc[by_reorder, OUTCOME + WAITS] = theirs[OUTCOME + WAITS]
    chosen["extra_yearly_cost"] = chosen["yearly_cost"] - model["yearly_cost"]
    at_stake = chosen["extra_yearly_cost"].abs()
    shortage = np.subtract(*(assortment.shortage_cost(rows, places(rows, assortment.items)) for rows in (theirs, ours)))
    at_stake[by_reorder] = np.maximum(at_stake[by_reorder], theirs["yearly_cost"] - ours["yearly_cost"] + shortage)

    messages = [
        _describe(*rows)
        for rows in zip(*(frame.itertuples() for frame in (chosen, model, asked)), bought_lot, strict=True)
    ]
    chosen["reason"] = [
        f"{message} The model's reason: {why}" for message, why in zip(messages, model["reason"], strict=True)
    ]
    priced = part_findings("override", "low", chosen["part_id"], messages, at_stake)
    return chosen, gather([priced, unused])


def _shifted(model: pd.DataFrame, bought: pd.DataFrame) -> pd.DataFrame:
    """For parts with no (r, Q) model: average stock moves by the change in r + Q/2, and orders with 1/Q."""

    def stock_and_orders(rules: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
        stocked, lot = rules["reorder_point"] >= 0, rules["order_quantity"].clip(lower=1)
        return rules["reorder_point"] + (lot + 1) / 2 * stocked + ~stocked, stocked * rules["yearly_demand"] / lot

    (stock_before, orders_before), (stock_after, orders_after) = stock_and_orders(model), stock_and_orders(bought)
    value = (model["average_stock_value"] + (stock_after - stock_before) * model["unit_cost"]).clip(lower=0)
    stock_added = ((value - model["average_stock_value"]) / model["unit_cost"]).fillna(0)
    extra_cost = yearly_cost(*cost_rates(model), stock_added, orders_after - orders_before)
    return model[OUTCOME].assign(
        safety_stock=(model["safety_stock"] + bought["reorder_point"] - model["reorder_point"]).clip(0),
        average_stock_value=value,
        yearly_cost=(model["yearly_cost"] + extra_cost).clip(0),
    )


def _describe(chosen: Any, model: Any, asked: Any, bought_lot: int) -> str:
    until = "with no end date" if pd.isna(asked.until) else f"until {asked.until:%Y-%m-%d}"
    note = "" if pd.isna(asked.note) else f" ({asked.note})"
    direction = "more" if chosen.extra_yearly_cost >= 0 else "less"
    text = f"Override {until}{note}: {policy(chosen.reorder_point, chosen.order_quantity)}."
    price = (
        f" Against the model's choice ({policy(model.reorder_point, model.order_quantity)}), holding and ordering "
        f"cost {money(abs(chosen.extra_yearly_cost))} {direction} a year"
    )
    if model.method == "reorder":
        text += f"{price}, and the fill rate is {chosen.expected_fill_rate:.1%}, not {model.expected_fill_rate:.1%}."
    elif model.method == "availability":
        text += " The fleet's other parts are planned around it."
    else:
        text += f"{price}, roughly; the fill rate shown is that of the model's choice."
    if bought_lot != chosen.order_quantity:
        text += f" The supplier's minimum and multiple make a lot {bought_lot:,}."
    return text


def _unused(overrides: pd.DataFrame, tables: Frames, as_of: date) -> pd.DataFrame:
    heirs = tables["replaced_parts"].set_index("part_id")["new_part_id"]
    planned = pd.Index(tables["planned_parts"]["part_id"])
    kinds, messages = [], []
    for row in overrides.itertuples():
        expired = row.until < pd.Timestamp(as_of)
        kinds.append("override_expired" if expired else "override_unused")
        if expired:
            messages.append(f"Its override ended on {row.until:%Y-%m-%d} and no longer applies. Delete or extend it.")
        elif row.part_id in heirs:
            messages.append(f"Its override does nothing, as {heirs[row.part_id]} replaces it. Move it to that part.")
        elif pd.isna(row.reorder_point) and pd.isna(row.order_quantity):
            messages.append("Its override does nothing: it gives neither a reorder_point nor an order_quantity.")
        elif row.part_id in planned and pd.notna(row.site_id):
            messages.append(f"Its override for {row.site_id} does nothing, as its method plans the part as a whole.")
        elif row.part_id in planned:
            messages.append("Its override does nothing, as the part is discontinued. Change its status to buy it.")
        else:
            messages.append("Its override does nothing, as the part is not in parts. Check the part number.")
    return part_findings("", "low", overrides["part_id"], messages, 0).assign(kind=pd.array(kinds, "str"))
