"""When a model's machines were shipped, from the rows of `fleet`: by year, by month, or both."""

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats


def by_year(fleet: pd.DataFrame) -> pd.DataFrame:
    """A row for each model and year. A year's total beside its months is their sum, and no addition."""
    is_total = fleet["month"].isna()
    rows = fleet.assign(total=fleet["shipped"] * is_total, months=fleet["shipped"] * ~is_total)
    rows["registered"] = rows["registered"].where(is_total | (rows["month"] == 12))
    years = rows.groupby(["model", "year"], as_index=False).agg({"total": "sum", "months": "sum", "registered": "max"})
    return years[["model", "year", "registered"]].assign(shipped=years[["total", "months"]].max(axis=1))


def shipments(rows: pd.DataFrame, now: float) -> tuple[Floats, Floats]:
    """Of one model: the edges of some periods, in years, and the machines shipped in each.

    A year's total ships evenly, in the months that have no row of their own. A last total for the current year is the
    year to date, if that fits last year's pace.
    """
    first, month = rows["year"].min(), rows["month"].to_numpy()
    year, units, is_total = (rows["year"] - first).to_numpy(), rows["shipped"].to_numpy(np.float64), np.isnan(month)
    totals = np.bincount(year, units * is_total).astype(np.float64)
    if is_total.all():
        times = first + np.arange(len(totals) + 1.0)
        elapsed = now - times[-2]
        if 0 < elapsed < 1 and (len(totals) == 1 or totals[-1] < totals[-2] * (1 + elapsed) / 2):
            times[-1] = now
        return times, totals
    months = np.full((len(totals), 12), np.nan)
    months[year[~is_total], month[~is_total].astype(np.int64) - 1] = units[~is_total]
    rest = (totals - np.nansum(months, axis=1)).clip(0) / np.isnan(months).sum(axis=1).clip(1)
    shipped = np.where(np.isnan(months), rest[:, None], months).ravel()
    start, last = np.flatnonzero(shipped)[[0, -1]]
    return first + np.arange(start, last + 2) / 12, shipped[start : last + 1]
