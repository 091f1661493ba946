"""Stop waiting for a call that does not come back."""

import contextvars
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

Value = TypeVar("Value")


def within(seconds: float, call: Callable[[], Value], too_late: Exception) -> Value:
    """The call's result, or `too_late` raised.

    Nothing can interrupt a thread that waits in a driver or on a dead share, so it is left behind, and ends with the
    process. A call that changes anything must therefore look at the time itself before it does so.
    """
    if seconds <= 0:
        raise too_late
    outcome: Future[Value] = Future()

    def perform() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    # Unlike an executor's, a daemon thread does not keep the process alive.
    threading.Thread(target=contextvars.copy_context().run, args=(perform,), daemon=True).start()
    if not wait([outcome], min(seconds, threading.TIMEOUT_MAX)).done:
        raise too_late
    return outcome.result()
