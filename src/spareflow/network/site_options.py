"""Finding the sites' policies behind a part's option."""

import numpy as np
import pandas as pd

from spareflow.core.arrays import Integers
from spareflow.core.items import places
from spareflow.inventory.policy import NOT_STOCKED, Policy


class SiteOptions:
    def __init__(self, site_options: pd.DataFrame, items: pd.DataFrame, sites: int) -> None:
        item = places(site_options, items)
        rows, self._sites = site_options[item >= 0], sites
        self._steps = int(rows["step"].to_numpy().max(initial=0)) + 1
        key = (item[item >= 0] * sites + rows["site"].to_numpy()) * self._steps + rows["step"].to_numpy()
        order = np.argsort(key)
        self._key = np.append(-1, key[order])
        self._policies = np.column_stack([[NOT_STOCKED, 1], np.array(Policy.of(rows))[:, order]])

    def at(self, step: Integers) -> Policy:
        """By part and site."""
        first = np.arange(len(step) * self._sites).reshape(-1, self._sites) * self._steps
        row = np.searchsorted(self._key, first + np.minimum(step, self._steps - 1)[:, None], "right") - 1
        return Policy(*self._policies[:, np.where(self._key[row] >= first, row, 0)])
