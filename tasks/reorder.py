"""Steps of the reorder models."""

from spareflow.tasks.step import Step

STEPS: tuple[Step, ...] = ()
