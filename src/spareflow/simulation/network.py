"""Replaying a network: every part at every site is an item of the one simulator."""

from dataclasses import replace

import numpy as np

from spareflow.core.arrays import Floats, Integers
from spareflow.inventory.policy import Policy
from spareflow.order_lines import OrderLines
from spareflow.simulation.events import COUNTS, STOCK
from spareflow.simulation.replay import Replay, Stretch, Supply, run_stock


def simulate_network(
    orders: OrderLines,
    site: Integers,
    policy: Policy,
    supply: Supply,
    links: tuple[Integers, Floats, Floats],
    stretch: Stretch,
) -> Replay:
    """`site` is that of each line, and `policy` is by part and site. The result is by part, and its state by item.

    `links` are each site's supplier, which comes before it or is -1, its transfer days, and its cost for a transfer.
    Sites wait for each other, first come, first served, and take what there is. Repairs return to the buying site.
    """
    (parts, sites), (supplier, transfer_days, transfer_cost) = policy.reorder_point.shape, links
    stock, buys = np.zeros((parts, sites), STOCK), supplier < 0
    stock["reorder_point"], stock["lot"] = policy.reorder_point, np.maximum(policy.order_quantity, 1)
    for name, values in supply._asdict().items():
        stock[name] = np.asarray(values)[..., None]
    stock["lead_time_days"][:, ~buys] = transfer_days[~buys]
    stock["supplier"] = np.where(buys, -1, np.arange(parts)[:, None] * sites + supplier)
    stock["supplies"] = np.isin(np.arange(sites), supplier)
    replay = run_stock(replace(orders, part=orders.part * sites + site), stock.ravel(), stretch)
    by_site = {
        name: getattr(replay, name).reshape(parts, sites) for name in (*COUNTS, "average_stock", "average_backorders")
    }
    transfers = by_site["purchases"] @ np.where(buys, 0.0, transfer_cost)
    by_site |= {name: by_site[name] * buys for name in ("purchases", "units_bought")}
    return replace(replay, transfer_costs=transfers, **{name: values.sum(axis=1) for name, values in by_site.items()})
