"""Carry out a step: find its result in the cache, or read its tables, compute and store."""

import threading
import time
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from weakref import WeakValueDictionary

import pandas as pd
import pyarrow as pa

from spareflow.core.steps import GROUPS, Step, declaration
from spareflow.errors import InputError
from spareflow.settings import Settings
from spareflow.storage.cache import Cache, Entry, Stored, entry_key
from spareflow.tables import CATALOGUE, Table
from spareflow.tables.frames import Frames
from spareflow.tasks.code_digest import code_digest
from spareflow.tasks.shards import WHOLE, Shard

Pieces = Mapping[str, Sequence[Stored]]
"""For each table, the files that together hold its rows."""
_MOST_REMEMBERED_ROWS = 20_000
_in_use: "WeakValueDictionary[Hashable, pd.DataFrame]" = WeakValueDictionary()
_reading: "WeakValueDictionary[Hashable, threading.Lock]" = WeakValueDictionary()
_kept: list[pd.DataFrame] = []
"""The history, which a dozen steps read one after another."""


@dataclass(frozen=True)
class Result:
    """What a task hands to those that depend on it."""

    entry: Entry
    seconds: float = 0.0
    cached: bool = False
    is_skipped: bool = False
    shards: tuple[Entry, ...] = ()
    """Those that were joined into `entry`."""


def pieces_of(results: Sequence[Result], names: Iterable[str]) -> Pieces:
    return {name: [one.entry.tables[name] for one in results if name in one.entry.tables] for name in names}


def load(cache: Cache, pieces: Pieces, name: str) -> pa.Table:
    return cache.load(pieces.get(name, ()), declaration(name).arrow_schema)


def _shared_frame(cache: Cache, pieces: Pieces, name: str) -> pd.DataFrame:
    """Not to be changed. Steps that run side by side hold one copy of a large table between them."""
    key = cache, tuple(pieces.get(name, ())), name.rpartition("/")[2]
    if sum(piece.rows for piece in key[1]) <= _MOST_REMEMBERED_ROWS:
        return _remembered_frame(*key)
    with _reading.setdefault(key, threading.Lock()):
        if (frame := _in_use.get(key)) is None:
            frame = _in_use[key] = _read_frame(*key)
        if name == "history":
            _kept[:] = [frame]
        return frame


def release_history() -> None:
    _kept.clear()


def _read_frame(cache: Cache, stored: tuple[Stored, ...], name: str) -> pd.DataFrame:
    return declaration(name).to_frame(load(cache, {name: stored}, name))


# Dozens of steps read the same small tables. A file is named by its bytes, so none goes stale.
_remembered_frame = lru_cache(maxsize=128)(_read_frame)


def store_frames(cache: Cache, frames: Frames, *, in_key_order: bool = False) -> dict[str, Stored]:
    def rows(table: Table, frame: pd.DataFrame) -> pa.Table:
        return table.in_key_order(table.to_arrow(frame)) if in_key_order else table.to_arrow(frame)

    return {name: cache.store(name, rows(declaration(name), frame)) for name, frame in frames.items() if len(frame)}


def _find_or_make(cache: Cache, key: str, make: Callable[[], Entry]) -> Result:
    started = time.perf_counter()
    found = cache.find(key)
    entry = found or make()
    if found is None:
        cache.record(entry)
    return Result(entry, time.perf_counter() - started, cached=found is not None)


def run_step(step: Step, cache: Cache, settings: Settings, shard: Shard, code: str, *upstream: Result) -> Result:
    """`upstream` wrote the step's inputs. `code` is the flow's digest, which a worker on another machine must match."""
    if code != code_digest():
        raise InputError("A worker has other versions of Spareflow or its libraries. Install the same on all machines.")
    pieces = pieces_of(upstream, step.inputs)
    if step.needs and not any(stored.rows for name in step.needs for stored in pieces[name]):
        return Result(Entry("skipped", {}), is_skipped=True)
    files = {name: [piece.file for piece in stored] for name, stored in pieces.items()}
    visible = step.sees(settings).model_dump(mode="json", include={"as_of", "seed", *step.settings})
    key = entry_key(step.name, code, visible, files, shard)

    def make() -> Entry:
        frames = step.run(StoredTables(cache, pieces, shard, step.split), settings)
        return Entry(key, store_frames(cache, frames, in_key_order=bool(step.split) and shard.count == 1))

    return _find_or_make(cache, key, make)


def join_shards(step: Step, cache: Cache, *shards: Result) -> Result:
    """In key order, so that later steps see the same bytes however the work was cut."""
    if shards[0].is_skipped:
        return shards[0]
    pieces, entries = pieces_of(shards, step.writes), tuple(shard.entry for shard in shards)
    key = entry_key(step.name, [entry.key for entry in entries])

    def make() -> Entry:
        tables = {name: CATALOGUE[name].in_key_order(load(cache, pieces, name)) for name in step.writes if pieces[name]}
        for name, table in tables.items():
            CATALOGUE[name].check_key(table)
        return Entry(key, {name: cache.store(name, one) for name, one in tables.items()})

    joined = _find_or_make(cache, key, make)
    seconds = joined.seconds + max(shard.seconds for shard in shards)
    return Result(joined.entry, seconds, all(shard.cached for shard in shards), shards=entries)


class StoredTables(Mapping[str, pd.DataFrame]):
    """The tables of `pieces`, each read when it is first asked for. Those in `split` have only the shard's rows."""

    def __init__(self, cache: Cache, pieces: Pieces, shard: Shard = WHOLE, split: Collection[str] = ()) -> None:
        self._cache, self._pieces, self._shard, self._split = cache, pieces, shard, split
        self._frames: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._pieces:
            raise KeyError(f"the step does not declare that it reads {name}")
        if name not in self._frames:
            rows = _shared_frame(self._cache, self._pieces, name)
            is_split = name in self._split and self._shard.count > 1
            self._frames[name] = self._shard.rows_of(rows, self[GROUPS]) if is_split else rows
        return self._frames[name].copy(deep=False)

    def __contains__(self, name: object) -> bool:
        return name in self._pieces

    def __iter__(self) -> Iterator[str]:
        return iter(self._pieces)

    def __len__(self) -> int:
        return len(self._pieces)
