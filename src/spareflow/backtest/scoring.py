"""The published comparison: the plan at the latest cut, replayed beside its rivals."""

import numpy as np
import pandas as pd

from spareflow.backtest import verdicts
from spareflow.backtest.accuracy import forecast_accuracy
from spareflow.backtest.comparison import Result
from spareflow.backtest.rivals import result_row, rivals
from spareflow.backtest.trial import HISTORY_TABLES, STANDING_TABLES, Schedule, Trial, prefix_of, tables_under
from spareflow.core.findings import gather
from spareflow.core.items import places
from spareflow.core.steps import Workspace, step
from spareflow.demand.sales import spread_long_totals
from spareflow.reorder.assortment import PLANNED_DEMAND, Assortment, reorder_items
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.network import SITE_BACKTEST
from spareflow.tables.shared import FIGURES

CHOICES = ("reorder_choices", "site_choices")
OF_EACH_DAY = (*PLANNED_DEMAND, "demand_pace", "recent_orders", "calibration", *CHOICES)
ALONE = "alone"
"""The variant of a day's `CHOICES` in which every part is planned as if it sold alone."""


@step(
    "scores",
    "Replaying the plan and its rivals",
    reads=(*STANDING_TABLES, *HISTORY_TABLES),
    writes=("backtest", "site_backtest", "forecast_accuracy", "figures", "findings"),
    settings=("policy",),
)
def score_the_plan(tables: Frames, settings: Settings) -> Frames:
    """It also reads `OF_EACH_DAY`."""
    trial = Trial.of(tables, settings)
    promise = trial.then.promise(trial.then.rows_of("reorder_choices")) if settings.policy.targets else {}
    schedule = {day: trial.replayed_of(then, then.chosen) for day, then in trial.known.items()}
    plan, replans = Result.of(trial, trial.replay(schedule)), len(schedule) - 1
    verdict = verdicts.on_plan(plan, promise, replans, _uncovered_share(trial, tables))
    first_row = result_row(trial, "plan", plan, verdict)
    first_row |= {"promised_fill_rate": promise.get("orders"), "promised_value_fill_rate": promise.get("value")}
    table = pd.DataFrame([first_row, *rivals(trial, plan, schedule, _without_dependence(trial, tables))]).assign(
        first_day=pd.Timestamp(trial.then.settings.plan_date),
        last_day=tables["history_window"]["end"].iloc[0] - pd.Timedelta(days=1),
        orders=len(trial.later.day),
        measure=settings.policy.measure,
        replans=replans,
    )
    return {
        "backtest": table,
        "site_backtest": _by_site(trial, plan),
        "forecast_accuracy": forecast_accuracy(trial),
        "figures": _figures(table.set_index("policy")),
        "findings": gather([*verdicts.losses(table, settings), *verdicts.missed_promises(trial, plan, promise)]),
    }


def _without_dependence(trial: Trial, tables: Frames) -> Schedule | None:
    schedule = {}
    for day, then in trial.known.items():
        if not (choices := tables_under(prefix_of(then.settings.plan_date, ALONE), tables)):
            return None
        alone = Assortment(Workspace({**then.tables, **choices}), then.settings)
        schedule[day] = trial.replayed_of(then, alone.chosen)
    return schedule


def _uncovered_share(trial: Trial, tables: Frames) -> float:
    """Of the lines since the cut, those of parts that had not sold before it."""
    history = tables["history"]
    later = history.iloc[history["order_date"].searchsorted(pd.Timestamp(trial.then.settings.plan_date)) :]
    later = spread_long_totals(later[places(later, reorder_items(tables)) >= 0])
    return float(np.mean(places(later, trial.then.items) < 0))


def _by_site(trial: Trial, plan: Result) -> pd.DataFrame:
    if not len(sites := trial.then.sites):
        return SITE_BACKTEST.empty()
    rates = pd.Series(plan.replay.order_filled).groupby(trial.later_sites).mean()
    return pd.DataFrame({"site_id": sites.ids.array.take(rates.index), "backtest_order_fill_rate": rates.to_numpy()})


def _figures(rows: pd.DataFrame) -> pd.DataFrame:
    plan, textbook = rows.loc["plan"], rows.loc["textbook"]
    old = rows.loc["current"] if "current" in rows.index else textbook
    figures = [
        ("backtest_order_fill_rate", plan["order_fill_rate"], "share"),
        ("backtest_value_fill_rate", plan["value_fill_rate"], "share"),
        ("backtest_saving", textbook["extra_cost"], "money a year"),
        ("backtest_saving_share", textbook["extra_cost"] / (textbook["yearly_cost"] or np.inf), "share"),
        ("backtest_inherited_saving", old["yearly_cost"] - rows.loc["inherited", "yearly_cost"], "money a year"),
    ]
    return pd.DataFrame(figures, columns=FIGURES.column_names)
