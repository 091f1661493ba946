"""The steps that plan scheduled parts."""

from spareflow.core.doubts import UNBOUNDED, doubts_of, gather_doubts
from spareflow.core.steps import Step
from spareflow.schedule.planning import plan_schedules
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.schedule import PUBLISHED

_READS = (
    "scheduled_parts",
    "schedule",
    "fleet_demand",
    "demand_forecast",
    "demand_rates",
    "dated_needs",
    "positions",
    "open_purchases",
    "receipts",
)


def _select_parts(tables: Frames, settings: Settings) -> Frames:
    parts = tables["planned_parts"]
    return {"scheduled_parts": parts[parts["method"] == "schedule"]}


def _plan_schedules(tables: Frames, settings: Settings) -> Frames:
    planned = plan_schedules(tables, settings.safety_stock, settings.plan_date, settings.seed)
    thin = planned["findings"].query("kind in ('schedule_below_forecast', 'schedule_too_short')").groupby("kind")
    return {**planned, "doubts": gather_doubts(doubts_of(found, "demand", more=UNBOUNDED) for _, found in thin)}


STEPS: tuple[Step, ...] = (
    Step(
        "scheduled_parts",
        "Finding scheduled parts",
        _select_parts,
        reads=("planned_parts",),
        writes=("scheduled_parts",),
    ),
    Step(
        "schedules",
        "Planning monthly purchases",
        _plan_schedules,
        reads=_READS,
        writes=(*(table.name for table in PUBLISHED), "method_policies", "method_needs", "findings", "doubts"),
        settings=("safety_stock",),
        needs=("scheduled_parts",),
        split=_READS,
        hint="a `schedule` table",
    ),
)
