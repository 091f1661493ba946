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
    reads=("history", "sales_apart", "planned_parts"),
    writes=("demand_history",),
    needs=("history",),
)
def monthly_demand(tables: Frames, settings: Settings) -> Frames:
    history, part_ids = tables["history"], tables["planned_parts"]["part_id"]
    month, apart = month_numbers(history["order_date"]), tables["sales_apart"]
    part, quantity, lines = part_positions(history["part_id"], part_ids), history["quantity"].to_numpy(), None
    if len(apart):
        lines = np.append(np.ones(len(part)), apart["is_line"])
        month, quantity = np.append(month, month_numbers(apart["order_date"])), np.append(quantity, apart["quantity"])
        part = np.append(part, part_positions(apart["part_id"], part_ids))
    first = month.max() - (MONTHS_KEPT - 1)
    recent = month >= first if month.min() < first else slice(None)
    cell = (part * MONTHS_KEPT + (month - first))[recent]
    orders, units = np.bincount(cell, lines if lines is None else lines[recent]), np.bincount(cell, quantity[recent])
    filled = np.flatnonzero(orders)
    columns = {
        "part_id": part_ids.array.take(filled // MONTHS_KEPT),
        "month": (first + filled % MONTHS_KEPT).astype("datetime64[M]").astype("datetime64[us]"),
        "quantity": units[filled].astype(np.int64),
        "orders": orders[filled].astype(np.int64),
    }
    return {"demand_history": pd.DataFrame(columns)}
