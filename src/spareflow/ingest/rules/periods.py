"""How long the periods of demand totals are, and which totals only sum others."""

import numpy as np
import pandas as pd

from spareflow.ingest.ledger import Ledger
from spareflow.ingest.rules.context import Context

_QUARTERS_TO_BE_SURE = 4


def with_period_lengths(demand: pd.DataFrame, ledger: Ledger, _: Context) -> pd.DataFrame:
    """A name such as `2024-03` gives the length. Dates give it by their spacing."""
    dated = demand["period_days"].isna()
    if dated.any():
        days = pd.DatetimeIndex(demand.loc[dated, "period"].unique()).sort_values()
        starts, ends, spacing = _spans(days)
        for source in ledger.sources:
            source.note("period", f"dates taken as {spacing}")
        places = days.get_indexer(demand.loc[dated, "period"])
        demand = demand.copy()
        demand.loc[dated, "period"] = starts[places]
        demand.loc[dated, "period_days"] = (ends - starts).days[places]
    return _without_sums(demand, ledger)


def _spans(days: pd.DatetimeIndex) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex, str]:
    months = days.to_period("M")
    step = int(np.gcd.reduce(np.diff(months.asi8))) if len(days) > 1 else 1
    length = 12 if step and step % 12 == 0 else 3 if step % 3 == 0 and len(days) >= _QUARTERS_TO_BE_SURE else 1
    spacing = {1: "months", 3: "quarters", 12: "years"}[length]
    if days.is_month_end.all():
        return (months - (length - 1)).to_timestamp(), (months + 1).to_timestamp(), f"the last days of {spacing}"
    if days.is_month_start.all() or (len(days) > 1 and (days.day == days[0].day).all()):
        return days, days + pd.DateOffset(months=length), f"the first days of {spacing}"
    gaps = (days[1:] - days[:-1]).days
    if len(gaps) and (gaps % 7 == 0).all():
        return days, days + pd.Timedelta(days=7), "the first days of weeks"
    return days, days + pd.Timedelta(days=1), "single days"


def _without_sums(demand: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """A year beside its own months would count the demand twice."""
    if demand.empty or demand["period_days"].max() < 2 * demand["period_days"].min():
        return demand
    key = ["shelf", "period", "period_days"]
    totals = demand.assign(shelf=demand.groupby(["part_id", "site_id"], dropna=False).ngroup())[key]
    spans = totals.drop_duplicates().sort_values(key, ascending=[True, True, False])
    following = spans.shift(-1)
    holds_next = (
        (following["shelf"] == spans["shelf"])
        & (following["period"] < spans["period"] + pd.to_timedelta(spans["period_days"], unit="D"))
        & (2 * following["period_days"] <= spans["period_days"])
    )
    is_sum = pd.MultiIndex.from_frame(totals).isin(pd.MultiIndex.from_frame(spans[holds_next]))
    return ledger.drop(demand, is_sum, "excluded", "totals over shorter periods that are also listed")


def with_whole_months(schedule: pd.DataFrame, ledger: Ledger, _: Context) -> pd.DataFrame:
    months = schedule["month"].dt.to_period("M").dt.to_timestamp().astype("datetime64[us]")
    ledger.count("adjusted", "dates taken as their month", (months != schedule["month"]).sum())
    return schedule.assign(month=months)
