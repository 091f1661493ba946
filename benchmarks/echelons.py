"""Base stocks for a chain of three sites, beside stockpyl's exact Chen-Zheng optimiser, on synthetic parts.

Demand is Poisson at the last site, and each unit that waits has a cost. stockpyl prices both results.
"""

import time

import numpy as np
import pandas as pd
from stockpyl import helpers, ssm_serial
from stockpyl.demand_source import DemandSource

from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand import Demand
from spareflow.network.model import Network
from spareflow.network.sites import Sites
from spareflow.settings.policy import PolicySettings

PARTS, PEER_PARTS = 1_000, 30
TRANSFER_DAYS, HOLDING, WAITING = (4, 2), np.array([1.0, 1.5, 2.0]), 40.0


def find_nearest(array, values, *rest):
    """stockpyl 1.0.2 mixes numbers and arrays of one number here, which NumPy 2 no longer allows."""
    found = helpers.find_nearest(array, np.atleast_1d(values), *rest)
    return found if np.ndim(values) else found[0]


ssm_serial.find_nearest = find_nearest


def chain(per_day, lead_days):
    ids = pd.Series([f"P{number}" for number in range(len(per_day))], dtype="str")
    links = {"supplied_by": pd.array([None, "a", "b"], "str"), "transfer_days": [0, *TRANSFER_DAYS]}
    sites = Sites(pd.DataFrame({"site_id": ["a", "b", "c"], **links, "transfer_cost": 0.0, "target": np.nan}))
    yearly = per_day * DAYS_PER_YEAR
    rates = pd.DataFrame({"part_id": ids, "yearly_lines": yearly, "yearly_demand": yearly, "pattern": "steady"}).assign(
        **dict.fromkeys(["rate_cv", "size_cv", "size_mean_cv", "period_days"], 0.0),
        **dict.fromkeys(["size_mean", "size_median", "size_spread", "size_tail_power", "size_limit"], 1.0),
    )
    demand = Demand.from_tables(rates, pd.DataFrame({"part_id": ids, "quantity": 1, "share": 1.0}))
    items = pd.DataFrame({"part_id": ids, "yearly_demand": yearly, "lead_time_days": lead_days.astype(float)}).assign(
        **dict.fromkeys(["unit_cost", "holding_rate", "min_order_quantity", "order_multiple"], 1),
        **dict.fromkeys(["order_cost", "lead_time_sd_days", "min_fill_rate"], 0.0),
        most_lot=np.nan,
    )
    shares = pd.DataFrame({"part_id": ids, "site": 2, "share": 1.0, "evidence": 1e9, "size_shift": 0.0})
    network = Network(sites, items, demand, shares, PolicySettings(shortage="wait"))
    network.costs[0][:] = HOLDING
    policy, _ = network.best_at(np.full((len(ids), 1), WAITING), np.tile([0.0, 0.0, 1.0], (3, 1)))
    return policy.maximum[:, 0]


def peer(per_day, lead_days, stocks=None):
    """Its nodes count from the customer, and its levels and holding costs are by echelon."""
    levels = None if stocks is None else dict(enumerate(np.cumsum(stocks[::-1]).tolist(), 1))
    return ssm_serial.optimize_base_stock_levels(
        num_nodes=3,
        echelon_holding_cost=np.diff(HOLDING, prepend=0).tolist(),
        lead_time=[int(lead_days), *TRANSFER_DAYS],
        stockout_cost=WAITING,
        demand_source=DemandSource(type="P", mean=float(per_day)),
        S=levels,
    )[1]


if __name__ == "__main__":
    random = np.random.default_rng(0)
    per_day, lead_days = random.uniform(0.1, 2, PARTS), random.integers(7, 45, PARTS)
    chain(per_day[:2], lead_days[:2])
    start = time.process_time()
    stocks = chain(per_day, lead_days)
    middle = time.process_time()
    least = np.array([peer(per_day[part], lead_days[part]) for part in range(PEER_PARTS)])
    each, peer_each = (middle - start) / PARTS, (time.process_time() - middle) / PEER_PARTS
    over = np.array([peer(per_day[part], lead_days[part], stocks[part]) for part in range(PEER_PARTS)]) / least - 1
    print(f"stockpyl, on {PEER_PARTS} parts: {peer_each * 1e3:,.1f} ms a part")
    print(f"Spareflow, on {PARTS:,}: {each * 1e3:.1f} ms a part, {peer_each / each:,.0f} times as fast")
    print(f"  its stocks cost {over.mean():.2%} more than the optimum on average, and at most {over.max():.2%}")
