"""Telling the planner where the demand model could not take the history as it stood."""

import pandas as pd

from spareflow.demand.sales import LONGEST_TOTAL_DAYS, Sales
from spareflow.findings import finding, gather, name_some


def history_findings(history: pd.DataFrame, sales: Sales, parts: pd.DataFrame) -> pd.DataFrame:
    found, part_ids = [], parts["part_id"]
    has_long_totals = part_ids.isin(history.loc[history["period_days"] > LONGEST_TOTAL_DAYS, "part_id"].unique())
    if len(coarse := part_ids[has_long_totals & (parts["method"] == "reorder")]):
        message = (
            f"The demand of {name_some(coarse)} comes as totals for longer than a month. Their units were spread over "
            "the months at random, which understates lumpy demand. Give monthly totals or order lines if you have them."
        )
        found.append(finding("coarse_history", "medium", message))
    if len(mixed := part_ids[sales.lines_seen > sales.in_latest_form().lines_seen]):
        message = (
            f"The history of {name_some(mixed)} comes in more than one form, such as monthly totals and then order "
            "lines. Only a part's latest form is used to forecast it."
        )
        found.append(finding("mixed_history", "low", message))
    return gather(found)
