"""Small synthetic networks for the tests."""

import numpy as np
import pandas as pd

from plan_inputs import shop
from spareflow.network.sites import Sites
from spareflow.prepare.sites import plan_sites
from spareflow.settings.plan import CostSettings
from spareflow.tables import CATALOGUE

TREE = "site_id,supplied_by,transfer_days,transfer_cost; HQ,,,; N,HQ,3,4; S,HQ,2,4; VAN,N,1,1"


def sites_of(suppliers, days=1.0, cost=0.0):
    """Site k is called `k`; a supplier of -1 buys. Each must come after all that are nearer to a buyer."""
    supplied_by = [None if supplier < 0 else str(supplier) for supplier in suppliers]
    rows = {"site_id": list(map(str, range(len(suppliers)))), "supplied_by": pd.array(supplied_by, "str")}
    table = CATALOGUE["sites"].conform(pd.DataFrame(rows).assign(transfer_days=days, transfer_cost=cost))
    return Sites(plan_sites(table, CostSettings(order_cost=50))[0])


def random_tree(random, most=7):
    suppliers = [-1]
    for site in range(1, random.integers(2, most + 1)):
        suppliers.append(int(random.integers(suppliers[-1], site)))
    return suppliers


def branches(parts=12, days=500, seed=0, shares=(0.2, 0.4, 0.3, 0.1)):
    """The shop's orders, dealt to the sites of `TREE`."""
    tables = shop(parts, days, seed)
    sites = np.random.default_rng(seed).choice(["HQ", "N", "S", "VAN"], len(tables["orders"]), p=shares)
    return tables | {"orders": tables["orders"].assign(site_id=sites), "sites": TREE}
