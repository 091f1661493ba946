"""How fast kits sell. They have no forecast of their own, as their demand counts as that of their parts."""

import pandas as pd

from spareflow.core.items import ITEM
from spareflow.core.units import DAYS_PER_YEAR


def kit_rates(apart: pd.DataFrame, window: pd.DataFrame) -> pd.DataFrame:
    """By kit and site, from `sales_apart`: the mean and the variance of a day's sales in the last year."""
    lines, days = apart[~apart["is_of_event"].astype(bool)], 1
    if len(lines):
        start, end = window.iloc[0][["start", "end"]]
        days = min((end - start).days, int(DAYS_PER_YEAR))
        lines = lines[lines["order_date"] >= end - pd.Timedelta(days=days)]
    lines = lines.assign(per_day=lines["quantity"] / days, variance=lines["quantity"] ** 2 / days)
    return lines.groupby([ITEM, "site_id"], dropna=False, as_index=False)[["per_day", "variance"]].sum()
