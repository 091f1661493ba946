"""Find the night that an output folder's next run builds on."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from spareflow.core.published_run import RunIdentity
from spareflow.storage.folder import Folder, is_there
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
    shown = Night(folder, manifest)
    return shown if "overridden" in manifest else _of_an_earlier_release(out, shown, overridden)


def _of_an_earlier_release(out: Folder, shown: Night, overridden: Collection[str]) -> Night | LostNight:
    """The last real night, with the fields that a manifest has today.

    Release 1.0.0 took every run for a night. Under 1.1.0, `latest` may be a what-if or backdated, and its `baselines`
    name the last night and the last what-ifs. The what-ifs of a schedule that always gave the same `--set` were its
    nights, and so were those of a folder that had no others.
    """
    baselines = shown.manifest.get("baselines") or [{"run_id": shown.run_id, "what_if": {}, "recurs": False}]
    scheduled = (one for one in baselines if one["recurs"] and _are_same_keys(one["what_if"], overridden))
    chosen = [*scheduled, *(one for one in baselines if not one["what_if"]), *baselines][0]
    folder = shown.folder if chosen["run_id"] == shown.run_id else out / "runs" / chosen["run_id"]
    if (manifest := read_manifest(folder)) is None:
        return LostNight(folder.location)
    added = {"overridden": dict.fromkeys(chosen["what_if"]), "in_database": shown.manifest.get("in_database")}
    return Night(folder, {"input_dir": "", "settings_file": None, "source_databases": None, **manifest, **added})


def _are_same_keys(what_if: Collection[str], overridden: Collection[str]) -> bool:
    return {key for key in what_if if key != "as_of"} == set(overridden)
