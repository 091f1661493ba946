"""Show a run's progress in the terminal."""

import contextlib
import logging
from collections.abc import Iterator

from rich.console import Console
from rich.status import Status
from rich.text import Text

from spareflow.tasks.progress import LOGGER


class _Display(logging.Handler):
    def __init__(self, console: Console, spinner: Status) -> None:
        super().__init__()
        self._console, self._spinner = console, spinner

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            self._console.print(Text(f"Warning: {record.getMessage()}", "yellow"))
            return
        title, status, seconds = (vars(record)[key] for key in ("title", "status", "seconds"))
        if status == "retrying":
            self._console.print(Text(f"  Step {title} met a fault that may pass.", "yellow"))
        elif status == "started":
            self._spinner.update(Text(title))
        else:
            note = "unchanged" if status == "unchanged" else f"{seconds:.1f} s"
            self._console.print(Text.assemble(f"  {title:<52} ", (f"{note:>9}", "dim")))
            self._spinner.update(Text("Finishing"))


@contextlib.contextmanager
def showing_progress() -> Iterator[None]:
    """On standard error, so that standard output holds the summary alone."""
    console = Console(stderr=True, soft_wrap=True)
    with console.status("Starting") as spinner:
        display = _Display(console, spinner)
        LOGGER.setLevel(logging.INFO)
        LOGGER.propagate = False
        LOGGER.addHandler(display)
        try:
            yield
        finally:
            LOGGER.removeHandler(display)
            LOGGER.propagate = True
