"""Telling the planner where the demand model could not take the history as it stood."""

import pandas as pd

from spareflow.core.findings import finding, gather
from spareflow.core.wording import counted, name_some
from spareflow.demand.in_stock import LEAST_OPEN_SHARE, open_shares
from spareflow.demand.sales import DAYS_TO_STAND_ALONE, LINES_TO_STAND_ALONE, LONGEST_TOTAL_DAYS, Sales


def history_findings(history: pd.DataFrame, sales: Sales, parts: pd.DataFrame) -> pd.DataFrame:
    found, part_ids = [], parts["part_id"]
    has_long_totals = part_ids.isin(history.loc[history["period_days"] > LONGEST_TOTAL_DAYS, "part_id"].unique())
    if len(coarse := part_ids[has_long_totals & (parts["method"] == "reorder")]):
        message = (
            f"The demand of {name_some(coarse)} comes as totals for longer than a month. Their units were spread over "
            "the months at random, which understates lumpy demand. Give monthly totals or order lines if you have them."
        )
        found.append(finding("coarse_history", "medium", message))
    if sales.period_days.any() and len(mixed := part_ids.iloc[sales.orders.part[sales.is_in_an_older_form]]):
        message = (
            f"The history of {name_some(mixed)} comes in more than one form, such as monthly totals and then order "
            f"lines. A part is forecast from its latest form once that has {LINES_TO_STAND_ALONE} lines over "
            f"{DAYS_TO_STAND_ALONE} days, and until then from all of it, added up by the period."
        )
        found.append(finding("mixed_history", "low", message))
    if sales.outages and len(sold := part_ids.iloc[sales.orders.part[open_shares(sales) < LEAST_OPEN_SHARE]]):
        message = (
            f"The history has {counted(len(sold), 'line or total', 'lines or totals')} of {name_some(sold)} in a spell "
            "that stockouts lists. The forecast leaves them out with their days, unless the part never sold on other "
            "days. If it could be sold then, correct the spell."
        )
        found.append(finding("sold_while_out_of_stock", "low", message))
    return gather(found)
