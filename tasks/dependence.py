"""Steps of the dependence models."""

from spareflow.tasks.step import Step

STEPS: tuple[Step, ...] = ()
