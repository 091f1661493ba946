"""Steps of the schedule models."""

from spareflow.tasks.step import Step

STEPS: tuple[Step, ...] = ()
