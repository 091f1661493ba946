"""A night's work with a live ERP: read its records into the cache and, after publishing, write the drafts."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import Any

import pandas as pd
import pyarrow as pa

from spareflow.core.published_run import PublishedRun
from spareflow.erp.drafts import lines_to_write, live_input, with_written
from spareflow.erp.interface import Erp, Live, Reading, RefusedError
from spareflow.errors import InputError
from spareflow.storage.cache import Cache, Entry, entry_key
from spareflow.storage.drafts import read_drafts, write_drafts
from spareflow.storage.folder import Folder
from spareflow.tables.feedback import ERP_DRAFTS
from spareflow.tables.frames import Frames
from spareflow.tasks.code_digest import code_digest
from spareflow.tasks.progress import announce
from spareflow.tasks.work import Result

Do = Callable[[str, Callable[[], Any]], Any]
"""Runs a call as a task of that name."""


@dataclass
class ErpNight:
    erp: Erp
    cache: Cache
    out: Folder
    records: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    results: list[Result] = field(default_factory=list)
    """The readings' entries in the cache, on which the next night builds."""

    def read(self, do: Do) -> None:
        for name, reading in self.erp.readings().items():
            self.results.append(do(f"read_erp {name}", partial(self._read, name, reading)))

    def live_input(self, as_of: date) -> Live:
        return live_input(self.erp, self.records, read_drafts(self.out, self.erp.source), as_of)

    def write(self, run: PublishedRun, do: Do) -> None:
        """A document that the ERP refuses does not keep the others from it."""
        drafts, refusals = run.tables["erp_drafts"][ERP_DRAFTS.column_names], []
        lines = lines_to_write(run).groupby("reference") if self.erp.writes_drafts else ()
        try:
            for reference, of_one in lines:
                try:
                    written = do(f"write_draft {reference}", partial(self.erp.write_draft, of_one, self.records))
                    drafts = with_written(drafts, written)
                except RefusedError as refusal:
                    refusals.append(f"\n  {reference}: {refusal}")
        except (InputError, OSError) as fault:
            kind = InputError if isinstance(fault, InputError) else OSError
            raise kind(f"{self._not_all_written} {fault} Run again: no draft is written twice.") from None
        finally:
            if len(drafts):
                write_drafts(self.out, self.erp.source, drafts)
        if refusals:
            raise InputError(f"{self._not_all_written} Mend these, or order them by hand:{''.join(refusals)}")

    @property
    def _not_all_written(self) -> str:
        return f"The plan is published, but not all of its drafts are in {self.erp.name}."

    def _read(self, name: str, reading: Reading) -> Result:
        started, title = time.perf_counter(), f"Reading the {name} from {self.erp.name}"
        announce(title, "started")
        key = entry_key(f"erp-{name}", code_digest(), self.erp.source, self.erp.scope())
        records = reading(self._frames(self.cache.find(key)))
        tables = {one: pa.Table.from_pandas(rows, preserve_index=False) for one, rows in records.items()}
        entry = Entry(key, {one: self.cache.store(f"erp-{one}", rows, whole=True) for one, rows in tables.items()})
        self.cache.record(entry)
        self.records |= records
        announce(title, "done", seconds := time.perf_counter() - started)
        return Result(entry, seconds)

    def _frames(self, entry: Entry | None) -> Frames:
        tables = entry.tables if entry else {}
        return {name: self.cache.load([stored], pa.schema([])).to_pandas() for name, stored in tables.items()}
