"""What one run was asked to do."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from spareflow.errors import InputError
from spareflow.settings import Settings, load_settings
from spareflow.storage.cache import Cache, digest
from spareflow.storage.folder import Folder, absolute_location

Location = str | os.PathLike[str]

_OPERATIONAL = {"as_of", "input", "sources", "publish", "run"}


@dataclass(frozen=True)
class Request:
    input_dir: str
    out: Folder
    settings: Settings
    what_if: bool = False
    """It changes how parts are planned, for this run alone, and names no database of its own."""

    @classmethod
    def of(
        cls,
        input_dir: Location,
        out_dir: Location,
        config: Location | None = None,
        as_of: date | None = None,
        overrides: Mapping[str, Any] | None = None,
    ) -> "Request":
        source, out = Folder(absolute_location(input_dir)), Folder(absolute_location(out_dir))
        if source.is_local and not source.path.exists():
            raise InputError(f"{os.fspath(input_dir)}: there is no such folder. `spareflow init DIR` makes an example.")
        if out.is_local and out.path.is_file():
            raise InputError(f"{out.location} is a file. Give a folder as --out.")
        if out == source:
            raise InputError(f"{out.location} is the input folder, which is only read. Give another folder as --out.")
        overrides = {**(overrides or {}), **({"as_of": as_of} if as_of else {})}
        settings = load_settings(source.location, absolute_location(config) if config else None, overrides)
        changed = {key.split(".")[0] for key in overrides}
        names_database = any(key.startswith("publish.url") for key in overrides)
        return cls(source.location, out, settings, what_if=bool(changed - _OPERATIONAL) and not names_database)

    @property
    def cache(self) -> Cache:
        if self.settings.run.work_dir is None:
            return Cache(self.out / ".cache")
        # One cache for each output folder: the folder's lock is what makes pruning safe.
        shared = Folder(absolute_location(self.settings.run.work_dir))
        return Cache(shared / f"spareflow-{digest(self.out.location.encode())[:12]}")
