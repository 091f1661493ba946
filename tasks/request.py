"""What one run was asked to do."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from spareflow.core.time_limit import within
from spareflow.errors import InputError
from spareflow.settings import Settings
from spareflow.settings.load import SettingsFile
from spareflow.storage.cache import Cache, digest
from spareflow.storage.folder import Folder, absolute_location, is_there
from spareflow.storage.runs import TRIAL

Location = str | os.PathLike[str]

SETTINGS_SECONDS = 120
"""How long the settings file may take to come. No setting can say, as none has been read."""


@dataclass(frozen=True)
class Request:
    input_dir: str
    out: Folder
    settings: Settings
    settings_file: str | None = None
    overridden: frozenset[str] = field(default_factory=frozenset)
    """The keys that were set for this run alone."""
    trial: bool = False
    accept: bool = False
    file_values: Mapping[str, Any] = field(default_factory=dict, repr=False)
    """What the settings file says, before any override."""

    @classmethod
    def of(
        cls,
        input_dir: Location,
        out_dir: Location,
        config: Location | None = None,
        as_of: date | None = None,
        overrides: Mapping[str, Any] | None = None,
        trial: bool = False,
        accept: bool = False,
    ) -> "Request":
        source, out = Folder(absolute_location(input_dir)), Folder(absolute_location(out_dir))
        if out.is_local and out.path.is_file():
            raise InputError(f"{out.location} is a file. Give a folder as --out.")
        if source in (out, out / TRIAL if trial else out):
            raise InputError(
                f"{source.location} is the input folder, which is only read. Give another folder as --out."
            )
        overrides = {**(overrides or {}), **({"as_of": as_of} if as_of else {})}
        if trial and overrides.get("publish.take_database"):
            raise InputError("A trial never reaches the database. Give --trial or --take-database, not both.")

        def read_file() -> SettingsFile:
            if source.is_local and not is_there(source.path):
                where = os.fspath(input_dir)
                raise InputError(f"{where}: there is no such folder. `spareflow init DIR` makes an example.")
            return SettingsFile.read(source.location, absolute_location(config) if config else None)

        silent = TimeoutError(f"{source.location} gave no answer in {SETTINGS_SECONDS} s. Check its share or store.")
        file = within(SETTINGS_SECONDS, read_file, silent)
        settings = file.settings(overrides)
        return cls(source.location, out, settings, file.location, frozenset(overrides), trial, accept, file.values)

    @property
    def destination(self) -> Folder:
        """The folder that is locked and published to. A trial has its own, so that it never holds up a night."""
        return self.out / TRIAL if self.trial else self.out

    def part_of_the_plan(self, name: str) -> Folder:
        """Where a flow other than `replan` publishes, because `OUT/latest` only ever shows a whole plan."""
        return self.out / "only" / name

    @property
    def cache(self) -> Cache:
        if self.settings.run.work_dir is None:
            return Cache(self.out / ".cache")
        # One cache for each output folder: the folder's lock is what makes pruning safe.
        shared = Folder(absolute_location(self.settings.run.work_dir))
        return Cache(shared / f"spareflow-{digest(self.out.location.encode())[:12]}")
