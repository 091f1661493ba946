"""The periods that demand totals cover, and which totals are history by a given day."""

from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Integers

_MICROSECONDS_A_DAY = 86_400 * 10**6


def day_numbers(dates: pd.Series) -> Integers:
    """Days since 1 January 1970. NumPy's own conversion is slower."""
    return np.asarray(dates.to_numpy("datetime64[us]").view(np.int64) // _MICROSECONDS_A_DAY)


def month_numbers(dates: pd.Series) -> Integers:
    """Months since January 1970. The calendar is slow, so it is asked once for each day."""
    day = day_numbers(dates)
    if not len(day):
        return day
    days = np.arange(day.min(), day.max() + 1)
    day -= days[0]
    return np.asarray(days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64).take(day))


def period_days(demand: pd.DataFrame) -> Integers:
    """A total whose length is not given is a month's."""
    return np.asarray(demand["period_days"].fillna(demand["period"].dt.days_in_month), dtype=np.int64)


def period_ends(demand: pd.DataFrame) -> pd.Series:
    """The day after each period's last."""
    return demand["period"] + pd.to_timedelta(period_days(demand), unit="D")


def is_unfinished(demand: pd.DataFrame, as_of: date) -> Flags:
    """Totals whose period is under way at `as_of`. They are left out: a part of a month looks like a fall in demand."""
    start = pd.Timestamp(as_of)
    return np.asarray((demand["period"] < start) & (period_ends(demand) > start), dtype=np.bool_)
