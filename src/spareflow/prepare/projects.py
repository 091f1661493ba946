"""A burst of demand that the rest of a part's history does not explain."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from spareflow.core.arrays import Integers
from spareflow.core.doubts import doubts_of, gather_doubts
from spareflow.core.findings import part_findings
from spareflow.tables.shared import DISCONTINUED

WEEKS_OF_A_PROJECT = (2, 6)
TIMES_AND_SHARES = ((5, 0.25), (10, 0.1))
"""A spell stands out if it is this many times as large as any other, and this share of all the part's demand.

Lumpy demand seldom gets there by chance, and a smaller burst moves the forecast too little to ask a planner about.
"""
DOUBTED_TIMES, STEADY_SHARE = 50, 0.5
"""So large a burst, of a part that sells in this share of all periods, may be a slip or a project, and is in doubt."""
OTHER_WEEKS = 8
"""With demand in fewer other weeks, nothing shows what is usual."""
LONGEST_TOTAL_DAYS = 7 * max(WEEKS_OF_A_PROJECT)
"""A quarter's or a year's total would pass for a burst on its first day."""


@dataclass(frozen=True)
class Burst:
    first_week: int
    weeks: int
    usual: float
    """The units of the next busiest spell of as many weeks."""


def one_off_demand(history: pd.DataFrame, parts: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Findings and doubts. Only a person knows whether a project will come again, so it stays in the history."""
    if (too_long := history["period_days"] > LONGEST_TOTAL_DAYS).any():
        history = history[~too_long]
    if history.empty:
        return part_findings("one_off_demand", "high", [], [], 0), gather_doubts([])
    part, quantity = history["part_id"].cat.codes.to_numpy(), history["quantity"].to_numpy(np.float64)
    days = history["order_date"].to_numpy().astype("datetime64[D]")
    # Day 0 was a Thursday, and weeks begin on Mondays.
    week = (days.astype(np.int32) + 3) // 7
    week -= week.min()
    weekly = sparse.coo_array((quantity, (part, week)), (len(parts), week.max() + 1)).tocsr()
    suspects = (np.diff(weekly.indptr) > OTHER_WEEKS) & (parts["method"] != DISCONTINUED).to_numpy()
    bursts = _bursts(weekly[suspects], np.flatnonzero(suspects)) if suspects.any() else {}

    start, end = np.zeros((2, len(parts)), np.int32)
    for at, burst in bursts.items():
        start[at], end[at] = burst.first_week, burst.first_week + burst.weeks
    rows = np.flatnonzero((end > 0)[part])
    rows = rows[(start[part[rows]] <= week[rows]) & (week[rows] < end[part[rows]])]
    last_days = days[rows] + (history["period_days"].to_numpy()[rows] - 1).clip(0).astype("timedelta64[D]")
    lines = pd.DataFrame({"part": part[rows], "first": days[rows], "last": last_days, "quantity": quantity[rows]})
    totals, messages, units = weekly.sum(axis=1), [], []
    for at, own in lines.groupby("part"):
        # The part's usual trade goes on beside the project.
        large = own[own["quantity"] > bursts[at].usual]
        project = large if 2 * large["quantity"].sum() > own["quantity"].sum() else own
        units.append(project["quantity"].sum())
        messages.append(_message(project, bursts[at], totals[at]))
    found = parts.iloc[list(bursts)]
    findings = part_findings("one_off_demand", "high", found["part_id"], messages, found["unit_cost"] * np.array(units))
    usual, busy_weeks = np.array([burst.usual for burst in bursts.values()]), np.diff(weekly.indptr)[list(bursts)]
    periods = weekly.shape[1] / max(history["period_days"].max() / 7, 1)
    is_doubted = (np.array(units) >= DOUBTED_TIMES * usual) & (busy_weeks >= STEADY_SHARE * periods)
    since = lines.groupby("part")["first"].min()[is_doubted]
    return findings, doubts_of(findings[is_doubted], "demand", less=np.array(units)[is_doubted], since=since)


def _bursts(weekly: sparse.csr_array, parts: Integers) -> dict[int, Burst]:
    """Each part's busiest spell, of the shortest length at which it stands out. `weekly` has a row for each part."""
    starts, counts, weeks = weekly.indptr[:-1], np.diff(weekly.indptr), weekly.indices.astype(np.int64)
    so_far, totals = np.append(0, weekly.data.cumsum()), np.add.reduceat(weekly.data, starts)
    # All parts' weeks in one line, too far apart for a spell to reach the next part.
    moments = weeks + np.repeat(np.arange(len(parts)) * (weekly.shape[1] + max(WEEKS_OF_A_PROJECT)), counts)
    found: dict[int, Burst] = {}
    for length in WEEKS_OF_A_PROJECT:
        spells = so_far[moments.searchsorted(moments + length)] - so_far[:-1]
        peak = np.maximum.reduceat(spells, starts)
        first = np.minimum.reduceat(np.where(spells == np.repeat(peak, counts), weeks, weekly.shape[1]), starts)
        is_other = np.abs(weeks - np.repeat(first, counts)) >= length
        usual = np.maximum.reduceat(spells * is_other, starts)
        stands_out = np.any([peak >= np.maximum(times * usual, share * totals) for times, share in TIMES_AND_SHARES], 0)
        for row in np.flatnonzero(stands_out & (np.add.reduceat(is_other, starts) >= OTHER_WEEKS)):
            found.setdefault(int(parts[row]), Burst(int(first[row]), length, float(usual[row])))
    return dict(sorted(found.items()))


def _message(project: pd.DataFrame, burst: Burst, total: float) -> str:
    units, first, last = project["quantity"].sum(), project["first"].min(), project["last"].max()
    when = f"on {first:%Y-%m-%d}" if first == last else f"from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
    # A month's total is longer than the fortnight in which it begins.
    spell = "period" if (last - first).days >= 7 * burst.weeks else f"{burst.weeks} weeks"
    return (
        f"{units:,.0f} were asked for {when}: {units / total:.0%} of its demand, where no other {spell} "
        f"had more than {burst.usual:,.0f}. The plan takes them for demand that can come again. If it was a one-off "
        "project, leave its rows out with `exclude` under [sources], or give the part an override."
    )
