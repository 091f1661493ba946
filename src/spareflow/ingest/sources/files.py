"""Files on a disk or behind an fsspec URL, and what a failure to reach them means."""

import gzip
import hashlib
import io
import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from typing import IO, Any

import fsspec
import pyarrow as pa

from spareflow.errors import InputError
from spareflow.ingest.sources import limits
from spareflow.ingest.sources.sheet import Sheet
from spareflow.settings.secrets import without_credentials

_CHUNK_BYTES = 16 * 2**20
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}


@dataclass(frozen=True)
class InputFile:
    name: str
    """As messages show it: relative to the input folder, and without secrets."""
    path: str = field(repr=False)
    filesystem: Any = field(repr=False, compare=False)
    size: int = field(compare=False)
    written_on: date | None = field(default=None, compare=False)
    sheet: Sheet | None = field(default=None, repr=False, compare=False)
    """The rows of a data frame, which has no bytes to read."""

    def read(self) -> bytes:
        limits.refuse_above(limits.FILE_BYTES, self.size, self.name, "bytes")
        with reaching(self.name):
            return bytes(self.filesystem.cat_file(self.path))

    def digest(self) -> str:
        limits.refuse_above(limits.FILE_BYTES, self.size, self.name, "bytes")
        with reaching(self.name), self.filesystem.open(self.path, "rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()


@contextmanager
def reaching(name: str) -> Iterator[None]:
    """Sort failures into those that a person must mend and those that a retry may."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{name}: there is no such file or folder. Check the path.") from None
    except PermissionError:
        raise InputError(f"{name}: reading it is not permitted. Check its permissions or the credentials.") from None
    except Exception as error:
        # Remote stores raise classes of their own, most of which are not OSError.
        raise ConnectionError(f"{name} could not be read: {without_credentials(str(error))}") from None


def open_location(location: str) -> tuple[Any, str]:
    try:
        filesystem, path = fsspec.core.url_to_fs(location)
    except (ImportError, ValueError) as error:
        mend = "Install Spareflow's `s3` extra." if location.startswith("s3") else "Check the address."
        raise InputError(
            f"{without_credentials(location)}: {without_credentials(str(error)).rstrip('.')}. {mend}"
        ) from None
    # A process that plans every night must not see last night's listing.
    filesystem.invalidate_cache()
    return filesystem, str(path)


@contextmanager
def unpacking(name: str) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile, pa.ArrowException) as error:
        raise InputError(f"{name}: it is damaged, cut short or locked ({error}). Export it again.") from None


def unpack(name: str, content: bytes) -> bytes:
    """The file inside a gzip or zip file; any other content as it is."""
    most = limits.unpacked_bytes(len(content), limits.FILE_BYTES)
    with unpacking(name):
        if content.startswith(b"\x1f\x8b"):
            return read_at_most(most, gzip.GzipFile(fileobj=io.BytesIO(content)), name)
        archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK\x03\x04") else None
        if archive is None or _WORKBOOK_MEMBERS & set(archive.namelist()):
            return content
        members = [path for path in archive.namelist() if not path.endswith("/") and not is_hidden(path)]
        if len(members) != 1:
            raise InputError(f"{name}: the archive holds {len(members)} files. Unpack it into a folder.")
        return read_at_most(most, archive.open(members[0]), name)


def read_at_most(most: int, stream: IO[bytes] | gzip.GzipFile, name: str) -> bytes:
    unpacked = io.BytesIO()
    while chunk := stream.read(_CHUNK_BYTES):
        unpacked.write(chunk)
        limits.refuse_above(most, unpacked.tell(), name, "bytes when unpacked")
    return unpacked.getvalue()


def is_hidden(path: str) -> bool:
    """Locks, markers and thumbnails that programs leave beside their files."""
    name = posixpath.basename(path)
    return name.startswith((".", "~$", "_")) or name.lower() in ("thumbs.db", "desktop.ini")
