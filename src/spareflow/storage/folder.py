"""A folder on this machine or behind an fsspec URL."""

import contextlib
import json
import os
import re
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import fsspec
from fsspec.implementations.local import LocalFileSystem

from spareflow.errors import InputError
from spareflow.settings.secrets import without_credentials

PARTIAL_SUFFIX = ".partial"
_ABSENT = (FileNotFoundError, NotADirectoryError)


def absolute_location(location: str | os.PathLike[str]) -> str:
    """A path or URL that means the same in any working directory, and that is safe to log."""
    text = os.fspath(location)
    if "://" not in text:
        return str(Path(text).expanduser().absolute())
    url = urlsplit(text)
    # A / or # in the password hides it from `urlsplit`.
    if url.query or re.search(r"://[^/]*:.*@", text):
        raise InputError(
            f"A {url.scheme}:// folder has a password or a query in its URL, where logs would show it. "
            "Give credentials through the environment or fsspec's configuration."
        )
    try:
        filesystem, path = fsspec.core.url_to_fs(text)
    except (ImportError, ValueError) as error:
        raise InputError(f"{text}: {error}. For S3, install the `s3` extra.") from None
    return str(Path(path)) if isinstance(filesystem, LocalFileSystem) else text.rstrip("/")


def is_there(path: Path, *, as_link: bool = False) -> bool:
    """`os.path`, and `pathlib` in later Pythons, answer False to any fault."""
    with contextlib.suppress(*_ABSENT):
        return bool(path.lstat() if as_link else path.stat())
    return False


def files_below(folder: Path) -> list[Path]:
    """`rglob` would pass over a folder that it cannot list."""
    with os.scandir(folder) as listed:
        entries = [(Path(entry.path), entry.is_dir(follow_symlinks=False)) for entry in listed]
    return sorted(file for path, is_folder in entries for file in (files_below(path) if is_folder else [path]))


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

    @contextlib.contextmanager
    def reaching(self) -> Iterator[Any]:
        """The file system, with every fault as an OSError.

        Never ask it `exists`, `isfile` or `isdir`: they answer False to any fault.
        """
        try:
            # Other processes write here too, so a remembered listing would go stale.
            yield fsspec.core.url_to_fs(self.location, use_listings_cache=False)[0]
        except (*_ABSENT, FileExistsError, MemoryError):
            raise
        except Exception as error:
            if self.is_local:
                raise
            raise ConnectionError(f"{self.location} could not be reached: {without_credentials(str(error))}") from None

    def url(self, name: str) -> str:
        return str(self.path / name) if self.is_local else f"{self.location}/{name}"

    def size(self, name: str) -> int | None:
        with contextlib.suppress(*_ABSENT), self.reaching() as filesystem:
            return int(filesystem.size(self.url(name)))
        return None

    def names(self) -> list[str]:
        with contextlib.suppress(*_ABSENT), self.reaching() as filesystem:
            return sorted(path.rstrip("/").rsplit("/", 1)[-1] for path in filesystem.ls(self.location, detail=False))
        return []

    def read(self, name: str) -> bytes:
        with self.reaching() as filesystem:
            return bytes(filesystem.cat_file(self.url(name)))

    def read_if_there(self, name: str) -> bytes | None:
        with contextlib.suppress(*_ABSENT):
            return self.read(name)
        return None

    def read_json(self, name: str) -> Any:
        """None where the file is absent or is not JSON."""
        content = self.read_if_there(name)
        try:
            return None if content is None else json.loads(content)
        except ValueError:
            return None

    def write(self, name: str, content: bytes | memoryview) -> None:
        """Readers see the whole file or none of it."""
        if not self.is_local:
            with self.reaching() as filesystem:
                filesystem.pipe_file(self.url(name), bytes(content))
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
        with contextlib.suppress(FileNotFoundError), self.reaching() as filesystem:
            filesystem.rm_file(self.url(name))

    def remove_if_empty(self) -> None:
        if self.is_local:
            with contextlib.suppress(OSError):
                self.path.rmdir()
