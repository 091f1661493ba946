"""The published comparison: the plan at the latest cut, replayed beside its rivals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from spareflow.backtest import verdicts
from spareflow.backtest.accuracy import forecast_accuracy
from spareflow.backtest.comparison import Result
from spareflow.backtest.rivals import result_row, rivals, service_to_match
from spareflow.backtest.trial import Trial
from spareflow.core.findings import gather
from spareflow.core.items import places
from spareflow.demand.sales import spread_long_totals
from spareflow.reorder.assortment import Assortment, reorder_items
from spareflow.tables.frames import Frames
from spareflow.tables.network import SITE_BACKTEST
from spareflow.tables.reorder import CLASS_BACKTEST
from spareflow.tables.shared import FIGURES


def score_the_plan(trial: Trial, alone: Sequence[Assortment], tables: Frames) -> Frames:
    """`alone` are the trial's plans as if every part sold alone; empty where that makes no difference."""
    settings = trial.then.settings
    promise = trial.then.promise(trial.then.rows_of("reorder_choices")) if settings.policy.targets else {}
    schedule, without_dependence = (
        {day: trial.replayed_of(plan, plan.chosen) for day, plan in zip(trial.known, plans, strict=False)}
        for plans in (trial.known.values(), alone)
    )
    plan, replans = Result.of(trial, trial.replay(schedule)), len(schedule) - 1
    verdict = verdicts.on_plan(plan, promise, replans, _uncovered_share(trial, tables))
    first_row = result_row(trial, "plan", plan, verdict)
    first_row |= {"promised_fill_rate": promise.get("orders"), "promised_value_fill_rate": promise.get("value")}
    table = pd.DataFrame([first_row, *rivals(trial, plan, schedule, without_dependence)]).assign(
        first_day=pd.Timestamp(trial.then.settings.plan_date),
        last_day=tables["history_window"]["end"].iloc[0] - pd.Timedelta(days=1),
        orders=len(trial.later.day),
        measure=settings.policy.measure,
        replans=replans,
    )
    return {
        "backtest": table,
        "site_backtest": _by_site(trial, plan),
        "class_backtest": _by_class(trial, plan),
        "forecast_accuracy": forecast_accuracy(trial),
        "backtest_exceptions": gather(
            [
                *verdicts.losses(table, settings, service_to_match(trial, plan)),
                *verdicts.missed_promises(trial, plan, promise),
            ]
        ),
    }


def _uncovered_share(trial: Trial, tables: Frames) -> float:
    """Of the lines since the cut, those of parts that had not sold before it."""
    history = tables["history"]
    later = history.iloc[history["order_date"].searchsorted(pd.Timestamp(trial.then.settings.plan_date)) :]
    parts = reorder_items(trial.then.tables)
    later = spread_long_totals(later[places(later, parts) >= 0])
    return float(np.mean(places(later, trial.then.items) < 0))


def _by_site(trial: Trial, plan: Result) -> pd.DataFrame:
    if not (sites := trial.then.sites).are_named:
        return SITE_BACKTEST.empty()
    rates = pd.Series(plan.replay.order_filled).groupby(trial.later_sites).mean()
    return pd.DataFrame({"site_id": sites.ids.array.take(rates.index), "backtest_order_fill_rate": rates.to_numpy()})


def _by_class(trial: Trial, plan: Result) -> pd.DataFrame:
    """An order is complete for a class if none of its lines in that class was short."""
    if not len(names := trial.replayed.service_class):
        return CLASS_BACKTEST.empty()
    lines = {"service_class": names[len(names) - len(trial.later.part) :], "order": trial.later.order_of_line}
    short = pd.DataFrame(lines | {"short": plan.replay.line_short}).groupby(list(lines), observed=True)["short"].any()
    rates = 1 - short.groupby("service_class", observed=True).mean()
    return rates.reset_index(name="backtest_order_fill_rate").astype({"service_class": "str"})


def backtest_figures(backtest: pd.DataFrame) -> pd.DataFrame:
    if (rows := backtest.set_index("policy")).empty:
        return FIGURES.empty()
    plan, textbook = rows.loc["plan"], rows.loc["textbook"]
    old = rows.loc["current"] if "current" in rows.index else textbook
    figures = [
        ("backtest_order_fill_rate", plan["order_fill_rate"], "share"),
        ("backtest_value_fill_rate", plan["value_fill_rate"], "share"),
        ("backtest_saving", textbook["extra_total_cost"], "money a year"),
        ("backtest_saving_share", textbook["extra_total_cost"] / (textbook["total_cost"] or np.inf), "share"),
        ("backtest_inherited_saving", old["total_cost"] - rows.loc["inherited", "total_cost"], "money a year"),
    ]
    return pd.DataFrame(figures, columns=FIGURES.column_names)
