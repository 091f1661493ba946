"""The order of the steps between ingest and publishing."""

from collections.abc import Collection
from typing import Literal

from spareflow.backtest.evaluation import review_evaluation
from spareflow.core.steps import Step
from spareflow.fleet.last_buy import plan_last_buys
from spareflow.tables.evaluation import STORED_TABLES
from spareflow.tasks import availability, dependence, fleet, plan, prepare, reorder, schedule
from spareflow.tasks.audit import AUDIT

Model = Literal["dependence", "fleet", "reorder", "schedule", "availability", "provisioning"]

MODELS: dict[Model, tuple[Step, ...]] = {
    "dependence": dependence.STEPS,
    "fleet": fleet.STEPS,
    "reorder": reorder.STEPS,
    "schedule": schedule.STEPS,
    "availability": availability.AVAILABILITY_STEPS,
    "provisioning": availability.PROVISIONING_STEPS,
}

STEPS: tuple[Step, ...] = (
    AUDIT,
    *prepare.STEPS,
    review_evaluation,
    *(step for step in (*dependence.STEPS, *fleet.STEPS, *reorder.STEPS) if step is not plan_last_buys),
    # It covers the needs of events, which depend on the forecast.
    plan_last_buys,
    *(*schedule.STEPS, *availability.AVAILABILITY_STEPS, *availability.PROVISIONING_STEPS),
    *plan.STEPS,
)


def with_those_needed(wanted: Collection[Step]) -> list[Step]:
    """The steps, after the earlier ones whose tables they need."""
    chosen: list[Step] = []
    for step in reversed(STEPS):
        if step in wanted or any(set(step.writes) & set(later.inputs) for later in chosen):
            chosen.insert(0, step)
    return chosen


EVALUATION_STEPS = with_those_needed([step for step in STEPS if set(step.writes) & set(STORED_TABLES)])
