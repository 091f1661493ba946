"""How a step of the pipeline is declared, and how steps run in memory."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from spareflow.settings import Settings
from spareflow.tables import CATALOGUE, SchemaError, Table
from spareflow.tables.frames import Frames
from spareflow.tables.run_columns import KEPT_ACROSS_RUNS, with_run_columns

GROUPS = "dependence_groups"
PREVIOUS = "previous_"
"""`previous_policies` in `reads` is `policies` as last published: empty on the first run."""


@dataclass(frozen=True)
class Step:
    """A pure function from tables and settings to tables.

    It sees only the tables in `reads` and the sections in `settings` (and `as_of` and `seed`), because those make its
    cache key. A table holds the rows of all earlier steps that write it, and is empty if there were none.
    """

    name: str
    title: str
    """What the step is doing, for the progress display."""
    compute: Callable[[Frames, Settings], Frames]
    """It may leave out any table in `writes` for which it has no rows."""
    reads: tuple[str, ...]
    writes: tuple[str, ...]
    settings: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    """The step is skipped unless one of these tables has rows."""
    split: tuple[str, ...] = ()
    """Makes the step run in shards, each seeing only its own parts' rows of these tables.

    A dependence group is never cut. The shards' rows together must not depend on how many shards there are.
    """
    hint: str = ""
    """Which input would turn a skipped step on, for the summary."""
    at_any_target: bool = False
    """Its result does not depend on the service target, so a what-if on that finds it in the cache."""

    @property
    def inputs(self) -> tuple[str, ...]:
        """Every table that must be complete before the step can start."""
        return (*self.reads, *self.needs, *([GROUPS] if self.split else []))

    def sees(self, settings: Settings) -> Settings:
        if self.at_any_target:
            settings = settings.model_copy(update={"policy": settings.policy.at_usual_target()})
        return settings.only(self.settings)

    def run(self, tables: Frames, settings: Settings) -> Frames:
        written = self.compute(tables, self.sees(settings))
        if undeclared := written.keys() - set(self.writes):
            raise SchemaError(f"step {self.name} wrote {sorted(undeclared)}, which it does not declare")
        return written


def step(name: str, title: str, **declared: Any) -> Callable[[Callable[[Frames, Settings], Frames]], Step]:
    """Declares the function below it as a step; `declared` are the other fields of `Step`."""
    return lambda compute: Step(name, title, compute, **declared)


def declaration(name: str) -> Table:
    """A table that is kept across runs comes with the run and the date of each row. `NAME/policies` are policies."""
    table = CATALOGUE[name.rpartition("/")[2].removeprefix(PREVIOUS)]
    return with_run_columns(table) if name.startswith(PREVIOUS) and table.name in KEPT_ACROSS_RUNS.values() else table


class Workspace(Mapping[str, pd.DataFrame]):
    """Tables in memory, on which steps give what they give in a nightly run. A table that nothing wrote is empty."""

    def __init__(self, tables: Frames, *, checked: bool = True) -> None:
        """Each of `tables` must already be as its declaration has it. `checked` holds what is written to that too."""
        self._tables, self._checked = dict(tables), checked
        self.skipped: list[Step] = []

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._tables[name].copy(deep=False) if name in self._tables else declaration(name).empty()

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __contains__(self, name: object) -> bool:
        return name in self._tables

    def run(self, steps: Iterable[Step], settings: Settings) -> Self:
        for one in steps:
            if one.needs and not any(len(self._tables.get(name, ())) for name in one.needs):
                self.skipped.append(one)
                continue
            seen = {name: self[name] for name in one.reads}
            for name, frame in one.run(seen, settings).items():
                new = self._as_stored(declaration(name), frame, in_key_order=bool(one.split))
                self._tables[name] = pd.concat([self[name], new], ignore_index=True) if name in self else new
        return self

    def _as_stored(self, table: Table, frame: pd.DataFrame, *, in_key_order: bool) -> pd.DataFrame:
        """A nightly run joins its shards in key order."""
        if not self._checked:
            return frame.reindex(columns=table.column_names)
        rows = table.to_arrow(frame)
        return table.to_frame(table.in_key_order(rows) if in_key_order else rows)
