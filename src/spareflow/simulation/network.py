"""Replaying a network: every part at every site is an item of the one simulator."""

from dataclasses import replace

import numpy as np

from spareflow.core.arrays import Floats, Integers
from spareflow.order_lines import OrderLines
from spareflow.simulation.records import COUNTS
from spareflow.simulation.replay import Levels, Replay, Stretch, Supply, run_stock
from spareflow.simulation.whole_orders import WholeOrders


def simulate_network(
    orders: OrderLines,
    site: Integers,
    levels: Levels,
    supply: Supply,
    links: tuple[Integers, Floats, Floats],
    stretch: Stretch,
    whole: WholeOrders | None = None,
) -> Replay:
    """`site` is that of each line, and `levels` are by part and site. The result is by part, and its state by item.

    `links` are each site's supplier, which comes before it or is -1, its transfer days, and its cost for a transfer.
    Sites wait for each other, first come, first served, and take what there is. Repairs return to the buying site.
    """
    (parts, sites), (supplier, transfer_days, transfer_cost) = levels.policy.reorder_point.shape, links
    stock, buys = levels.stock(supply), supplier < 0
    stock["lead_time_days"][:, ~buys] = transfer_days[~buys]
    stock["supplier"] = np.where(buys, -1, np.arange(parts)[:, None] * sites + supplier)
    stock["supplies"] = np.isin(np.arange(sites), supplier)
    by_item = replace(orders, part=orders.part * sites + site) if sites > 1 else orders
    replay = run_stock(by_item, stock.ravel(), stretch, whole)
    by_site = {
        name: getattr(replay, name).reshape(parts, sites) for name in (*COUNTS, "average_stock", "average_backorders")
    }
    others = by_site["purchases"] @ np.where(buys, 0.0, transfer_cost)
    others += np.reshape(replay.other_costs, (parts, sites)).sum(axis=1) if whole else 0.0
    by_site |= {name: by_site[name] * buys for name in ("purchases", "units_bought")}
    return replace(replay, other_costs=others, **{name: values.sum(axis=1) for name, values in by_site.items()})
