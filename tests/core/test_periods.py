import numpy as np
import pandas as pd

from spareflow.core.periods import month_numbers


def test_months_are_the_calendars_at_any_hour_and_before_1970():
    seconds = np.random.default_rng(0).integers(-(10**8), 2 * 10**9, 5_000)
    times = pd.Series(pd.to_datetime([*seconds, -1, 0], unit="s"))
    assert month_numbers(times).tolist() == [(time.year - 1970) * 12 + time.month - 1 for time in times]
    assert month_numbers(times[:0]).tolist() == []
