"""Which files hold which table, judged by names and settings alone."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from spareflow.core.wildcards import wildcards
from spareflow.core.wording import listing
from spareflow.errors import InputError
from spareflow.ingest.sources import limits
from spareflow.ingest.sources.files import InputFile, is_hidden, open_location, reaching
from spareflow.ingest.sources.listing import entries_below, entries_matching, written_on
from spareflow.ingest.words import fold, nearest, quoted, settings_lines
from spareflow.settings import Settings
from spareflow.settings.secrets import without_credentials
from spareflow.tables import INPUT_TABLES
from spareflow.tables.spellings import table_spellings

PROFILES_FOLDER = "profiles"

_WORKBOOK = re.compile(r"(?i)\.(xlsx|xlsm|xlsb|xls|ods)$")
_EXTENSION = re.compile(r"(?i)(\.(csv|tsv|tab|txt|text|dat|psv|xls[xmb]?|ods|parquet|pq|html?|xml|gz|gzip|zip))+$")
_NOT_DATA = re.compile(r"(?i)(\.(toml|md|rst|log|pdf|docx?|png|jpe?g|py|sh|bat|sql|ya?ml|crc|bak)|(^|/)readme[^/]*)$")
_UNFINISHED = re.compile(r"(?i)\.(tmp|part|partial|filepart|crdownload)$")
_OWN_NAMES = {fold(table): table for table in INPUT_TABLES}
_NAMES = {fold(spelling): table for table in INPUT_TABLES for spelling in table_spellings(table)} | _OWN_NAMES


@dataclass
class Located:
    files: dict[str, list[InputFile]] = field(default_factory=dict)
    """By table."""
    workbooks: list[InputFile] = field(default_factory=list)
    """The folder's workbooks, whose sheets may be tables."""
    unnamed: list[InputFile] = field(default_factory=list)
    """Other files, whose headers may show a table."""
    contested: dict[str, list[InputFile]] = field(default_factory=dict)
    """Files that are all called after one table, and are no series."""
    profiles: list[InputFile] = field(default_factory=list)

    @property
    def judged(self) -> list[InputFile]:
        return [file for file in self.unnamed if _EXTENSION.search(file.name) and file.size <= limits.FILE_BYTES]

    @property
    def all_files(self) -> set[InputFile]:
        """Those on which the reading may depend."""
        by_table = (*self.files.values(), *self.contested.values())
        return {*self.workbooks, *self.judged, *self.profiles, *(file for files in by_table for file in files)}


def table_named(name: str) -> str | None:
    """The table that a file, folder or sheet is called after. A date or a number may come before or after it."""
    return _NAMES.get(_stem(name))


def bare_name(name: str) -> str:
    """A file's name without its folder and extensions."""
    return _EXTENSION.sub("", posixpath.basename(name))


def locate(input_dir: str, settings: Settings) -> Located:
    if single_file(input_dir):
        raise InputError(f"{without_credentials(input_dir)}: it is a file. Give the folder that holds it.")
    folder = _Folder(input_dir)
    sources, ignored = settings.sources, re.compile(wildcards(settings.input.ignore_files), re.IGNORECASE)
    entries = {name: entry for name, entry in folder.entries().items() if not ignored.match(name)}
    located = Located(profiles=profiles_in(input_dir))
    for table, source in sources.items():
        check_table_name(table, f"spareflow.toml: sources.{table}")
        if source.path is not None:
            located.files[table] = folder.matching(table, source.path)
    # Parts and stock are often columns of another table's file, which stays that table.
    claimed = {file.path for table in located.files.keys() - {"parts", "stock"} for file in located.files[table]}
    named = defaultdict(list)
    for name, entry in entries.items():
        is_data = entry["type"] == "directory" or _EXTENSION.search(name) or "." not in name
        if is_data and entry["name"] not in claimed and (table_name := table_named(name)):
            named[table_name].append(name)
    for table, names in named.items():
        if table not in located.files and not (table in sources and sources[table].is_database):
            own = [name for name in names if _stem(name) in _OWN_NAMES] or names
            files = [file for name in own for file in folder.files(entries[name])]
            (located.files if is_series(own) or table == "decisions" else located.contested)[table] = files
    located.files = {table: files for table, files in located.files.items() if files}
    used = {file.path for files in (*located.files.values(), *located.contested.values()) for file in files}
    databases = " ".join(source.url or "" for source in sources.values())
    for name, entry in entries.items():
        if entry["type"] != "directory" and _WORKBOOK.search(name):
            located.workbooks += folder.files(entry)
        elif entry["type"] != "directory" and entry["name"] not in used and name not in databases:
            located.unnamed += folder.files(entry)
    return located


def single_file(location: str) -> InputFile | None:
    """The file at a location; None where that is a folder."""
    (filesystem, path), shown = open_location(location), without_credentials(location)
    with reaching(shown):
        entry = _followed(filesystem, filesystem.info(path))
    if entry["type"] == "directory":
        return None
    if entry["type"] != "file":
        raise InputError(f"{shown}: it is not an ordinary file. Save the table to one.")
    return InputFile(posixpath.basename(shown.replace("\\", "/")), path, filesystem, entry["size"])


def profiles_in(input_dir: str) -> list[InputFile]:
    """The user's own, in the folder `profiles`."""
    folder = _Folder(input_dir)
    with reaching(folder.name):
        listed = entries_matching(folder.filesystem, folder.root, f"{PROFILES_FOLDER}/[!._~]*.toml")
        found = [_followed(folder.filesystem, entry) for entry in sorted(listed, key=lambda entry: entry["name"])]
    return [file for entry in found for file in folder.files(entry)]


def check_table_name(table: str, where: str) -> None:
    if table not in INPUT_TABLES:
        meant = table_named(table) or nearest(table, INPUT_TABLES)
        raise InputError(f"{where}: there is no such input table. Did you mean {meant}?")


def _stem(name: str) -> str:
    return re.sub(r"^\d+|\d[\dtzwq]*$", "", fold(_EXTENSION.sub("", name)))


def is_series(names: Sequence[str]) -> bool:
    """Several files are one table only if numbers tell them apart; otherwise one may be an old copy."""
    numbers = ["-".join(re.findall(r"\d+", name)) for name in names]
    return len(names) == 1 or ("" not in numbers and len(set(numbers)) == len(numbers))


def several_files_error(table: str, names: Sequence[str]) -> InputError:
    line = f"path = {quoted(names[0])}  # a * in the name reads all that match"
    return InputError(
        f"{listing(names)}: each of these could be the {table} table. Remove all but one, or choose in "
        f"spareflow.toml:{settings_lines(f'sources.{table}', line)}"
    )


def _followed(filesystem: Any, entry: dict[str, Any]) -> dict[str, Any]:
    """Listings describe a symbolic link itself."""
    if not entry.get("islink") or entry["type"] in ("file", "directory"):
        return entry
    try:
        return dict(filesystem.info(entry["name"]))
    except FileNotFoundError:
        return entry | {"type": "file", "size": 0}


class _Folder:
    def __init__(self, location: str) -> None:
        self.name = without_credentials(location)
        self.filesystem, root = open_location(location)
        self.root = root.rstrip("/")

    def entries(self) -> dict[str, dict[str, Any]]:
        with reaching(self.name):
            listed = [_followed(self.filesystem, entry) for entry in self.filesystem.ls(self.root or "/", detail=True)]
        by_name = {posixpath.basename(entry["name"].rstrip("/")): entry for entry in listed}
        return {name: by_name[name] for name in sorted(by_name) if name and _may_be_data(name)}

    def files(self, entry: dict[str, Any], filesystem: Any = None) -> list[InputFile]:
        """The file itself, or all that are in the folder."""
        filesystem = filesystem or self.filesystem
        entries = [entry]
        if entry["type"] == "directory":
            with reaching(self._shown(entry["name"])):
                found = (one for one in entries_below(filesystem, entry["name"]) if one["type"] != "directory")
                entries = _data_files(filesystem, found)
        limits.refuse_above(limits.FILES, len(entries), self._shown(entry["name"]), "files")
        return [
            InputFile(self._shown(one["name"]), one["name"], filesystem, one["size"] or 0, written_on(one))
            for one in entries
            if one["type"] == "file"
        ]

    def matching(self, table: str, pattern: str) -> list[InputFile]:
        if "://" in pattern or re.match(r"[/~]|[A-Za-z]:[\\/]|\\\\", pattern):
            filesystem, path = open_location(pattern)
        else:
            filesystem, path = self.filesystem, posixpath.normpath(f"{self.root}/{pattern.replace(chr(92), '/')}")
        with reaching(without_credentials(pattern)):
            try:
                entries = [_followed(filesystem, filesystem.info(path))]
            except FileNotFoundError:
                # Brackets in the folder's own name are not a pattern.
                root = self.root if path.startswith(f"{self.root}/") else path.partition("/")[0]
                entries = _data_files(filesystem, entries_matching(filesystem, root, path[len(root) + 1 :]))
        limits.refuse_above(limits.FILES, len(entries), without_credentials(pattern), "files")
        files = {file.path: file for entry in entries for file in self.files(entry, filesystem)}
        if not files:
            raise InputError(
                f"spareflow.toml: sources.{table}.path: no file matches {quoted(without_credentials(pattern))} "
                f"in {self.name}. Check the path, and that the export has run."
            )
        return list(files.values())

    def _shown(self, path: str) -> str:
        return without_credentials(path.removeprefix(f"{self.root}/"))


def _may_be_data(path: str) -> bool:
    return not (is_hidden(path) or _NOT_DATA.search(path) or _UNFINISHED.search(path))


def _data_files(filesystem: Any, entries: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    data = (entry for entry in entries if _may_be_data(entry["name"]) and not entry["name"].endswith("/"))
    return [_followed(filesystem, entry) for entry in sorted(data, key=lambda entry: entry["name"])]
