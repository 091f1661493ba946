"""Between calendar dates and the plan's months."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from spareflow.core.arrays import Floats
from spareflow.core.lazy import cached_property
from spareflow.schedule.problem import MAX_MONTHS

Dates = NDArray[np.datetime64]

_MONTH = np.timedelta64(1, "M")


@dataclass(frozen=True)
class Calendar:
    as_of: date

    @cached_property
    def first_days(self) -> Dates:
        """The first day of each month that a plan can have."""
        return (np.datetime64(self.as_of, "M") + np.arange(MAX_MONTHS) * _MONTH).astype("datetime64[D]")

    @cached_property
    def now(self) -> float:
        return float(self.time_of(np.array([self.as_of], dtype="datetime64[D]"))[0])

    def time_of(self, dates: Dates) -> Floats:
        """Months since the plan's first month began; NaN for a missing date."""
        month = dates.astype("datetime64[M]")
        start, end = month.astype("datetime64[D]"), (month + _MONTH).astype("datetime64[D]")
        whole = (month - np.datetime64(self.as_of, "M")) / _MONTH
        return np.asarray(whole + (dates.astype("datetime64[D]") - start) / (end - start), dtype=np.float64)

    def name(self, month: int) -> str:
        return str(np.datetime64(self.as_of, "M") + int(month) * _MONTH)
