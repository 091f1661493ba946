"""How many of a run's jobs go on at once, and how they all stop when one has failed."""

import contextlib
import contextvars
import math
import os
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from spareflow.core.time_limit import in_thread
from spareflow.settings.run import RunSettings
from spareflow.tasks.deadline import Deadline
from spareflow.tasks.job import Job, Submit

MOST_JOBS = 8
"""At once on one machine, since each holds tables of its own in memory; and the shards for a cluster."""
_PARTS_PER_SHARD, _FEW_LINES = 2_000, 200_000
"""Up to both, the time is Python's own, and threads would only get in each other's way."""
Value = TypeVar("Value")


class CalledOffError(Exception):
    """Another job has failed for good, and its error is the run's."""


class Executor:
    def __init__(self, submit: Submit, deadline: Deadline, settings: RunSettings) -> None:
        self._submit, self._deadline, self._settings = submit, deadline, settings
        self._cores = min(os.cpu_count() or 1, MOST_JOBS)
        self._free_cores = threading.Semaphore(self._cores)
        # Jobs belong to the flow, also those that a leading step starts: a task's own context cannot go to a worker.
        self._context = contextvars.copy_context()
        self._changed, self._running, self._is_called_off = threading.Condition(), 0, False
        self.failure: BaseException | None = None
        self.shards, self.side_by_side = 1, False

    def size_up(self, input_rows: Mapping[str, int]) -> None:
        by_size = max(math.ceil(input_rows.get("parts", 0) / _PARTS_PER_SHARD), 1)
        self.shards = self._settings.shards or (MOST_JOBS if self._settings.dask else min(by_size, self._cores))
        has_many_lines = input_rows.get("orders", 0) + input_rows.get("demand", 0) > _FEW_LINES
        self.side_by_side = bool(self._settings.dask) or self.shards > 1 or has_many_lines

    def spawn(self, call: Callable[[], Value]) -> Future[Value]:
        """`call` hands out jobs and waits for them. Unless the run works side by side, it is done on return."""
        if self.side_by_side:
            return in_thread(partial(self._context.copy().run, self._noting_failure, call))
        return done(call())

    def do(self, job: Job, grace_seconds: float = 0, *, needs_core: bool = False) -> Any:
        deadline = self._deadline.later_by(grace_seconds)
        is_remote = job.portable and self._settings.dask
        with self._free_cores if needs_core and not is_remote else contextlib.nullcontext():
            with self._changed:
                self.check()
                self._running += 1
            try:
                pending = self._submit(replace(job, call=partial(deadline.hold_to, job.name, job.call)))
                # A cluster without workers never starts a job, so its own limit would not apply.
                return deadline.hold_to(job.name, pending.result) if is_remote else pending.result()
            finally:
                with self._changed:
                    self._running -= 1
                    self._changed.notify_all()

    def check(self) -> None:
        if self._is_called_off:
            raise CalledOffError

    def call_off(self) -> None:
        self._is_called_off = True

    def wind_down(self) -> None:
        """No job starts any more, and those that have are waited for."""
        self.call_off()
        with self._changed:
            self._changed.wait_for(lambda: not self._running, self._deadline.seconds_left)

    def _noting_failure(self, call: Callable[[], Value]) -> Value:
        try:
            return call()
        except BaseException as error:
            with self._changed:
                self.failure = self.failure or error
            self.call_off()
            raise


def done(value: Value) -> Future[Value]:
    future: Future[Value] = Future()
    future.set_result(value)
    return future
