"""The step that forecasts the demand which reorder policies are set for."""

from functools import partial

import numpy as np
import pandas as pd

from spareflow.core.findings import gather
from spareflow.core.items import ITEM, among, given, places
from spareflow.core.steps import step
from spareflow.demand.constants import Constants
from spareflow.demand.fit import fit_sales
from spareflow.demand.following_fleet import follow_fleet, with_new_fleets
from spareflow.demand.history_notes import history_findings
from spareflow.demand.launches import with_launches
from spareflow.demand.model import Demand
from spareflow.demand.sales import Sales
from spareflow.network.shares import outages_by_site, site_shares
from spareflow.network.sites import Sites
from spareflow.reorder.events import with_lulls
from spareflow.reorder.order_mix import recent_orders
from spareflow.settings.model import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.network import SITE_SHARES

_KNOWN = ("planned_parts", "planned_sites", "history", "history_window", "stockout_spells")
_FORECAST = ("demand_rates", "demand_sizes", "demand_pace", "site_shares", "recent_orders")
_LEAD_STEP_DAYS = 3.5
"""Forecasts are judged over whole weeks, chosen by one or two lead times, so half a week is fine enough."""


@step(
    "demand",
    "Forecasting demand",
    reads=(*_KNOWN, "fleet_demand", "planned_events", "demand_constants"),
    writes=(*_FORECAST, "launches", "demand_constants", "figures", "findings"),
    settings=("forecast",),
    needs=("history", "fleet_demand"),
    hint="an `orders` or `demand` table",
)
def forecast_demand(tables: Frames, settings: Settings) -> Frames:
    """Of every part that has sold or is known to be about to. It fits only the constants that the evaluation lacks."""
    parts = tables["planned_parts"]
    if tables["history"].empty:
        yesterday = pd.Timestamp(settings.plan_date) - pd.Timedelta(days=1)
        window = pd.DataFrame({"start": [yesterday], "end": pd.Timestamp(settings.plan_date)})
        tables = {**tables, "history_window": window}
    parts = parts.assign(lead_time_days=(parts["lead_time_days"].median() // _LEAD_STEP_DAYS + 0.5) * _LEAD_STEP_DAYS)
    sales = Sales.from_tables(parts, tables)
    constants = Constants(tables["demand_constants"])
    fit = partial(
        fit_sales,
        part_ids=parts[ITEM],
        as_of=settings.plan_date,
        constants=constants,
        may_move=settings.forecast.seasons_and_trend,
    )
    if (has_burst := given(parts, "has_burst") == 1).any() and tables["demand_constants"].empty:
        # All parts share the constants, so they are fitted without those.
        fit(sales.of_lines(~has_burst[sales.orders.part]))
    demand = with_new_fleets(fit(sales), tables["fleet_demand"], parts[ITEM], settings.plan_date)
    demand = follow_fleet(demand, tables["fleet_demand"], settings.plan_date)
    demand, launches, of_launches = with_launches(demand, parts, sales, settings.plan_date)
    demand, by_site = _across_sites(demand, sales, parts, tables)
    demand = with_lulls(demand, {**tables, "site_shares": SITE_SHARES.empty(), **by_site}, settings.plan_date)
    of_reorder_parts = sales.of_lines((parts["method"] == "reorder").to_numpy()[sales.orders.part])
    half_life = pd.DataFrame([{"name": "demand_half_life_days", "value": demand.half_life_days, "unit": "days"}])
    return {
        "demand_constants": constants.newly_fitted(),
        "demand_rates": demand.rates,
        "demand_sizes": demand.sizes_table(),
        "demand_pace": demand.pace.table(demand.rates[ITEM]),
        "recent_orders": recent_orders(of_reorder_parts, parts[ITEM]),
        "figures": half_life[np.isfinite(half_life["value"])],
        "launches": launches,
        "findings": gather([history_findings(tables["history"], sales, parts), of_launches]),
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
    rows = shares.table(parts, among(parts[ITEM], demand.rates[ITEM]))
    return demand.with_yearly_lines(demand.column("yearly_lines") / open_share), {"site_shares": rows}
