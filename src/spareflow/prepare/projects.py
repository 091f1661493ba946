"""A burst of demand that the rest of a part's history does not explain."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from scipy import sparse

from spareflow.core.arrays import Integers
from spareflow.core.doubts import doubts_of, gather_doubts
from spareflow.core.findings import gather, part_findings
from spareflow.core.periods import day_numbers
from spareflow.tables.dated import EVENT_PROPOSALS
from spareflow.tables.shared import DISCONTINUED

WEEKS_OF_A_PROJECT = (2, 6)
TIMES_AND_SHARES = ((5, 0.25), (10, 0.1))
"""A spell stands out if it is this many times as large as any other, and this share of all the part's demand.

Lumpy demand seldom gets there by chance, and a smaller burst moves the forecast too little to ask a planner about.
"""
DOUBTED_TIMES, STEADY_SHARE = 50, 0.5
"""So large a burst, of a part that sells in this share of all periods, may be a slip or a project, and is in doubt."""
OVER_AFTER_DAYS = 400
"""Such a burst that did not come again a year later was a project, and is no longer history."""
OTHER_WEEKS = 8
"""With demand in fewer other weeks, nothing shows what is usual."""
LONGEST_TOTAL_DAYS = 7 * max(WEEKS_OF_A_PROJECT)
"""A quarter's or a year's total would pass for a burst on its first day."""
_PARTS_OF_A_BLOCK = 5_000


@dataclass(frozen=True)
class Burst:
    first_week: int
    weeks: int
    usual: float
    """The units of the next busiest spell of as many weeks."""


def without_past_projects(
    whole: pd.DataFrame, parts: pd.DataFrame, as_of: date
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The history, findings, doubts and `event_proposals`.

    Only a person knows whether a recent project will come again, so it stays.
    """
    history = whole[~too_long] if (too_long := whole["period_days"] > LONGEST_TOTAL_DAYS).any() else whole
    if history.empty:
        return whole, gather([]), gather_doubts([]), EVENT_PROPOSALS.empty()
    part, quantity = history["part_id"].cat.codes.to_numpy(), history["quantity"].to_numpy()
    # Day 0 was a Thursday, and weeks begin on Mondays.
    week = (day_numbers(history["order_date"]).astype(np.int32) + 3) // 7
    week -= week.min()
    weekly = sparse.coo_array((quantity, (part, week)), (len(parts), week.max() + 1)).tocsr()
    suspects = (np.diff(weekly.indptr) > OTHER_WEEKS) & (parts["method"] != DISCONTINUED).to_numpy()
    blocks = np.array_split(np.flatnonzero(suspects), 1 + suspects.sum() // _PARTS_OF_A_BLOCK) if suspects.any() else []
    bursts = {at: burst for block in blocks for at, burst in _bursts(weekly[block].astype(float), block).items()}

    start, end = np.zeros((2, len(parts)), np.int32)
    for at, burst in bursts.items():
        start[at], end[at] = burst.first_week, burst.first_week + burst.weeks
    rows = np.flatnonzero((end > 0)[part])
    rows = rows[(start[part[rows]] <= week[rows]) & (week[rows] < end[part[rows]])]
    days = history["order_date"].to_numpy()[rows].astype("datetime64[D]")
    last_days = days + (history["period_days"].to_numpy()[rows] - 1).clip(0).astype("timedelta64[D]")
    lines = pd.DataFrame({"part": part[rows], "first": days, "last": last_days, "quantity": quantity[rows] * 1.0})
    totals, periods = weekly.sum(axis=1), weekly.shape[1] / max(history["period_days"].max() / 7, 1)
    found, past = [], []
    for at, own in lines.set_axis(history.index[rows]).groupby("part"):
        # The part's usual trade goes on beside the project.
        large = own[own["quantity"] > bursts[at].usual]
        project = large if 2 * large["quantity"].sum() > own["quantity"].sum() else own
        units = project["quantity"].sum()
        is_steady = weekly.indptr[at + 1] - weekly.indptr[at] >= STEADY_SHARE * periods
        is_huge = is_steady and units >= DOUBTED_TIMES * bursts[at].usual
        is_over = is_huge and (pd.Timestamp(as_of) - project["last"].max()).days > OVER_AFTER_DAYS
        past += list(project.index) if is_over else []
        message = _message(project, bursts[at], totals[at], is_over=is_over)
        found.append(
            (at, message, units, project["first"].min(), project["last"].max(), is_huge and not is_over, is_over)
        )
    told = pd.DataFrame(found, columns=["part", "message", "units", "since", "last", "is_doubted", "is_over"])
    own, is_doubted = parts.iloc[told["part"]], told["is_doubted"].to_numpy(bool)
    value = own["unit_cost"] * told["units"].to_numpy(float)
    findings = part_findings("one_off_demand", "high", own["part_id"], list(told["message"]), value)
    findings["severity"] = findings["severity"].mask(told["is_over"].to_numpy(bool), "low")
    bounds = {"less": told["units"][is_doubted], "since": pd.to_datetime(told["since"][is_doubted])}
    kept = whole.drop(past).reset_index(drop=True) if past else whole
    spans = pd.DataFrame({"part_id": own["part_id"].array, "start_date": told["since"], "end_date": told["last"]})
    return kept, findings, doubts_of(findings[is_doubted], "demand", **bounds), spans[~told["is_over"].to_numpy(bool)]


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


def _message(project: pd.DataFrame, burst: Burst, total: float, *, is_over: bool) -> str:
    units, first, last = project["quantity"].sum(), project["first"].min(), project["last"].max()
    when = f"on {first:%Y-%m-%d}" if first == last else f"from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
    # A month's total is longer than the fortnight in which it begins.
    spell = "period" if (last - first).days >= 7 * burst.weeks else f"{burst.weeks} weeks"
    fate = (
        "That did not come again a year later, so the forecast leaves it out. If it will, give it as a known need."
        if is_over
        else "The plan takes them for demand that can come again. If it was a one-off project, leave its rows out with "
        "`exclude` under [sources], or give the part an override."
    )
    return (
        f"{units:,.0f} were asked for {when}: {units / total:.0%} of its demand, where no other {spell} "
        f"had more than {burst.usual:,.0f}. {fate}"
    )
