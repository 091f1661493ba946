"""Where the history starts and ends, and so the first day of the plan."""

import datetime as dt

import numpy as np
import pandas as pd

from spareflow.core.periods import is_unfinished, period_ends
from spareflow.core.wording import counted
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.rules.context import Context
from spareflow.ingest.rules.doubts import with_doubts_recorded
from spareflow.ingest.rules.returns import net_returns
from spareflow.settings import Settings

_DAY = pd.Timedelta(days=1)
_STRAY_GAP = np.timedelta64(366, "D")
_STRAY_SHARE = 0.005
_THIN_PERIOD_SHARE = 0.5
_PARTS_TO_JUDGE_A_PERIOD = 20


def without_stray_dates(orders: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """One mistyped year would stretch the history over years of no demand, or move the plan's date."""
    days, today = orders["order_date"].to_numpy().astype("datetime64[D]"), context.today
    past = days[days <= np.datetime64(today)].astype(np.int64)
    if len(past) * _STRAY_SHARE < 1:
        return orders
    lines = np.bincount(past - past.min())
    active = (np.flatnonzero(lines) + past.min()).astype("datetime64[D]")
    share_so_far = np.cumsum(lines[lines > 0]) / len(past)
    before_gap = np.flatnonzero(np.diff(active) > _STRAY_GAP)
    first = active[max((gap + 1 for gap in before_gap if share_so_far[gap] <= _STRAY_SHARE), default=0)]
    last = active[min((gap for gap in before_gap if 1 - share_so_far[gap] <= _STRAY_SHARE), default=-1)]
    stray = (days < first) | ((days > last) & (days <= np.datetime64(today)))
    reason = f"It is over a year away from the rest of the history, {first} to {last}. Check the year."
    return ledger.reject(orders, stray, "order_date", "dated far from the rest of the history", reason)


def settle_history(context: Context) -> None:
    """Cuts `orders` and `demand` at the first day of the plan and nets them; and settles that day."""
    frames, ledgers, settings, today = context.frames, context.ledgers, context.settings, context.today
    ends, limit = {}, pd.Timestamp(settings.as_of or today + dt.timedelta(days=1))
    is_running = False
    for name, when in (("orders", "order_date"), ("demand", "period")):
        if name not in frames:
            continue
        frame, ledger = _before(limit, frames[name], when, settings, ledgers[name]), ledgers[name]
        if name == "demand":
            running = is_unfinished(frame, limit)
            is_running = bool(running.any())
            frame = ledger.drop(frame, running, "excluded", "a last period that is not over when the plan starts")
            frame = _without_thin_last_period(frame, ledger)
        if len(frame):
            ends[name] = period_ends(frame).max() if name == "demand" else frame[when].max().normalize() + _DAY
        elif len(frames[name]):
            ledger.warn("no_history", "high", f"{name}: no row is before {limit:%Y-%m-%d}. Check as_of and the dates.")
        if name == "demand":
            frames[name] = _net_demand(frame, ledger)
        else:
            frame = with_doubts_recorded(frame, ledger, context)
            frames[name] = net_returns(frame, when, ledger, by_site=len(frames.get("sites", ())) > 1)
    # An export that reaches into a period that is still running was made about now.
    if ends and not settings.as_of and ("orders" in ends or not is_running):
        context.as_of = max(ends.values()).date()
    for name, end in ends.items():
        period_days = int(frames[name]["period_days"].max()) if name == "demand" else 0
        if name == "orders" or end == max(ends.values()):
            _warn_if_stale(end.date(), period_days, settings, today, ledgers[name])


def _before(limit: pd.Timestamp, frame: pd.DataFrame, when: str, settings: Settings, ledger: Ledger) -> pd.DataFrame:
    later = (frame[when] >= limit).to_numpy()
    if settings.as_of:
        return ledger.drop(frame, later, "excluded", "dated on or after the first day of the plan")
    if future := int((frame["quantity"][later] != 0).sum()):
        ledger.warn(
            "future_dates",
            "medium",
            f"{ledger.table}: {counted(future, 'row')} dated in the future, up to {frame[when].max():%Y-%m-%d}, "
            "did not count as demand. Check the dates; needs that are known ahead belong in the needs table.",
        )
    return ledger.drop(frame, later, "excluded", "dated in the future")


def _net_demand(demand: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """A period without demand at either end keeps one row of zero, which shows where the history starts or ends."""
    if demand.empty:
        return demand
    demand = demand.sort_values(["part_id", "period"])
    ends = period_ends(demand)
    edges = [(demand["period"] == demand["period"].min()).to_numpy(), (ends == ends.max()).to_numpy()]
    return net_returns(demand, "period", ledger, edges, by_site=True)


def _without_thin_last_period(demand: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """An export made in mid-month looks like a fall in demand."""
    parts = (demand["quantity"] > 0).groupby(demand["period"]).sum()
    usual = parts.iloc[-7:-1].median()
    is_even = (
        len(demand)
        and demand["period_days"].min() >= 7
        and demand["period_days"].max() < 2 * demand["period_days"].min()
    )
    if not (is_even and usual >= _PARTS_TO_JUDGE_A_PERIOD and parts.iloc[-1] < _THIN_PERIOD_SHARE * usual):
        return demand
    ledger.warn(
        "incomplete_period",
        "medium",
        f"demand: the last period, from {parts.index[-1]:%Y-%m-%d}, has demand for {counted(parts.iloc[-1], 'part')} "
        f"where about {usual:,.0f} are usual. It is left out, as if the export was made before it ended.",
    )
    return ledger.drop(demand, (demand["period"] == parts.index[-1]).to_numpy(), "excluded", "a thin last period")


def _warn_if_stale(end: dt.date, period_days: int, settings: Settings, today: dt.date, ledger: Ledger) -> None:
    gap_days = ((settings.as_of or today) - end).days
    if gap_days > settings.input.stale_after_days + period_days:
        then = f"the plan starts on {settings.as_of}" if settings.as_of else "today, so the plan starts in the past"
        ledger.warn(
            "stale_export",
            "high" if settings.as_of else "medium",
            f"{ledger.table}: the history ends on {end - dt.timedelta(days=1)}, {counted(gap_days, 'day')} before "
            f"{then}. Check that the export still runs.",
        )
