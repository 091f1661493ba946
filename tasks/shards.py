"""Cut a step's parts into shards, keeping each dependence group whole."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc


@dataclass(frozen=True)
class Shard:
    index: int
    count: int

    def rows_of(self, table: pa.Table, groups: pd.DataFrame) -> pa.Table:
        """A part goes by the hash of its group's first part, or of its own number: the same in every table."""
        coded = pc.dictionary_encode(table["part_id"]).combine_chunks()
        part_ids = coded.dictionary.to_pandas()
        leaders = groups.groupby("group_id")["part_id"].transform("min").set_axis(groups["part_id"])
        labels = leaders.reindex(part_ids).set_axis(part_ids.index).fillna(part_ids).to_numpy(dtype=object)
        mine = pd.util.hash_array(labels) % np.uint64(self.count) == self.index
        return table.filter(mine[coded.indices.to_numpy()])


WHOLE = Shard(0, 1)
