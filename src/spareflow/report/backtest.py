"""How the plan and its rivals did on the company's own history."""

from typing import NamedTuple

import pandas as pd

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import counted, day, money_in, percent
from spareflow.explain.service import evaluation_in_words
from spareflow.exports.headings import POLICY_NAMES
from spareflow.exports.listings import listing
from spareflow.report.charts import Bar, Bars
from spareflow.report.reorder import POLICY_COLOURS, service_chart, service_measure
from spareflow.report.sections import Grid, Section, rows_of, single_view

SAME_SERVICE = 0.005
_TIMES = {1: "once", 2: "twice"}


class Saving(NamedTuple):
    """The textbook rule's total cost less the plan's."""

    amount: float
    service: str
    may_be_chance: bool
    bought_more_service: bool
    other_service: str
    """A sentence on the service that was not matched, where the saving may have its price."""


def saving_of(run: PublishedRun) -> Saving | None:
    replays = run.tables["backtest"].set_index("policy")
    if not {"plan", "textbook"} <= set(replays.index):
        return None
    plan, textbook, measure = replays.loc["plan"], replays.loc["textbook"], service_measure(run)
    amount, gap = textbook["total_cost"] - plan["total_cost"], plan[measure] - textbook[measure]
    by = " by value" if measure == "value_fill_rate" else " by orders" if pd.notna(plan["value_fill_rate"]) else ""
    service = (
        f"at the same service{by}"
        if abs(gap) < SAME_SERVICE
        else f"with {100 * abs(gap):.1f} points {'more' if gap > 0 else 'less'} service{by} than it"
    )
    may_be_chance = bool(textbook["extra_total_cost_low"] <= 0 <= textbook["extra_total_cost_high"])
    name, other = ("orders", "order_fill_rate") if measure == "value_fill_rate" else ("value", "value_fill_rate")
    shipped = f"By {name} it shipped {percent(plan[other])}, and the rule {percent(textbook[other])}." if by else ""
    return Saving(
        amount,
        service,
        may_be_chance,
        amount < 0 and gap >= SAME_SERVICE and not textbook["shortage_cost"] > 0,
        shipped,
    )


def backtest(run: PublishedRun) -> Section | None:
    replays = run.tables["backtest"]
    if replays.empty:
        return None
    table = listing(run, "backtest").only(
        *("policy", "total_cost", "unserved_value", "order_fill_rate", "value_fill_rate", "wait_days"),
        *("stock_value", "yearly_cost", "verdict"),
    )
    rows = {policy: replays[replays["policy"] == policy].iloc[0] for policy in replays["policy"]}
    return Section(
        "backtest",
        "Backtest",
        [_stretch(rows), _saving_in_words(run, rows), _inherited(run, rows), evaluation_in_words(run)],
        [single_view(service_chart(run, replays), _cost_chart(replays))],
        [Grid("Planned on the earlier history, replayed on the later", table)],
        without_scripts=[_outcome(run, name, rows[policy]) for policy, name in POLICY_NAMES.items() if policy in rows],
    )


def _stretch(rows: dict[str, pd.Series]) -> str:
    if (plan := rows.get("plan")) is None:
        return ""
    replans = plan.fillna(0)["replans"]
    replanned = f", and set again {_TIMES.get(replans) or counted(replans, 'time')} on the way" if replans else ""
    return (
        f"The plan was replayed on {counted(plan['orders'], 'order')} from {day(plan['first_day'])} to "
        f"{day(plan['last_day'])}{replanned}."
    )


def _saving_in_words(run: PublishedRun, rows: dict[str, pd.Series]) -> str:
    if (saving := saving_of(run)) is None:
        return ""
    ends = [
        money_in(run.currency, end)
        for end in rows["textbook"][["extra_total_cost_low", "extra_total_cost_high"]].dropna()
    ]
    interval = f" (90% interval: {' to '.join(ends)} saved)" if ends else ""
    return f"It cost {_less_or_more(run, saving.amount)} than the textbook rule, {saving.service}{interval}."


def _inherited(run: PublishedRun, rows: dict[str, pd.Series]) -> str:
    if (saving := run.figures.get("backtest_inherited_saving")) is None:
        return ""
    old_rule = "your current settings" if "current" in rows else "that rule"
    return f"Started on the shelf left by {old_rule}, it cost {_less_or_more(run, saving)} than carrying on."


def _less_or_more(run: PublishedRun, saving: float) -> str:
    return f"{money_in(run.currency, abs(saving))} a year {'less' if saving >= 0 else 'more'}"


def _outcome(run: PublishedRun, name: str, replay: pd.Series) -> str:
    stock, cost = (money_in(run.currency, replay[column]) for column in ("stock_value", "total_cost"))
    shipped = _service_in_short(replay["order_fill_rate"], replay["value_fill_rate"])
    return f"{name}: {shipped}, on stock worth {stock}, for {cost} a year."


def _service_in_short(orders: float, value: float) -> str:
    return f"{percent(orders)} complete" + ("" if pd.isna(value) else f", {percent(value)} by value")


def _cost_chart(replays: pd.DataFrame) -> Bars:
    bars = [
        Bar(
            f"{name}: {_service_in_short(row.order_fill_rate, row.value_fill_rate)}",
            row.total_cost,
            POLICY_COLOURS[policy],
        )
        for policy, name in POLICY_NAMES.items()
        for row in rows_of(replays, policy=policy).itertuples()
    ]
    return Bars("Holding, ordering and shortage cost in the backtest", "money a year", bars)
