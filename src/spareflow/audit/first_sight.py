"""What an export shows by itself, with no earlier run to compare with: a hole, or a list that stops short."""

import numpy as np
import pandas as pd

from spareflow.audit.history import DATED_BY
from spareflow.core.doubts import UNBOUNDED, gather_doubts, part_doubts
from spareflow.core.items import among
from spareflow.core.periods import day_numbers
from spareflow.core.wording import counted
from spareflow.tables.frames import Frames

SHORTEST_HOLE_DAYS = 27
"""A month that is missing, February included. A shutdown is shorter, or comes every year."""
TIMES_THE_USUAL_GAP = 3.5
FEWEST_ROWS_MISSED = 30
DAYS_SEARCHED = 730
FEWEST_SELLERS, ROWS_OF_A_SELLER = 3, 4
UNLIKELY = 0.01


def hole(table: str, tables: Frames, known_until: pd.Timestamp | None) -> str | None:
    """A silence of all parts that chance cannot explain, unless the last good run had it, or `stockouts` lists it."""
    rows = tables[table]
    days = day_numbers(rows[DATED_BY[table]])
    counts = np.bincount(days - days.min())
    active = np.flatnonzero(counts)
    gaps = np.diff(active)
    if len(gaps) < 2 * TIMES_THE_USUAL_GAP:
        return None
    # Totals by year may be followed by totals by month.
    spans = rows["period_days"].groupby(days).max().to_numpy()[:-1] if "period_days" in rows else np.ones(len(gaps))
    silent = gaps - spans
    is_long = (silent >= SHORTEST_HOLE_DAYS) & (
        silent >= TIMES_THE_USUAL_GAP * np.quantile(silent, 0.9, method="lower")
    )
    for at in np.flatnonzero(is_long & (active[1:] > active[-1] - DAYS_SEARCHED))[::-1]:
        start, stop = active[at] + int(spans[at]), active[at + 1]
        first, last = (pd.Timestamp(days.min() + day, unit="D") for day in (start, stop - 1))
        expected = counts[max(start - 90, 0) : start].mean() * (stop - start)
        other_years = [counts[start + step : stop + step] for step in (-364, 364) if 0 <= start + step < len(counts)]
        is_yearly = any(len(then) == stop - start and then.sum() < expected / 4 for then in other_years)
        spells = tables["stockouts"]
        is_listed = ((spells["start_date"] <= first + pd.Timedelta(days=7)) & ~(spells["end_date"] < last)).sum()
        is_known = known_until is not None and last < known_until
        if expected >= FEWEST_ROWS_MISSED and not (is_yearly or is_known or 2 * is_listed >= len(tables["parts"]) > 0):
            return (
                f"{table} has no row from {first:%Y-%m-%d} to {last:%Y-%m-%d}, where about {expected:,.0f} are usual. "
                "That would be read as a fall in demand."
            )
    return None


def stock_cut_short(tables: Frames) -> pd.DataFrame:
    """Doubts of the parts that sell and have no row in `stock`, if those are its start, its end or most of it."""
    parts, stock = tables["parts"]["part_id"], tables["stock"]
    is_listed = among(parts, stock["part_id"])
    if stock.empty or (~is_listed).sum() < FEWEST_SELLERS or not is_listed.any():
        return gather_doubts([])
    sold = []
    for table, when in DATED_BY.items():
        rows = tables[table][among(tables[table]["part_id"], parts[~is_listed])]
        sold.append(rows["part_id"][rows[when] > tables[table][when].max() - pd.Timedelta(days=365)])
    lines = pd.concat(sold).value_counts()
    sellers, lost = lines.index[lines >= ROWS_OF_A_SELLER], [parts[:0]]
    for order in (np.arange(len(parts)), parts.argsort().to_numpy()):
        first, last = np.flatnonzero(is_listed[order])[[0, -1]]
        inside = is_listed[order][first : last + 1]
        chance = ((~inside).sum() + 1) / (len(inside) + 2)
        ends = (parts.iloc[order[:first]], parts.iloc[order[last + 1 :]])
        lost += [end for end in ends if chance ** len(end) < UNLIKELY and among(end, sellers).sum() >= FEWEST_SELLERS]
    if len(sellers) >= max(is_listed.sum() / 2, 2 * FEWEST_SELLERS):
        lost.append(parts[~is_listed])
    doubted = lines.index.intersection(pd.concat(lost))
    reason = f"stock has no row for {counted(len(doubted), 'part')} with recent demand, as if the export was cut short."
    return part_doubts("stock_cut_short", "position", doubted, reason, more=UNBOUNDED)
