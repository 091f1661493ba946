"""A run's service, in the sentences that the summary and the report share."""

import math

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import about, counted, percent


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
