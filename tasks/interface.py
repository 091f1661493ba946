"""What a run asks of whatever carries out its tasks: Prefect for a night, and plain threads for a trial."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

from spareflow.errors import InputError
from spareflow.settings.run import RunSettings
from spareflow.storage.lock import RunInProgressError
from spareflow.tables import SchemaError
from spareflow.tasks.deadline import Deadline, OutOfTimeError


class CalledOffError(Exception):
    """The run has failed or been interrupted, so this task does not start."""


LASTING_FAULTS = (InputError, SchemaError, OutOfTimeError, RunInProgressError, CalledOffError)
"""Not retried: the same data would fail in the same way, and lost time or a lost folder does not come back."""


def retry_delays(settings: RunSettings) -> list[float]:
    return [settings.retry_delay_seconds * 2**retry for retry in range(settings.retries)]


class Tasks(Protocol):
    deadline: Deadline

    def use_cores(self, count: int) -> None:
        """How many tasks may compute at once on this machine."""

    def submit(self, name: str, call: Callable[..., Any], upstream: Sequence[Any]) -> Any:
        """A task that touches only the cache, and so can run on a cluster. Returns its future.

        `call` gets `upstream`, with each future's result in its place.
        """

    def result(self, name: str, future: Any) -> Any: ...

    def do(self, calls: Mapping[str, Callable[[], Any]], grace_seconds: float = 0) -> list[Any]:
        """Runs a task for each of `calls` on this machine, after all earlier tasks, and gives their results."""

    def call_off(self, *, wait_for_running: bool = False) -> None:
        """No task starts any more on this machine."""
