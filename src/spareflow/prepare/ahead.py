"""The needs that are known ahead, in whole units of the planned parts."""

from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.findings import finding
from spareflow.core.items import among
from spareflow.core.lots import in_whole_units
from spareflow.core.wording import counted, name_some
from spareflow.prepare.supersessions import Successors
from spareflow.tables.frames import Frames
from spareflow.tables.shared import BY_REORDER_POINT


def dated_needs(
    parts: pd.DataFrame, tables: Frames, successors: Successors, as_of: date
) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """The rows of `needs`, and the `schedule` rows of the parts that have a reorder point all the same."""
    today, needs = pd.Timestamp(as_of), tables["needs"]
    past = needs[(needs["need_date"] < today) & (needs["quantity"] > 0)]
    by_reorder_point = parts["part_id"][parts["method"].isin(BY_REORDER_POINT)]
    scheduled = _from_schedule(tables["schedule"][among(tables["schedule"]["part_id"], by_reorder_point)], today)
    rows = pd.concat([needs[needs["need_date"] >= today], scheduled], ignore_index=True)
    part, factor = successors.locate(rows["part_id"])
    rows = rows.assign(part=part, quantity=rows["quantity"] * factor)[part >= 0]
    rows = rows.sort_values(["part", "need_date"], kind="stable")
    rows = rows.assign(
        part_id=parts["part_id"].array.take(rows["part"]),
        quantity=in_whole_units(rows["quantity"], rows["part"], round_up=True),
    )
    message = (
        f"{counted(len(past), 'need')} ({name_some(past['part_id'])}) had a date before the plan's, {as_of}, and "
        "counted as met. If one is still open, move its date, or count it in stock as backordered."
    )
    findings = [finding("past_needs", "low", message)] if len(past) else []
    return rows.loc[rows["quantity"] > 0, ["part_id", "need_date", "quantity", "reference", "site_id"]], findings


def _from_schedule(schedule: pd.DataFrame, today: pd.Timestamp) -> pd.DataFrame:
    """A month's units are needed on its first day; of the running month's, the share of the days that are left."""
    schedule = schedule[schedule["month"] >= today.replace(day=1)]
    left = np.where(schedule["month"] < today, 1 - (today.day - 1) / today.days_in_month, 1)
    return schedule[["part_id"]].assign(
        need_date=schedule["month"].clip(lower=today), quantity=schedule["demand"] * left, reference="schedule"
    )
