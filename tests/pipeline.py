"""Run the steps in memory, without Prefect or a cache, for quick tests."""

from pathlib import Path

import pandas as pd
import pytest

from direct_tasks import DirectTasks
from remembering import RememberingWorkspace
from spareflow.core.steps import PREVIOUS
from spareflow.flows.order import STEPS
from spareflow.settings import Settings, load_settings
from spareflow.storage import open_run
from spareflow.tables import CATALOGUE, PUBLISHED_TABLES
from spareflow.tables.run_columns import KEPT_ACROSS_RUNS

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
FEW_TABLES = ("policies", "plan_settings", "order_proposals", "stock_positions", "row_counts", "kpis_history")
"""All tables are published in the same way, so these stand for the rest."""
REMEMBERING_TABLES = (
    *("changes", "evaluation", "export_audit", "gone_exceptions", "scorecard", "scorecard_detail"),
    *("missed_lines", "miss_causes", "unplaced_proposals"),
)
NOT_IN_THE_EXAMPLES = {
    *("rejected_rows", "doubts", "held_lines", "backtest_exceptions", "class_service", "class_backtest"),
    *("assembly_proposals", "planned_bom", "planned_closures", "dated_facts", "event_lifts", "event_proposals"),
    *("launches", "decision_results", "erp_drafts"),
    *("changes", "gone_exceptions", "missed_lines", "miss_causes", "unplaced_proposals"),
}
"""The tables that a first run of either example leaves empty."""
ONLY_TOLD = ("backtest_plans", "demand_forecast", "demand_history", "purchase_advice", "projection", "scorecard")
TO_THE_ORDERS = [step for step in STEPS if step.name not in ONLY_TOLD]


def shared(path):
    """A file of other people's data, which is never committed; the test skips where it is absent."""
    if not (SHARED / path).exists():
        pytest.skip(f"{path} is other people's data and is not here")
    return SHARED / path


class Planned(dict):
    def __init__(self, tables, as_of):
        super().__init__(tables)
        self.as_of = as_of


def run_steps(tables, settings, steps=STEPS, previous=None):
    """Every table in the catalogue after `steps`. `settings` needs `as_of`; `previous` is an earlier result."""
    settings = Settings.model_validate(settings)
    given = {name: CATALOGUE[name].conform(frame) for name, frame in tables.items() if name != "kpis_history"}
    history = None
    if previous:
        then = getattr(previous, "as_of", settings.as_of)
        since = {"plan_date": [then], "days_since": max((settings.as_of - then).days, 1)}
        given["baseline"] = CATALOGUE["baseline"].conform(pd.DataFrame(since))
        given |= {PREVIOUS + name: frame for name, frame in previous.items()}
        history = previous["kpis_history"]
    workspace = RememberingWorkspace(given).run(steps, settings)
    planned = {name: workspace[name] for name in CATALOGUE}
    kpis = planned["kpis"].assign(as_of=pd.Timestamp(settings.as_of))
    return Planned(planned | {"kpis_history": pd.concat([history, kpis])}, settings.as_of)


def plan_folder(folder, overrides=None, steps=STEPS, previous=None):
    """Ingest a folder and run `steps` on it."""
    from spareflow.ingest import ingest

    settings = load_settings(str(folder), overrides=overrides)
    ingested = ingest(str(folder), settings)
    return run_steps(ingested.tables, settings.model_copy(update={"as_of": ingested.as_of}), steps, previous)


def publish_folder(folder, out, overrides=None, **flags):
    """A whole run, with the cache and the output folder, but without Prefect. Returns the run's folder."""
    from spareflow.flows.pipeline_run import PipelineRun
    from spareflow.tasks.request import Request

    request = Request.of(folder, out, overrides=overrides, **flags)
    return PipelineRun(request, DirectTasks(request.settings.run)).replan()


def plan_differences(one, other):
    """The published tables in which two runs differ, apart from those that depend on the runs before them."""
    first, second = (open_run(run=str(run)).tables for run in (one, other))
    names = PUBLISHED_TABLES.keys() - {*REMEMBERING_TABLES, *KEPT_ACROSS_RUNS.values()}
    left_out = {name: ["run_id", *(["status", "since"] * (name == "exceptions"))] for name in names}
    return {n for n in names if not first[n].drop(columns=left_out[n]).equals(second[n].drop(columns=left_out[n]))}
