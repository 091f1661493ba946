"""Run work as Prefect tasks, in threads or on Dask, retrying passing faults."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any
from uuid import UUID

from prefect import Task, get_client, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas import State, TaskRun
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId, TaskRunFilter
from prefect.futures import PrefectFuture, wait
from prefect.runtime import flow_run
from prefect.settings import PREFECT_API_URL, temporary_settings
from threadpoolctl import threadpool_limits

from spareflow.core.threads import usable_cores
from spareflow.core.time_limit import within
from spareflow.errors import InputError
from spareflow.settings.run import RunSettings
from spareflow.tasks.deadline import Deadline
from spareflow.tasks.interface import LASTING_FAULTS, CalledOffError, retry_delays
from spareflow.tasks.progress import announce

_HISTORY_WAIT_SECONDS = 10


def _may_pass(_task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    if isinstance(state.result(raise_on_failure=False), LASTING_FAULTS):
        return False
    announce(task_run.name, "retrying")
    return True


# The cache is Spareflow's own, as Prefect's cannot see inside a file.
@task(cache_policy=NO_CACHE, persist_result=False, retry_condition_fn=_may_pass)
def _perform(call: Callable[..., Any], upstream: Sequence[Any] = ()) -> Any:
    return call(*upstream)


def _on_a_worker(call: Callable[..., Any], *upstream: Any) -> Any:
    """A sum split over BLAS threads would differ from the flow's in its last digits, and fits magnify those."""
    import scipy.linalg  # noqa: F401  It brings a BLAS of its own, which must be loaded to be limited.

    threadpool_limits(1, "blas")
    return call(*upstream)


class PrefectTasks:
    """Submits a run's work to Prefect, which starts each task once those that it depends on have ended."""

    def __init__(self, settings: RunSettings, cluster: Any = None) -> None:
        self._settings, self._cluster = settings, cluster
        self.deadline = Deadline.after(settings.timeout_minutes)
        self._cores, self._is_called_off = threading.Semaphore(), False
        self._submitted: list[PrefectFuture[Any]] = []
        self._done = 0
        """The place in `_submitted` of the last task that `do` ran."""
        self.ended: set[UUID] = set()

    def use_cores(self, count: int) -> None:
        self._cores = threading.Semaphore(count)

    def submit(self, name: str, call: Callable[..., Any], upstream: Sequence[Any]) -> PrefectFuture[Any]:
        call = partial(self.deadline.hold_to, name, call)
        if self._cluster is None:
            self._submitted.append(self._named(name).submit(partial(self._on_a_core, call), upstream))
        else:
            call = partial(_on_a_worker, call)
            self._submitted.append(self._cluster.submit(self._named(name), {"call": call, "upstream": upstream}))
        return self._submitted[-1]

    def result(self, name: str, future: PrefectFuture[Any], grace_seconds: float = 0) -> Any:
        self.ended.add(future.task_run_id)
        # A cluster without workers never starts a task, so the task's own limit would not apply.
        return self.deadline.later_by(grace_seconds + 1).hold_to(name, future.result)

    def do(self, calls: Mapping[str, Callable[[], Any]], grace_seconds: float = 0) -> list[Any]:
        deadline, earlier = self.deadline.later_by(grace_seconds), self._submitted[self._done :]
        self._done = len(self._submitted)
        futures = {
            name: self._named(name).submit(
                partial(self._on_a_core, partial(deadline.hold_to, name, call)), wait_for=earlier
            )
            for name, call in calls.items()
        }
        self._submitted += futures.values()
        wait(list(futures.values()))
        self._done = self._done if all(one.state.is_completed() for one in futures.values()) else len(self._submitted)
        return [self.result(name, future, grace_seconds) for name, future in futures.items()]

    def call_off(self, *, wait_for_running: bool = False) -> None:
        self._is_called_off = True
        if wait_for_running:
            wait(self._submitted, max(self.deadline.seconds_left, 0))

    def _named(self, name: str) -> Task[..., Any]:
        delays = retry_delays(self._settings)
        return _perform.with_options(
            name=name.split()[0], task_run_name=name, retries=len(delays), retry_delay_seconds=delays or 0
        )

    def _on_a_core(self, call: Callable[..., Any], *upstream: Any) -> Any:
        with self._cores:
            if self._is_called_off:
                raise CalledOffError
            return call(*upstream)


@contextlib.contextmanager
def prefect_tasks(settings: RunSettings) -> Iterator[PrefectTasks]:
    """Inside a flow."""
    with _dask_runner(settings.dask) if settings.dask else contextlib.nullcontext() as cluster:
        tasks = PrefectTasks(settings, cluster)
        try:
            yield tasks
        finally:
            tasks.call_off()
            # A server that has gone must not hide how the run ended.
            with contextlib.suppress(Exception):
                within(2 * _HISTORY_WAIT_SECONDS, partial(_wait_for_history, len(tasks.ended)), TimeoutError())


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
        "n_workers": usable_cores(),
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
