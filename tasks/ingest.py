"""Bring the input folder and the previous run into the cache."""

import time
from collections.abc import Collection
from datetime import date

from spareflow.ingest import ingest, input_digests
from spareflow.settings import Settings
from spareflow.storage.cache import Cache, Entry, entry_key
from spareflow.storage.folder import Folder
from spareflow.storage.runs import latest_run, read_manifest, read_table
from spareflow.tasks.code_digest import code_digest
from spareflow.tasks.step import PREVIOUS
from spareflow.tasks.work import Result, declaration, store_frames

_SECTIONS = ("input", "sources", "defaults")


def read_input(input_dir: str, cache: Cache, settings: Settings) -> Result:
    """The entry's notes hold `as_of` and the input's `digests`."""
    started = time.perf_counter()
    visible = settings.model_dump(mode="json", include={"as_of", *_SECTIONS})
    settings = settings.only(_SECTIONS)
    before = input_digests(input_dir, settings)
    # Today is in the key because it decides which dates are in the future.
    key = entry_key("ingest", code_digest(), visible, input_dir, before, date.today())
    if before is not None and (found := cache.find(key)):
        return Result(found, time.perf_counter() - started, cached=True)
    ingested = ingest(input_dir, settings)
    notes = {"as_of": ingested.as_of.isoformat(), "digests": dict(ingested.digests)}
    entry = Entry(key, store_frames(cache, ingested.tables), notes)
    # A file that was replaced while it was being read must not be remembered under its old digest.
    if before is not None and (before == ingested.digests or before == input_digests(input_dir, settings)):
        cache.record(entry)
    return Result(entry, time.perf_counter() - started, cached=False)


def read_previous(out: Folder, cache: Cache, names: Collection[str]) -> Result:
    """The last published rows of `names`, such as `previous_policies`. The entry's notes hold that run's `run_id`."""
    started = time.perf_counter()
    run = latest_run(out)
    manifest = read_manifest(run) if run else None
    tables = {}
    if run and manifest:
        for name in names:
            rows = read_table(run, manifest, name.removeprefix(PREVIOUS)).select(declaration(name).column_names)
            tables[name] = cache.store(name, rows)
    entry = Entry("previous", tables, {"run_id": manifest["run_id"] if manifest else None})
    return Result(entry, time.perf_counter() - started, cached=False)
