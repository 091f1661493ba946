"""Find the night that an output folder's next run builds on."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from spareflow.core.published_run import RunIdentity
from spareflow.storage.folder import Folder, is_there
from spareflow.storage.migrations import last_real_night, upgraded_manifest
from spareflow.storage.runs import LATEST, RUN_ID, latest_run, pointer, read_manifest, read_table


@dataclass(frozen=True)
class Night(RunIdentity):
    folder: Folder
    manifest: Mapping[str, Any]

    def table(self, name: str) -> pa.Table:
        return read_table(self.folder, self.manifest, name)


@dataclass(frozen=True)
class LostNight:
    """The folder has had a night, whose run is missing or damaged."""

    location: str


def last_night(out: Folder, overridden: Collection[str] = ()) -> Night | LostNight | None:
    """`overridden` names the settings that tonight's run is given."""
    folder, has_link = latest_run(out), out.is_local and is_there(out.path / LATEST, as_link=True)
    if folder is None and out.is_local and not has_link:
        # A backup or a copy may have left the link out. On a disk, whatever is in `runs/` is whole.
        runs = (out / "runs" / name for name in reversed((out / "runs").names()) if RUN_ID.fullmatch(name))
        folder = next(filter(read_manifest, runs), None)
    manifest = read_manifest(folder) if folder else None
    if folder is None or manifest is None:
        return LostNight(out.url(LATEST)) if has_link or pointer(out) else None
    run_id, lacking = last_real_night(manifest, overridden)
    if run_id != manifest["run_id"] and (manifest := read_manifest(folder := out / "runs" / run_id)) is None:
        return LostNight(folder.location)
    return Night(folder, upgraded_manifest(manifest | lacking))
