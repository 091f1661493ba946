"""The night that a run builds on, and whether its exports can be compared with that night's."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date

import pandas as pd
import pyarrow as pa

from spareflow.core.dated_names import undated
from spareflow.core.steps import PREVIOUS, declaration
from spareflow.storage.last_night import LostNight, Night, last_night
from spareflow.tables import INPUT_TABLES
from spareflow.tasks.overrides import planning_keys
from spareflow.tasks.request import Request

EVALUATION_FOLDER = "evaluation"
"""The folder of the flow `evaluate`, under `OUT/only`."""


@dataclass(frozen=True)
class RunLineage:
    baseline: Night | None = None
    is_other_business: bool = False
    """The baseline planned other parts from another folder."""
    is_backdated: bool = False
    faults: tuple[str, ...] = ()
    """What stops the run unless it is accepted."""

    @property
    def comparable(self) -> Night | None:
        """The baseline, if tonight's exports should resemble its own."""
        return None if self.is_other_business or self.is_backdated else self.baseline

    @property
    def in_database(self) -> str | None:
        """The folder's run that last went to the database."""
        return self.baseline.manifest["in_database"] if self.baseline else None

    def runs_continued(self) -> set[str]:
        """The runs whose place in the database this one may take. One that starts a new history takes nobody's."""
        if self.baseline is None:
            return set()
        return {*self.baseline.table("kpis_history")["run_id"].to_pylist(), *filter(None, [self.in_database])}


def find_lineage(request: Request, part_ids: Callable[[], Collection[str]]) -> RunLineage:
    """`part_ids` gives those of tonight's input."""
    last = last_night(request.out, planning_keys(request.overridden))
    if last is None:
        return RunLineage()
    if isinstance(last, LostNight):
        lost = f"The last good run, {last.location}, is missing or damaged."
        return RunLineage(faults=(f"{lost} Without it, damping and the history start anew.",))
    if may_be_other_business(request, last) and _has_other_parts(last, part_ids()):
        return RunLineage(last, is_other_business=True)
    faults: tuple[str, ...] = ()
    if not request.settings_file and (file := last.manifest["settings_file"]):
        faults = (f"The last good run had its settings from {file}. Tonight it is gone or empty, so defaults apply.",)
    return RunLineage(last, is_backdated=is_backdated(request, last), faults=faults)


def last_evaluation(request: Request, lineage: RunLineage) -> Night | None:
    """The run that holds the newest evaluation: the last night, or a later run of the flow `evaluate`."""
    runs = (lineage.baseline, last_night(request.part_of_the_plan(EVALUATION_FOLDER)))
    usable = [run for run in runs if isinstance(run, Night) and not lineage.is_other_business]
    return max(usable, key=lambda run: run.run_id, default=None)


def is_backdated(request: Request, last: Night) -> bool:
    # One mistyped date in the future must not make every later night a backdated one.
    reached = min(last.as_of, date.fromisoformat(last.manifest["created_at"][:10]))
    return request.settings.as_of is not None and request.settings.as_of < reached


def may_be_other_business(request: Request, last: Night) -> bool:
    """As when an example is followed by one's own files. With a database at stake, nothing is taken for that."""
    is_same_input = undated(last.manifest["input_dir"]) == undated(request.input_dir)
    return not (is_same_input or request.settings.publish.has_database)


def previous_rows(night: Night, name: str) -> pa.Table:
    """Of a table that a step reads, such as `previous_policies`."""
    return night.table(name.removeprefix(PREVIOUS)).select(declaration(name).column_names)


def part_ids_in(names: Collection[str], read: Callable[[str], pd.DataFrame]) -> set[str]:
    """Those of the parts list or, without one, of the other input tables in `names`."""
    of_parts = [name for name, table in INPUT_TABLES.items() if name in names and "part_id" in table.column_names]
    return {part_id for name in (["parts"] if "parts" in names else of_parts) for part_id in read(name)["part_id"]}


def _has_other_parts(last: Night, tonight: Collection[str]) -> bool:
    return bool(tonight) and set(tonight).isdisjoint(last.table("planned_parts")["part_id"].to_pylist())
