"""Backtests inside the history: the published comparison, and the calibration of the promise."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from spareflow.backtest import verdicts
from spareflow.backtest.accuracy import forecast_accuracy
from spareflow.backtest.comparison import Result
from spareflow.backtest.rivals import result_row, rivals
from spareflow.backtest.trial import STANDING_TABLES, Schedule, Trial, side_by_side, trials, trials_known_at_cut
from spareflow.core.findings import gather
from spareflow.core.items import ITEM
from spareflow.core.steps import Workspace, step
from spareflow.demand.sales import Sales, seasons_seen
from spareflow.dependence.groups import dependence_in
from spareflow.inventory.policy import POLICY
from spareflow.reorder.assortment import Assortment, reorder_items
from spareflow.reorder.calibration import Calibration, bearing_on, calibrate
from spareflow.reorder.planner import FROM_OPTIONS
from spareflow.settings import Settings
from spareflow.settings.policy import PolicySettings
from spareflow.tables.frames import Frames
from spareflow.tables.network import SITE_BACKTEST
from spareflow.tables.prepared import PLANNED_SUPPLIERS
from spareflow.tables.reorder import BACKTEST, FORECAST_ACCURACY
from spareflow.tables.shared import FIGURES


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
    return backtest_of(Workspace(tables), settings)


@step(
    "backtest",
    "Replaying the history",
    reads=(*STANDING_TABLES, "history", "history_window"),
    writes=("backtest", "site_backtest", "forecast_accuracy", "calibration", "figures", "findings"),
    settings=("forecast", "policy", "rules"),
    needs=("history",),
)
def backtest_plan(tables: Frames, settings: Settings) -> Frames:
    backtest = backtest_of(tables, settings)
    figures = []
    if not backtest.table.empty:
        rows = backtest.table.set_index("policy")
        plan, textbook, old = (
            rows.loc["plan"],
            rows.loc["textbook"],
            rows.loc["current" if "current" in rows.index else "textbook"],
        )
        figures = [
            ("backtest_order_fill_rate", plan["order_fill_rate"], "share"),
            ("backtest_value_fill_rate", plan["value_fill_rate"], "share"),
            ("backtest_saving", textbook["extra_cost"], "money a year"),
            ("backtest_saving_share", textbook["extra_cost"] / (textbook["yearly_cost"] or np.inf), "share"),
            ("backtest_inherited_saving", old["yearly_cost"] - rows.loc["inherited", "yearly_cost"], "money a year"),
        ]
    return {
        "backtest": backtest.table,
        "site_backtest": backtest.by_site,
        "calibration": backtest.calibration,
        "forecast_accuracy": backtest.accuracy,
        "findings": backtest.findings,
        "figures": pd.DataFrame(figures, columns=FIGURES.column_names),
    }


def backtest_of(tables: Frames, settings: Settings) -> Backtest:
    sales = Sales.from_tables(reorder_items(tables), tables)
    made = trials(tables, sales, settings, []) if len(sales.orders.day) else []
    calibration = _calibration(made, tables, settings)
    if not made:
        return Backtest(BACKTEST.empty(), gather(verdicts.too_short(sales)), calibration)
    trial, cut_day = made[0], made[0].past.end_day
    known = _known_on_each_day(tables, made)
    planned = _replan(known, settings.policy)
    promise = planned[cut_day].promise(planned[cut_day].rows_of("reorder_choices")) if settings.policy.targets else {}
    schedule, alone = _schedule(trial, planned), None
    if settings.policy.dependence and len(trial.past.orders.day) < len(trial.past.orders.part):
        alone = _schedule(trial, _replan(known, settings.policy.model_copy(update={"dependence": False})))
    plan, replans = Result.of(trial, trial.replay(schedule)), len(schedule) - 1
    uncovered = 1 - len(trial.later.part) / len(sales.orders.between(cut_day, np.inf).part)
    first_row = result_row(trial, "plan", plan, verdicts.on_plan(plan, promise, replans, uncovered))
    first_row |= {"promised_fill_rate": promise.get("orders"), "promised_value_fill_rate": promise.get("value")}
    table = pd.DataFrame([first_row, *rivals(trial, plan, schedule, alone)]).assign(
        first_day=pd.Timestamp(trial.then.settings.plan_date),
        last_day=tables["history_window"]["end"].iloc[0] - pd.Timedelta(days=1),
        orders=len(trial.later.day),
        measure=settings.policy.measure,
        replans=replans,
    )
    findings = gather([*verdicts.losses(table, settings), *verdicts.missed_promises(trial, plan, promise)])
    policies = planned[cut_day].rows_of("reorder_choices")[[ITEM, *POLICY]]
    return Backtest(table, findings, calibration, policies, forecast_accuracy(trial), _by_site(trial, plan))


def _by_site(trial: Trial, plan: Result) -> pd.DataFrame:
    if not len(sites := trial.then.sites):
        return SITE_BACKTEST.empty()
    rates = pd.Series(plan.replay.order_filled).groupby(trial.later_sites).mean()
    return pd.DataFrame({"site_id": sites.ids.array.take(rates.index), "backtest_order_fill_rate": rates.to_numpy()})


def _calibration(made: list[Trial], tables: Frames, settings: Settings) -> pd.DataFrame:
    window = tables["history_window"].iloc[0]
    days = (window["end"] - window["start"]).days
    weights = np.array([bearing_on(days, trial.past.end_day, trial.replayed.end_day) for trial in made])
    evidence = [
        {name: replace(piece, weight=weight / weights.max()) for name, piece in trial.evidence.items()}
        for trial, weight in zip(made, weights, strict=True)
    ]
    return calibrate(evidence, settings.policy, seasons_seen(days))


def _known_on_each_day(tables: Frames, made: list[Trial]) -> dict[float, Assortment]:
    """At the cut and at each replan, up to the choice of policies. The replans keep the cut's calibration."""
    trial, settings = made[0], made[0].then.settings
    calibration = _calibration(trials_known_at_cut(made), trial.then.tables, settings)

    def with_links(then: Assortment) -> Assortment:
        links = dependence_in(then.tables, then.settings).links
        return Assortment(Workspace({**then.tables, "calibration": calibration, "part_links": links}), then.settings)

    return dict(zip(trial.known, side_by_side(with_links, zip(trial.known.values()), tables), strict=True))


def _replan(known: Mapping[float, Assortment], policy: PolicySettings) -> dict[float, Assortment]:
    def plan(then: Assortment) -> Assortment:
        settings = then.settings.model_copy(update={"policy": policy})
        return Assortment(Workspace(then.tables, checked=False).run(FROM_OPTIONS, settings), settings)

    return dict(zip(known, side_by_side(plan, zip(known.values()), known[min(known)].tables), strict=True))


def _schedule(trial: Trial, planned: Mapping[float, Assortment]) -> Schedule:
    return {day: trial.replayed_of(then, then.chosen) for day, then in planned.items()}
