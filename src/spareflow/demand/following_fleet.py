"""Taking a part's rate from the fleet forecast, where that knows more than the part's own history does."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from spareflow.core.items import among, part_positions
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.model import Demand
from spareflow.demand.pace import stretch_edges

_UNSOLD_CV = 0.5
"""The doubt about the rate of a part that has only a stated life to go by."""
_LEAST_YEARLY_UNITS = 0.1
"""A part that has never sold gets no forecast for less."""


def with_new_fleets(demand: Demand, fleet_demand: pd.DataFrame, part_ids: pd.Series, as_of: date) -> Demand:
    """With those of `part_ids` that have never sold, and that their fleets will ask for, a unit at a time."""
    coming = fleet_demand[fleet_demand["follows_fleet"] & (fleet_demand["month"].dt.date < as_of + timedelta(365))]
    units = coming.groupby("part_id")["demand"].sum()
    is_new = among(part_ids, units.index[units >= _LEAST_YEARLY_UNITS]) & ~among(part_ids, demand.rates["part_id"])
    return demand.with_unsold(part_ids[is_new], _UNSOLD_CV)


def follow_fleet(demand: Demand, fleet_demand: pd.DataFrame, as_of: date) -> Demand:
    """The fleet gives the units of the coming months; the history still gives their sizes and the doubt."""
    followed = fleet_demand[fleet_demand["follows_fleet"] & among(fleet_demand["part_id"], demand.rates["part_id"])]
    if followed.empty:
        return demand
    months, edges = followed.pivot(index="part_id", columns="month", values="demand"), stretch_edges(as_of)
    month = months.columns.searchsorted(pd.Timestamp(as_of) + pd.to_timedelta(edges[:-1], "D"), "right") - 1
    yearly = (months.to_numpy() / months.columns.days_in_month.to_numpy())[:, month] * DAYS_PER_YEAR
    part = part_positions(months.index.to_series(), demand.rates["part_id"])
    demand = demand.paced(part, as_of, yearly, np.broadcast_to(demand.rate_variance[part, None], yearly.shape))
    rates, follows = demand.rates, np.isin(np.arange(len(demand.rates)), part)
    is_alive = follows & (rates["pattern"] == "dead") & (rates["yearly_demand"] >= _LEAST_YEARLY_UNITS)
    return replace(
        demand, rates=rates.assign(follows_fleet=follows, pattern=rates["pattern"].mask(is_alive, "intermittent"))
    )
