"""Write a run's files into its draft folder."""

import shutil
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from spareflow import exports, report
from spareflow.storage.cache import Cache
from spareflow.storage.folder import Folder
from spareflow.storage.last_night import Night
from spareflow.storage.runs import MANIFEST, file_sizes, run_in
from spareflow.tables import CATALOGUE
from spareflow.tables.run_columns import source_of, stamp
from spareflow.tables.schema import ROWS_FOR_THREADS
from spareflow.tasks.manifest import Manifest, with_row_counts
from spareflow.tasks.work import Pieces, load

REPORT = "report.html"
_WRITERS = 3
"""Arrow lets other threads run while it writes."""


def write_tables(
    draft: Path, cache: Cache, pieces: Pieces, names: Collection[str], manifest: Manifest, baseline: Night | None
) -> Manifest:
    """Parquet and CSV. Returns the manifest with the tables' row counts and the input's accounts added."""
    shutil.rmtree(draft, ignore_errors=True)
    (draft / "csv").mkdir(parents=True, exist_ok=True)

    def write(name: str) -> int:
        source = source_of(name)
        table = load(cache, pieces, source)
        # A single piece was checked when it was stored.
        if len(pieces.get(source, ())) > 1:
            CATALOGUE[source].check_key(table)
        table = stamp(table, manifest["run_id"], date.fromisoformat(manifest["as_of"]))
        if name != source and baseline:
            table = pa.concat_tables([baseline.table(name), table])
        pq.write_table(table, draft / f"{name}.parquet")
        exports.write_csv(table, draft / "csv" / f"{name}.csv")
        return len(table)

    is_large = any(piece.rows >= ROWS_FOR_THREADS for name in names for piece in pieces.get(source_of(name), ()))
    with ThreadPoolExecutor(_WRITERS) as threads:
        rows = dict(zip(names, (threads.map if is_large else map)(write, names), strict=True))
    return with_row_counts(manifest, load(cache, pieces, "row_counts"), rows) | {"files": file_sizes(draft)}


def write_report(draft: Path, manifest: Manifest) -> None:
    page = report.render_report(run_in(Folder(str(draft)), manifest))
    (draft / REPORT).write_text(page, encoding="utf-8")


def write_manifest(draft: Path, manifest: Manifest) -> None:
    Folder(str(draft)).write_json(MANIFEST, {**manifest, "files": file_sizes(draft)})
