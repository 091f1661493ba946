"""Rows of `orders` or `demand` that were there in the last good run, and are gone."""

import numpy as np
import pandas as pd

from spareflow.audit.baseline import DOUBLED, Baseline, is_too_many
from spareflow.core.doubts import UNBOUNDED, part_doubts
from spareflow.core.periods import month_numbers
from spareflow.core.wording import counted

DATED_BY = {"orders": "order_date", "demand": "period"}
FEWEST_ROWS = 5
"""A return or a deleted order takes a few rows away."""
FEWEST_ROWS_OF_A_MONTH = 20
ALLOWED_WITHOUT_MONTHS = 0.1
"""Where the last run kept no count by month, a month that has rolled out of a year's export must pass."""
REGULAR_ORDERS_A_YEAR = 4
A_MONTH = pd.Timedelta(days=31)
REWRITTEN_BEYOND = 1.25


def rows_by_month(table: str, rows: pd.DataFrame) -> pd.DataFrame:
    """The table's part of `export_months`."""
    months = month_numbers(rows[DATED_BY[table]])
    first = months.min() if len(months) else 0
    months -= first
    counts, units = np.bincount(months), np.bincount(months, rows["quantity"].to_numpy())
    filled = np.flatnonzero(counts)
    month = (first + filled).astype("datetime64[M]").astype("datetime64[us]")
    return pd.DataFrame({"table": table, "month": month, "rows": counts[filled], "quantity": units[filled]})


def lost_history(table: str, months: pd.DataFrame, had_rows: int, baseline: Baseline, max_share: float) -> str | None:
    before = _of(table, baseline.tables["previous_export_months"]).set_index("month")["rows"]
    now = months.set_index("month")["rows"]
    if before.empty:
        lost = had_rows - now.sum()
        if is_too_many(lost, had_rows, max(max_share, ALLOWED_WITHOUT_MONTHS) * had_rows, FEWEST_ROWS):
            return f"{table} has {counted(now.sum(), 'row')}, against {had_rows:,} in the last good run."
        return None
    before = before[before.index >= _first_month_to_keep(table, baseline)]
    lost_by_month = (before - now.reindex(before.index, fill_value=0)).clip(lower=0)
    halved = (lost_by_month > max(max_share, 0.5) * before) & (before >= FEWEST_ROWS_OF_A_MONTH)
    lost, hit = lost_by_month.sum(), lost_by_month.index[lost_by_month > 0]
    ended, ends = _last_dates(table, baseline)
    is_cut = ends < ended and lost_by_month[lost_by_month.index >= ends.replace(day=1)].sum() >= FEWEST_ROWS
    if not (is_cut or halved.any() or is_too_many(lost, had_rows, max_share * had_rows, FEWEST_ROWS)):
        return None
    when = f"in {hit[0]:%Y-%m}" if len(hit) == 1 else f"from {hit[0]:%Y-%m} to {hit[-1]:%Y-%m}"
    end = f" It now ends on {ends:%Y-%m-%d}, and ended on {ended:%Y-%m-%d} then." if ends < ended else ""
    return f"{table} has lost {lost:,} of the {had_rows:,} rows of the last good run, dated {when}.{end}"


def vanished_histories(baseline: Baseline) -> list[pd.DataFrame]:
    """Doubts. An export in the order of its parts can lose a few of them whole, and hardly any share of its rows."""
    tables = baseline.tables
    named = pd.concat([pd.Series(tables[table]["part_id"].unique(), dtype="str") for table in DATED_BY])
    regular = baseline.parts_in_demand(12, REGULAR_ORDERS_A_YEAR).intersection(tables["parts"]["part_id"])
    gone = regular.difference(baseline.planned_as(named))
    before = tables["previous_doubts"].query("kind == 'history_missing'")["part_id"]
    gone = gone.union(pd.Index(before).difference(baseline.planned_as(named)))
    reason = (
        "It had regular demand until lately, and the history now has no row for it. Without demand it is not bought."
    )
    return [part_doubts("history_missing", "demand", gone, reason, more=UNBOUNDED)]


def rewritten_history(table: str, months: pd.DataFrame, baseline: Baseline) -> str | None:
    """Past months that now hold far more or far less, as when rows come twice or their unit has changed."""
    before = _of(table, baseline.tables["previous_export_months"]).set_index("month")[:-1]
    if before.empty:
        return None
    before = before[before.index >= _first_month_to_keep(table, baseline)]
    was, now = before["quantity"], months.set_index("month")["quantity"].reindex(before.index, fill_value=0)
    # One large order that is returned may halve a month, but cannot double one.
    doubled = before.index[(before["rows"] >= FEWEST_ROWS_OF_A_MONTH) & (now >= DOUBLED * was)]
    if len(doubled):
        before, was, now = before.loc[doubled], was[doubled], now[doubled]
    if before["rows"].sum() < FEWEST_ROWS_OF_A_MONTH or max(was.sum(), now.sum()) <= REWRITTEN_BEYOND * min(
        was.sum(), now.sum()
    ):
        return None
    return (
        f"{table} now has {counted(now.sum(), 'unit')} from {before.index[0]:%Y-%m} to {before.index[-1]:%Y-%m}, where "
        f"the last good run had {was.sum():,.0f}. Check the export for repeated rows, and the unit of its quantities."
    )


def last_date_then(table: str, baseline: Baseline) -> pd.Timestamp:
    return _of(table, baseline.tables["previous_export_audit"])["last_date"].max()


def _first_month_to_keep(table: str, baseline: Baseline) -> pd.Timestamp:
    """An export of the last so many days or months drops as much at its start as it gains at its end."""
    started = _of(table, baseline.tables["previous_export_audit"])["first_date"].min()
    starts, (ended, ends) = baseline.tables[table][DATED_BY[table]].min().normalize(), _last_dates(table, baseline)
    if starts <= started:
        return started.replace(day=1)
    rolled_to = started + max(pd.Timedelta(days=baseline.days_since), ends - ended)
    # Months are all that was counted, so the one in which the window starts is left out, unless it starts too late.
    if starts <= rolled_to + A_MONTH:
        return starts + pd.offsets.MonthBegin(0)
    return rolled_to.replace(day=1)


def _last_dates(table: str, baseline: Baseline) -> tuple[pd.Timestamp, pd.Timestamp]:
    return last_date_then(table, baseline), baseline.tables[table][DATED_BY[table]].max().normalize()


def _of(table: str, rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["table"] == table]
