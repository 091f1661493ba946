"""Each scheduled part's months, put together from the schedule or a forecast, its stock and its purchases."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spareflow.core.arrays import Flags, Floats
from spareflow.core.units import DAYS_PER_MONTH
from spareflow.inventory.policy import POLICY
from spareflow.inventory.repair import repairs_in_words
from spareflow.schedule.months import Calendar
from spareflow.schedule.problem import MAX_MONTHS, Schedule
from spareflow.tables.frames import Frames

Rows = dict[str, NDArray[Any]]
Source = Literal["schedule", "schedule and forecast", "fleet forecast", "demand forecast", "nothing"]

OF_EACH_PART = (
    *("schedule", "fleet_demand", "demand_forecast", "demand_rates", "dated_needs"),
    *("site_choices", "positions", "open_purchases", "receipts"),
)
"""The tables that a part's plan is put together from."""
FORECAST_MONTHS = 36
CALENDAR_DRIFT_MONTHS = 0.15
"""A lead time in calendar months and in months of mean length can differ by about four days."""
UNBROKEN_MONTHS = 3
"""A schedule that lists every month from now on, and at least this many, is all of the part's demand."""
MONTHS_OF_A_YEAR, SHARE_OF_RUNNING_DEMAND = 6, 0.5
"""So is one with gaps or a later start, if its first year lists this many months and this share of the forecast."""
LEAST_RUNNING_DEMAND = 1.0
"""Units a year. A part that has all but died is left to its schedule."""


@dataclass(frozen=True, eq=False)
class Months:
    """Whole calendar months of demand. NaN stands for a price or a lead time that is the part's own."""

    source: Source
    demand: Floats
    demand_sd: Floats
    price: Floats
    lead_time_months: Floats
    missing_months: tuple[int, ...] = ()
    estimated_sds: int = 0
    unused_rows: int = 0
    added: bool = False
    """Whether the schedule's months come on top of the forecast."""
    set_aside: float = 0.0
    """The forecast for the schedule's first year, where the schedule replaces it with far less."""


@dataclass(frozen=True, eq=False)
class ScheduledPart:
    part_id: str
    unit_cost: float
    shortage_cost: float
    months: Months
    schedule: Schedule
    is_this_months: Flags
    """For each open purchase: whether it may be this month's proposal, placed."""
    measured_months: Floats
    shelf_life_months: float = np.nan
    repairs: str = ""
    """In words."""


def scheduled_parts(tables: Frames, calendar: Calendar) -> Iterator[ScheduledPart]:
    parts = tables["scheduled_parts"]
    parts = parts.assign(
        last_order_time=calendar.time_of(parts["last_order_date"].to_numpy()),
        support_end_time=calendar.time_of(parts["support_end_date"].to_numpy()),
    )
    by_part = {name: _ByPart(tables[name], parts["part_id"], calendar) for name in OF_EACH_PART}
    for part in parts.itertuples():
        rows = {name: table.rows(part.part_id) for name, table in by_part.items()}
        months = _with_needs(_months(part, rows), rows["dated_needs"], calendar.now)
        schedule = _schedule(part, months, rows, calendar.now)
        schedule, is_this_months = _with_open_purchases(schedule, rows["open_purchases"])
        yield ScheduledPart(
            part.part_id,
            part.unit_cost,
            part.unit_cost if np.isnan(part.lost_sale_cost) else part.lost_sale_cost,
            months,
            schedule,
            is_this_months,
            rows["receipts"]["lead_time_days"] / DAYS_PER_MONTH,
            part.shelf_life_days / DAYS_PER_MONTH,
            repairs_in_words(part),
        )


class _ByPart:
    """A table's columns as arrays, with dates as the plan's time, ready to be sliced by part."""

    def __init__(self, table: pd.DataFrame, part_ids: pd.Series, calendar: Calendar) -> None:
        table = table[table["part_id"].isin(part_ids)]
        self._positions = table.groupby("part_id").indices
        self._columns = {name: table[name].to_numpy() for name in table.select_dtypes(["number", "bool"])}
        self._columns |= {name: calendar.time_of(table[name].to_numpy()) for name in table.select_dtypes("datetime")}

    def rows(self, part_id: str) -> Rows:
        positions = self._positions.get(part_id, slice(0))
        return {name: values[positions] for name, values in self._columns.items()}


def _spread(rows: Rows, column: str, months: int, otherwise: float = np.nan) -> Floats:
    month = np.floor(rows["month"]).astype(np.int64)
    inside = (month >= 0) & (month < months)
    values = np.full(months, otherwise)
    values[month[inside]] = rows[column][inside]
    return values


def _months(part: Any, rows: dict[str, Rows]) -> Months:
    listed = _scheduled_months(rows["schedule"])
    if listed is None:
        return _forecast_months(part, rows)
    running = _forecast_months(part, rows, least_months=len(listed.demand))
    if running.demand[:12].sum() < LEAST_RUNNING_DEMAND:
        return listed
    months = np.setdiff1d(np.arange(len(listed.demand)), listed.missing_months)
    first = int(months[0])
    year = slice(first, min(first + 12, len(listed.demand)))
    forecast = float(running.demand[year].sum())
    is_most = listed.demand[year].sum() >= SHARE_OF_RUNNING_DEMAND * forecast
    if len(months) >= UNBROKEN_MONTHS and set(listed.missing_months) <= {0}:
        return listed if is_most else replace(listed, set_aside=forecast)
    if is_most and (months < year.stop).sum() >= MONTHS_OF_A_YEAR:
        return _led_in(running, listed, first) if first > 1 else listed
    return _added(running, listed, rows["schedule"])


def _with_needs(months: Months, needs: Rows, now: float) -> Months:
    """They are certain. Only the rest of the first month is planned for, so its needs are scaled up to a whole one."""
    month = np.floor(needs["need_date"]).astype(np.int64)
    if not (inside := month < MAX_MONTHS).any():
        return months
    units = np.bincount(month[inside], needs["quantity"][inside], len(months.demand)).astype(np.float64)
    units[0] /= 1 - now
    more = (0, len(units) - len(months.demand))
    return replace(
        months,
        demand=np.pad(months.demand, more) + units,
        demand_sd=np.pad(months.demand_sd, more),
        price=np.pad(months.price, more, constant_values=np.nan),
        lead_time_months=np.pad(months.lead_time_months, more, constant_values=np.nan),
    )


def _led_in(running: Months, listed: Months, first: int) -> Months:
    """Until a full schedule begins, the part sells as it does today."""
    demand, demand_sd = listed.demand.copy(), listed.demand_sd.copy()
    before = slice(min(first, len(running.demand)))
    demand[before], demand_sd[before] = running.demand[before], running.demand_sd[before]
    missing = listed.missing_months[first:]
    return replace(listed, source="schedule and forecast", demand=demand, demand_sd=demand_sd, missing_months=missing)


def _added(running: Months, needs: Months, rows: Rows) -> Months:
    """A few known needs, such as an overhaul, come on top of what the part sells anyway. They are taken as certain."""
    count = max(len(running.demand), len(needs.demand))
    demand, demand_sd = (np.pad(values, (0, count - len(values))) for values in (running.demand, running.demand_sd))
    return Months(
        "schedule and forecast",
        demand + _spread(rows, "demand", count, 0.0),
        np.hypot(demand_sd, np.nan_to_num(_spread(rows, "demand_sd", count))),
        _spread(rows, "price", count),
        _spread(rows, "lead_time_months", count),
        unused_rows=needs.unused_rows,
        added=True,
    )


def _scheduled_months(rows: Rows) -> Months | None:
    coming = rows["month"][(rows["month"] >= 0) & (rows["month"] < MAX_MONTHS)]
    if not len(coming):
        return None
    count = int(coming.max()) + 1
    listed = _spread(rows, "demand", count)
    demand, given_sd = np.nan_to_num(listed), _spread(rows, "demand_sd", count)
    # A month without a row needs nothing, so nothing about it is in doubt.
    given_sd[np.isnan(listed)] = 0
    return Months(
        "schedule",
        demand,
        np.where(np.isnan(given_sd), _sd_within_each_year(listed), given_sd),
        _spread(rows, "price", count),
        _spread(rows, "lead_time_months", count),
        missing_months=tuple(np.flatnonzero(np.isnan(listed)).tolist()),
        estimated_sds=int(np.isnan(given_sd).sum()),
        unused_rows=int((rows["month"] >= MAX_MONTHS).sum()),
    )


def _sd_within_each_year(listed: Floats) -> Floats:
    """How much a year's listed months differ from each other, and at least as much as Poisson counts would."""
    year, known, demand = np.arange(len(listed)) // 12, ~np.isnan(listed), np.nan_to_num(listed)
    count = np.bincount(year, known)
    mean = np.bincount(year, demand) / count.clip(1)
    variance = np.bincount(year, known * (demand - mean[year]) ** 2) / (count - 1).clip(1)
    return np.asarray(np.sqrt(np.maximum(variance, mean))[year])


def _forecast_months(part: Any, rows: dict[str, Rows], least_months: int = 0) -> Months:
    count = min(max(FORECAST_MONTHS, least_months, ceil(part.lead_time_days / DAYS_PER_MONTH) + 12), MAX_MONTHS)
    fleet, forecast, rates = rows["fleet_demand"], rows["demand_forecast"], rows["demand_rates"]
    source: Source
    if len(fleet["month"]) and (fleet["follows_fleet"].any() or not len(forecast["month"])):
        source, demand = "fleet forecast", _spread(fleet, "demand", count, fleet["demand"][fleet["month"].argmax()])
    elif len(forecast["month"]):
        source, demand = "demand forecast", _spread(forecast, "mean", count, forecast["mean"].mean())
    else:
        source, demand = "nothing", np.zeros(count)
    if not np.isnan(part.support_end_time):
        demand = demand[: int(part.support_end_time) + 1] if part.support_end_time >= 0 else np.zeros(1)
    # The variance keeps the ratio to the mean that it has in the part's own history.
    monthly_mean = rates["yearly_demand"].sum() / 12
    dispersion = rates["monthly_sd"].sum() ** 2 / monthly_mean if monthly_mean > 0 else 1.0
    own = np.full(len(demand), np.nan)
    unused_rows = int((rows["schedule"]["month"] >= MAX_MONTHS).sum())
    return Months(source, demand, np.sqrt(dispersion * demand), own, own, unused_rows=unused_rows)


def _schedule(part: Any, months: Months, rows: dict[str, Rows], now: float) -> Schedule:
    """Its demand is net of what comes back from repair, and its opening stock of what the other sites hold."""
    demand, position = months.demand.copy(), rows["positions"]
    demand[0] *= 1 - now
    point, lot = (rows["site_choices"][name] for name in POLICY)
    opening = position["position"].sum() - position["on_order"].sum() - (point + (lot + 1) // 2) @ (point >= 0)
    if part.repair_share > 0:
        ends, so_far = np.append(now, np.arange(len(demand)) + 1), np.append(0, demand.cumsum())
        back = part.repair_share * np.interp(ends - part.repair_days / DAYS_PER_MONTH, ends, so_far)
        demand, opening = np.diff(np.maximum.accumulate(so_far - back)), opening + position["awaiting_repair"].sum()
    return Schedule.of(
        demand,
        demand_sd=months.demand_sd,
        price=np.nan_to_num(months.price, nan=part.unit_cost),
        lead_time_months=np.nan_to_num(months.lead_time_months, nan=part.lead_time_days / DAYS_PER_MONTH),
        monthly_holding_cost=part.unit_cost * part.holding_rate / 12,
        opening_stock=opening,
        order_cost=part.order_cost,
        min_order_quantity=part.min_order_quantity,
        order_multiple=part.order_multiple,
        can_order=~(np.maximum(np.arange(len(demand)), now) > part.last_order_time),
        now=now,
    )


def _with_open_purchases(schedule: Schedule, purchases: Rows) -> tuple[Schedule, Flags]:
    """A purchase placed this month on the usual terms counts just as this month's order does.

    Otherwise calendar rounding, or the part's general lead time, could move it a month and have it bought twice.
    """
    placed, due, quantities = purchases["order_date"], purchases["due_date"], purchases["quantity"]
    usual_time = np.fmin(placed, schedule.now) + schedule.lead_time_months[0]
    is_this_months = ~(placed < 0) & ~(np.abs(due - usual_time) > CALENDAR_DRIFT_MONTHS)
    times = np.where(is_this_months, np.minimum(usual_time, schedule.arrival_time[0]), purchases["expected_date"])
    times = times.clip(schedule.now)
    months = np.where(is_this_months, schedule.receipt_month[0], times).astype(np.int64)
    # A fixed order, with this month's last, keeps random draws independent of the rows' order.
    sequence = np.lexsort((quantities, times, is_this_months))
    schedule = replace(schedule, open_times=times, open_months=months, open_quantities=quantities)
    return schedule.keeping_purchases(sequence), is_this_months[sequence]
