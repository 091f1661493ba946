"""The year ahead and the forecast's record, in words."""

from collections.abc import Callable

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import counted


def spend_in_words(run: PublishedRun, money: Callable[[float], str]) -> str:
    if (spend := run.figures.get("projected_spend")) is None:
        return ""
    return f"Following the plan takes orders of about {money(spend)} in the coming year, today's included."


def movement_in_words(run: PublishedRun) -> str:
    if not (moving := int(run.tables["policies"]["covered_demand"].notna().sum())):
        return ""
    days = counted(run.figures["replan_days"], "day")
    return (
        f"The policies of {counted(moving, 'part')} follow a season, a trend, a fleet or a launch, and not a flat "
        f"rate. They are set to stand for {days}, so plan again by then."
    )


def accuracy_in_words(run: PublishedRun) -> str:
    for row in run.tables["forecast_accuracy"].query("pattern == 'all'").itertuples():
        return (
            f"In the backtest, a part's forecast for {counted(row.days, 'day')} was off by {row.error:.0%} of demand "
            f"at cost, and all together were {_leaning(row.bias)}. Repeating the stretch before was off by "
            f"{row.naive_error:.0%}, and {_leaning(row.naive_bias)}."
        )
    return ""


def _leaning(bias: float) -> str:
    return f"{abs(bias):.0%} too {'high' if bias > 0 else 'low'}" if abs(bias) >= 0.005 else "neither high nor low"
