"""The time limit of a whole run."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from spareflow.core.time_limit import within


class OutOfTimeError(TimeoutError):
    """The run has used up `run.timeout_minutes`."""


@dataclass(frozen=True)
class Deadline:
    minutes: float
    at: float
    """By the calendar's clock, so that it means the same on a worker."""

    @classmethod
    def after(cls, minutes: float) -> "Deadline":
        return cls(minutes, time.time() + 60 * minutes)

    def later_by(self, seconds: float) -> "Deadline":
        return Deadline(self.minutes, self.at + seconds)

    @property
    def seconds_left(self) -> float:
        return min(self.at - time.time(), threading.TIMEOUT_MAX)

    def check(self, step: str) -> None:
        if time.time() >= self.at:
            raise self._missed(step)

    def hold_to(self, step: str, call: Callable[..., Any], *arguments: Any) -> Any:
        return within(self.seconds_left, partial(call, *arguments), self._missed(step))

    def _missed(self, step: str) -> OutOfTimeError:
        return OutOfTimeError(
            f"the run passed its limit of {self.minutes:g} minutes in the step {step}. "
            "Look for what holds that step up, or raise run.timeout_minutes."
        )
