import pandas as pd
import pyarrow as pa
import pytest

from spareflow.tasks.shards import Shard

PARTS = [f"P{number}" for number in range(200)]
GROUPS = pd.DataFrame({"part_id": PARTS[:60], "group_id": [number % 12 for number in range(60)]})


def parts_by_shard(part_ids, groups, count):
    table = pd.DataFrame({"part_id": pa.array(part_ids, pa.string())})
    return [Shard(index, count).rows_of(table, groups)["part_id"].tolist() for index in range(count)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("groups", [GROUPS, GROUPS[:0]], ids=["groups", "no groups"])
def test_each_row_is_in_one_shard_and_no_group_is_cut(groups):
    shards = parts_by_shard(PARTS * 2, groups, 5)
    assert sorted(part for shard in shards for part in shard) == sorted(PARTS * 2)
    assert all(shards)
    home = {part: index for index, shard in enumerate(shards) for part in shard}
    assert (groups.part_id.map(home).groupby(groups.group_id).nunique() == 1).all()


def test_a_part_is_in_the_same_shard_whatever_else_the_table_holds():
    few = PARTS[::-7]
    for all_rows, few_rows in zip(parts_by_shard(PARTS, GROUPS, 4), parts_by_shard(few, GROUPS, 4), strict=True):
        assert set(few_rows) == set(all_rows) & set(few)
    assert parts_by_shard([], GROUPS, 2) == [[], []]
