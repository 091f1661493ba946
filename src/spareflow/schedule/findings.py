"""What a planner must be told about a scheduled part."""

from collections.abc import Iterator

import numpy as np

from spareflow.core.findings import Finding
from spareflow.core.wording import rounded_up
from spareflow.schedule.gather import ScheduledPart
from spareflow.schedule.months import Calendar
from spareflow.schedule.problem import MAX_MONTHS
from spareflow.schedule.purchases import PurchasePlan
from spareflow.schedule.stress import as_planned


def schedule_findings(part: ScheduledPart, plan: PurchasePlan, calendar: Calendar) -> list[Finding]:
    return [*_shortfalls(part, plan, calendar), *_gaps(part, calendar)]


def _shortfalls(part: ScheduledPart, plan: PurchasePlan, calendar: Calendar) -> Iterator[Finding]:
    schedule, outcome = plan.schedule, as_planned(plan)
    if len(schedule.useful_orders):
        advice = f"No new order can serve a month before {calendar.name(schedule.first_reachable_month)}"
    elif schedule.can_order.any():
        advice = "No new order can arrive before the plan ends"
    else:
        advice = "Its last order date has passed"
    advice += ": hurry a delivery, find another source or move the demand."
    if not outcome.satisfied.all():
        month, short = int(outcome.first_short_month[0, 0]), -float(outcome.lowest_stock[0, 0])
        if month >= schedule.first_reachable_month:
            advice = "That month's delivery comes too late in the month: ask for it sooner."
        message = f"Stock runs out in {calendar.name(month)}, and is short by as much as {rounded_up(short)}. {advice}"
        yield Finding("schedule_shortage", "high", part.part_id, message, short * part.shortage_cost)
    elif plan.shortfall.any():
        first, worst = int(np.flatnonzero(plan.shortfall)[0]), int(plan.shortfall.argmax())
        later = f", and most of all in {calendar.name(worst)}" if worst > first else ""
        size = f"{rounded_up(plan.shortfall[worst])} under {plan.safety_stock[worst]:,}"
        message = f"Stock falls below the safety stock in {calendar.name(first)}{later}: {size}. {advice}"
        yield Finding("below_safety_stock", "low", part.part_id, message, plan.shortfall[worst] * part.shortage_cost)


def _gaps(part: ScheduledPart, calendar: Calendar) -> Iterator[Finding]:
    schedule, months = part.schedule, part.months
    if months.source == "nothing":
        message = "Its method is schedule, but it has no coming months and no forecast. Add its months to the schedule."
        yield Finding("schedule_missing", "medium", part.part_id, message)
    if months.added:
        message = (
            "Its schedule lists only some months, so those needs were added to the demand that is forecast for it. "
            "If the schedule is all of its demand, list every month, with 0 where there is none."
        )
        yield Finding("schedule_added_to_demand", "medium", part.part_id, message)
    if months.set_aside:
        message = (
            f"Its schedule is taken as all of its demand, though it begins with months for which about "
            f"{months.set_aside:,.0f} are forecast and under half of that is listed. If it holds only extra needs, "
            "add the usual demand to each month."
        )
        yield Finding("schedule_below_forecast", "medium", part.part_id, message, months.set_aside * part.shortage_cost)
    ends_with_schedule = months.source.startswith("schedule") and not months.added
    if ends_with_schedule and schedule.can_order[0] and schedule.receipt_month[0] >= schedule.months:
        message = (
            f"Its schedule ends in {calendar.name(schedule.months - 1)}, and an order placed now would serve "
            f"{calendar.name(schedule.receipt_month[0])}. Nothing is bought for later months: extend the schedule."
        )
        yield Finding("schedule_too_short", "medium", part.part_id, message, months.demand.mean() * part.unit_cost)
    if missing := months.missing_months:
        which = (
            f"{len(missing)} months from {calendar.name(missing[0])} on" if missing[1:] else calendar.name(missing[0])
        )
        message = f"Its schedule has no row for {which}, so no demand was planned then. Add rows, with 0 if that is so."
        yield Finding("schedule_gap", "low", part.part_id, message)
    if months.estimated_sds:
        message = (
            f"demand_sd is empty in {months.estimated_sds} of its months, so the safety stock rests on how much the "
            "schedule varies within each year. Give demand_sd, or 0 for demand that is certain."
        )
        yield Finding("schedule_sd_estimated", "low", part.part_id, message)
    if months.unused_rows:
        message = (
            f"A plan ends by {calendar.name(MAX_MONTHS - 1)}, so {months.unused_rows} of its schedule's rows were not "
            "used. Check their year."
        )
        yield Finding("schedule_too_long", "low", part.part_id, message)
