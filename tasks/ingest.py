"""Bring the input folder and the previous run into the cache."""

import time
from collections.abc import Collection
from datetime import date

from spareflow.core.process import spare_memory
from spareflow.core.steps import PREVIOUS
from spareflow.ingest import Ingested, ingest, input_marks
from spareflow.settings import Settings
from spareflow.storage.cache import Cache, Entry, entry_key
from spareflow.tables.evaluation import STORED_TABLES
from spareflow.tasks.audit import lineage_tables
from spareflow.tasks.code_digest import code_digest
from spareflow.tasks.erp import ErpNight
from spareflow.tasks.lineage import RunLineage, find_lineage, last_evaluation, part_ids_in, previous_rows
from spareflow.tasks.request import Request
from spareflow.tasks.work import Result, load, store_frames

_SECTIONS = ("input", "sources", "defaults", "odoo")
_HUGE_BYTES = 2**30


def read_input(input_dir: str, cache: Cache, settings: Settings) -> Result:
    """The entry's notes hold `as_of` and the input's `digests`."""
    started = time.perf_counter()
    visible = settings.model_dump(mode="json", include={"as_of", *_SECTIONS})
    settings = settings.only(_SECTIONS)
    before = input_marks(input_dir, settings)
    if before and before.size > _HUGE_BYTES:
        spare_memory()
    # Today is in the key because it decides which dates are in the future.
    key = entry_key("ingest", code_digest(), visible, input_dir, before, date.today())
    if before is not None and (found := cache.find(key)):
        return Result(found, time.perf_counter() - started, cached=True)
    ingested = ingest(input_dir, settings)
    entry = _entry(key, ingested, cache)
    # A file that was replaced while it was being read must not be remembered under its old digest.
    if before is not None and (before.digests == ingested.digests or before == input_marks(input_dir, settings)):
        cache.record(entry)
    return Result(entry, time.perf_counter() - started, cached=False)


def read_live_input(input_dir: str, cache: Cache, settings: Settings, erp: ErpNight) -> Result:
    """The same beside a live ERP, whose records `erp` has read."""
    started = time.perf_counter()
    settings = settings.model_copy(update={"as_of": settings.as_of or date.today()})
    ingested = ingest(input_dir, settings, erp.live_input(settings.plan_date))
    return Result(_entry("ingest", ingested, cache), time.perf_counter() - started)


def _entry(key: str, ingested: Ingested, cache: Cache) -> Entry:
    notes = {"as_of": ingested.as_of.isoformat(), "digests": dict(ingested.digests)}
    return Entry(key, store_frames(cache, ingested.tables), notes)


def read_previous(request: Request, cache: Cache, read: Entry, names: Collection[str]) -> tuple[RunLineage, Entry]:
    """The run's lineage, and its baseline's rows of `names`, such as `previous_policies`. `read` is tonight's input."""
    pieces = {name: [stored] for name, stored in read.tables.items()}
    lineage = find_lineage(request, lambda: part_ids_in(pieces, lambda name: load(cache, pieces, name).to_pandas()))
    tables = store_frames(cache, lineage_tables(lineage, date.fromisoformat(read.notes["as_of"]), request))
    evaluated = last_evaluation(request, lineage)
    for name in names:
        if run := evaluated if name.removeprefix(PREVIOUS) in STORED_TABLES else lineage.baseline:
            tables[name] = cache.store(name, previous_rows(run, name))
    return lineage, Entry("previous", tables)
