"""The recent history by month, small enough to publish."""

import numpy as np
import pandas as pd

from spareflow.core.items import part_positions
from spareflow.core.periods import month_numbers
from spareflow.core.steps import step
from spareflow.settings import Settings
from spareflow.tables.frames import Frames

MONTHS_KEPT = 60


@step(
    "demand_history",
    "Adding up demand by month",
    reads=("history", "planned_parts"),
    writes=("demand_history",),
    needs=("history",),
)
def monthly_demand(tables: Frames, settings: Settings) -> Frames:
    history, part_ids = tables["history"], tables["planned_parts"]["part_id"]
    month = month_numbers(history["order_date"])
    first = month.max() - (MONTHS_KEPT - 1)
    recent = month >= first if month.min() < first else slice(None)
    cell = (part_positions(history["part_id"], part_ids) * MONTHS_KEPT + (month - first))[recent]
    orders, units = np.bincount(cell), np.bincount(cell, history["quantity"].to_numpy()[recent])
    filled = np.flatnonzero(orders)
    columns = {
        "part_id": part_ids.array.take(filled // MONTHS_KEPT),
        "month": (first + filled % MONTHS_KEPT).astype("datetime64[M]").astype("datetime64[us]"),
        "quantity": units[filled].astype(np.int64),
        "orders": orders[filled],
    }
    return {"demand_history": pd.DataFrame(columns)}
