"""Run a trial's tasks in plain threads. A person is waiting, and Prefect's server would take longer than the plan."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any

from spareflow.settings.run import RunSettings
from spareflow.tasks.deadline import Deadline
from spareflow.tasks.interface import LASTING_FAULTS, CalledOffError, retry_delays
from spareflow.tasks.progress import announce


class ThreadTasks:
    def __init__(self, settings: RunSettings, threads: ThreadPoolExecutor) -> None:
        self.deadline, self._delays = Deadline.after(settings.timeout_minutes), retry_delays(settings)
        self._threads, self._cores, self._is_called_off = threads, threading.Semaphore(), False
        self._submitted: list[Future[Any]] = []

    def use_cores(self, count: int) -> None:
        self._cores = threading.Semaphore(count)

    def submit(self, name: str, call: Callable[..., Any], upstream: Sequence[Any]) -> Future[Any]:
        self._submitted.append(self._threads.submit(self._perform, name, call, upstream, self.deadline))
        return self._submitted[-1]

    def result(self, name: str, future: Future[Any]) -> Any:
        return future.result()

    def do(self, calls: Mapping[str, Callable[[], Any]], grace_seconds: float = 0) -> list[Any]:
        deadline = self.deadline.later_by(grace_seconds)
        futures = [self._threads.submit(self._perform, name, call, (), deadline) for name, call in calls.items()]
        wait(futures)
        return [future.result() for future in futures]

    def call_off(self, *, wait_for_running: bool = False) -> None:
        self._is_called_off = True
        if wait_for_running:
            wait(self._submitted, max(self.deadline.seconds_left, 0))

    def _perform(self, name: str, call: Callable[..., Any], upstream: Sequence[Any], deadline: Deadline) -> Any:
        results = [one.result() if isinstance(one, Future) else one for one in upstream]

        def attempt() -> Any:
            with self._cores:
                if self._is_called_off:
                    raise CalledOffError
                return deadline.hold_to(name, call, *results)

        for delay in self._delays:
            try:
                return attempt()
            except LASTING_FAULTS:
                raise
            except Exception:
                announce(name, "retrying")
                time.sleep(delay)
        return attempt()


@contextlib.contextmanager
def thread_tasks(settings: RunSettings) -> Iterator[ThreadTasks]:
    # A task holds a thread while it waits for others, which were all submitted before it.
    threads = ThreadPoolExecutor(100)
    tasks = ThreadTasks(settings, threads)
    try:
        yield tasks
    finally:
        tasks.call_off()
        threads.shutdown(wait=False, cancel_futures=True)
