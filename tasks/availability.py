"""Steps of the availability models."""

from spareflow.tasks.step import Step

STEPS: tuple[Step, ...] = ()
