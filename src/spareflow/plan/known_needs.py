"""Needs that are known ahead: when each must be ordered, and those that no model buys for."""

import numpy as np
import pandas as pd

from spareflow.core.calendar import CALENDAR_TABLES, OpeningDays, as_days
from spareflow.core.findings import part_findings
from spareflow.core.items import places, rows_for
from spareflow.core.rhythm import days_until_next_plan
from spareflow.core.steps import step
from spareflow.network.sites import Sites
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.shared import BY_REORDER_POINT, DISCONTINUED

EARLY_BY_DEVIATIONS = 2
"""Of the lead time: about 97 in 100 deliveries then come by the day."""
_DISCONTINUED = "It is discontinued. Move them to its successor, or change its status."
_CLOSED = "Its last order date has passed. Find another source."


@step(
    "known_needs",
    "Timing the needs that are known ahead",
    reads=("dated_needs", "planned_sites", "planned_parts", "overrides", "previous_kpis_history", *CALENDAR_TABLES),
    writes=("known_needs", "findings"),
    settings=("policy",),
    needs=("dated_needs",),
)
def time_known_needs(tables: Frames, settings: Settings) -> Frames:
    """A need is due if it would come too late were it left to the next plan."""
    needs = tables["dated_needs"].reset_index(drop=True)
    parts, today = rows_for(tables["planned_parts"], needs), pd.Timestamp(settings.plan_date)
    days = np.ceil((parts["lead_time_days"] + EARLY_BY_DEVIATIONS * parts["lead_time_sd_days"]).round(6))
    sites = Sites.of(tables)
    days += np.append(np.ceil(sites.days_from_buyer), 0)[sites.places(needs["site_id"])]
    supplier = OpeningDays.of(tables, "supplier", parts["supplier"])
    # What is needed during a closure must come before it.
    days += supplier.after(needs["need_date"], 0) > as_days(needs["need_date"])
    order_by = np.fmin(
        pd.Series(supplier.after(needs["need_date"], -days), dtype="datetime64[us]"), parts["last_order_date"]
    )
    is_due = order_by < today + pd.Timedelta(days=days_until_next_plan(tables, settings))
    points, _ = sites.overridden(tables["overrides"], tables["planned_parts"], settings.plan_date)
    by_reorder_point = parts["method"].isin(BY_REORDER_POINT) | ~np.isnan(
        points[places(needs, tables["planned_parts"]), 0]
    )
    states = {
        "not_bought": (parts["method"] == DISCONTINUED) | (parts["last_order_date"] < today),
        "scheduled": ~by_reorder_point,
        "due": is_due,
    }
    needs = needs.assign(order_by=order_by, state=np.select(list(states.values()), list(states), "later"))

    unbought = needs[needs["state"] == "not_bought"].groupby("part_id", as_index=False)["quantity"].sum()
    unbought = unbought.merge(tables["planned_parts"])
    refusals = [
        f"Nothing is bought for its known needs of {part.quantity:,}. "
        + (_DISCONTINUED if part.method == DISCONTINUED else _CLOSED)
        for part in unbought.itertuples()
    ]
    value = unbought.eval("quantity * unit_cost")
    return {
        "known_needs": needs,
        "findings": part_findings("need_not_bought", "high", unbought["part_id"], refusals, value),
    }
