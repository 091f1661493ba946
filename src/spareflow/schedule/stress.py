"""Hold a plan's orders fixed, and see whether its stock lasts.

Demand is spread evenly through each month, so stock is lowest just before a delivery or at a month's end.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.compiling import compiled
from spareflow.errors import InputError
from spareflow.schedule.problem import TOLERANCE_UNITS, Schedule
from spareflow.schedule.purchases import PurchasePlan, buying_cost
from spareflow.schedule.scenarios import ScenarioSet, Stresses
from spareflow.settings.safety_stock import Scenario


@dataclass(frozen=True, eq=False)
class Outcomes:
    """A row for each plan and a column for each scenario."""

    lowest_stock: Floats
    first_short_month: Integers
    """-1 where stock lasts."""
    cost: Floats

    @property
    def satisfied(self) -> Flags:
        return self.first_short_month < 0

    @property
    def satisfaction(self) -> Floats:
        return np.asarray(self.satisfied.mean(axis=1))


def stress_test(plan: PurchasePlan, scenarios: Sequence[Scenario]) -> pd.DataFrame:
    """A row for each scenario: `satisfied`, `lowest_stock`, `first_short_month` (from 0; -1: none) and `cost`."""
    if not scenarios:
        raise InputError("There are no scenarios. Give at least one, such as Scenario(delay_months=[1]).")
    stresses = Stresses(tuple(("custom", scenario) for scenario in scenarios), np.empty(0))
    laid_out = stresses.fitted(plan.schedule, np.random.default_rng(0))
    outcomes = stress(plan.schedule, plan.orders[None], laid_out)
    columns = ("satisfied", "lowest_stock", "first_short_month", "cost")
    return pd.DataFrame({"scenario": laid_out.names, **{name: getattr(outcomes, name)[0] for name in columns}})


def stress(schedule: Schedule, orders: Integers, scenarios: ScenarioSet) -> Outcomes:
    planned_times, quantities = _deliveries(schedule, orders)
    times = planned_times + scenarios.delivery_delays
    lowest, months_lasted, held = _run_down(
        np.ascontiguousarray(quantities.T, dtype=np.float64),
        times,
        np.argsort(times, axis=1),
        np.ascontiguousarray(schedule.demand * (1 + scenarios.monthly_rises)),
        schedule.opening_stock,
        schedule.now,
    )
    cost = buying_cost(schedule, orders)[:, None] + schedule.monthly_holding_cost * held.T
    first_short = np.where(months_lasted < schedule.months, months_lasted, -1).astype(np.int64)
    return Outcomes(lowest.T.round(6), first_short.T, cost)


def as_planned(plan: PurchasePlan) -> Outcomes:
    schedule = plan.schedule
    on_time = np.zeros((1, schedule.months + len(schedule.open_times)))
    return stress(schedule, plan.orders[None], ScenarioSet(np.array([""]), [], on_time, on_time[:, : schedule.months]))


def margins(schedule: Schedule, orders: Integers) -> tuple[Floats, Floats]:
    """For each plan, the most that every delivery can slip (months) and that all demand can rise (a share).

    Infinite where there is no limit, and 0 for a plan that is short already.
    """
    times, quantities = _deliveries(schedule, orders)
    sequence = np.argsort(times)
    # The end of the plan is a last delivery of nothing, which cannot slip.
    times = np.append(times[sequence], np.inf)
    supply = schedule.opening_stock + np.pad(quantities[:, sequence].cumsum(axis=1), ((0, 0), (1, 0)))
    edges = np.maximum(np.arange(schedule.months + 1), schedule.now)
    demanded = np.append(0, schedule.demand.cumsum())

    month = np.searchsorted(demanded, supply + TOLERANCE_UNITS, side="right") - 1
    runs_out = month < schedule.months
    month = month.clip(0, schedule.months - 1)
    share_of_month = (supply - demanded[month]) / np.maximum(schedule.demand[month], TOLERANCE_UNITS)
    run_out_time = edges[month] + share_of_month.clip(0, 1) * np.diff(edges)[month]
    delay = np.where(runs_out, run_out_time - times, np.inf).min(axis=1)

    needed = np.interp(times, edges, demanded)
    cover = np.divide(supply, needed, out=np.full(supply.shape, np.inf), where=needed > 0)
    cover[(supply < -TOLERANCE_UNITS) & (times > schedule.now)] = 0
    return delay.clip(0), (cover.min(axis=1) - 1).clip(0)


def _deliveries(schedule: Schedule, orders: Integers) -> tuple[Floats, Integers]:
    already_open = np.broadcast_to(schedule.open_quantities, (len(orders), len(schedule.open_times)))
    return np.append(schedule.arrival_time, schedule.open_times), np.hstack([orders, already_open])


@compiled()
def _run_down(
    quantities: Floats, times: Floats, sequence: Integers, demand: Floats, opening_stock: float, now: float
) -> tuple[Floats, Floats, Floats]:
    """The lowest stock, the months that it lasts, and the sum of the stocks on hand at the months' ends.

    Plans run along the last axis of every array: they share their delivery times, so they advance in step.
    """
    deliveries, plans = quantities.shape
    shape = (times.shape[0], plans)
    lowest, months_lasted, held, stock = np.empty(shape), np.empty(shape), np.empty(shape), np.empty(plans)
    for scenario in range(shape[0]):
        for plan in range(plans):
            stock[plan], lowest[scenario, plan] = opening_stock, np.inf
            months_lasted[scenario, plan], held[scenario, plan] = 0.0, 0.0
        received = 0
        for month in range(demand.shape[1]):
            start, used = now if month == 0 else float(month), demand[scenario, month]
            while received < deliveries and times[scenario, sequence[scenario, received]] < month + 1:
                delivery = sequence[scenario, received]
                passed = (times[scenario, delivery] - start) / (month + 1 - start)
                # What is owed at the very start does not count if a delivery is there to meet it.
                used_so_far = passed * used if passed > 0 else -np.inf
                for plan in range(plans):
                    lowest[scenario, plan] = min(lowest[scenario, plan], stock[plan] - used_so_far)
                    stock[plan] += quantities[delivery, plan]
                received += 1
            for plan in range(plans):
                stock[plan] -= used
                lowest[scenario, plan] = min(lowest[scenario, plan], stock[plan])
                held[scenario, plan] += max(stock[plan], 0.0)
                months_lasted[scenario, plan] += lowest[scenario, plan] >= -TOLERANCE_UNITS
    return lowest, months_lasted, held
