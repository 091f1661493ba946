"""The flows as deployments that one process serves."""

from typing import Any

from prefect import serve
from prefect.client.schemas.schedules import CronSchedule
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron, Schedule
from prefect.types.entrypoint import EntrypointType

from spareflow.errors import InputError
from spareflow.flows.nightly import evaluate, ingest_input, replan, run_model


def nightly_schedule(cron: str, timezone: str) -> Schedule:
    try:
        CronSchedule(cron=cron, timezone=timezone)
    except ValueError:
        raise InputError(
            f"--cron {cron!r} with --timezone {timezone!r} is not a schedule. "
            "Give five fields and an IANA zone, such as --cron '0 2 * * *' --timezone Asia/Seoul."
        ) from None
    return Cron(cron, timezone=timezone)


def serve_flows(name: str, parameters: dict[str, Any], schedule: Schedule) -> None:
    """Until interrupted, one run at a time. Stopping pauses the schedule, so that no runs wait for the next start."""
    deployments = [
        RunnerDeployment.from_flow(
            flow, name, parameters=parameters, schedule=when, paused=False, entrypoint_type=EntrypointType.MODULE_PATH
        )
        for flow, when in ((replan, schedule), (evaluate, None), (ingest_input, None), (run_model, None))
    ]
    serve(*deployments, limit=1, pause_on_shutdown=True, print_starting_message=False)
