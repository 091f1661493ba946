"""Cut a step's parts into shards, keeping each dependence group whole."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from spareflow.core.items import part_positions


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
