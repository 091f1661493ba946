"""Search folders so that a fault is raised. fsspec's own `find` and `glob` pass over a folder that they cannot list."""

import posixpath
import re
from collections.abc import Iterator
from datetime import UTC, date, datetime
from typing import Any

from fsspec.utils import glob_translate

Entry = dict[str, Any]

_WILDCARD = re.compile(r"[*?\[]")
# Archives and image builders stamp files with the first day of 1970 or 1980.
_FIRST_REAL_YEAR = 1981


def entries_in(filesystem: Any, folder: str) -> list[Entry]:
    """None only if there is no such folder."""
    try:
        listed = filesystem.ls(folder or "/", detail=True)
    except (FileNotFoundError, NotADirectoryError):
        return []
    return [entry for entry in listed if entry["name"].rstrip("/") != folder.rstrip("/")]


def entries_below(filesystem: Any, folder: str) -> Iterator[Entry]:
    """At any depth, apart from what is in hidden folders."""
    for entry in entries_in(filesystem, folder):
        yield entry
        if entry["type"] == "directory" and not _name(entry).startswith((".", "_")):
            yield from entries_below(filesystem, entry["name"])


def entries_matching(filesystem: Any, root: str, pattern: str) -> Iterator[Entry]:
    """`pattern` is a glob below `root`, whose own name is taken as it is."""
    step, _, rest = pattern.partition("/")
    if rest and not _WILDCARD.search(step):
        yield from entries_matching(filesystem, f"{root}/{step}", rest)
    elif step == "**":
        matches = re.compile(glob_translate(pattern)).match
        yield from (one for one in entries_below(filesystem, root) if matches(one["name"][len(root) + 1 :]))
    else:
        matches = re.compile(glob_translate(step)).match
        for entry in (entry for entry in entries_in(filesystem, root) if matches(_name(entry))):
            if not rest:
                yield entry
            elif entry["type"] == "directory":
                yield from entries_matching(filesystem, entry["name"].rstrip("/"), rest)


def written_on(entry: Entry) -> date | None:
    """Where the listing says so."""
    when = entry.get("mtime") or entry.get("LastModified")
    if isinstance(when, int | float) and when > 0:
        when = datetime.fromtimestamp(when, UTC)
    return when.date() if isinstance(when, datetime) and when.year >= _FIRST_REAL_YEAR else None


def _name(entry: Entry) -> str:
    return posixpath.basename(str(entry["name"]).rstrip("/"))
