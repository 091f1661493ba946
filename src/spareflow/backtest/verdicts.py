"""The backtest's results in plain words, and what a planner must be told of them."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from spareflow.backtest.comparison import Estimate, MatchedTextbook, Result
from spareflow.backtest.cuts import LEAST_HISTORY_DAYS, LEAST_ORDERS
from spareflow.backtest.trial import Trial
from spareflow.core.findings import finding
from spareflow.core.wording import counted, money
from spareflow.demand.sales import Sales
from spareflow.settings import Settings
from spareflow.tables.reorder import FILL_RATES

_SAME_SERVICE = 0.005
"""A wider gap in fill rate is told to the reader."""
EXTRA_SERVICE = {"orders": "extra_fill_rate", "value": "extra_value_fill_rate"}
_OF = {"orders": "of the orders complete", "value": "of the value at once"}


def on_plan(plan: Result, promise: Mapping[str, float], replans: int, uncovered_line_share: float) -> str:
    again = f", and again {'once' if replans == 1 else 'twice'} on the way" * bool(replans)
    text = f"Planned on the earlier history alone{again}, it shipped {_service(plan)}"
    text += f", having promised {promise['orders']:.1%} and {promise['value']:.1%}." if promise else "."
    text += (
        f" Holding, ordering and shortages cost {money(plan.total_cost)} a year, and goods of "
        f"{money(plan.unserved_value)} a year went unserved."
    )
    if uncovered_line_share >= 0.0005:
        text += f" Parts first sold after the cut, with {uncovered_line_share:.1%} of the lines, are left out."
    return text


def on_textbook(matched: MatchedTextbook, plan: Result, cost: Estimate, measure: str, to_match: float) -> str:
    textbook = matched.result
    gap = textbook.fill_rates[measure] - to_match
    if gap < 0:
        opening = "No safety stock lets it match the plan. With a very generous one"
    elif plan.total_cost > plan.yearly_cost or textbook.total_cost > textbook.yearly_cost:
        opening = "With the safety stock that suits it best,"
    elif gap > _SAME_SERVICE:
        opening = "At the nearest service that it can give,"
    else:
        opening = f"Set for the same service by {measure},"
    opening += f" it ships {_service(textbook)}, and"
    if cost.value < 0 <= gap:
        luck = "" if cost.is_clear else ", though by no more than chance could explain"
        return f"{opening} costs {money(-cost.value)} a year less in all: the plan loses{luck}."
    return f"{opening} {_costs(cost, plan)}."


def on_other(subject: str, other: Result, plan: Result, cost: Estimate, fill_rate: Estimate, measure: str) -> str:
    if cost.value == 0 and other.fill_rates == plan.fill_rates:
        return f"{subject} does exactly as the plan does."
    luck = "" if fill_rate.is_clear else f"; by {measure} that is within chance"
    text = (
        f"{subject} ships {_service(other)}, against the plan's {plan.fill_rates['orders']:.1%} and "
        f"{plan.fill_rates['value']:.1%}{luck}. It {_costs(cost, plan)}."
    )
    return f"{text} The plan loses to it." if cost.is_clear and cost.value < 0 <= fill_rate.value else text


def on_inherited(inherited: Result, old_rule: str, old: Result) -> str:
    saving = old.total_cost - inherited.total_cost
    return (
        f"Started on the stock that {old_rule} left, the plan ships {_service(inherited)}. Until that stock has run "
        f"down it costs {money(abs(saving))} a year {'less' if saving >= 0 else 'more'} than carrying on, which ships "
        f"{old.fill_rates['orders']:.1%} and {old.fill_rates['value']:.1%}."
    )


def _service(result: Result) -> str:
    return " and ".join(f"{result.fill_rates[measure]:.1%} {words}" for measure, words in _OF.items())


def _costs(cost: Estimate, plan: Result) -> str:
    share = f" ({abs(cost.value) / plan.total_cost:.0%})" if plan.total_cost > 0 else ""
    text = f"costs {money(abs(cost.value))} a year{share} {'less' if cost.value < 0 else 'more'} than the plan in all"
    return f"{text}, give or take {money(cost.margin)}" + ("" if cost.is_clear else ": too close to call")


def losses(table: pd.DataFrame, settings: Settings, to_match: float) -> Iterator[pd.DataFrame]:
    names = {"textbook": "the textbook rule", "current": "today's settings"}
    as_good = table[FILL_RATES[settings.policy.measure]] >= to_match
    if settings.policy.value_target:
        as_good &= table["extra_value_fill_rate"] >= 0
    # Levels that cost less even with their shortages counted are worth a look, whatever they serve.
    as_good |= (table["policy"] == "current") & (table["shortage_cost"] > 0)
    winners = table[table["policy"].isin(names) & (table["extra_total_cost"] < 0) & as_good]
    advice = "Check costs and lead times before relying on the plan."
    if settings.policy.objective == "part_fill_rate":
        advice = 'The objective "part_fill_rate" does not aim at the least total cost; the default does.'
    for row in winners.itertuples():
        severity, did = ("high", "did") if row.extra_total_cost_high < 0 else ("low", "may have done")
        message = f"In the backtest the plan {did} worse than {names[row.policy]}. {row.verdict} {advice}"
        yield finding("backtest_plan_loses", severity, message, -row.extra_total_cost)


def missed_promises(trial: Trial, plan: Result, promise: Mapping[str, float]) -> Iterator[pd.DataFrame]:
    for measure in trial.then.settings.policy.targets:
        promised, shipped = promise[measure], plan.fill_rates[measure]
        chance_error = np.sqrt(max(promised * (1 - promised), 0.0) / max(trial.equal_orders[measure], 1))
        if promised - shipped > max((1 - promised) / 2, 3 * chance_error):
            message = (
                f"In the backtest the plan shipped {shipped:.1%} {_OF[measure]}, having promised {promised:.1%}: "
                "demand moved in a way that the earlier history did not foretell. Tonight's plan allows for that "
                "happening again. If it was a season or a one-off, the plan may now hold too much."
            )
            yield finding("backtest_promise_missed", "medium", message)


def too_short(sales: Sales) -> list[pd.DataFrame]:
    message = (
        f"The history is too short for a backtest: it has {counted(len(sales.orders.day), 'order')} of reorder parts "
        f"in {counted(sales.end_day, 'day')}. It needs {LEAST_HISTORY_DAYS} days, with {LEAST_ORDERS} orders in the "
        "stretch that is replayed (about its last quarter) and as many before. The expected fill rates come from the "
        "model alone, unchecked."
    )
    return [finding("backtest_too_short", "medium", message)] if len(sales.orders.day) else []
