"""The way from today's shelf to the plan, in the sentences that the summary and the report share."""

from collections.abc import Callable

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import counted
from spareflow.tables.plan import RUN_DOWN_YEARS

Money = Callable[[float], str]


def excess_in_words(run: PublishedRun, money: Money) -> str:
    excess = run.tables["excess_stock"]
    if excess.empty:
        return "No part is above the plan's maximum."
    staying = run.figures["excess_value_staying"]
    stay = f"; {money(staying)} of that is dead, or will not have run down in {RUN_DOWN_YEARS} years" if staying else ""
    total = money(excess["excess_value"].sum())
    return f"Excess above the plan's maximum, on hand or on order, is {total} in {counted(len(excess), 'part')}{stay}."


def saving_in_words(run: PublishedRun, money: Money) -> str:
    figures, months = run.figures, run.tables["transition"].set_index("months_ahead")["date"]
    settled, first_year = figures["holding_saving_settled"], figures["holding_saving_first_year"]
    difference = _more_or_less(settled, money, " a year")
    opening = f"With no excess left, the plan's stock costs {difference} to hold than today's."
    if settled <= 0:
        return opening
    if "months_to_saving" not in figures:
        when = f"No saving arrives in the next {months.index.max()} months"
    else:
        when = f"The saving starts by {months[int(figures['months_to_saving'])]:%B %Y}, and "
        half = figures.get("months_to_half_saving")
        when += (
            f"is still under half its full size after {months.index.max()} months"
            if half is None
            else f"reaches half its full size by {months[int(half)]:%B %Y}"
        )
    return f"{opening} {when}; the first year costs {_more_or_less(first_year, money)}."


def _more_or_less(saving: float, money: Money, period: str = "") -> str:
    return f"{money(abs(saving))}{period} {'less' if saving > 0 else 'more'}"
