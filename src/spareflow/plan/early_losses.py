"""Sales that will be lost before an order placed today can arrive, and so need not be bought.

A reorder point allows for the usual losses in a lead time. After a turn of the season the shelf can be far emptier
than that, and making up the whole position would bring a heap of stock in a single week. Ordering for the stock that
is expected on arrival avoids that (van Jaarsveld and Arts, 2024).
"""

import numpy as np
import pandas as pd

from spareflow.core.items import ITEM, places, rows_for
from spareflow.core.steps import step
from spareflow.plan.demand_ahead import DEMAND_AHEAD_TABLES, DemandAhead
from spareflow.settings import Settings
from spareflow.tables.frames import Frames

_MOST_DELIVERIES = 6
"""Of a part's open purchases, so many of the last are looked at."""


@step(
    "early_losses",
    "Finding sales that no order can save",
    reads=(*DEMAND_AHEAD_TABLES, "planned_parts", "demand_cover", "reorder_choices", "positions", "open_purchases"),
    writes=("early_losses",),
    settings=("policy",),
    needs=("demand_cover",),
)
def find_early_losses(tables: Frames, settings: Settings) -> Frames:
    """Where orders are placed every night, each is small, and the position is as good a guide."""
    if settings.policy.shortage == "wait" or settings.policy.review_days == 1:
        return {}
    choices = rows_for(tables["reorder_choices"], tables["demand_cover"]).query("reorder_point >= 0")
    parts, stock = rows_for(tables["planned_parts"], choices), rows_for(tables["positions"], choices)
    demand, lead_days = DemandAhead.of(parts, tables), parts["lead_time_days"].to_numpy()
    lines = tables["open_purchases"].assign(part=lambda lines: places(lines, parts)).query("part >= 0")
    part, day = lines["part"].to_numpy(), (lines["expected_date"] - pd.Timestamp(settings.plan_date)).dt.days.to_numpy()
    from_last = lines.groupby("part").cumcount(ascending=False).to_numpy()
    free, lost = (stock["position"] - stock["on_order"]).to_numpy(), np.zeros(len(parts))
    # The shelf is emptiest just before a delivery.
    for turn in range(-1, min(from_last.max(initial=-1) + 1, _MOST_DELIVERIES)):
        days = lead_days.copy()
        np.minimum.at(days, part[from_last == turn], day[from_last == turn])
        arrived = np.bincount(part, lines["quantity"].to_numpy() * (day < days[part]), len(parts))
        lost = np.maximum(lost, demand.until(days).beyond((free + arrived).clip(0))[1])
    units = np.rint(lost - choices["unit_miss_rate"].to_numpy() * demand.until(lead_days).mean).astype(np.int64)
    return {"early_losses": pd.DataFrame({ITEM: parts[ITEM], "lost_before_arrival": units})[units > 0]}
