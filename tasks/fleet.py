"""Steps of the fleet models."""

from spareflow.tasks.step import Step

STEPS: tuple[Step, ...] = ()
