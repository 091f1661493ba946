"""The planner's stages, as runs on earlier days would have done them.

Each is a step that sees only the history before its day. So a nightly run can share them out, and finds them in the
cache until that part of the history changes.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import cache

import pandas as pd

from spareflow.backtest import evidence, scoring
from spareflow.backtest.cuts import Window
from spareflow.backtest.trial import HISTORY_TABLES, STANDING_TABLES, prefix_of
from spareflow.core.steps import Step, StepRunner, step
from spareflow.dependence.groups import dependence_in
from spareflow.prepare.history import history_before
from spareflow.prepare.stockouts import spells_before
from spareflow.reorder.assortment import Assortment
from spareflow.reorder.cover import find_cover
from spareflow.reorder.planner import FROM_DEMAND, FROM_HISTORY, FROM_OPTIONS
from spareflow.settings import Settings
from spareflow.tables.frames import Frames

Lent = tuple[StepRunner, tuple[str, ...]]
"""A day's run, and those of its tables that a replay reads."""
_MOVING_SHARE = 0.1
"""Where parts whose demand moves have more of the lines, no plan is meant to stand for a whole replay."""


@step(
    "part_links",
    "Finding parts that sold together",
    reads=("planned_parts", "history"),
    writes=("part_links", "dependence_groups"),
    settings=("rules",),
)
def link_parts(tables: Frames, settings: Settings) -> Frames:
    dependence = dependence_in(tables, settings)
    return {"part_links": dependence.links, "dependence_groups": dependence.groups}


class EarlierRuns:
    """Each method starts its work once, however often it is asked, and gives the tables that will hold the result."""

    def __init__(self, tonight: StepRunner, settings: Settings) -> None:
        self._tonight, self._settings = tonight, settings
        self._window = tonight["history_window"]
        self.history, self.options = cache(self._history), cache(self._options)
        self.forecast, self.links, self.curve = cache(self._forecast), cache(self._links), cache(self._curve)

    def _history(self, day: date) -> StepRunner:
        known = {**history_before(self._tonight, day), **spells_before(self._tonight, day)}
        return self._tonight.branch(f"on {day}", known).take(self._tonight, STANDING_TABLES)

    def _forecast(self, day: date) -> StepRunner:
        return self._copy(self.history(day), f"on {day}").run(FROM_HISTORY, self._on(day))

    def _links(self, day: date) -> StepRunner:
        return self._copy(self.history(day), f"on {day}").run([link_parts], self._on(day))

    def _options(self, day: date, stand_days: int) -> StepRunner:
        """Only the cover knows the days, which grow with the replay. Where no demand moves, the rest is then reused."""
        run = self._copy(self.forecast(day), f"on {day} for {stand_days} days")
        for stage in FROM_DEMAND:
            run.run([stage], self._on(day, replan_days=stand_days if stage is find_cover else None))
        return run

    def demand_moves(self, window: Window) -> bool:
        then = Assortment(self.options(*window.plans[0]), self._settings)
        lines = then.demand.column("yearly_lines")
        return bool(lines @ then.items["moves"] > _MOVING_SHARE * lines.sum())

    def _curve(self, window: Window) -> StepRunner:
        plans = window.plans if len(window.plans) > 1 and self.demand_moves(window) else window.plans[:1]
        days = {prefix_of(day): (self.options(day, stand_days), evidence.OF_EACH_DAY) for day, stand_days in plans}
        return self._replay(evidence.replay_the_curve, window, days)

    def scores(self, window: Window, calibration: pd.DataFrame) -> StepRunner:
        """The replans keep the cut's calibration."""
        days: dict[str, Lent] = {}
        for day, stand_days in window.plans:
            days[prefix_of(day)] = self._choices(day, stand_days, calibration), scoring.OF_EACH_DAY
            if self._settings.policy.dependence and window.has_joint_orders:
                alone = self._choices(day, stand_days, calibration, alone=True)
                days[prefix_of(day, scoring.ALONE)] = alone, scoring.CHOICES
        return self._replay(scoring.score_the_plan, window, days)

    def _choices(self, day: date, stand_days: int, calibration: pd.DataFrame, *, alone: bool = False) -> StepRunner:
        options = self.options(day, stand_days)
        run = self._tonight.branch(f"on {day}{', alone' * alone}", {"calibration": calibration})
        run.take(options, options).take(self.links(day), link_parts.writes)
        return run.run(FROM_OPTIONS, self._on(day, dependence=self._settings.policy.dependence and not alone))

    def _replay(self, replay: Step, window: Window, days: Mapping[str, Lent]) -> StepRunner:
        is_latest = window.end == self._window["end"].iloc[0].date()
        bounds = {"history_window": self._window.assign(end=pd.Timestamp(window.end))}
        run = self._tonight.branch(f"from {window.cut} to {window.end}", bounds).take(self._tonight, STANDING_TABLES)
        run.take(self._tonight if is_latest else self.history(window.end), set(HISTORY_TABLES) - set(bounds))
        for prefix, (tables, names) in days.items():
            run.take(tables, names, prefix)
        of_days = [prefix + name for prefix, (_, names) in days.items() for name in names]
        return run.run([replace(replay, reads=(*replay.reads, *of_days))], self._on(window.cut))

    def _copy(self, tables: StepRunner, label: str) -> StepRunner:
        return self._tonight.branch(label).take(tables, tables)

    def _on(self, day: date, **policy: object) -> Settings:
        changed = self._settings.policy.model_copy(update={"replan_days": None, **policy})
        return self._settings.model_copy(update={"as_of": day, "policy": changed})
