"""The backtest, as a task for each cut: plan on the history before it, and replay the orders after it.

All of these steps are skipped on a night whose stored evaluation stands.
"""

from datetime import date
from functools import partial

import pandas as pd

from spareflow.backtest import verdicts
from spareflow.backtest.cuts import MOST_CUTS, plan_days
from spareflow.backtest.evidence import calibration_from, replay_the_curve
from spareflow.backtest.scoring import score_the_plan
from spareflow.backtest.trial import HISTORY_TABLES, STANDING_TABLES, Trial
from spareflow.core.findings import gather
from spareflow.core.items import given
from spareflow.core.steps import Step, Workspace, step
from spareflow.core.threads import threaded_map
from spareflow.demand.sales import Sales
from spareflow.dependence.groups import dependence_in
from spareflow.prepare.history import history_before
from spareflow.prepare.stockouts import spells_before
from spareflow.reorder.assortment import PLANNED_DEMAND, Assortment, reorder_items
from spareflow.reorder.planner import plan_policies, state_problem
from spareflow.settings.model import Settings
from spareflow.tables.frames import Frames

_KNOWN = (*STANDING_TABLES, *HISTORY_TABLES, "backtest_plans")
_PROBLEM = (
    *PLANNED_DEMAND,
    "demand_pace",
    "recent_orders",
    "first_sales",
    "reorder_options",
    "site_options",
    "part_links",
)
_LATEST_PROBLEMS = tuple(f"{plan}/{name}" for plan in range(MOST_CUTS) for name in _PROBLEM)
"""Of the latest cut and its replans, so that scoring, or a trial of another target, need not state them again."""
_SETTINGS = ("forecast", "policy", "rules")
_MOVING_SHARE = 0.1
"""Where parts whose demand moves have more of the lines, no plan is meant to stand for a whole replay."""


@step(
    "backtest_plans",
    "Choosing where to cut the history",
    reads=("planned_parts", "planned_sites", *HISTORY_TABLES, "calibration"),
    writes=("backtest_plans", "backtest_exceptions"),
    needs=("history",),
)
def cut_history(tables: Frames, settings: Settings) -> Frames:
    if len(tables["calibration"]):
        return {}
    days = plan_days(sales := _sales(tables))
    return {"backtest_plans": days} if len(days) else {"backtest_exceptions": gather(verdicts.too_short(sales))}


def _replay_cut(cut: int, tables: Frames, settings: Settings) -> Frames:
    if (days := tables["backtest_plans"][lambda days: days["cut"] == cut]).empty:
        return {}
    problems, curve = _curve(tables, days, settings, is_scored=cut == 0)
    kept = enumerate(problems if cut == 0 else ())
    return {"replayed_curve": curve} | {f"{k}/{name}": one.tables[name] for k, one in kept for name in _PROBLEM}


_CUTS = [
    Step(
        f"backtest_cut_{cut + 1}",
        f"Replaying the history from cut {cut + 1}",
        partial(_replay_cut, cut),
        reads=_KNOWN,
        writes=("replayed_curve", *(_LATEST_PROBLEMS if cut == 0 else ())),
        settings=_SETTINGS,
        needs=("backtest_plans",),
        at_any_target=True,
    )
    for cut in range(MOST_CUTS)
]


@step(
    "calibration",
    "Calibrating the promise",
    reads=("replayed_curve", "history_window", "calibration"),
    writes=("calibration",),
    settings=("policy",),
    needs=("history_window",),
    at_any_target=True,
)
def calibrate_promise(tables: Frames, settings: Settings) -> Frames:
    if len(tables["calibration"]):
        return {}
    return {"calibration": calibration_from(tables["replayed_curve"], tables["history_window"], settings.policy)}


@step(
    "calibration_at_cut",
    "Calibrating as of the latest cut",
    reads=(*_KNOWN, *_LATEST_PROBLEMS, "replayed_curve"),
    writes=("0/calibration",),
    settings=_SETTINGS,
    needs=("backtest_plans",),
    at_any_target=True,
)
def calibrate_at_cut(tables: Frames, settings: Settings) -> Frames:
    """From the replays that a run on that day would have made.

    Those would double the wait of a large company, or of one whose replays replan, so the earlier cuts stand in.
    """
    days, curves = tables["backtest_plans"], tables["replayed_curve"]
    then = _known_on(tables, cut := days["day"].iloc[0])
    found = [curves[curves["cut"] < cut]]
    if days["is_small"].iloc[0] and not _demand_moves(_latest_problems(tables, settings)[0]):
        found = [curves.iloc[:0]]
        for _, own in plan_days(_sales(then)).groupby("cut"):
            same = curves[(curves["cut"] == own["day"].iloc[0]) & (curves["end"] == own["end"].iloc[0])]
            found.append(same if len(same) else _curve(tables, own, settings)[1])
    return {"0/calibration": calibration_from(pd.concat(found), then["history_window"], settings.policy)}


@step(
    "backtest",
    "Replaying the plan and its rivals",
    reads=(*_KNOWN, *_LATEST_PROBLEMS, "0/calibration"),
    writes=("backtest", "site_backtest", "class_backtest", "forecast_accuracy", "backtest_exceptions"),
    settings=("policy",),
    needs=("backtest_plans",),
)
def score_plan(tables: Frames, settings: Settings) -> Frames:
    ways = [settings]
    if settings.policy.dependence and tables["backtest_plans"]["has_joint_orders"].iloc[0]:
        ways.append(_on(settings, settings.plan_date, dependence=False))
    plans, *alone = threaded_map(partial(latest_plans, tables), ways, len(tables["planned_parts"]))
    return score_the_plan(Trial.of(tables, plans), alone[0] if alone else [], tables)


def latest_plans(tables: Frames, settings: Settings) -> list[Assortment]:
    """Those of the latest cut and of its replans, which keep the cut's calibration."""
    problems = _latest_problems(tables, settings)
    return [plan_policies(problem, tables["0/calibration"], problem.settings) for problem in problems]


def _latest_problems(tables: Frames, settings: Settings) -> list[Assortment]:
    return [
        Assortment(
            Workspace(_known_on(tables, day) | {name: tables[f"{k}/{name}"] for name in _PROBLEM}),
            _on(settings, day.date()),
        )
        for k, day in enumerate(tables["backtest_plans"].query("cut == 0")["day"])
    ]


def _curve(
    tables: Frames, days: pd.DataFrame, settings: Settings, *, is_scored: bool = False
) -> tuple[list[Assortment], pd.DataFrame]:
    """The problems of one cut's `days`, and its rows of `replayed_curve`.

    The curve replans only where demand moves. The cut that `is_scored` needs all its problems, with their groups.
    """
    cut, end, problems = days["day"].iloc[0], days["end"].iloc[0], list[Assortment]()
    for day, stand_days in zip(days["day"], days["stand_days"], strict=True):
        if problems and not (is_scored or _demand_moves(problems[0])):
            break
        known, then = _known_on(tables, day), _on(settings, day.date(), replan_days=stand_days)
        if is_scored:
            known["part_links"] = dependence_in(known, then).links
        problems.append(state_problem(known, then))
    window = tables["history_window"]
    until_end = tables if end == window["end"].iloc[0] else _known_on(tables, end)
    replayed = {name: until_end[name] for name in (*STANDING_TABLES, *HISTORY_TABLES)}
    trial = Trial.of(
        replayed | {"history_window": window.assign(end=end)}, problems if _demand_moves(problems[0]) else problems[:1]
    )
    return problems, replay_the_curve(trial).assign(cut=cut, end=end)


def _known_on(tables: Frames, day: pd.Timestamp) -> dict[str, pd.DataFrame]:
    standing = {name: tables[name] for name in STANDING_TABLES} | {"planned_parts": _without_bursts(tables)}
    # Nothing says when a launch became known.
    standing["planned_parts"] = standing["planned_parts"].assign(like_part_id=None, first_sale_date=pd.NaT)
    return {**standing, **history_before(tables, day.date()), **spells_before(tables, day.date())}


def _on(settings: Settings, day: date, **policy: object) -> Settings:
    changed = settings.policy.model_copy(update={"replan_days": None, **policy})
    return settings.model_copy(update={"as_of": day, "policy": changed})


def _sales(tables: Frames) -> Sales:
    return Sales.from_tables(reorder_items({"planned_parts": _without_bursts(tables)}), tables)


def _without_bursts(tables: Frames) -> pd.DataFrame:
    """One part's burst would pass for an error of the whole model."""
    parts = tables["planned_parts"]
    return parts[given(parts, "has_burst") != 1].reset_index(drop=True)


def _demand_moves(problem: Assortment) -> bool:
    lines = problem.demand.column("yearly_lines")
    return bool(lines @ problem.items["moves"] > _MOVING_SHARE * lines.sum())


CALIBRATING = (cut_history, *_CUTS, calibrate_promise)
SCORING = (calibrate_at_cut, score_plan)
"""Tonight's policies wait for the calibration, but not for these."""
