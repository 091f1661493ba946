"""A run's service, in the sentences that the summary and the report share."""

import math
from collections.abc import Callable

import pandas as pd

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import about, counted, fine_percent, percent


def by_orders_and_value(orders: float, value: float | None) -> str:
    """Together, as a high share of orders can hide dear parts that go unserved."""
    by_value = "" if value is None or math.isnan(value) else f" and {percent(value)} of the goods by value at once"
    return f"{percent(orders)} of orders complete{by_value}"


def waiting_in_words(run: PublishedRun) -> str:
    """Empty unless customers wait."""
    owed, days = (run.figures.get(name) for name in ("expected_backorders", "expected_wait_days"))
    if owed is None or days is None:
        return ""
    return f"Units owed to customers average {about(owed)}, and a unit that is owed waits {counted(days, 'day')}."


def evaluation_in_words(run: PublishedRun) -> str:
    """Empty unless the run rests on an earlier night's."""
    days = [day for day in run.tables["evaluation"]["evaluated_on"] if day.date() < run.as_of]
    return "".join(f"The constants, the calibration and the backtest are those of {day:%Y-%m-%d}." for day in days)


def total_cost_in_words(run: PublishedRun, in_money: Callable[[float], str]) -> str:
    """Empty for a run of a release that counted no shortages."""
    kpis = run.figures
    if "total_yearly_cost" not in kpis:
        return ""
    total, running, short, goods = (
        in_money(kpis[name])
        for name in ("total_yearly_cost", "yearly_cost", "expected_shortage_cost", "expected_unserved_value")
    )
    return (
        f"Total cost: {total} a year, of which {running} is holding and ordering, and {short} shortages. "
        f"Goods of {goods} a year are not expected to ship at once."
    )


def new_parts_in_words(run: PublishedRun) -> str:
    lines, orders = (run.figures.get(f"new_part_{name}_share", 0) for name in ("line", "order"))
    if lines < 0.0005:
        return ""
    return (
        f"Of the latest lines, {percent(lines)} were for parts that had never sold. The promise counts "
        f"{percent(orders)} "
        "of the orders as lost to listed parts that have yet to sell; a part that is not listed yet comes on top."
    )


def classes_in_words(run: PublishedRun) -> str:
    told = [
        f"{row.service_class} {percent(row.expected_order_fill_rate)}"
        + ("" if pd.isna(row.target) else f" (target {fine_percent(row.target)})")
        for row in run.tables["class_service"].dropna(subset="expected_order_fill_rate").itertuples()
    ]
    return f"Complete orders by class: {', '.join(told)}." if told else ""
