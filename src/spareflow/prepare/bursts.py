"""A part whose orders, for some weeks, were so many that they would decide the calibration of all the others."""

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags
from spareflow.core.findings import gather, part_findings
from spareflow.core.items import ITEM
from spareflow.core.periods import day_numbers
from spareflow.tables.dated import EVENT_PROPOSALS

WEEKS = 13
TIMES_USUAL, LEAST_LINES, LEAST_SHARE = 3, 30, 0.03
"""A burst has so many times the lines of the part's next busiest spell; and so many more, also as a share of all."""
FEWEST_PARTS = 10
"""Among fewer, one part's demand is the business, and no exception to it."""


def find_bursts(history: pd.DataFrame, parts: pd.DataFrame) -> tuple[Flags, pd.DataFrame, pd.DataFrame]:
    """Whether each part has had one, findings, and `event_proposals`. A launch is none, nor is a shared season."""
    has_burst, part = np.zeros(len(parts), np.bool_), history[ITEM].cat.codes.to_numpy()
    lines = np.bincount(part, minlength=len(parts))
    if np.count_nonzero(lines) < FEWEST_PARTS:
        return has_burst, gather([]), EVENT_PROPOSALS.empty()
    days = day_numbers(history["order_date"]).view("datetime64[D]")
    week = (days - days[0]).astype(np.int32) // 7
    in_all, messages = _by_spell(week, week[-1]), []
    spans = []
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
            has_burst[at] = True
            spans.append((parts[ITEM].iloc[at], within[0], within[-1]))
            messages.append(
                f"It was on {own[first]:,} orders from {within[0]} to {within[-1]}, and on at most "
                f"{own[apart].max():,} in any other {WEEKS} weeks. It is left out of the calibration and the backtest, "
                "but its own forecast counts them. If they will not come again, give those days in events."
            )
    findings = part_findings("order_burst", "medium", parts[ITEM][has_burst], messages, 0)
    return has_burst, findings, pd.DataFrame(spans, columns=EVENT_PROPOSALS.column_names)


def _by_spell(week: np.ndarray, last_week: int) -> np.ndarray:
    """The lines in the `WEEKS` from each week on."""
    return np.convolve(np.bincount(week, minlength=last_week + 1), np.ones(WEEKS, np.int64), "valid")
