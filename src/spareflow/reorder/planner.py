"""The reorder method, from history to policies. A nightly run, the backtest and a notebook all run these stages.

A stage with `split` may see only some whole dependence groups.
"""

import numpy as np
import pandas as pd

from spareflow.core.items import ITEM, places
from spareflow.core.lots import lot_for
from spareflow.core.rhythm import review_days_of
from spareflow.core.steps import step
from spareflow.demand.fit import fit_sales
from spareflow.demand.following_fleet import follow_fleet
from spareflow.demand.history_notes import history_findings
from spareflow.demand.model import Demand
from spareflow.demand.sales import Sales
from spareflow.inventory.policy import NOT_STOCKED
from spareflow.network.shares import outages_by_site, site_shares
from spareflow.network.sites import Sites
from spareflow.reorder.assortment import DEMAND_TABLES, MODEL_TABLES, PROMISE_TABLES, Assortment, reorder_items
from spareflow.reorder.cover import find_cover
from spareflow.reorder.objectives import objective_of
from spareflow.reorder.order_mix import recent_orders
from spareflow.reorder.reasons import policy_reasons
from spareflow.reorder.supplier_terms import coordinate_parts, weigh_price_breaks
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.reorder import DEMAND_PARTS
from spareflow.tables.shared import METHOD_POLICIES

_SIMULATED = (*DEMAND_TABLES, "reorder_options", "first_choices", "history", "part_links")
_LEAD_STEP_DAYS = 3.5
"""Forecasts are judged over whole weeks, chosen by one or two lead times, so half a week is fine enough."""


@step(
    "demand_parts",
    "Listing the parts to forecast",
    reads=("planned_parts",),
    writes=("demand_parts",),
    needs=("history",),
)
def list_demand_parts(tables: Frames, settings: Settings) -> Frames:
    """Lead times move with every receipt. A forecast needs only the typical one, and so stays in the cache."""
    parts = tables["planned_parts"]
    typical_days = (parts["lead_time_days"].median() // _LEAD_STEP_DAYS + 0.5) * _LEAD_STEP_DAYS
    return {"demand_parts": parts.filter(DEMAND_PARTS.column_names).assign(lead_time_days=typical_days)}


@step(
    "demand",
    "Forecasting demand",
    reads=("demand_parts", "history", "history_window", "stockout_spells", "planned_sites", "fleet_demand"),
    writes=("demand_rates", "demand_sizes", "demand_pace", "site_shares", "recent_orders", "figures", "findings"),
    settings=("forecast",),
    needs=("history",),
    hint="an `orders` or `demand` table",
)
def forecast_demand(tables: Frames, settings: Settings) -> Frames:
    """Of every part that has sold, whatever its method."""
    parts = tables["demand_parts"]
    sales = Sales.from_tables(parts, tables)
    demand = fit_sales(sales, parts[ITEM], settings.plan_date, settings.forecast.seasons_and_trend)
    demand, by_site = _across_sites(demand, sales, parts, tables)
    demand = follow_fleet(demand, tables["fleet_demand"], settings.plan_date)
    order, part = recent_orders(sales.of_lines((parts["method"] == "reorder").to_numpy()[sales.orders.part]))
    half_life = pd.DataFrame([{"name": "demand_half_life_days", "value": demand.half_life_days, "unit": "days"}])
    return {
        "demand_rates": demand.rates,
        "demand_sizes": demand.sizes_table(),
        "demand_pace": demand.pace.table(demand.rates[ITEM]),
        "recent_orders": pd.DataFrame({"order_number": order, ITEM: parts[ITEM].array.take(part)}),
        "figures": half_life[np.isfinite(half_life["value"])],
        "findings": history_findings(tables["history"], sales, parts),
        **by_site,
    }


def _across_sites(demand: Demand, sales: Sales, parts: pd.DataFrame, tables: Frames) -> tuple[Demand, Frames]:
    """With what was lost while single sites were out of stock, and the table `site_shares`."""
    sites = Sites.of(tables)
    if not sites.is_network:
        return demand, {}
    outages = outages_by_site(tables["stockout_spells"], parts, sales, sites)
    shares = site_shares(sales, sites, outages, demand.half_life_days)
    open_share = shares.open_share[places(demand.rates, parts)]
    return demand.with_yearly_lines(demand.column("yearly_lines") / open_share), {"site_shares": shares.table(parts)}


@step(
    "reorder_options",
    "Costing each part's reorder policies",
    reads=MODEL_TABLES,
    writes=("reorder_options", "site_options"),
    settings=("policy",),
    needs=("demand_rates",),
    split=DEMAND_TABLES,
    at_any_target=True,
)
def list_options(tables: Frames, settings: Settings) -> Frames:
    shard = Assortment(tables, settings)
    return objective_of(shard).options(shard)


@step(
    "first_choices",
    "Finding the cheapest way to the target",
    reads=(*PROMISE_TABLES, "reorder_options", "site_options", "part_links"),
    writes=("first_choices", "site_choices"),
    settings=("policy",),
    needs=("reorder_options",),
)
def choose_policies(tables: Frames, settings: Settings) -> Frames:
    assortment = Assortment(tables, settings)
    return objective_of(assortment).choose(assortment)


@step(
    "reorder_simulation",
    "Tuning policies on the simulator",
    reads=(*_SIMULATED, "planned_sites"),
    writes=("group_policies", "method_policies", "reorder_choices"),
    settings=("policy",),
    needs=("reorder_options",),
    split=_SIMULATED,
)
def tune_policies(tables: Frames, settings: Settings) -> Frames:
    shard = Assortment(tables, settings)
    return objective_of(shard).tune(shard) if len(shard.items) else {}


@step(
    "reorder_choices",
    "Balancing the plan on the target",
    reads=(*PROMISE_TABLES, "reorder_options", "first_choices", "group_policies"),
    writes=("reorder_choices", "figures"),
    settings=("policy",),
    needs=("first_choices",),
)
def balance_policies(tables: Frames, settings: Settings) -> Frames:
    assortment = Assortment(tables, settings)
    return objective_of(assortment).balance(assortment)


@step(
    "reorder_policies",
    "Setting reorder policies",
    reads=(*DEMAND_TABLES, "reorder_choices"),
    writes=("method_policies",),
    settings=("policy",),
    needs=("planned_parts",),
    split=(*DEMAND_TABLES, "reorder_choices"),
)
def explain_policies(tables: Frames, settings: Settings) -> Frames:
    """All that their own model has not explained. One that never sold is stocked only for a `min_fill_rate`."""
    items, choices = reorder_items(tables), tables["reorder_choices"]
    items = items[places(items, choices[choices["set_by"] == "own_model"]) < 0]
    sheet = (
        items[[ITEM, "lead_time_days", "min_fill_rate", "repair_share", "repair_days"]]
        .assign(review_days=review_days_of(items, settings.policy), joins=places(items, tables["joint_lots"]) >= 0)
        .merge(choices, how="left")
        .set_axis(items.index)
    )
    unsold = {"reorder_point": np.where(items["min_fill_rate"] > 0, 0, NOT_STOCKED), "order_quantity": lot_for(items)}
    policies = Assortment(tables, settings).appraise(sheet.fillna(pd.DataFrame(unsold, items.index)))
    facts = policies.join(sheet.drop(columns=policies.columns, errors="ignore"))
    facts = facts.merge(tables["demand_rates"].drop(columns="yearly_demand"), how="left")
    reasons = policy_reasons(facts.merge(tables["demand_cover"], how="left"), settings.policy)
    return {"method_policies": policies.assign(reason=pd.array(reasons, "str")).filter(METHOD_POLICIES.column_names)}


FROM_HISTORY = (list_demand_parts, forecast_demand)
FROM_DEMAND = (find_cover, weigh_price_breaks, coordinate_parts, list_options)
FROM_OPTIONS = (choose_policies, tune_policies, balance_policies)
"""These need the `calibration` that the backtest finds, and the `part_links` of the dependence groups."""
