"""The demand that tonight's policies must cover, for the parts whose demand moves."""

import numpy as np
import pandas as pd

from spareflow.core.items import ITEM, places, rows_for
from spareflow.core.rhythm import days_until_next_plan, review_days_of
from spareflow.core.steps import step
from spareflow.core.units import DAYS_PER_WEEK, DAYS_PER_YEAR
from spareflow.demand.pace import Pace
from spareflow.inventory.costs import LEAST_HOLDING_COST, cost_rates, economic_lot, whole_order_shares
from spareflow.inventory.lead_time_demand import SHORTEST_LEAD_DAYS
from spareflow.inventory.repair import as_resupplied
from spareflow.settings import Settings
from spareflow.tables.frames import Frames

_MOMENTS = (np.arange(5) + 0.5) / 5
"""Of the time for which the policies stand."""
_LOT_SLACK = 1.2
"""A lot may be this much more than is economic at the pace that it will meet: cost is flat about the best."""


@step(
    "demand_cover",
    "Finding the demand that policies must cover",
    reads=("planned_parts", "demand_rates", "demand_pace", "previous_kpis_history"),
    writes=("demand_cover", "figures"),
    settings=("policy",),
    needs=("demand_pace",),
)
def find_cover(tables: Frames, settings: Settings) -> Frames:
    """Stock must last a lead time and until the next chance to order, from any day on which the policy stands.

    What it then saves or loses are the sales of the days on which its orders arrive.
    """
    parts = tables["planned_parts"]
    parts = as_resupplied(parts[parts["method"] == "reorder"])
    pace = Pace.from_table(tables["demand_pace"], parts[ITEM])
    items = parts.iloc[pace.part]
    stand_days = days_until_next_plan(tables, settings)
    lead_days = np.maximum(items["lead_time_days"].to_numpy(), SHORTEST_LEAD_DAYS)
    review_days = review_days_of(items, settings.policy)
    days, later = lead_days + review_days, (stand_days - review_days).clip(0)
    paces = np.array([pace.mean(later * moment, days) for moment in _MOMENTS])
    level = paces.mean(axis=0)
    variance = (1 + pace.doubt(later / 2, days)) * (paces**2).mean(axis=0) / level**2 - 1

    arrival_pace = pace.mean(lead_days, np.maximum(review_days + later, DAYS_PER_WEEK))

    yearly_demand = rows_for(tables["demand_rates"], items)["yearly_demand"].to_numpy()
    shared = whole_order_shares(
        parts, np.append(tables["demand_rates"]["yearly_demand"], 0)[places(parts, tables["demand_rates"])]
    )
    costs = cost_rates(items.assign(order_cost=items["order_cost"] + shared[pace.part]), LEAST_HOLDING_COST)
    on_arrival = yearly_demand * arrival_pace
    lot_days = economic_lot(*costs, on_arrival) / on_arrival * DAYS_PER_YEAR
    lot_pace = pace.mean(lead_days + later / 2, np.clip(lot_days, review_days, DAYS_PER_YEAR))
    most_lot = _LOT_SLACK * economic_lot(*costs, yearly_demand * lot_pace)
    cover = {"days": days + later, "pace": level, "arrival_pace": arrival_pace, "cv": np.sqrt(variance.clip(0))}
    cover["most_lot"] = np.where(lot_pace * _LOT_SLACK < arrival_pace, most_lot, np.nan)
    figures = pd.DataFrame([{"name": "replan_days", "value": stand_days, "unit": "days"}])
    return {"demand_cover": pd.DataFrame({ITEM: items[ITEM].array, **cover}), "figures": figures}
