"""Why a part has its policy, in a planner's words."""

from typing import Any

import pandas as pd

from spareflow.core.records import records
from spareflow.core.units import DAYS_PER_MONTH, DAYS_PER_YEAR
from spareflow.core.wording import a_year, about, fine_percent, money
from spareflow.inventory.repair import repairs_in_words
from spareflow.settings.policy import PolicySettings

FOLLOWS_FLEET = "The rate follows the fleet forecast, which knows more of this part than its own history does."


def policy_reasons(sheet: pd.DataFrame, settings: PolicySettings) -> list[str]:
    """`sheet` joins each part's appraised policy, its lead time, its demand and its row of `reorder_choices`."""
    return [
        _never_sold(row) if pd.isna(row.pattern) else f"{_demand(row)}{repairs_in_words(row)} {_policy(row, settings)}"
        for row in records(sheet)
    ]


def pace_in_words(days: float, pace: float) -> str:
    how = f"{pace:.1f} times" if pace >= 2 else f"{abs(pace - 1):.0%} {'above' if pace > 1 else 'below'}"
    how = "at" if abs(pace - 1) < 0.005 else how
    return f"By its season and trend, the next {days:.0f} days run {how} the mean of the coming year."


def _never_sold(row: Any) -> str:
    if row.reorder_point < 0 and row.is_kit is True:
        return "Not stocked: it is put together as it sells, and its demand counts as that of its components."
    if row.reorder_point < 0:
        return "Not stocked: no demand in the history. To stock it anyway, give it a min_fill_rate or an override."
    why = (
        "as its class must be stocked"
        if row.must_stock is True
        else f"for its min_fill_rate of {row.min_fill_rate:.0%}"
    )
    return f"No demand in the history; the smallest lot is held {why}."


def _demand(row: Any) -> str:
    if row.pattern == "dead":
        return f"Demand has stopped: none in {row.days_silent / DAYS_PER_MONTH:.0f} months, after regular orders."
    noun = "lines" if row.period_days == 0 else "months with demand" if row.period_days >= 28 else "periods with demand"
    kind = "A new part" if row.pattern == "new" else f"{row.pattern.capitalize()} demand"
    text = f"{kind}: {a_year(row.yearly_lines * row.size_mean)}, in {noun} of {about(row.size_mean)}"
    text += "; that" if pd.isna(row.pace) else f". {pace_in_words(row.days, row.pace)} That"
    in_lead_time = about(row.yearly_demand * row.lead_time_days / DAYS_PER_YEAR)
    text += f" is {in_lead_time} in a lead time of {row.lead_time_days:.0f} days."
    if row.lines_seen == 0:
        return f"{text} It has not sold yet, so {'its fleet' if row.follows_fleet else 'what it is like'} sets this."
    if row.follows_fleet:
        return f"{text} {FOLLOWS_FLEET}"
    if row.lines_seen < 3:
        return (
            f"{text} It has sold only {'once' if row.lines_seen == 1 else 'twice'}, so similar parts set most of this."
        )
    return text


def _policy(row: Any, settings: PolicySettings) -> str:
    if row.reorder_point < 0:
        return _not_stocked(row, settings)
    counted = "lines" if settings.objective == "order_fill_rate" else "units"
    if row.set_by == "network":
        return (
            f"Its sites were planned together, and fill {min(row.expected_fill_rate, 0.999):.1%} of its {counted}. "
            "The reorder point and the lot are the sums of theirs."
        )
    review = f", every {row.review_days:.0f} days," * (row.review_days > 1)
    rule = f"lots of {row.order_quantity:,} at {row.reorder_point:,} or below{review}"
    if row.joins:
        rule = (
            f"up to {row.reorder_point + row.order_quantity:,} at {row.reorder_point:,} or below{review or ','} or "
            "earlier with its supplier's other parts,"
        )
    text = f"Ordering {rule} fills {min(row.expected_fill_rate, 0.999):.1%} of its {counted}."
    if row.set_by == "tuning":
        return f"{text} It was tuned by simulation together with the parts that it sells with."
    if row.set_by == "own_target":
        return f"{text} This is the least cost for a fill rate of {fine_percent(settings.target)}."
    if row.set_by == "cheapest" and row.must_stock is True:
        return f"{text} Its class must be stocked, for at least {row.min_fill_rate:.0%} of its lines."
    if row.set_by == "cheapest" and row.min_fill_rate > 0:
        return f"{text} Its min_fill_rate of {row.min_fill_rate:.1%} sets this."
    if row.set_by == "cheapest":
        return f"{text} Less stock would save less than its extra purchases cost."
    worth = " and ".join(f"{cost} for each {what}" for what, cost in _prices(row))
    return f"{text} More stock would cost more than {worth} that it kept from being short."


def _not_stocked(row: Any, settings: PolicySettings) -> str:
    opening = "Not stocked" + ", and bought for each order" * row.waits
    if row.pattern == "dead":
        return f"{opening}."
    worth = " and ".join(f"{cost} for each {what}" for what, cost in _prices(row))
    elsewhere = ", and the target is reached more cheaply with other parts" * bool(settings.targets)
    advice = "To stock it anyway, give it a min_fill_rate."
    return f"{opening}: stock would cost more than {worth} that it saved{elsewhere}. {advice}"


def _prices(row: Any) -> list[tuple[str, str]]:
    prices = [("line", row.missed_line_cost), ("unit", row.missed_unit_cost)]
    return [(what, money(cost)) for what, cost in prices if cost > 0] or [("unit", money(0))]
