"""Plans for availability, as frames."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from spareflow.availability.findings import fleet_findings, supply_findings
from spareflow.availability.greedy import greedy
from spareflow.availability.options import FleetOptions, weigh_options
from spareflow.availability.part import Levels
from spareflow.availability.problem import FleetsAndParts
from spareflow.availability.together import FleetPlan, plan_together
from spareflow.core.arrays import Integers
from spareflow.core.findings import Finding, findings_frame
from spareflow.core.knapsack import ROUNDING
from spareflow.errors import InputError
from spareflow.tables.availability import AVAILABILITY_CURVE, AVAILABILITY_SUMMARY

LEAST_STEP = 1e-4
"""Points on the curve are at least this much availability apart."""


@dataclass(frozen=True)
class AvailabilityPlan:
    stock: pd.DataFrame
    """A part: `max_stock`, `reorder_point`, `order_quantity`, `expected_fill_rate`, `average_on_hand`."""
    backorders: pd.DataFrame
    """A part on a model: `expected_backorders`, and the `cost` charged to the model."""
    summary: pd.DataFrame
    """A model: the columns of `availability_summary`."""
    curve: pd.DataFrame
    """The columns of `availability_curve`."""
    findings: pd.DataFrame
    """What needs a person: the columns of `exceptions`."""


def plan_availability(
    models: pd.DataFrame, parts: pd.DataFrame, fitment: pd.DataFrame, *, curve: bool = True
) -> AvailabilityPlan:
    """Least cost for each model's `target_availability`, or most availability for its `availability_budget`.

    The frames have the columns of the input tables; `fitment` needs `failures_per_day`. A part may also have
    `other_demand_per_day`, `variance_to_mean`, and a `max_stock` that is not to be changed.
    """
    return solve(FleetsAndParts.from_frames(models, parts, fitment), curve=curve)


def solve(problem: FleetsAndParts, *, curve: bool = True) -> AvailabilityPlan:
    problem = replace(problem, models=[one for one in problem.models if (one.target, one.budget) != (None, None)])
    levels, fleets = weigh_options(problem)
    level, plans = plan_together(levels, fleets)
    planned = [(each, plans[each.model.name], each.choice(level)) for each in fleets]
    summary = pd.DataFrame([_summary(*one) for one in planned], columns=AVAILABILITY_SUMMARY.column_names)
    findings: list[Finding] = supply_findings(problem)
    for (each, plan, choice), row in zip(planned, summary.itertuples(), strict=True):
        findings += fleet_findings(problem, each, plan, choice, row)
    backorders = [
        (each.model.name, problem.parts[at].part_id, waiting, cost)
        for each, plan, choice in planned
        for at, waiting, cost in zip(each.model.parts, each.whole.backorders[choice], plan.charges, strict=True)
    ]
    curves = [_curve(*one) for one in planned if curve]
    return AvailabilityPlan(
        _stock(problem, levels, level),
        pd.DataFrame(backorders, columns=["model", "part_id", "expected_backorders", "cost"]),
        AVAILABILITY_SUMMARY.conform(summary),
        pd.concat([AVAILABILITY_CURVE.empty(), *curves], ignore_index=True),
        findings_frame(findings),
    )


def greedy_stock(models: pd.DataFrame, parts: pd.DataFrame, fitment: pd.DataFrame) -> pd.DataFrame:
    """`model`, `part_id` and `max_stock` by the search of Kim and Kim, for each model with a target on its own."""
    problem = FleetsAndParts.from_frames(models, parts, fitment)
    problem = replace(problem, models=[model for model in problem.models if model.target is not None])
    rows = [
        (each.model.name, problem.parts[at].part_id, stock)
        for each in weigh_options(problem)[1]
        for at, stock in zip(each.model.parts, each.stock[greedy(each.searched, each.cost, each.aim)], strict=True)
    ]
    return pd.DataFrame(rows, columns=["model", "part_id", "max_stock"])


def fleet_availability(models: pd.DataFrame, parts: pd.DataFrame, fitment: pd.DataFrame) -> pd.Series:
    """Each model's availability with the stocks in `parts.max_stock`."""
    problem = FleetsAndParts.from_frames(models, parts, fitment)
    for part in problem.parts:
        if part.fixed_stock is None:
            raise InputError(f"parts, column max_stock: {part.part_id} has none. Give every part its stock.")
    found = {each.model.name: each.whole.availability(each.whole.starts[:-1]) for each in weigh_options(problem)[1]}
    return pd.Series(found, name="availability", dtype=np.float64).rename_axis("model")


def _stock(problem: FleetsAndParts, levels: list[Levels], level: Integers) -> pd.DataFrame:
    columns = ["part_id", "max_stock", "reorder_point", "order_quantity", "expected_fill_rate", "average_on_hand"]
    columns += ["demand_per_day", "supply", "failure_phases", "lead_time_phases"]
    rows = [
        (
            part.part_id,
            each.stock[at],
            max(each.stock[at] - part.lot, -1),
            part.lot,
            each.fill_rate[at],
            each.on_hand[at],
            part.demand_per_day,
            _supply(part.single_channel),
            part.failure_phases,
            part.lead_time_phases if np.isfinite(part.lead_time_phases) else np.nan,
        )
        for part, each, at in zip(problem.parts, levels, level, strict=True)
    ]
    return pd.DataFrame(rows, columns=columns)


def _supply(single_channel: bool) -> str:
    return "single_channel" if single_channel else "parallel"


def _summary(each: FleetOptions, plan: FleetPlan, choice: Integers) -> dict[str, object]:
    model, availability, cost = each.model, each.whole.availability(choice), float(plan.charges.sum())
    if model.budget is not None and cost > model.budget * (1 + 2 * ROUNDING):
        status = "over_budget"
    elif model.target is None:
        status = "within_budget"
    else:
        status = "target_met" if availability >= model.target else "target_missed"
    return {
        "model": model.name,
        "fleet_size": model.size,
        "supply": _supply(model.single_channel),
        "target_availability": model.target,
        "availability_budget": model.budget,
        "status": status,
        "availability": availability,
        "cost": cost,
        "cost_bound": plan.cost_bound,
        "gap": None if plan.cost_bound is None else 1 - plan.cost_bound / cost if cost else 0.0,
    }


def _curve(each: FleetOptions, plan: FleetPlan, choice: Integers) -> pd.DataFrame:
    """The published plan, and on each side of it the plans that cost more only where they give more."""
    choices = np.array(plan.search.curve())
    others = sorted(zip(plan.search.cost[choices].sum(axis=1), each.whole.availabilities(choices), strict=True))
    chosen = (float(plan.charges.sum()), each.whole.availability(choice))
    below = [point for point in others if point[0] < chosen[0] and point[1] < chosen[1] - LEAST_STEP]
    points: list[tuple[float, float]] = []
    for point in (*below, chosen, *(point for point in others if point[0] > chosen[0])):
        if not points or point is chosen or (point[0] > points[-1][0] and point[1] > points[-1][1] + LEAST_STEP):
            points.append(point)
    cost, availability = np.array(points).T
    return pd.DataFrame(
        {
            "model": each.model.name,
            "point": np.arange(len(points)),
            "cost": cost,
            "availability": availability,
            "cost_per_point": np.append(np.diff(cost) / np.diff(availability) / 100, np.nan),
            "chosen": [point is chosen for point in points],
        }
    )
