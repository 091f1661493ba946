"""The steps that plan scheduled parts."""

from spareflow.core.doubts import UNBOUNDED, doubts_of, gather_doubts
from spareflow.core.steps import Step, step
from spareflow.network.standing import STANDING_READS, standing_rules
from spareflow.schedule.gather import OF_EACH_PART
from spareflow.schedule.planning import plan_schedules
from spareflow.schedule.policy import described_as_before
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.schedule import PUBLISHED

_READS = ("scheduled_parts", *OF_EACH_PART)


@step("scheduled_parts", "Finding scheduled parts", reads=("planned_parts",), writes=("scheduled_parts",))
def _select_parts(tables: Frames, settings: Settings) -> Frames:
    parts = tables["planned_parts"]
    return {"scheduled_parts": parts[parts["method"] == "schedule"]}


@step(
    "schedules",
    "Planning monthly purchases",
    reads=(*_READS, "planned_parts", "planned_sites", *STANDING_READS),
    writes=(*(table.name for table in PUBLISHED), "method_policies", "method_needs", "findings", "doubts"),
    settings=("safety_stock", "plan"),
    needs=("scheduled_parts",),
    split=_READS,
    hint="a `schedule` table",
)
def _plan_schedules(tables: Frames, settings: Settings) -> Frames:
    planned = plan_schedules(tables, settings.safety_stock, settings.plan_date, settings.seed)
    if "method_policies" in planned:
        standing = standing_rules(tables, settings, ["schedule"]).drop_duplicates("part_id")
        planned = {**planned, "method_policies": described_as_before(planned["method_policies"], standing)}
    thin = planned["findings"].query("kind in ('schedule_below_forecast', 'schedule_too_short')").groupby("kind")
    return {**planned, "doubts": gather_doubts(doubts_of(found, "demand", more=UNBOUNDED) for _, found in thin)}


STEPS: tuple[Step, ...] = (_select_parts, _plan_schedules)
