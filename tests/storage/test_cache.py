import pyarrow as pa
import pytest

from spareflow.storage.cache import Cache, Entry, entry_key
from spareflow.storage.folder import Folder


@pytest.fixture
def cache(tmp_path):
    return Cache(Folder(str(tmp_path)))


def recorded(cache, number):
    entry = Entry(entry_key("step", number), {"parts": cache.store("parts", pa.table({"number": [number]}))})
    cache.record(entry)
    return entry


def test_a_recorded_entry_is_found_with_its_rows(cache):
    found = cache.find(recorded(cache, 7).key)
    assert cache.load([found.tables["parts"]], pa.schema([("number", pa.int64())])).to_pydict() == {"number": [7]}


@pytest.mark.parametrize("damage", [lambda path: path.unlink(), lambda path: path.write_bytes(path.read_bytes()[:-1])])
def test_a_deleted_or_damaged_output_is_a_miss(cache, tmp_path, damage):
    entry = recorded(cache, 7)
    damage(tmp_path / entry.tables["parts"].file)
    assert cache.find(entry.key) is None


def test_pruning_keeps_what_recent_runs_used_and_other_peoples_files(cache, tmp_path):
    (tmp_path / "mine.parquet").write_text("mine")
    entries = []
    for number in range(3):
        entries.append(recorded(cache, number))
        cache.prune([entries[-1]], keep_runs=2)
    assert [cache.find(entry.key) is not None for entry in entries] == [False, True, True]
    assert len(list(tmp_path.glob("parts-*"))) == 2
    assert (tmp_path / "mine.parquet").exists()
