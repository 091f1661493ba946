"""The step that makes the tables which all models share."""

from spareflow.core.steps import Step
from spareflow.prepare.assemble import INPUTS, prepare
from spareflow.tables import prepared

STEPS: tuple[Step, ...] = (
    Step(
        "prepare",
        "Preparing history, stock and lead times",
        prepare,
        reads=INPUTS,
        writes=(*(table.name for table in prepared.TABLES), "findings", "doubts"),
        settings=("costs", "plan"),
    ),
)
