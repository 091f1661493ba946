"""The shape of a table of sites, each of which names the one that supplies it."""

import numpy as np
import pandas as pd

from spareflow.core.arrays import Integers
from spareflow.core.items import part_positions


def site_depths(sites: pd.DataFrame) -> Integers:
    """The transfers between each site and the one that buys for it; -1 where its chain leads to none."""
    supplier = part_positions(sites["supplied_by"], sites["site_id"])
    depth = np.where(sites["supplied_by"].isna(), 0, -1)
    for level in range(len(sites)):
        depth[(supplier >= 0) & (depth[supplier] == level)] = level + 1
    return depth


def is_network(sites: pd.DataFrame) -> bool:
    """One site without a target of its own is planned as a company without sites is."""
    return len(sites) > 1 or bool(sites["target"].notna().any())
