"""The flows that data engineers schedule and trigger."""

import contextlib
import inspect
from collections.abc import Iterator
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, cast

from prefect import Flow, flow
from prefect.client.schemas import FlowRun, State
from prefect.runtime import flow_run as current_run
from prefect.states import Cancelled
from prefect.task_runners import ThreadPoolTaskRunner

from spareflow.flows.history import prune_history
from spareflow.flows.missed import a_later_run_is_due
from spareflow.flows.order import EVALUATION_STEPS, MODELS, Model, with_those_needed
from spareflow.flows.pipeline_run import GRACE_SECONDS, PipelineRun
from spareflow.flows.server import server_answers
from spareflow.tables import INPUT_TABLES, PUBLISHED_TABLES
from spareflow.tables.evaluation import STORED_TABLES
from spareflow.tasks.admission import night_request
from spareflow.tasks.artifacts import publish_artifacts
from spareflow.tasks.lineage import EVALUATION_FOLDER
from spareflow.tasks.request import Request
from spareflow.tasks.runner import prefect_tasks
from spareflow.tasks.webhook import report_failure, reporting_failure, send_heartbeat
from spareflow.tasks.webhook_settings import remember_webhook

_ALWAYS_PUBLISHED = ("rejected_rows", "row_counts", "findings")


def _report_failure(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    report_failure(flow_run.parameters, state.message or "the run crashed", str(flow_run.id))


_OPTIONS: dict[str, Any] = {
    # A task holds a thread while it waits for others. `PrefectTasks` limits how many compute at once.
    "task_runner": ThreadPoolTaskRunner(max_workers=100),
    "persist_result": False,
    "on_failure": [_report_failure],
    "on_crashed": [_report_failure],
}


@flow(name="spareflow-replan", **_OPTIONS)
def replan(
    input_dir: str | Path,
    out_dir: str | Path = "reports",
    config: str | Path | None = None,
    as_of: date | None = None,
    overrides: dict[str, Any] | None = None,
    trial: bool = False,
    accept: bool = False,
) -> str:
    """Read the exports, plan every part and publish. Returns the folder of the published run.

    Args:
        input_dir: The folder or fsspec URL of the exports. It is only read.
        out_dir: The folder or fsspec URL to publish to.
        config: A settings file to use in place of the input's `spareflow.toml`.
        as_of: The first day of the plan.
        overrides: Settings for this run, such as {"policy.target": 0.97}. Prefect stores them: keep secrets out.
        trial: Publish to `trial` in `out_dir`, and leave `latest` and the database alone.
        accept: Make this run the night that later ones build on, although it is backdated, its overrides differ from
            the last night's, or the audit finds fault with an export.
    """
    if a_later_run_is_due():
        # Prefect takes a returned state as the run's own.
        return cast(str, Cancelled(name="Skipped", message="This night was missed, and a later one is due."))
    with _pipeline_run(input_dir, out_dir, config, as_of, overrides, trial, accept, is_whole_plan=True) as pipeline:
        run = pipeline.replan()
        if not trial:
            send_heartbeat(pipeline.request.settings.run)
        # The plan is published, and a fault here must not say otherwise.
        with contextlib.suppress(Exception):
            if server_answers():
                pipeline.do("artifacts", partial(publish_artifacts, run), GRACE_SECONDS)
    return run


@flow(name="spareflow-evaluate", **_OPTIONS)
def evaluate(
    input_dir: str | Path,
    out_dir: str | Path = "reports",
    config: str | Path | None = None,
    as_of: date | None = None,
    overrides: dict[str, Any] | None = None,
) -> str:
    """Fit, calibrate and backtest now, and publish that to `only/evaluation` in `out_dir`, for the next night."""
    with _pipeline_run(
        input_dir, out_dir, config, as_of, {**(overrides or {}), "run.evaluate_after_days": 0}
    ) as pipeline:
        return pipeline.part_of_the_plan(EVALUATION_FOLDER, EVALUATION_STEPS, STORED_TABLES)


@flow(name="spareflow-ingest", **_OPTIONS)
def ingest_input(
    input_dir: str | Path,
    out_dir: str | Path = "reports",
    config: str | Path | None = None,
    as_of: date | None = None,
    overrides: dict[str, Any] | None = None,
) -> str:
    """Read and validate the exports, and publish the clean tables to `only/ingest` in `out_dir`."""
    with _pipeline_run(input_dir, out_dir, config, as_of, overrides) as pipeline:
        return pipeline.part_of_the_plan("ingest", [], [*INPUT_TABLES, *_ALWAYS_PUBLISHED])


@flow(name="spareflow-model", **_OPTIONS)
def run_model(
    input_dir: str | Path,
    model: Model,
    out_dir: str | Path = "reports",
    config: str | Path | None = None,
    as_of: date | None = None,
    overrides: dict[str, Any] | None = None,
) -> str:
    """Run one model and the steps that it needs, and publish its tables to `only/MODEL` in `out_dir`."""
    written = {name for step in MODELS[model] for name in step.writes}
    tables = [*sorted(written & {*PUBLISHED_TABLES, "method_policies"}), *_ALWAYS_PUBLISHED]
    with _pipeline_run(input_dir, out_dir, config, as_of, overrides) as pipeline:
        return pipeline.part_of_the_plan(model, with_those_needed(MODELS[model]), tables)


@contextlib.contextmanager
def _pipeline_run(*arguments: Any, is_whole_plan: bool = False) -> Iterator[PipelineRun]:
    """Takes what `Request.of` does. A failure is reported from here, as Prefect's hooks need its server to be up."""
    parameters = inspect.signature(Request.of).bind(*arguments).arguments
    with reporting_failure(parameters, current_run.id):
        request = night_request(parameters) if is_whole_plan else Request.of(**parameters)
        remember_webhook(request)
        prune_history(
            [one.name for one in (replan, evaluate, ingest_input, run_model)], request.settings.run.keep_prefect_runs
        )
        with prefect_tasks(request.settings.run) as tasks:
            yield PipelineRun(request, tasks)
