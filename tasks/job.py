"""A piece of work as the flow hands it over, to Prefect or straight to the caller's thread."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol


@dataclass(frozen=True)
class Job:
    name: str
    call: Callable[[], Any]
    portable: bool = False
    """It touches only the cache, so a worker on another machine can do it."""


class Pending(Protocol):
    def result(self) -> Any: ...

    def wait(self) -> None: ...


Submit = Callable[[Job], Pending]


@dataclass(frozen=True)
class _Done:
    value: Any

    def result(self) -> Any:
        return self.value

    def wait(self) -> None:
        return


def call_now(job: Job) -> Pending:
    return _Done(job.call())
