"""The shape of a table of sites, each of which names the one that supplies it."""

import numpy as np
import pandas as pd

from spareflow.core.arrays import Integers
from spareflow.core.items import part_positions
from spareflow.errors import InputError

MOST_SITES, MOST_LEVELS, MOST_SHELVES = 2_000, 8, 5_000_000
"""The limits of a network: its sites, the sites in one chain of supply, and its parts times its sites."""
SITES_OF_A_PART = 5
"""Where work is sized up: in a wider network, a part counts as several."""


def site_depths(sites: pd.DataFrame) -> Integers:
    """The transfers between each site and the one that buys for it; -1 where its chain leads to none.

    Raises InputError for more than `MOST_SITES`.
    """
    if len(sites) > MOST_SITES:
        raise InputError(
            f"sites has {len(sites):,} rows, and a plan can have {MOST_SITES:,}. Plan each site that buys, with those "
            "that it supplies, from a folder of its own."
        )
    supplier = part_positions(sites["supplied_by"], sites["site_id"])
    depth, level = np.where(sites["supplied_by"].isna(), 0, -1), 0
    while (below := (supplier >= 0) & (depth[supplier] == level)).any():
        depth[below] = level = level + 1
    return depth
