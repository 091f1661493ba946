"""Keep Spareflow's own runs from filling Prefect's database.

Prefect's vacuum deletes events after a week. Its vacuum of runs is no use here: it does not run in a temporary server,
and would take every other flow's runs with ours.
"""

from collections.abc import Collection
from datetime import UTC, datetime, timedelta

from prefect import get_client
from prefect.client.schemas import FlowRun
from prefect.client.schemas.filters import ArtifactFilter, FlowFilter, FlowRunFilter
from prefect.client.schemas.sorting import FlowRunSort

from spareflow.flows.server import is_own_server
from spareflow.tasks.progress import warn

MOST_AT_ONCE = 20
"""A long backlog is cleared over several runs, so that none waits for it."""
_KILLED_AFTER = timedelta(days=7)
"""A killed run stays Running for ever."""


def prune_history(flow_names: Collection[str], keep_runs: int) -> None:
    """Delete all but the newest runs of these flows, with their tasks, logs and artifacts.

    A configured server's history is its owner's to keep, and so is a run that is part of somebody's own flow.
    """
    if not is_own_server():
        return
    started = {"start_time": {"is_null_": False}, "parent_task_run_id": {"is_null_": True}}
    try:
        with get_client(sync_client=True) as client:
            runs = client.read_flow_runs(
                flow_filter=FlowFilter.model_validate({"name": {"any_": list(flow_names)}}),
                flow_run_filter=FlowRunFilter.model_validate(started),
                sort=FlowRunSort.START_TIME_DESC,
                offset=keep_runs,
                limit=MOST_AT_ONCE,
            )
            for run in filter(_has_ended, runs):
                # The server deletes a run's tasks and logs with it, but not its artifacts.
                of_run = ArtifactFilter.model_validate({"flow_run_id": {"any_": [run.id]}})
                for artifact in client.read_artifacts(artifact_filter=of_run):
                    client.delete_artifact(artifact.id)
                client.delete_flow_run(run.id)
    except Exception as fault:
        warn(f"Old runs could not be deleted from Prefect's history ({type(fault).__name__}).")


def _has_ended(run: FlowRun) -> bool:
    is_old = run.start_time is not None and datetime.now(UTC) - run.start_time > _KILLED_AFTER
    return is_old or (run.state is not None and run.state.is_final())
