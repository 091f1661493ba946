"""`spareflow run`."""

import contextlib
import os
from datetime import date
from typing import Annotated, Any

from cyclopts import Parameter

from spareflow.cli.display import showing_progress
from spareflow.core.process import loading_libraries, reuse_freed_memory
from spareflow.flows.server import naming_a_lost_server, require_configured_server, temporary_server_unless_configured
from spareflow.settings.load import parse_assignments
from spareflow.settings.secrets import move_secrets_to_environment
from spareflow.storage import lock, open_run
from spareflow.storage.runs import LATEST
from spareflow.summary import summary_lines
from spareflow.tasks.request import Request
from spareflow.tasks.webhook import reporting_failure
from spareflow.tasks.webhook_settings import remember_webhook

Flag = Annotated[bool, Parameter(negative=(), show_default=False)]


def run(
    input: str,
    /,
    *,
    out: str = "reports",
    config: str | None = None,
    as_of: date | None = None,
    assignments: Annotated[tuple[str, ...], Parameter(name="--set", negative=(), show_default=False)] = (),
    trial: Flag = False,
    accept: Flag = False,
    take_database: Flag = False,
) -> None:
    """Plan every part and publish the plan.

    Parameters
    ----------
    input
        The folder or URL of the exports. It is only read.
    out
        The folder or URL to publish to.
    config
        A settings file to use in place of INPUT/spareflow.toml.
    as_of
        The first day of the plan, as YYYY-MM-DD.
    assignments
        A setting for this run, as KEY=VALUE. May be repeated.
    trial
        Try something: publish to OUT/trial, and leave OUT/latest and the database alone.
    accept
        Publish although the audit finds an export empty or cut short.
    take_database
        Publish to the database although it holds another folder's plan, or this run is backdated or a what-if.
    """
    reuse_freed_memory()
    overrides = move_secrets_to_environment(parse_assignments(assignments))
    if take_database:
        overrides["publish.take_database"] = True
    parameters: dict[str, Any] = {"input_dir": input, "out_dir": out, "config": config, "as_of": as_of}
    parameters |= {"overrides": overrides, "trial": trial, "accept": accept}
    # The run's log still goes to Prefect's server.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    with showing_progress(), reporting_failure(parameters):
        request = _checked(parameters)
        folder = _replan(parameters)
    print("", *summary_lines(open_run(run=folder)), sep="\n")
    print(f"\nReport: {(request.destination / LATEST).url('report.html')}")


def _checked(parameters: dict[str, Any]) -> Request:
    """Refuse what can be refused before Prefect takes its seconds to start."""
    request = Request.of(**parameters)
    remember_webhook(request)
    with lock.hold(request.destination):
        return request


def _replan(parameters: dict[str, Any]) -> str:
    with contextlib.ExitStack() as stack:
        with loading_libraries():
            server = stack.enter_context(temporary_server_unless_configured())
            # Imported here, while the server starts.
            from spareflow.flows import replan

        if server:
            server.wait_until_ready()
        else:
            require_configured_server()
        with naming_a_lost_server():
            return str(replan(**parameters))
