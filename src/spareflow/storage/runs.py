"""Find and read published runs."""

import os
import re
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from spareflow.core.published_run import PublishedRun
from spareflow.errors import InputError
from spareflow.storage.folder import Folder, absolute_location, files_below
from spareflow.storage.migrations import upgraded_manifest, upgraded_table
from spareflow.tables import PUBLISHED_TABLES
from spareflow.tables.run_columns import published_schema, with_run_columns

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
LATEST = "latest"
TRIAL = "trial"
POINTER = "latest.txt"
RUN_ID = re.compile(r"\d{8}T\d{6}Z-\d{6}")


def new_run_id() -> str:
    return datetime.now(UTC).strftime("%Y%m%dT%H%M%SZ-%f")


def file_sizes(run: Path) -> dict[str, int]:
    """A run's files as its manifest lists them."""
    files = (path for path in files_below(run) if path != run / MANIFEST)
    return {path.relative_to(run).as_posix(): path.lstat().st_size for path in files}


def read_manifest(folder: Folder) -> dict[str, Any] | None:
    """None unless the folder is a run that Spareflow wrote."""
    manifest = folder.read_json(MANIFEST)
    if not isinstance(manifest, dict) or not {"format_version", "run_id", "files"} <= manifest.keys():
        return None
    if manifest["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{folder.location} has format {manifest['format_version']}, from Spareflow "
            f"{manifest.get('package_version')}, and this version reads up to {FORMAT_VERSION}. Upgrade Spareflow."
        )
    return manifest


def latest_run(out: Folder) -> Folder | None:
    """The newest good run, in `runs/` where it is still there, because that folder does not change under a reader."""
    shown = read_manifest(out / LATEST) if out.is_local else None
    run_id = shown["run_id"] if shown else pointer(out)
    if RUN_ID.fullmatch(run_id) and read_manifest(out / "runs" / run_id):
        return out / "runs" / run_id
    return out / LATEST if shown or (not out.is_local and read_manifest(out / LATEST)) else None


def pointer(out: Folder) -> str:
    """The run that an object store shows; empty text where there is none."""
    return (out.read_if_there(POINTER) or b"").decode(errors="replace").strip()


def read_table(run: Folder, manifest: Mapping[str, Any], name: str) -> pa.Table:
    """The table in today's schema. One that was added since the run was published is empty."""
    schema, file = published_schema(PUBLISHED_TABLES[name]), f"{name}.parquet"
    if file not in manifest["files"]:
        return schema.empty_table()
    try:
        table = pq.ParquetFile(pa.BufferReader(run.read(file))).read()
    except (FileNotFoundError, pa.ArrowInvalid):
        raise InputError(
            f"{run.url(file)} is missing or damaged. Restore it from a backup, or publish to another --out."
        ) from None
    return upgraded_table(name, table, schema)


class _RunTables(Mapping[str, pd.DataFrame]):
    """Reads each table when it is first asked for."""

    def __init__(self, run: Folder, manifest: Mapping[str, Any]) -> None:
        self._run, self._manifest = run, manifest
        self._frames: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._frames:
            table = with_run_columns(PUBLISHED_TABLES[name])
            self._frames[name] = table.to_frame(read_table(self._run, self._manifest, name))
        return self._frames[name].copy(deep=False)

    def __iter__(self) -> Iterator[str]:
        return iter(PUBLISHED_TABLES)

    def __len__(self) -> int:
        return len(PUBLISHED_TABLES)


def run_in(folder: Folder, manifest: Mapping[str, Any]) -> PublishedRun:
    return PublishedRun(_RunTables(folder, manifest), upgraded_manifest(manifest))


def open_run(out_dir: str | os.PathLike[str] = "reports", run: str = LATEST) -> PublishedRun:
    """Open `latest`, `previous`, `trial` or a run id in `out_dir`; or `run` is the path of a run or output folder."""
    out = Folder(absolute_location(out_dir))
    for folder in _candidates(out, run):
        if folder and (manifest := read_manifest(folder)):
            return run_in(folder, manifest)
    known = [name for name in (out / "runs").names() if RUN_ID.fullmatch(name)]
    mend = f"Its newest runs are {', '.join(known[-3:])}." if known else "Run `spareflow run` first, or give --out."
    raise InputError(f"{out.location} has no run {run!r}. {mend}")


def _candidates(out: Folder, run: str) -> list[Folder | None]:
    if run == LATEST:
        return [latest_run(out), out]
    if run == "previous":
        newest = latest_run(out)
        run_id = (read_manifest(newest) or {}).get("previous_run_id") if newest else None
        return [out / "runs" / run_id if run_id else None]
    if run == TRIAL and (trial := latest_run(out / TRIAL)):
        return [trial]
    if RUN_ID.fullmatch(run):
        return [out / "runs" / run, out / TRIAL / "runs" / run]
    elsewhere = Folder(absolute_location(run))
    return [latest_run(elsewhere), elsewhere]
