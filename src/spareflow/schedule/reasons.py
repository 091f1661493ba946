"""The reasons that go with a scheduled part's plan."""

from math import floor, isinf

import numpy as np

from spareflow.core.wording import rounded_up
from spareflow.schedule.choice import SafetyStockChoice, Variant
from spareflow.schedule.gather import ScheduledPart
from spareflow.schedule.months import Calendar
from spareflow.schedule.problem import TOLERANCE_UNITS
from spareflow.schedule.purchases import PurchasePlan
from spareflow.schedule.stress import as_planned

_WHY_THE_FORMULA = {
    "no_better": "no split that the regressions favour did better when solved and stressed again",
    "unconfirmed": "the regressions' gain did not hold in scenarios that they were not fitted on",
    "always_short": "stock runs out in every scenario, however the safety stock is split",
    "one_year": "a plan of one year has no years to split the safety stock over",
    "too_few_splits": "too little safety stock can be moved between years for a regression to learn from",
}


def by_year(plan: PurchasePlan) -> str:
    return " / ".join(f"{mean:,.0f}" for mean in plan.schedule.yearly_means(plan.safety_stock))


def choice_reasons(choice: SafetyStockChoice) -> list[str]:
    """For the formula's variant, then for the regression's."""
    if choice.verdict != "better":
        why = _WHY_THE_FORMULA[choice.verdict]
        return [f"Kept: {why}.", f"Not used: {why}."]
    extra = choice.regression.plan.cost - choice.formula.plan.cost
    comparison = (
        f"the regressions' split survives {choice.regression.satisfaction:.0%} of the scenarios against the formula's "
        f"{choice.formula.satisfaction:.0%}, and costs {abs(extra):,.0f} {'more' if extra > 0 else 'less'}"
    )
    return [f"Not used: {comparison}.", f"Chosen: {comparison}."]


def policy_reason(part: ScheduledPart, choice: SafetyStockChoice) -> str:
    plan = choice.chosen.plan
    if part.months.source == "nothing":
        return "It has no schedule and no forecast, so only what is owed to customers is bought."
    origin = "the regressions" if choice.verdict == "better" else "the formula"
    return (
        f"Bought by a monthly plan, not at a reorder point: {rounded_up(plan.schedule.demand.sum())} units are "
        "needed over "
        f"{plan.schedule.months} months of the {part.months.source}. Safety stock by year is {by_year(plan)}, "
        f"from {origin}. {_survival(choice.chosen)}"
    )


def _survival(variant: Variant) -> str:
    if not as_planned(variant.plan).satisfied.all():
        return "Stock runs out even if all goes as planned."
    # Rounded down, so that the promise holds.
    delay, rise = variant.delay_survived_months, variant.demand_rise_survived
    late = "any delay" if isinf(delay) else f"every delivery being {floor(10 * delay + 1e-6) / 10:.1f} months late"
    more = "" if isinf(rise) else f", or {floor(100 * rise + 1e-6):,}% more demand"
    return f"The plan survives {late}{more}."


def order_reason(plan: PurchasePlan, calendar: Calendar) -> str:
    """The month that sets this month's purchase, and the sum that leads to it."""
    schedule, quantity = plan.schedule, int(plan.orders[0])
    first = int(schedule.receipt_month[0])
    others = np.flatnonzero(plan.orders[1:]) + 1
    last = int(min((month for month in schedule.receipt_month[others] if month > first), default=schedule.months)) - 1
    overtaking = int(plan.orders[others][schedule.receipt_month[others] <= first].sum())
    lacking = (plan.safety_stock - schedule.stock_without_orders - overtaking)[first : last + 1]
    month, need = first + int(lacking.argmax()), float(lacking.max())
    owed = f", {rounded_up(-schedule.opening_stock)} owed" if schedule.opening_stock < 0 else ""
    on_order = schedule.open_receipts[: month + 1].sum()
    supply = f"{rounded_up(max(schedule.opening_stock, 0))} in stock and {on_order:,} on order"
    if overtaking:
        supply += f", with {overtaking:,} to be ordered later and come sooner"
    text = (
        f"Arrives for {calendar.name(first)}. To the end of {calendar.name(month)}, demand of "
        f"{rounded_up(schedule.demand[: month + 1].sum())}{owed} and a safety stock of {plan.safety_stock[month]:,}, "
        f"less {supply}, leave {rounded_up(max(need, 0))} to buy."
    )
    if quantity - need >= 1 - TOLERANCE_UNITS:
        text += (
            f" With a minimum of {schedule.min_order_quantity:,} and multiples of {schedule.order_multiple:,}, "
            f"the cheapest plan buys {quantity:,}."
        )
    if month > first:
        text += f" {_why_ahead(plan, month)}"
    return text


def _why_ahead(plan: PurchasePlan, month: int) -> str:
    schedule = plan.schedule
    later = schedule.useful_orders[schedule.useful_orders > 0]
    arrivals = schedule.receipt_month[later]
    if not ((arrivals > schedule.receipt_month[0]) & (arrivals <= month)).any():
        return "No later order can come in between."
    return f"Buying it all now, at {schedule.price[0]:,.2f} each, costs less than buying month by month."
