"""Purchase orders in plain words, from a run's published tables."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from spareflow.core.published_run import PublishedRun, rows_in
from spareflow.core.wording import counted, exact, money

_WAITS = {"rhythm": "for the supplier's day", "minimum": "for a minimum value", "spend_limit": "for the limit on spend"}
_ADVICE = {"bring_forward": "Bring forward", "put_off": "Put off", "cancel": "Cancel"}


def holds_in_words(run: PublishedRun, in_money: Callable[[float], str]) -> list[str]:
    held = run.tables["held_lines"]
    if held.empty:
        return []
    return [
        f"Held: {counted(held['part_id'].nunique(), 'part')}, with {in_money(held['value_at_stake'].sum())} at stake. "
        "A held part is on no order, and can run out."
    ]


def part_holds(run: PublishedRun, part_id: str) -> list[str]:
    lines = rows_in(run, "held_lines", part_id)
    likelier = [
        f"On the likelier reading, {exact(line.quantity)} would be ordered"
        f"{'' if pd.isna(line.site_id) else f' for {line.site_id}'}, for {money(line.value)}."
        for line in lines
        if line.quantity
    ]
    nothing = "On the likelier reading nothing would be bought, but another could call for an order or a move."
    return [*(likelier or [nothing]), lines[0].mend] if lines else []


def deferrals_in_words(run: PublishedRun, in_money: Callable[[float], str]) -> list[str]:
    lines = run.tables["deferred_lines"]
    if lines.empty:
        return []
    causes = ", ".join(f"{count:,} {_WAITS[cause]}" for cause, count in lines["cause"].value_counts().items())
    return [
        f"Left to a later order: {counted(len(lines), 'line')} worth {in_money(lines['value'].sum())} ({causes}), "
        f"with {in_money(lines['value_at_risk'].sum())} of demand at risk."
    ]


def advice_in_words(run: PublishedRun, in_money: Callable[[float], str]) -> list[str]:
    totals = run.tables["purchase_advice"].groupby("advice")["money_at_stake"].agg(["size", "sum"])
    each = [
        f"{_ADVICE[name].lower()} {size:,} ({in_money(stake)} at stake)" for name, size, stake in totals.itertuples()
    ]
    return [f"Open purchases: {', '.join(each)}."] if each else []


def part_advice(run: PublishedRun, part_id: str) -> list[str]:
    return [
        f"{_ADVICE[line.advice]} {line.quantity:,} due {line.expected_date:%Y-%m-%d}"
        f"{'' if pd.isna(line.new_date) else f', to {line.new_date:%Y-%m-%d}'}, with {money(line.money_at_stake)} at "
        f"stake. {line.reason}"
        for line in rows_in(run, "purchase_advice", part_id)
    ]


def part_deferrals(run: PublishedRun, part_id: str) -> list[str]:
    return [
        f"{exact(line.quantity)}{'' if pd.isna(line.site_id) else f' for {line.site_id}'} are left to a later order. "
        f"{line.reason}"
        for line in rows_in(run, "deferred_lines", part_id)
    ]


def part_orders(run: PublishedRun, part_id: str) -> list[str]:
    """The whole orders that it is on, where the supplier has terms for one."""
    return [
        f"It is on an order of {counted(order.lines, 'line')} to {order.supplier}, worth {money(order.value)}. "
        f"{order.reason}"
        for line in rows_in(run, "purchase_order_lines", part_id)
        for order in rows_in(run, "purchase_orders", line.supplier, "supplier")
        if (pd.isna(order.site_id) or order.site_id == line.site_id)
        and (order.order_cost > 0 or order.min_order_value > 0)
    ]


def part_suppliers(run: PublishedRun, part: Any) -> list[str]:
    terms = [f"costs {money(part.whole_order_cost)} on top of its lines"] * (part.whole_order_cost > 0)
    terms += [f"must be worth {money(part.min_order_value)}"] * (part.min_order_value > 0)
    terms += [f"goes out every {part.review_days:.0f} days at most"] * (part.review_days > 1)
    breaks = [
        f"{money(one.unit_cost)} from {exact(one.min_quantity)}" for one in rows_in(run, "planned_breaks", part.part_id)
    ]
    paragraphs = [f"An order to {part.supplier} {', and '.join(terms)}."] * bool(terms)
    paragraphs += [f"A unit costs {', '.join(breaks)}.{_usable(run, part.part_id)}"] * bool(breaks)
    return paragraphs + [
        f"{other.supplier} also supplies it"
        f"{'' if pd.isna(other.lead_time_days) else ', in ' + counted(other.lead_time_days, 'day')}"
        f"{'' if pd.isna(other.unit_cost) else ', at ' + money(other.unit_cost)}."
        for other in rows_in(run, "other_suppliers", part.part_id)
    ]


def _usable(run: PublishedRun, part_id: str) -> str:
    days = [one.usable_days for one in rows_in(run, "planned_breaks", part_id) if one.usable_days >= 0]
    return (
        f" No break is taken for more than {counted(days[0], 'day')} of demand, as it would not be used."
        if days
        else ""
    )
