"""The step that makes the tables which all models share."""

from spareflow.core.steps import Step
from spareflow.prepare.assemble import DATED, INPUTS, prepare
from spareflow.tables import prepared
from spareflow.tables.schema import declared_in

STEPS: tuple[Step, ...] = (
    Step(
        "prepare",
        "Preparing history, stock and lead times",
        prepare,
        reads=INPUTS,
        writes=(*(table.name for table in declared_in(prepared)), *DATED, "recent_lines", "findings", "doubts"),
        settings=("costs", "plan", "publish"),
    ),
)
