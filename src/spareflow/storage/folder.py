"""A folder on this machine or behind an fsspec URL."""

import contextlib
import json
import os
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import fsspec
from fsspec.implementations.local import LocalFileSystem

from spareflow.errors import InputError

PARTIAL_SUFFIX = ".partial"


def absolute_location(location: str | os.PathLike[str]) -> str:
    """A path or URL that means the same in any working directory, and that is safe to log."""
    text = os.fspath(location)
    if "://" not in text:
        return str(Path(text).expanduser().absolute())
    url = urlsplit(text)
    if url.password or url.query:
        raise InputError(
            f"A {url.scheme}:// folder has a password or a query in its URL, where logs would show it. "
            "Give credentials through the environment or fsspec's configuration."
        )
    try:
        filesystem, path = fsspec.core.url_to_fs(text)
    except (ImportError, ValueError) as error:
        raise InputError(f"{text}: {error}. For S3, install the `s3` extra.") from None
    return str(Path(path)) if isinstance(filesystem, LocalFileSystem) else text.rstrip("/")


@dataclass(frozen=True)
class Folder:
    location: str

    def __truediv__(self, name: str) -> "Folder":
        return Folder(self.url(name))

    @property
    def is_local(self) -> bool:
        return "://" not in self.location

    @property
    def path(self) -> Path:
        return Path(self.location)

    @property
    def filesystem(self) -> Any:
        # Other processes write here too, so a remembered listing would go stale.
        return fsspec.core.url_to_fs(self.location, use_listings_cache=False)[0]

    def url(self, name: str) -> str:
        return str(self.path / name) if self.is_local else f"{self.location}/{name}"

    def has(self, name: str) -> bool:
        return bool(self.filesystem.isfile(self.url(name)))

    def size(self, name: str) -> int | None:
        try:
            return int(self.filesystem.size(self.url(name)))
        except FileNotFoundError:
            return None

    def names(self) -> list[str]:
        try:
            paths = self.filesystem.ls(self.location, detail=False)
        except (FileNotFoundError, NotADirectoryError):
            return []
        return sorted(path.rstrip("/").rsplit("/", 1)[-1] for path in paths)

    def read(self, name: str) -> bytes:
        return bytes(self.filesystem.cat_file(self.url(name)))

    def read_json(self, name: str) -> Any:
        """None where the file is absent or is not JSON."""
        try:
            return json.loads(self.read(name))
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return None

    def write(self, name: str, content: bytes | memoryview) -> None:
        """Readers see the whole file or none of it."""
        if not self.is_local:
            self.filesystem.pipe_file(self.url(name), bytes(content))
            return
        self.path.mkdir(parents=True, exist_ok=True)
        partial = self.path / f"{uuid.uuid4().hex}{PARTIAL_SUFFIX}"
        try:
            partial.write_bytes(content)
            partial.replace(self.path / name)
        finally:
            partial.unlink(missing_ok=True)

    def write_json(self, name: str, value: Any) -> None:
        self.write(name, json.dumps(value, indent=2, ensure_ascii=False).encode())

    def remove(self, name: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            self.filesystem.rm_file(self.url(name))

    def remove_if_empty(self) -> None:
        if self.is_local:
            with contextlib.suppress(OSError):
                self.path.rmdir()
