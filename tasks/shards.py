"""Cut a step's parts into shards, keeping each dependence group whole."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from spareflow.core.items import part_positions
from spareflow.core.site_tree import SITES_OF_A_PART
from spareflow.settings.run import RunSettings


@dataclass(frozen=True)
class Shard:
    index: int
    count: int

    def rows_of(self, table: pa.Table, groups: pd.DataFrame) -> pa.Table:
        """A part goes by the hash of its group's first part, or of its own number: the same in every table."""
        coded = pc.dictionary_encode(table["part_id"]).combine_chunks()
        part_ids = coded.dictionary.to_pandas()
        leaders = groups.sort_values("part_id").groupby("group_id")["part_id"].transform("first").reindex(groups.index)
        labels, row = part_ids.to_numpy(object, copy=True), part_positions(part_ids, groups["part_id"])
        labels[row >= 0] = leaders.to_numpy(object)[row[row >= 0]]
        mine = pd.util.hash_array(labels, categorize=False) % np.uint64(self.count) == self.index
        return table.filter(mine[coded.indices.to_numpy()])


WHOLE = Shard(0, 1)
MOST_CORES = 8
"""In use at once on one machine, since each step holds tables of its own in memory; and the shards for a cluster."""
_PARTS_PER_SHARD, _FEW_LINES = 2_000, 200_000
"""Up to both, the time is Python's own, and threads would only get in each other's way."""


def shards_and_cores(input_rows: Mapping[str, int], settings: RunSettings) -> tuple[int, int]:
    """Into how many shards a heavy step is cut, and how many tasks may compute at once on this machine."""
    cores = min(os.cpu_count() or 1, MOST_CORES)
    parts = input_rows.get("parts", 0) * max(input_rows.get("sites", 1) / SITES_OF_A_PART, 1)
    by_size = max(math.ceil(parts / _PARTS_PER_SHARD), 1)
    shards = settings.shards or (MOST_CORES if settings.dask else min(by_size, cores))
    has_many_lines = input_rows.get("orders", 0) + input_rows.get("demand", 0) > _FEW_LINES
    return shards, cores if shards > 1 or has_many_lines else 1
