"""Run steps as jobs, on tables that are files in the cache."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_EXCEPTION, Future, InvalidStateError, wait
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

import pandas as pd

from spareflow.core.steps import Step, StepRunner
from spareflow.settings import Settings
from spareflow.storage.cache import Cache, Entry, Stored
from spareflow.tables.frames import Frames
from spareflow.tasks.code_digest import code_digest
from spareflow.tasks.executor import Executor, done
from spareflow.tasks.job import Job
from spareflow.tasks.progress import announce
from spareflow.tasks.shards import WHOLE, Shard
from spareflow.tasks.work import (
    Pieces,
    Result,
    find_or_make,
    join_shards,
    load_frame,
    run_step,
    step_key,
    store_frames,
)

Writer = tuple[Future[Entry | None], str]
"""A step's result, which is None if it was skipped, and the name that a table has in it."""
Early = Mapping[str, Future[Entry | None]]
"""The tables of a leading step, which are handed on before it has ended."""


@dataclass
class Journal:
    """What a run's steps used and took."""

    entries: list[Entry] = field(default_factory=list)
    steps: dict[str, dict[str, Any]] = field(default_factory=dict)

    def note(self, name: str, result: Result) -> None:
        self.steps[name] = {"seconds": round(result.seconds, 2), "cached": result.cached}


class CachedSteps(StepRunner):
    """A step starts once the earlier steps that write its tables are done; others may still be running."""

    def __init__(self, cache: Cache, executor: Executor, journal: Journal, label: str | None = None) -> None:
        """Only a branch has a `label`."""
        self._cache, self._executor, self._journal, self._label = cache, executor, journal, label
        self._writers: dict[str, list[Writer]] = {}
        self._started: dict[str, Future[Entry | None]] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        return load_frame(self._cache, self.pieces([name]), name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._writers)

    def __len__(self) -> int:
        return len(self._writers)

    def __contains__(self, name: object) -> bool:
        return name in self._writers

    def pieces(self, names: Iterable[str]) -> dict[str, list[Stored]]:
        return _pieces({name: self._writers.get(name, []) for name in names})

    def add(self, entry: Entry) -> Self:
        self._journal.entries.append(entry)
        return self._written_by(done(entry), entry.tables)

    def branch(self, label: str, tables: Frames | None = None) -> Self:
        branch = type(self)(self._cache, self._executor, self._journal, label)
        return branch.add(Entry("given", store_frames(self._cache, tables))) if tables else branch

    def take(self, other: Self, names: Iterable[str], prefix: str = "") -> Self:
        self._writers |= {prefix + name: other._writers[name] for name in names if name in other}
        return self

    def run(self, steps: Iterable[Step], settings: Settings) -> Self:
        for step in steps:
            writers = {name: self._writers.get(name, []) for name in step.inputs}
            early: Early = {name: Future() for name in step.writes if step.leads}
            whole = self._executor.spawn(partial(self._carry_out, step, writers, settings, early))
            self._started[step.name] = whole
            whole.add_done_callback(partial(_settle, early.values()))
            for name in step.writes:
                self._written_by(early.get(name, whole), [name])
        return self

    def finish(self) -> set[str]:
        """Waits for all steps, or raises the first failure. Returns the names of those that were skipped."""
        wait(self._started.values(), return_when=FIRST_EXCEPTION)
        if self._executor.failure:
            raise self._executor.failure
        return {name for name, entry in self._started.items() if entry.result() is None}

    def _written_by(self, entry: Future[Entry | None], names: Iterable[str]) -> Self:
        # New lists, as branches and waiting steps hold the old ones.
        self._writers |= {name: [*self._writers.get(name, ()), (entry, name)] for name in names}
        return self

    def _carry_out(
        self, step: Step, writers: Mapping[str, list[Writer]], settings: Settings, early: Early
    ) -> Entry | None:
        pieces = _pieces(writers)
        if step.needs and not any(stored.rows for name in step.needs for stored in pieces[name]):
            return None
        is_tonight = self._label is None
        name = step.name if is_tonight else f"{step.name} {self._label}"
        if is_tonight:
            announce(step.title, "started")
        if step.leads:
            result: Result = self._executor.do(Job(name, partial(self._lead, step, pieces, settings, early)))
        else:
            result = self._in_shards(step, name, pieces, settings)
        self._journal.entries.append(result.entry)
        self._journal.note(name, result)
        if is_tonight:
            announce(step.title, "unchanged" if result.cached else "done", result.seconds)
        return result.entry

    def _in_shards(self, step: Step, name: str, pieces: Pieces, settings: Settings) -> Result:
        def work_on(shard: Shard) -> Result:
            call = partial(run_step, step, self._cache, pieces, settings, shard, code_digest())
            return self._do(name if shard.count == 1 else f"{name} {shard.index + 1} of {shard.count}", call, step)

        if not step.split or (count := self._executor.shards) == 1:
            return work_on(WHOLE)
        started = [self._executor.spawn(partial(work_on, Shard(index, count))) for index in range(count)]
        shards = [shard.result() for shard in started]
        self._journal.entries += [shard.entry for shard in shards]
        return self._do(f"{name} joined", partial(join_shards, step, self._cache, shards), step)

    def _do(self, name: str, call: Callable[[], Result], step: Step) -> Result:
        """In a small run, a branch's steps are too quick to be worth a task each: the one that leads them retries."""
        if self._label is not None and not self._executor.side_by_side:
            return call()
        job = Job(name, call, portable=bool(step.split) or self._label is not None)
        result: Result = self._executor.do(job, needs_core=True)
        return result

    def _lead(self, step: Step, pieces: Pieces, settings: Settings, early: Early) -> Result:
        key, journal = step_key(step, pieces, settings, WHOLE), Journal(steps=self._journal.steps)

        def make() -> Entry:
            own = type(self)(self._cache, self._executor, journal, "")
            for name in step.reads:
                for stored in pieces[name]:
                    own._written_by(done(Entry("given", {name: stored})), [name])
            try:
                written, tables = step.run(own, settings), dict[str, Stored]()
                for name in step.writes:
                    tables |= store_frames(self._cache, {name: written[name]} if name in written else {})
                    _settle([early[name]], done(Entry("given", dict(tables))))
            finally:
                # A step that it led has had its retries.
                self._executor.check()
            return Entry(key, tables, led=sorted({file for entry in journal.entries for file in entry.files}))

        return find_or_make(self._cache, key, make)


def _settle(waiting: Iterable[Future[Entry | None]], outcome: Future[Entry | None]) -> None:
    """A table that an earlier try has handed on stays."""
    for future in waiting:
        with contextlib.suppress(InvalidStateError):
            if (error := outcome.exception()) is not None:
                future.set_exception(error)
            else:
                future.set_result(outcome.result())


def _pieces(writers: Mapping[str, list[Writer]]) -> dict[str, list[Stored]]:
    def files(of_table: list[Writer]) -> list[Stored]:
        entries = ((future.result(), name) for future, name in of_table)
        return [entry.tables[name] for entry, name in entries if entry and name in entry.tables]

    return {name: files(of_table) for name, of_table in writers.items()}
