"""Backtests inside the history: the published comparison, and the calibration of the promise."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from spareflow.backtest import verdicts
from spareflow.backtest.cuts import Window, windows
from spareflow.backtest.earlier_runs import EarlierRuns
from spareflow.backtest.evidence import evidence_in
from spareflow.backtest.scoring import score_the_plan
from spareflow.backtest.trial import HISTORY_TABLES, STANDING_TABLES, prefix_of
from spareflow.core.findings import gather
from spareflow.core.items import ITEM, rows_for
from spareflow.core.steps import StepRunner, Workspace, step
from spareflow.demand.sales import Sales, seasons_seen
from spareflow.inventory.policy import POLICY
from spareflow.reorder.assortment import reorder_items
from spareflow.reorder.calibration import Calibration, bearing_on, calibrate
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.network import SITE_BACKTEST
from spareflow.tables.prepared import PLANNED_SUPPLIERS
from spareflow.tables.reorder import FORECAST_ACCURACY


@dataclass(frozen=True)
class Backtest:
    table: pd.DataFrame
    """The published `backtest`: no rows where the history is too short."""
    findings: pd.DataFrame
    calibration: pd.DataFrame
    policies: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The plan as it was made at the cut: `part_id`, `reorder_point` and `order_quantity`."""
    accuracy: pd.DataFrame = field(default_factory=FORECAST_ACCURACY.empty)
    """The published `forecast_accuracy`."""
    by_site: pd.DataFrame = field(default_factory=SITE_BACKTEST.empty)
    """In a network, the share of each site's orders that shipped complete."""

    @property
    def orders(self) -> Calibration:
        return Calibration.from_table(self.calibration, "orders")

    @property
    def units(self) -> Calibration:
        return Calibration.from_table(self.calibration, "units")


def run_backtest(parts: pd.DataFrame, history: pd.DataFrame, start: date, end: date, settings: Settings) -> Backtest:
    """`parts` are rows of `planned_parts`; `history` covers the days from `start` up to, but not on, `end`."""
    window = pd.DataFrame({"start": [pd.Timestamp(start)], "end": [pd.Timestamp(end)]})
    parts = parts.assign(method="reorder").reset_index(drop=True)
    tables = {"planned_parts": parts, "history": history, "history_window": window}
    terms = parts.reindex(columns=PLANNED_SUPPLIERS.column_names)
    tables["planned_suppliers"] = terms[terms["whole_order_cost"] > 0].drop_duplicates("supplier")
    return backtest_of(tables, settings)


def backtest_of(tables: Frames, settings: Settings) -> Backtest:
    """In memory."""
    found = _backtest(Workspace(tables), settings)
    table, policies = found["backtest"], pd.DataFrame()
    if len(table):
        choices = found[prefix_of(table["first_day"].iloc[0].date()) + "reorder_choices"]
        policies = rows_for(choices, tables["planned_parts"])[[ITEM, *POLICY]]
    published = found["forecast_accuracy"], found["site_backtest"]
    return Backtest(table, found["findings"], found["calibration"], policies, *published)


@step(
    "backtest",
    "Replaying the history",
    reads=(*STANDING_TABLES, *HISTORY_TABLES),
    writes=("calibration", *score_the_plan.writes),
    settings=("forecast", "policy", "rules"),
    needs=("history",),
    leads=True,
)
def backtest_plan(tables: StepRunner, settings: Settings) -> Frames:
    return tables.branch("").take(_backtest(tables, settings), backtest_plan.writes)


def _backtest(tonight: StepRunner, settings: Settings) -> StepRunner:
    """All work that can start is asked for before any result is waited for."""
    earlier, replayed = EarlierRuns(tonight, settings), windows(_sales(tonight))
    if not replayed:
        too_short = {"findings": gather(verdicts.too_short(_sales(tonight)))}
        return tonight.branch("", too_short | {"calibration": _calibration(earlier, [], tonight, settings)})
    latest = replayed[0]
    for day, stand_days in (*(window.plans[0] for window in replayed), *latest.plans):
        earlier.options(day, stand_days)
    for day, _ in latest.plans:
        earlier.links(day)
    for window in replayed:
        earlier.curve(window)
    # The replays of a run at the cut would double the wait of a large company, or of one whose replays replan.
    then, at_cut = earlier.history(latest.cut), replayed[1:]
    if latest.is_small and not earlier.demand_moves(latest):
        at_cut = windows(_sales(then))
    scores = earlier.scores(latest, _calibration(earlier, at_cut, then, settings))
    found = tonight.branch("", {"calibration": _calibration(earlier, replayed, tonight, settings)})
    return found.take(scores, [*score_the_plan.writes, prefix_of(latest.cut) + "reorder_choices"])


def _sales(tables: Frames) -> Sales:
    return Sales.from_tables(reorder_items(tables), tables)


def _calibration(earlier: EarlierRuns, replayed: list[Window], tables: Frames, settings: Settings) -> pd.DataFrame:
    """For a run that has the `history_window` of `tables`."""
    start, end = (day.date() for day in tables["history_window"].iloc[0][["start", "end"]])
    days, curves = (end - start).days, [earlier.curve(window) for window in replayed]
    weights = np.array([bearing_on(days, (one.cut - start).days, (one.end - start).days) for one in replayed])
    evidence = [
        evidence_in(curve["replayed_curve"], weight / weights.max())
        for curve, weight in zip(curves, weights, strict=True)
    ]
    return calibrate(evidence, settings.policy, seasons_seen(days))
