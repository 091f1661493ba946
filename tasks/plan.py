"""Steps of plan."""

from spareflow.tasks.step import Step

STEPS: tuple[Step, ...] = ()
