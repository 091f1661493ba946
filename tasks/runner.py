"""Run jobs as Prefect tasks, in threads or on Dask, retrying passing faults."""

import contextlib
import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from prefect import Task, get_client, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas import State, TaskRun
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId, TaskRunFilter
from prefect.runtime import flow_run
from prefect.settings import PREFECT_API_URL, temporary_settings

from spareflow.core.time_limit import within
from spareflow.errors import InputError
from spareflow.settings.run import RunSettings
from spareflow.storage.lock import RunInProgressError
from spareflow.tables import SchemaError
from spareflow.tasks.deadline import OutOfTimeError
from spareflow.tasks.executor import CalledOffError
from spareflow.tasks.job import Job, Pending, Submit
from spareflow.tasks.progress import announce

_HISTORY_WAIT_SECONDS = 10


def _may_pass(_task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    """The same data would fail in the same way, and lost time or a lost folder does not come back."""
    lasting = InputError | SchemaError | OutOfTimeError | RunInProgressError | CalledOffError
    if isinstance(state.result(raise_on_failure=False), lasting):
        return False
    announce(task_run.name, "retrying")
    return True


@task(cache_policy=NO_CACHE, persist_result=False, retry_condition_fn=_may_pass)
def _perform(call: Callable[[], Any]) -> Any:
    return call()


@contextlib.contextmanager
def prefect_tasks(settings: RunSettings) -> Iterator[Submit]:
    """Inside a flow: a way to submit jobs. The cache is Spareflow's own, as Prefect's cannot see inside a file."""
    delays = [settings.retry_delay_seconds * 2**retry for retry in range(max(settings.retries, 1))]
    submitted: list[Pending] = []
    one_at_a_time = threading.Lock()
    with contextlib.ExitStack() as stack:
        cluster = stack.enter_context(_dask_runner(settings.dask)) if settings.dask else None

        def submit(job: Job) -> Pending:
            perform = _perform.with_options(
                name=job.name.split()[0], task_run_name=job.name, retries=settings.retries, retry_delay_seconds=delays
            )
            # Dask's runner connects on its first task, and would start a cluster for each thread that came at once.
            with one_at_a_time:
                if cluster is not None and job.portable:
                    submitted.append(cluster.submit(perform, {"call": job.call}))
                else:
                    submitted.append(perform.submit(job.call))
                return submitted[-1]

        try:
            yield submit
        finally:
            # A server that has gone must not hide how the run ended.
            with contextlib.suppress(Exception):
                within(2 * _HISTORY_WAIT_SECONDS, partial(_wait_for_history, len(submitted)), TimeoutError())


@contextlib.contextmanager
def _dask_runner(address: str) -> Iterator[Any]:
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        raise InputError("run.dask is set, but Dask is not installed. Install Spareflow's `dask` extra.") from None
    cluster = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        "n_workers": min(os.cpu_count() or 1, 8),
        "threads_per_worker": 1,
        "silence_logs": logging.CRITICAL,
    }
    runner = DaskTaskRunner(cluster_kwargs=cluster) if address == "local" else DaskTaskRunner(address=address)
    with get_client(sync_client=True) as client:
        api_url = str(client.api_url)
    # Without an address in their context, the workers would each start a temporary server of their own.
    with temporary_settings({PREFECT_API_URL: api_url}), runner:
        yield runner


def _wait_for_history(tasks: int) -> None:
    """Task states reach the server late, and a temporary server stops as soon as the flow ends."""
    this_run = FlowRunFilter(id=FlowRunFilterId(any_=[flow_run.id]))
    ended = TaskRunFilter.model_validate({"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}})
    deadline = time.monotonic() + _HISTORY_WAIT_SECONDS
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            if client.read_task_runs(flow_run_filter=this_run, task_run_filter=ended, offset=max(tasks - 1, 0)):
                return
            time.sleep(0.1)
