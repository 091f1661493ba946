"""Steps of prepare."""

from spareflow.tasks.step import Step

STEPS: tuple[Step, ...] = ()
