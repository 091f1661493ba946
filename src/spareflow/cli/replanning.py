"""The work of `spareflow run`: check the request, run the flow, and say how it went."""

from collections.abc import Sequence
from typing import Any

from spareflow.cli.display import showing_progress
from spareflow.core.process import loading_libraries
from spareflow.flows.server import StartServer, naming_a_lost_server, require_configured_server
from spareflow.settings.load import parse_assignments
from spareflow.settings.secrets import move_secrets_to_environment
from spareflow.storage import lock, open_run
from spareflow.storage.runs import LATEST
from spareflow.summary import summary_lines
from spareflow.tasks.admission import night_request, start_night
from spareflow.tasks.request import Request
from spareflow.tasks.threads import thread_tasks
from spareflow.tasks.webhook import reporting_failure
from spareflow.tasks.webhook_settings import remember_webhook


def overrides_in(assignments: Sequence[str], take_database: bool) -> dict[str, Any]:
    overrides = move_secrets_to_environment(parse_assignments(assignments))
    return overrides | {"publish.take_database": True} if take_database else overrides


def replan_and_summarise(parameters: dict[str, Any], start_server: StartServer) -> None:
    with showing_progress(), reporting_failure(parameters):
        request = _checked(parameters)
        # Only Prefect can hand tasks to Dask.
        is_plain = request.trial and not request.settings.run.dask
        folder = _try_out(request) if is_plain else _replan(parameters, start_server)
    print("", *summary_lines(open_run(run=folder)), sep="\n")
    print(f"\nReport: {(request.destination / LATEST).url('report.html')}")


def _checked(parameters: dict[str, Any]) -> Request:
    """Refuse what can be refused before Prefect takes its seconds to start."""
    request = night_request(parameters)
    remember_webhook(request)
    with lock.hold(request.destination):
        start_night(request)
    return request


def _try_out(request: Request) -> str:
    with loading_libraries():
        from spareflow.flows.pipeline_run import PipelineRun
    with thread_tasks(request.settings.run) as tasks:
        return PipelineRun(request, tasks).replan()


def _replan(parameters: dict[str, Any], start_server: StartServer) -> str:
    with loading_libraries():
        server = start_server()
        # Imported here, while the server starts.
        from spareflow.core.compiling import load_compiler
        from spareflow.flows import replan

        load_compiler()
    if server:
        server.wait_until_ready()
    else:
        require_configured_server()
    with naming_a_lost_server():
        return str(replan(**parameters))
