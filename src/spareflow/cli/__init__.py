"""The `spareflow` command."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence

from cyclopts import App, CycloptsError

from spareflow import InputError, __version__
from spareflow.cli.streams import write_any_text
from spareflow.errors import ServerLostError

BAD_INPUT = 2
INTERRUPTED = 130

app = App(
    name="spareflow",
    help="Plan spare parts: what to stock, what to order, why, and how the plan would have done.",
    version=__version__,
    result_action="return_value",
)
# By import path, so that a command loads only what it uses.
for _command in ("run", "check", "init", "explain", "compare", "rules", "serve"):
    app.command(f"spareflow.cli.{_command}:{_command}", name=_command)


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0 done, 2 bad input or settings, 1 anything else."""
    write_any_text()
    if arguments is None:
        # Or the interpreter would spend a second on its way out, looking through the libraries for garbage.
        atexit.register(gc.freeze)
    try:
        app(arguments, exit_on_error=False)
    except CycloptsError:
        return BAD_INPUT
    except InputError as error:
        print(error, file=sys.stderr)
        return BAD_INPUT
    except OSError as error:
        print(f"Spareflow stopped: {error}", file=sys.stderr, flush=True)
        if isinstance(error, ServerLostError) and arguments is None:
            # On its way out, Prefect would offer each of its queued events to that server, for seconds each.
            os._exit(1)
        return 1
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0
