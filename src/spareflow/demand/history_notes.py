"""Telling the planner where the demand model could not take the history as it stood."""

import numpy as np
import pandas as pd

from spareflow.demand.sales import LONGEST_TOTAL_DAYS, Sales
from spareflow.tables.shared import FINDINGS


def history_findings(history: pd.DataFrame, sales: Sales, parts: pd.DataFrame) -> pd.DataFrame:
    rows = []
    coarse = history.loc[history["period_days"] > LONGEST_TOTAL_DAYS, "part_id"].unique()
    if count := int((parts["part_id"].isin(coarse) & (parts["method"] == "reorder")).sum()):
        message = (
            f"{count:,} reorder parts have demand totals for longer than a month. Their units were spread over the "
            "months at random, which understates lumpy demand. Give monthly totals or order lines if you have them."
        )
        rows.append(("coarse_history", "medium", None, message, 0.0))
    if count := np.count_nonzero(sales.lines_seen > sales.in_latest_form().lines_seen):
        message = (
            f"{count:,} parts have history in more than one form, such as monthly totals and then order lines. "
            "Only each part's latest form is used to forecast it."
        )
        rows.append(("mixed_history", "low", None, message, 0.0))
    return pd.DataFrame(rows, columns=FINDINGS.column_names)
