"""A part whose orders, for some weeks, were so many that they would decide the calibration of all the others."""

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags
from spareflow.core.findings import gather, part_findings
from spareflow.core.items import ITEM

WEEKS = 13
TIMES_USUAL, LEAST_LINES, LEAST_SHARE = 3, 30, 0.03
"""A burst has so many times the lines of the part's next busiest spell; and so many more, also as a share of all."""
FEWEST_PARTS = 10
"""Among fewer, one part's demand is the business, and no exception to it."""


def find_bursts(history: pd.DataFrame, parts: pd.DataFrame) -> tuple[Flags, pd.DataFrame]:
    """Whether each part has had one, and findings. A launch is none, and nor is a season that the others share."""
    has_burst, part = np.zeros(len(parts), np.bool_), history[ITEM].cat.codes.to_numpy()
    lines = np.bincount(part, minlength=len(parts))
    if np.count_nonzero(lines) < FEWEST_PARTS:
        return has_burst, gather([])
    days = history["order_date"].to_numpy().astype("datetime64[D]")
    week = (days - days[0]).astype(np.int32) // 7
    in_all, messages = _by_spell(week, week[-1]), {}
    least = max(LEAST_LINES, LEAST_SHARE * np.median(in_all))
    for at in np.flatnonzero(lines >= least).tolist() if len(in_all) > 2 * WEEKS else ():
        rows = np.flatnonzero(part == at)
        own = _by_spell(week[rows], week[-1])
        first, others = int(own.argmax()), in_all - own
        apart = np.abs(np.arange(len(own)) - first) >= WEEKS
        usual = own[apart].max() * max(others[first] / max(others[apart].mean(), 1), 1)
        is_large = own[first] >= TIMES_USUAL * usual and own[first] - usual >= max(least, LEAST_SHARE * in_all[first])
        if is_large and week[rows[0]] <= first - WEEKS / 3:
            within = days[rows][(first <= week[rows]) & (week[rows] < first + WEEKS)]
            has_burst[at], messages[at] = (
                True,
                (
                    f"It was on {own[first]:,} orders from {within[0]} to {within[-1]}, and on at most "
                    f"{own[apart].max():,} in any other {WEEKS} weeks. Its own forecast counts them. It is "
                    "left out of the "
                    "calibration and the backtest, so that the burst does not raise the other parts' stock."
                ),
            )
    return has_burst, part_findings("order_burst", "medium", parts[ITEM][has_burst], list(messages.values()), 0)


def _by_spell(week: np.ndarray, last_week: int) -> np.ndarray:
    """The lines in the `WEEKS` from each week on."""
    return np.convolve(np.bincount(week, minlength=last_week + 1), np.ones(WEEKS, np.int64), "valid")
