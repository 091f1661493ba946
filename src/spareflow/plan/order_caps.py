"""Limits on one order, where sales are lost and orders are placed at intervals.

After a turn of the season the position can be far below the policy. What is lost before an order arrives need not be
bought, and making it all up at once would bring a heap of stock in a single week. So an order is capped at one
period's share of the policy's maximum: a capped base-stock rule.
"""

import numpy as np
import pandas as pd

from spareflow.core.items import ITEM, rows_for
from spareflow.core.rhythm import review_days_of
from spareflow.core.service_rules import customers_wait
from spareflow.core.steps import step
from spareflow.network.sites import Sites
from spareflow.plan.demand_ahead import DEMAND_AHEAD_TABLES, DemandAhead
from spareflow.settings import Settings
from spareflow.tables.frames import Frames


@step(
    "order_caps",
    "Limiting single orders",
    reads=(*DEMAND_AHEAD_TABLES, "policies", "positions", "planned_sites", "open_purchases", "planned_parts"),
    writes=("order_caps",),
    settings=("policy",),
    needs=("demand_cover",),
)
def cap_orders(tables: Frames, settings: Settings) -> Frames:
    """Only for least cost: a cap saves more stock than it loses sales, but a promised fill rate would not hold."""
    policy = settings.policy
    if policy.objective != "cost" or Sites.of(tables).is_network:
        return {}
    parts = tables["policies"].query("covered_demand > 0 and reorder_point >= 0 and source != 'override'")
    terms = rows_for(tables["planned_parts"], parts)
    parts = parts.assign(review_days=review_days_of(terms, policy))
    parts = parts[(parts["review_days"] > 1) & parts["join_point"].isna() & ~customers_wait(terms, policy)]
    if parts.empty:
        return {}
    point, lot, lead_days = (parts[name].to_numpy() for name in ("reorder_point", "order_quantity", "lead_time_days"))
    demand = DemandAhead.of(parts, tables)
    last_period = 1 - demand.until(lead_days).mean / demand.until(lead_days + parts["review_days"]).mean
    cap = np.maximum(np.ceil((point + lot) * last_period), lot).astype(np.int64)
    today = tables["open_purchases"][tables["open_purchases"]["order_date"] == pd.Timestamp(settings.plan_date)]
    placed = today.groupby(ITEM)["quantity"].sum().reindex(parts[ITEM], fill_value=0).to_numpy()
    # What customers are owed is not lost, and is bought in full. What was ordered today has used up the cap.
    put_off = point + 1 - (rows_for(tables["positions"], parts)["position"].to_numpy() - placed).clip(0) - cap
    return {"order_caps": pd.DataFrame({ITEM: parts[ITEM], "put_off": put_off})[put_off > 0]}
