"""The step that makes the tables which all models share."""

from spareflow.prepare.assemble import INPUTS, prepare
from spareflow.tables import prepared
from spareflow.tasks.step import Step

STEPS: tuple[Step, ...] = (
    Step(
        "prepare",
        "Preparing history, stock and lead times",
        prepare,
        reads=INPUTS,
        writes=(*(table.name for table in prepared.TABLES), "findings"),
        settings=("costs", "plan"),
    ),
)
