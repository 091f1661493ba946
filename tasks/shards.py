"""Cut a step's parts into shards, keeping each dependence group whole."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spareflow.core.items import part_positions
from spareflow.core.site_tree import SITES_OF_A_PART
from spareflow.core.threads import MOST_CORES, usable_cores
from spareflow.settings.run import RunSettings


@dataclass(frozen=True)
class Shard:
    index: int
    count: int

    def rows_of(self, table: pd.DataFrame, groups: pd.DataFrame) -> pd.DataFrame:
        """A part goes by the hash of its group's first part, or of its own number: the same in every table."""
        named = table["part_id"]
        is_coded = isinstance(named.dtype, pd.CategoricalDtype)
        codes, part_ids = (named.cat.codes, named.cat.categories) if is_coded else pd.factorize(named)
        leaders = groups.sort_values("part_id").groupby("group_id")["part_id"].transform("first").reindex(groups.index)
        labels, row = part_ids.to_numpy(object, copy=True), part_positions(pd.Series(part_ids), groups["part_id"])
        labels[row >= 0] = leaders.to_numpy(object)[row[row >= 0]]
        mine = pd.util.hash_array(labels, categorize=False) % np.uint64(self.count) == self.index
        return table[mine[codes]].reset_index(drop=True)


WHOLE = Shard(0, 1)
_PARTS_PER_SHARD, _FEW_LINES = 2_000, 200_000
"""Up to both, the time is Python's own, and threads would only get in each other's way."""
_HUGE_LINES = 40_000_000
"""Beyond so many, memory matters more than time, and tasks take turns."""


def shards_and_cores(input_rows: Mapping[str, int], settings: RunSettings) -> tuple[int, int]:
    """Into how many shards a heavy step is cut, and how many tasks may compute at once on this machine."""
    cores = usable_cores()
    parts = input_rows.get("parts", 0) * max(input_rows.get("sites", 1) / SITES_OF_A_PART, 1)
    by_size = max(math.ceil(parts / _PARTS_PER_SHARD), 1)
    shards = settings.shards or (MOST_CORES if settings.dask else min(by_size, cores))
    lines = input_rows.get("orders", 0) + input_rows.get("demand", 0)
    return shards, cores if (shards > 1 or lines > _FEW_LINES) and lines <= _HUGE_LINES else 1
