"""Stock on top of the policy: to last through a closure, or because the price is about to rise."""

from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.calendar import CALENDAR_TABLES, OpeningDays, as_days
from spareflow.core.items import ITEM, rows_for
from spareflow.core.rhythm import days_until_next_plan, review_days_of
from spareflow.core.steps import step
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.network.sites import Sites
from spareflow.plan.demand_ahead import DEMAND_AHEAD_TABLES, DemandAhead
from spareflow.plan.known_needs import EARLY_BY_DEVIATIONS
from spareflow.prepare.dated_terms import holds_on
from spareflow.settings.model import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.shared import BY_REORDER_POINT

_SAFETY = 1.0
"""Standard deviations by which the longer wait is covered. So long a stretch ships about 98% of its units with that."""
_LAST_NIGHTS = 3
"""A rise is bought for this many days before the last chance, lest one missed night lose it."""


@step(
    "buying_ahead",
    "Buying ahead of closures and price rises",
    reads=(
        *("planned_parts", "policies", "site_policies", "planned_sites", "planned_terms", "previous_kpis_history"),
        *CALENDAR_TABLES,
        *DEMAND_AHEAD_TABLES,
    ),
    writes=("bought_ahead", "price_rises"),
    settings=("policy",),
    needs=("planned_closures", "planned_terms"),
)
def buy_ahead(tables: Frames, settings: Settings) -> Frames:
    """For the stocked parts that are bought by a reorder point."""
    policies = tables["policies"]
    policies = policies[policies["method"].isin(BY_REORDER_POINT) & (policies["reorder_point"] >= 0)]
    parts = rows_for(tables["planned_parts"], policies).join(
        policies[["yearly_demand", "order_quantity"]].reset_index(drop=True)
    )
    parts["gap"] = np.maximum(review_days_of(parts, settings.policy), days_until_next_plan(tables, settings))
    rises, sites, today = (
        _price_rises(parts, tables["planned_terms"], settings.plan_date),
        Sites.of(tables),
        pd.Timestamp(settings.plan_date),
    )
    supplier = OpeningDays.of(tables, "supplier", parts["supplier"])
    demand = DemandAhead.of(parts, tables)
    own = (
        sites.matrix(tables["site_policies"], parts, "yearly_demand") if sites.is_network else np.ones((len(parts), 1))
    )
    flow = sites.with_those_below(own) / own.sum(axis=1, keepdims=True).clip(1e-12)
    # Stock must last until the next order arrives, which the closed days put off.
    wait_days = np.ceil(parts["lead_time_days"] + EARLY_BY_DEVIATIONS * parts["lead_time_sd_days"]).to_numpy()
    next_order = as_days(today) + parts["gap"].to_numpy().astype("timedelta64[D]")
    delay = (supplier.after(next_order, wait_days) - next_order).astype(np.int64) - wait_days
    through = _cover(demand, (parts["lead_time_days"] + parts["gap"]).to_numpy(), delay, 1.0)
    cheaper = (_worth_buying(rises, parts, demand, supplier, settings) - through).clip(0)
    found = [
        _rows(parts, sites, units[:, None] * flow * sites.buys, kind, today)
        for kind, units in (("closure", through), ("price_rise", cheaper))
    ]
    closures = tables["planned_closures"].dropna(subset="site_id")
    for closure in closures[closures["start_date"] > today].itertuples():
        # The sites that draw on a closed one must hold what they sell meanwhile.
        below, days = sites.table["supplied_by"].isin([closure.site_id]).to_numpy(), (closure.start_date - today).days
        is_due = days <= wait_days + parts["gap"].to_numpy() + sites.days_from_buyer.max()
        length = (closure.end_date - closure.start_date).days + 1
        units = np.zeros(flow.shape)
        for site in np.flatnonzero(below):
            units[:, site] = _cover(demand, np.full(len(parts), days), length * is_due, flow[:, site], days)
        found.append(_rows(parts, sites, units, "closure", closure.start_date - pd.Timedelta(days=_LAST_NIGHTS)))
    return {"bought_ahead": pd.concat(found), "price_rises": rises}


def _cover(demand: DemandAhead, days: Floats, more: Floats, share: Floats | float, since: float = 0) -> Floats:
    """A share of the demand in `more` days after `days`, with what they add to the safety stock from `since`."""
    before, usual, longer = demand.until(since), demand.until(days), demand.until(days + more)
    spreads = [np.sqrt((one.variance - before.variance).clip(0) * share) for one in (usual, longer)]
    return np.asarray((longer.mean - usual.mean) * share + _SAFETY * (spreads[1] - spreads[0]))


def _rows(parts: pd.DataFrame, sites: Sites, units: Floats, kind: str, day: pd.Timestamp) -> pd.DataFrame:
    part, site = np.nonzero(whole := np.rint(units).astype(np.int64))
    rows = pd.DataFrame(
        {ITEM: parts[ITEM].array.take(part), "site_id": sites.ids.array.take(site), "quantity": whole[part, site]}
    )
    return rows.assign(site_id=rows["site_id"].mask(rows["site_id"] == ""), kind=kind, need_date=day)


def _price_rises(parts: pd.DataFrame, terms: pd.DataFrame, as_of: date) -> pd.DataFrame:
    """The first day on which the price of each part's lot is above today's."""
    terms = terms[terms["unit_cost"] > 0].drop(columns="order_quantity").merge(parts[[ITEM, "order_quantity"]])
    terms, today = terms[~(terms["min_quantity"] > terms["order_quantity"])], pd.Timestamp(as_of)
    terms = terms.assign(step=terms["min_quantity"].fillna(-1.0)).sort_values(
        ["step", "valid_from"], na_position="first", kind="stable"
    )
    changes = [terms["valid_from"], terms["valid_to"] + pd.Timedelta(days=1), pd.Series(today, terms.index)]
    days = pd.concat([terms[[ITEM]].assign(start_date=day) for day in changes]).drop_duplicates()
    prices = terms.merge(days[days["start_date"] >= today])
    prices = (
        prices[holds_on(prices, prices["start_date"])].groupby([ITEM, "start_date"], as_index=False)["unit_cost"].last()
    )
    prices["price"] = (
        prices[ITEM].map(prices[prices["start_date"] == today].set_index(ITEM)["unit_cost"]).astype(np.float64)
    )
    return prices.rename(columns={"unit_cost": "new_price"}).query("new_price > price").drop_duplicates(ITEM)


def _worth_buying(
    rises: pd.DataFrame, parts: pd.DataFrame, demand: DemandAhead, supplier: OpeningDays, settings: Settings
) -> Floats:
    """A unit is worth buying early while holding it costs less than the rise (Naddor, 1966)."""
    rises, today = rises.set_index(ITEM).reindex(parts[ITEM]).set_axis(parts.index), pd.Timestamp(settings.plan_date)
    start = rises["start_date"].fillna(today)
    open_days = (start - today).dt.days - supplier.closed_days(today, start)
    years = (rises["new_price"] / rises["price"] - 1) / parts["holding_rate"].clip(lower=1e-6)
    usable = np.fmin(
        parts["shelf_life_days"] / 2, (parts["support_end_date"] - today).dt.days - parts["lead_time_days"]
    )
    days = np.fmin(years.clip(upper=settings.policy.max_lot_years).fillna(0.0) * DAYS_PER_YEAR, usable).clip(lower=0)
    days, lead_days = days * (open_days <= parts["gap"] + _LAST_NIGHTS), parts["lead_time_days"]
    return np.asarray(demand.until(lead_days + days).mean - demand.until(lead_days).mean)
