"""What stands between a fleet and its target, in a planner's words."""

import math
from typing import Any

from spareflow.availability.options import CEILING, FleetOptions, overloaded
from spareflow.availability.part import Part
from spareflow.availability.problem import FleetsAndParts
from spareflow.availability.together import FleetPlan
from spareflow.core.arrays import Integers
from spareflow.core.findings import Finding
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.core.wording import a_year, counted, fine_percent, machines_waiting, name_some

LUMPY = 1.5
WORKABLE_LOAD = 0.8


def supply_findings(problem: FleetsAndParts) -> list[Finding]:
    findings = []
    for part in problem.parts:
        if overloaded(part):
            findings.append(_cannot_keep_up(part))
        elif part.single_channel and part.variance_to_mean > LUMPY:
            message = (
                f"Its demand is lumpy or uncertain (variance {part.variance_to_mean:,.1f} times the mean), which the "
                "single-channel chain leaves out, so availability is overstated. Parallel supply allows for it."
            )
            findings.append(Finding("lumpy_failures", "medium", part.part_id, message))
    return findings


def _cannot_keep_up(part: Part) -> Finding:
    yearly, most = part.demand_per_day * DAYS_PER_YEAR, part.lot / part.lead_time_days * DAYS_PER_YEAR
    message = (
        f"Supply cannot keep up: it takes {a_year(yearly)}, but one lot of {part.lot:,} every "
        f"{counted(part.lead_time_days, 'day')} brings only {a_year(most)}, so no stock will last. Order lots of "
        f"{math.ceil(part.lead_time_demand / WORKABLE_LOAD):,}, or cut the lead time to "
        f"{part.lead_time_days * WORKABLE_LOAD / part.load:,.1f} days; if the supplier works on several orders at "
        "once, set supply to parallel in models."
    )
    return Finding("supply_cannot_keep_up", "high", part.part_id, message, yearly * part.unit_cost)


def fleet_findings(
    problem: FleetsAndParts, each: FleetOptions, plan: FleetPlan, choice: Integers, row: Any
) -> list[Finding]:
    """`row` is the model's summary."""
    model = each.model
    if row.status == "over_budget":
        message = (
            f"{model.name} has a budget of {model.budget:,.2f}, but lots, minimum fill rates and fixed stocks alone "
            f"take {row.cost:,.2f}. That is what is planned, for an availability of {fine_percent(row.availability)}."
        )
        return [Finding("availability_budget_too_small", "high", None, message, row.cost - row.availability_budget)]
    if row.status != "target_missed":
        return []
    causes = []
    if len(each.set_aside):
        waiting = each.whole.backorders[choice]
        culprits = name_some(_culprit(problem.parts[model.parts[at]], waiting[at]) for at in each.set_aside)
        causes.append(
            f"No stock of the other parts makes up for {culprits}. They are planned as if that were mended, which "
            f"would give {fine_percent(each.searched.availability(choice))}."
        )
    if plan.target_cost is not None:
        causes.append(f"The target takes {plan.target_cost:,.2f}, and its budget is {model.budget:,.2f}.")
    elif each.aim == CEILING < row.target_availability:
        causes.append(f"No stock keeps every machine running always, so it is planned for {fine_percent(CEILING)}.")
    elif not causes:
        busiest = max((problem.parts[at] for at in model.parts), key=lambda part: part.load)
        causes.append(f"{busiest.part_id} takes {fine_percent(busiest.load)} of what its supplier can deliver.")
    reached, target = fine_percent(row.availability), fine_percent(row.target_availability)
    message = f"{model.name} reaches {reached}, not its target of {target}."
    return [Finding("availability_out_of_reach", "high", None, " ".join([message, *causes]), row.cost)]


def _culprit(part: Part, waiting: float) -> str:
    why = "supply cannot keep up" if overloaded(part) else "its stock is set by an override or by the reorder method"
    return f"{part.part_id} ({why}; {machines_waiting(waiting)})"
