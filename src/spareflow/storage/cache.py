"""Steps' results, stored under the digest of what made them."""

import hashlib
import json
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from spareflow.storage.folder import PARTIAL_SUFFIX, Folder
from spareflow.tables.empty_columns import arrow_nulls
from spareflow.tables.schema import ROWS_FOR_THREADS

_DIGEST_LENGTH = 32
_OURS = re.compile(rf"([a-z0-9_-]+-)?[0-9a-f]{{{_DIGEST_LENGTH}}}(\.parquet|\.json|{re.escape(PARTIAL_SUFFIX)})")
_USES = "uses.json"
_PARQUET_OPTIONS = {"compression": "lz4", "dictionary_pagesize_limit": 2**28, "write_statistics": False}
_ROWS_OF_A_GROUP = 2**26
"""Arrow's most. Each group repeats a coded column's whole dictionary."""


def digest(content: bytes | memoryview) -> str:
    return hashlib.sha256(content).hexdigest()[:_DIGEST_LENGTH]


def entry_key(name: str, *ingredients: Any) -> str:
    return f"{name}-{digest(json.dumps(ingredients, sort_keys=True, default=str).encode())}"


@dataclass(frozen=True)
class Stored:
    """A Parquet file in the cache. Its name holds the digest of its bytes, so equal names mean equal rows."""

    file: str
    rows: int


@dataclass(frozen=True)
class Entry:
    """What one step made."""

    key: str
    tables: Mapping[str, Stored]
    notes: Mapping[str, Any] = field(default_factory=dict)

    @property
    def files(self) -> set[str]:
        return {f"{self.key}.json", *(stored.file for stored in self.tables.values())}


@dataclass(frozen=True)
class Cache:
    folder: Folder

    def store(self, name: str, table: pa.Table, *, whole: bool = False) -> Stored:
        """Unless `whole`, without its empty columns, which `load` makes again from the schema."""
        filled = [
            one for one, column in zip(table.column_names, table.columns, strict=True) if column.null_count < len(table)
        ]
        sink, table = pa.BufferOutputStream(), table.select(filled) if filled and not whole else table
        # Searching other columns for repeats takes longer than compressing them.
        coded = [field.name for field in table.schema if pa.types.is_dictionary(field.type)]
        counts = (field.name for field in table.schema if field.type in (pa.int64(), pa.timestamp("us")))
        as_differences = dict.fromkeys(counts, "DELTA_BINARY_PACKED")
        pq.write_table(
            table, sink, _ROWS_OF_A_GROUP, use_dictionary=coded, column_encoding=as_differences, **_PARQUET_OPTIONS
        )
        content = memoryview(sink.getvalue())
        stored = Stored(f"{name.replace('/', '-')}-{digest(content)}.parquet", table.num_rows)
        self.folder.write(stored.file, content)
        return stored

    def load(self, pieces: Sequence[Stored], schema: pa.Schema) -> pa.Table:
        files = ((pq.ParquetFile(pa.BufferReader(self.folder.read(piece.file))), piece.rows) for piece in pieces)
        tables = [file.read(use_threads=rows >= ROWS_FOR_THREADS) for file, rows in files]
        tables = [_with_empty_columns(table, schema) for table in tables]
        return pa.concat_tables(tables) if tables else schema.empty_table()

    def record(self, entry: Entry) -> None:
        self.folder.write_json(f"{entry.key}.json", asdict(entry))

    def find(self, key: str) -> Entry | None:
        """The entry, if all of its files are there and undamaged."""
        record = self.folder.read_json(f"{key}.json")
        if record is None:
            return None
        tables = {name: Stored(**stored) for name, stored in record["tables"].items()}
        return Entry(key, tables, record["notes"]) if all(map(self._is_whole, tables.values())) else None

    def prune(self, used: Collection[Entry], keep_runs: int) -> None:
        """Note what this run used, and delete what none of the last `keep_runs` runs did."""
        files = {file for entry in used for file in entry.files}
        uses = [*(self.folder.read_json(_USES) or []), sorted(files)][-keep_runs:]
        self.folder.write_json(_USES, uses)
        kept = set().union(*uses)
        for name in self.folder.names():
            if name not in kept and _OURS.fullmatch(name):
                self.folder.remove(name)

    def _is_whole(self, stored: Stored) -> bool:
        try:
            return stored.file.endswith(f"-{digest(self.folder.read(stored.file))}.parquet")
        except FileNotFoundError:
            return False


def _with_empty_columns(table: pa.Table, schema: pa.Schema) -> pa.Table:
    stored = dict(zip(table.column_names, table.columns, strict=True))
    if stored.keys() >= set(schema.names):
        return table
    columns = [stored[one.name] if one.name in stored else arrow_nulls(len(table), one.type) for one in schema]
    return pa.table(columns, names=schema.names)
