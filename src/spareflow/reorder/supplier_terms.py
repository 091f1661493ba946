"""What the suppliers' terms make of each item's lots: the price to buy at, and how it joins whole orders."""

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats, Integers
from spareflow.core.items import ITEM, given, places
from spareflow.core.lots import lot_for
from spareflow.core.steps import Workspace, step
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.inventory.costs import LEAST_HOLDING_COST, cost_rates, whole_order_shares
from spareflow.inventory.lead_time_demand import resupply_days
from spareflow.inventory.prices import cheapest_lots
from spareflow.inventory.repair import repair_terms
from spareflow.joint.suppliers import joint_lots
from spareflow.reorder.assortment import MODEL_TABLES, Assortment
from spareflow.reorder.objectives import each_alone, fill_rate
from spareflow.reorder.options import Options
from spareflow.reorder.search import efficient_policies
from spareflow.reorder.shadow_price import Allocator
from spareflow.settings import Settings
from spareflow.simulation.whole_orders import EARLIEST_YEARS
from spareflow.tables.frames import Frames

_BEFORE = [name for name in MODEL_TABLES if name not in ("lot_terms", "joint_lots")]
_MOST_PRICED_PARTS = 2_000
"""The shadow price is needed only roughly here, so it is found on a sample."""
_LEAST_FLOW = 1e-6


@step(
    "lot_terms",
    "Weighing price breaks",
    reads=(*_BEFORE, "planned_breaks"),
    writes=("lot_terms",),
    settings=("policy",),
    needs=("planned_breaks", "planned_suppliers"),
)
def weigh_lot_terms(tables: Frames, settings: Settings) -> Frames:
    """Where several sites buy a part, a break must pay at the one that buys least."""
    assortment, breaks = Assortment(Workspace(tables), settings), tables["planned_breaks"]
    items = assortment.items
    if items.empty:
        return {}
    flows = assortment.flow * assortment.sites.buys
    share = np.where(flows > _LEAST_FLOW, flows, 1).min(axis=1) * (1 - repair_terms(items)[0])
    yearly = items["yearly_demand"].to_numpy() * share
    usable_days = np.append(breaks["usable_days"], np.nan)[places(items, breaks)]
    days = np.fmin(usable_days, settings.policy.max_lot_years * DAYS_PER_YEAR)
    usable = assortment.units_after_arrival(days) * share
    own_cost = assortment.rows_of("planned_parts")["order_cost"]
    least = _lots_for_the_minimum(items, yearly, usable)
    terms = items.assign(order_cost=own_cost + whole_order_shares(items, yearly), min_order_quantity=least)
    priced = cheapest_lots(terms, breaks, yearly.clip(1e-9), usable).drop(columns="lot")
    raised = items[[ITEM]].assign(least_lot=least, price=items["unit_cost"])[least > lot_for(items)]
    return {"lot_terms": pd.concat([priced, raised]).drop_duplicates(ITEM)}


def _lots_for_the_minimum(items: pd.DataFrame, yearly: Floats, usable: Floats) -> Integers:
    """A supplier's minimum value can be reached only so often, and each lot must last until the next time.

    Beyond a year's demand nothing is bought for a minimum. With a cost for a whole order, the joint lots allow for it.
    """
    spend = pd.Series(yearly * items["unit_cost"]).groupby(items["supplier"]).transform("sum")
    years = given(items, "min_order_value") / spend.clip(lower=1e-9).to_numpy()
    applies = (years <= EARLIEST_YEARS) & ~(given(items, "whole_order_cost") > 0)
    return lot_for(items, np.where(applies, np.minimum(yearly * years, usable), 0).clip(1))


@step(
    "joint_lots",
    "Coordinating each supplier's parts",
    reads=(*_BEFORE, "lot_terms", "recent_orders", "planned_suppliers"),
    writes=("joint_lots",),
    settings=("policy",),
    needs=("planned_suppliers",),
)
def coordinate_parts(tables: Frames, settings: Settings) -> Frames:
    """A part that is repaired is bought too seldom and too irregularly to be planned with the others."""
    assortment = Assortment(Workspace(tables), settings)
    items, demand = assortment.items, assortment.demand
    may_join = (given(items, "whole_order_cost") > 0) & (demand.rates["pattern"] != "dead").to_numpy()
    may_join &= repair_terms(items)[0] == 0
    if not may_join.any():
        return {}
    prices, found = _cost_of_missing_all(assortment), []
    for site, flow in enumerate((assortment.flow * assortment.sites.buys).T):
        if (kept := may_join & (flow > _LEAST_FLOW)).any():
            own = demand.of_parts(kept)
            own = own.with_yearly_lines(own.column("yearly_lines") * flow[kept])
            lots = joint_lots(items[kept].reset_index(drop=True), own, (prices * flow)[:, kept], settings.policy)
            found.append(lots.assign(site=site))
    return {"joint_lots": pd.concat(found, ignore_index=True)}


def _cost_of_missing_all(assortment: Assortment) -> Floats:
    """As `Options.best_rows` takes it: near enough to shape the cycles. The policies are priced exactly later."""
    items, demand, policy = assortment.items, assortment.demand, assortment.settings.policy
    yearly = items["yearly_demand"].to_numpy()
    if policy.objective == "cost":
        return np.array([0 * yearly, each_alone.missed_unit_costs(assortment) * yearly])
    if not policy.targets:
        # In a normal tail, one more deviation of stock saves about twice the share that is still missed.
        sd = np.sqrt(demand.over(0, resupply_days(items, policy)[0]).variance)
        holding = cost_rates(items, LEAST_HOLDING_COST)[0] * np.maximum(sd, demand.column("size_mean"))
        return np.array([0 * yearly, holding / (2 * (1 - policy.target))])
    rank = np.argsort(np.argsort(items["unit_cost"].to_numpy(), kind="stable"))
    kept = rank % -(-len(items) // _MOST_PRICED_PARTS) == 0
    sample, shared = assortment.of_items(kept), whole_order_shares(items, yearly)[kept]
    terms = sample.items.assign(order_cost=sample.items["order_cost"] + shared)
    options = Options(efficient_policies(terms, sample.demand, policy, fill_rate.rankings(sample)), terms)
    # The sample's orders have fewer lines, and must miss fewer in proportion.
    thinning = _lines_an_order(sample) / _lines_an_order(assortment)
    aims = {name: 1 - (1 - aim) * (thinning if name == "orders" else 1) for name, aim in assortment.targets.items()}
    allocator = Allocator(
        options, sample.mix, sample.items["shortage_cost"].to_numpy(), policy.dependence
    ).weighted_for(aims)
    lines, value = demand.column("yearly_lines"), yearly * items["unit_cost"].to_numpy()
    stakes = np.array([allocator.order_weight * lines, allocator.value_weight * value])
    shortages = assortment.mix.stakes(items["shortage_cost"].to_numpy(), with_companions=policy.dependence)
    return np.asarray(allocator.reaching(aims, tolerance=0.05).shadow_price * stakes + shortages)


def _lines_an_order(assortment: Assortment) -> float:
    return float(assortment.mix.yearly_lines.sum() / assortment.mix.yearly_orders)
