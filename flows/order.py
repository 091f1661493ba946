"""The order of the steps between ingest and publishing."""

from spareflow.tasks import availability, dependence, fleet, plan, prepare, reorder, schedule
from spareflow.tasks.step import Step

STEPS: tuple[Step, ...] = (
    *prepare.STEPS,
    *dependence.STEPS,
    *fleet.STEPS,
    *reorder.STEPS,
    *schedule.STEPS,
    *availability.STEPS,
    *plan.STEPS,
)
