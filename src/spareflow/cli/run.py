"""`spareflow run`."""

import os
from datetime import date
from typing import Annotated, Any

from cyclopts import Parameter

from spareflow.core.process import loading_libraries, reuse_freed_memory, switch_threads_sooner
from spareflow.flows.server import temporary_server_unless_configured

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
        A setting for this run, as KEY=VALUE. May be repeated. A change from the last night needs --trial or --accept.
    trial
        Try something: publish to OUT/trial, and leave OUT/latest and the database alone.
    accept
        Make this run the night that later ones build on, although it is backdated, its --set differs from the last
        night's, or the audit finds fault with an export.
    take_database
        Publish to the database although it holds another folder's plan.
    """
    reuse_freed_memory()
    switch_threads_sooner()
    # The run's log still goes to Prefect's server.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    parameters: dict[str, Any] = {"input_dir": input, "out_dir": out, "config": config, "as_of": as_of}
    parameters |= {"trial": trial, "accept": accept}
    with temporary_server_unless_configured(start_early=not trial) as start_server:
        # The server is the slower to start, so all else is imported after it has begun.
        with loading_libraries():
            from spareflow.cli.replanning import overrides_in, replan_and_summarise

        replan_and_summarise(parameters | {"overrides": overrides_in(assignments, take_database)}, start_server)
