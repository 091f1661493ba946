"""Keep missed nights from piling up."""

from datetime import UTC, datetime

from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.context import FlowRunContext

_SCHEDULED = "auto-scheduled"


def a_later_run_is_due() -> bool:
    """Whether this is a scheduled run whose successor is due already, and would plan on the same files."""
    context = FlowRunContext.get()
    run = context.flow_run if context else None
    if run is None or run.expected_start_time is None or _SCHEDULED not in run.tags:
        return False
    waiting = {
        "id": {"not_any_": [run.id]},
        "deployment_id": {"any_": [run.deployment_id]},
        "expected_start_time": {"after_": run.expected_start_time, "before_": datetime.now(UTC)},
        "state": {"type": {"not_any_": ["CANCELLED"]}},
    }
    with get_client(sync_client=True) as client:
        later = client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(waiting))
    return any(_SCHEDULED in other.tags and other.parameters == run.parameters for other in later)
