"""Taking a part's rate from the fleet forecast, where that has predicted it better than its own history has."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from spareflow.demand.model import Demand


def follow_fleet(demand: Demand, fleet_demand: pd.DataFrame, as_of: date) -> Demand:
    """The fleet gives the units of the coming twelve months; the history still gives their sizes and the doubt."""
    year_end = pd.Timestamp(as_of.replace(day=1)) + pd.DateOffset(years=1)
    coming = fleet_demand[fleet_demand["follows_fleet"] & (fleet_demand["month"] < year_end)]
    rates = demand.rates
    units = coming.groupby("part_id")["demand"].sum().reindex(rates["part_id"]).to_numpy(np.float64)
    follows = ~np.isnan(units)
    if not follows.any():
        return demand
    part = np.flatnonzero(follows)
    demand = demand.at(part, np.maximum(units[part], 1e-6) / demand.column("yearly_demand")[part])
    pattern = rates["pattern"].mask(follows & (rates["pattern"] == "dead") & (units >= 0.1), "intermittent")
    return replace(demand, rates=demand.rates.assign(follows_fleet=follows, pattern=pattern))
