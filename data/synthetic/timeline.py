"""Days are counted from the start of a warm-up that is simulated but not exported."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

DAY_ZERO = pd.Timestamp("2020-01-01")


def day_of(date: str) -> int:
    return int((pd.Timestamp(date) - DAY_ZERO).days)


def dates_of(days: ArrayLike) -> pd.DatetimeIndex:
    return DAY_ZERO + pd.to_timedelta(np.asarray(days), unit="D")


EXPORT_START = day_of("2022-01-01")
TODAY = day_of("2026-01-01")
WORKING_DAYS = np.flatnonzero(dates_of(np.arange(TODAY)).dayofweek < 5)


def next_working_day(days: ArrayLike) -> NDArray[np.int64]:
    return WORKING_DAYS[np.searchsorted(WORKING_DAYS, days).clip(max=len(WORKING_DAYS) - 1)]


def arrival_days(rng: np.random.Generator, yearly_rate: ArrayLike) -> NDArray[np.int64]:
    """The days of a Poisson process, whose rate is one number or one for each working day."""
    working_days_a_year = len(WORKING_DAYS) / (TODAY / 365.25)
    counts = rng.poisson(np.asarray(yearly_rate) / working_days_a_year, len(WORKING_DAYS))
    return np.repeat(WORKING_DAYS, counts)
