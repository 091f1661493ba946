"""A burst of demand that the rest of a part's history does not explain."""

import numpy as np
import pandas as pd
from scipy import sparse

from spareflow.findings import part_findings

TIMES_THE_NEXT_LARGEST = 5
"""A fortnight this many times as large as any other stands out; lumpy demand seldom gets there by chance."""
SHARE_OF_ALL_DEMAND = 0.25
"""A smaller burst moves the forecast too little to ask a planner about."""
OTHER_WEEKS = 8
"""With demand in fewer other weeks, nothing shows what is usual."""
WEEKS_OF_A_PROJECT = 2


def one_off_demand(history: pd.DataFrame, parts: pd.DataFrame) -> pd.DataFrame:
    """Only a person knows whether a project will come again, so it stays in the history and is named."""
    if history.empty:
        return part_findings("one_off_demand", "high", [], [], 0)
    part, quantity = history["part_id"].cat.codes.to_numpy(), history["quantity"].to_numpy(np.float64)
    days = history["order_date"].to_numpy().astype("datetime64[D]")
    # Day 0 was a Thursday, and weeks begin on Mondays.
    week = (days.astype(np.int32) + 3) // 7
    weekly = sparse.coo_array((quantity, (part, week - week.min())), (len(parts), np.ptp(week) + 1)).tocsr()
    total, largest = weekly.sum(axis=1), weekly.max(axis=1).toarray().ravel()
    suspects = (np.diff(weekly.indptr) > OTHER_WEEKS) & (WEEKS_OF_A_PROJECT * largest >= SHARE_OF_ALL_DEMAND * total)
    bursts = {
        at: burst
        for at in np.flatnonzero(suspects)
        if (burst := _burst(*_row(weekly, at), float(total[at]))) is not None
    }
    first_week = np.full(len(parts) + 1, np.iinfo(np.int32).max)
    first_week[list(bursts)] = [week.min() + start for start, _ in bursts.values()]
    rows = np.flatnonzero((first_week < first_week[-1])[part])
    since = week[rows] - first_week[part[rows]]
    rows = rows[(since >= 0) & (since < WEEKS_OF_A_PROJECT)]
    lines = pd.DataFrame({"part": part[rows], "day": days[rows], "quantity": quantity[rows]})
    messages, units = [], []
    for at, own in lines.groupby("part"):
        usual = bursts[at][1]
        # The part's usual trade goes on beside the project.
        large = own[own["quantity"] > usual] if (own["quantity"] > usual).any() else own
        units.append(large["quantity"].sum())
        messages.append(_message(units[-1], large["day"].min(), large["day"].max(), usual, total[at]))
    found = parts.iloc[list(bursts)]
    return part_findings("one_off_demand", "high", found["part_id"], messages, found["unit_cost"] * np.array(units))


def _row(weekly: sparse.csr_array, part: int) -> tuple[np.ndarray, np.ndarray]:
    own = slice(weekly.indptr[part], weekly.indptr[part + 1])
    return weekly.indices[own], weekly.data[own]


def _burst(weeks: np.ndarray, units: np.ndarray, total: float) -> tuple[int, float] | None:
    """The first week of the part's busiest fortnight, if that stands out, and the units of the next busiest."""
    fortnights = units + np.append(units[1:] * (np.diff(weeks) < WEEKS_OF_A_PROJECT), 0)
    peak = int(fortnights.argmax())
    apart = np.abs(weeks - weeks[peak]) >= WEEKS_OF_A_PROJECT
    usual = float(fortnights[apart].max(initial=0))
    stands_out = fortnights[peak] >= max(TIMES_THE_NEXT_LARGEST * usual, SHARE_OF_ALL_DEMAND * total)
    return (int(weeks[peak]), usual) if stands_out and apart.sum() >= OTHER_WEEKS else None


def _message(units: float, first: pd.Timestamp, last: pd.Timestamp, usual: float, total: float) -> str:
    when = f"on {first:%Y-%m-%d}" if first == last else f"from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
    return (
        f"{units:,.0f} were asked for {when}: {units / total:.0%} of all its demand, where no other fortnight had more "
        f"than {usual:,.0f}. The plan takes them for demand that can come again. If it was a one-off project, leave "
        "its rows out with `exclude` under [sources], or give the part an override."
    )
