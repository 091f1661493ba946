"""From the models' policies to those that are published: provisioning, overrides and damping, by part and site."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spareflow.core import wording
from spareflow.core.items import places
from spareflow.core.lots import lot_for
from spareflow.core.wording import money
from spareflow.inventory.costs import cost_rates, yearly_cost
from spareflow.inventory.policy import POLICY, Policy
from spareflow.network.model import Appraisal
from spareflow.network.sites import total_policy
from spareflow.plan.damping import damp
from spareflow.plan.overrides import Overrides
from spareflow.plan.provisioned import with_provisioning
from spareflow.reorder.assortment import Assortment
from spareflow.tables.shared import BOUGHT_AS_A_WHOLE, WAIT_COLUMNS

OUTCOME = ["safety_stock", "expected_fill_rate", "average_stock_value", "yearly_cost"]
WAITS = [column.name for column in WAIT_COLUMNS]
_OPENINGS = {
    "kept": "Kept from the previous run",
    "balanced": "Set so that the target holds while other parts keep their policies",
}


@dataclass(frozen=True)
class Settled:
    """Matrices have a row for each planned part, as `policies` has, and a column for each site."""

    policies: pd.DataFrame
    policy: Policy
    source: NDArray[np.str_]
    """As in `site_policies`."""
    appraised: pd.DataFrame
    """The figures of the reorder parts."""
    at_sites: Appraisal | None
    """What a network gives the assortment's items."""
    findings: pd.DataFrame


def settle(assortment: Assortment, best: pd.DataFrame, damping_budget: float | None) -> Settled:
    """A planner's override goes before all else. Other reorder parts keep the previous run's policy if it will do.

    Args:
        assortment: The reorder parts that have sold, with the planner's choices.
        best: Every planned part, beside the totals of its model's policy.
        damping_budget: The most that keeping policies may cost a year; None to keep none.
    """
    tables, sites, item = assortment.tables, assortment.sites, places(assortment.items, best)
    modelled, is_whole = sites.policy(tables["site_choices"], best), best["method"].isin(BOUGHT_AS_A_WHOLE).to_numpy()
    modelled.reorder_point[is_whole, 0], modelled.order_quantity[is_whole, 0] = Policy.of(best[is_whole])
    provisioned, reasons = with_provisioning(modelled, best, tables["provisioning_plan"])
    overrides = Overrides(tables, best, assortment.settings.plan_date)
    policy, policies = overrides.applied_to(provisioned), best.assign(reason=reasons)
    source, regret = np.where(overrides.is_set, "override", "model"), np.zeros(len(best))
    if damping_budget is not None:
        is_pinned = (overrides.is_set | provisioned.differs(modelled)).any(axis=1)[item]
        damped = damp(assortment, is_pinned, damping_budget)
        moved = damped.policy.differs(assortment.chosen)
        policy.reorder_point[item], policy.order_quantity[item] = damped.policy.where(moved, policy.of_parts(item))
        source[item], regret[item] = np.where(moved & damped.is_kept[:, None], "kept", source[item]), damped.regret
        policies.loc[item[moved.any(axis=1)], "source"] = np.where(damped.is_kept, *_OPENINGS)[moved.any(axis=1)]

    changed, by_reorder = np.asarray(policy.differs(modelled).any(axis=1)), (best["method"] == "reorder").to_numpy()
    policies.loc[changed, POLICY] = np.transpose(policy.at(0).where(is_whole, total_policy(policy)))[changed]
    sold = overrides.as_sold(policy)
    appraised, at_sites = assortment.appraise_at_sites(best[by_reorder], sold.of_parts(by_reorder))
    policies.update(
        pd.concat(
            [
                _shifted(best, policies.assign(order_quantity=lot_for(best, policies["order_quantity"])))[
                    changed & ~by_reorder
                ],
                appraised[changed[by_reorder]],
            ]
        )[OUTCOME + WAITS]
    )
    is_damped = policies["source"].isin(list(_OPENINGS))
    rows = zip(policies[is_damped].itertuples(), regret[is_damped], strict=True)
    policies.loc[is_damped, "reason"] = pd.array([_damping_reason(*row) for row in rows], "str")
    policies, findings = overrides.described(assortment, policy, policies, appraised)
    return Settled(policies, policy, source, appraised, at_sites, findings)


def _damping_reason(ours: Any, regret: float) -> str:
    return (
        f"{_OPENINGS[ours.source]} ({wording.policy(ours.reorder_point, ours.order_quantity)}): the model's choice "
        f"({wording.policy(ours.model_reorder_point, ours.model_order_quantity)}) would gain only "
        f"{money(max(regret, 0))} a year. The model's reason: {ours.reason}"
    )


def _shifted(model: pd.DataFrame, bought: pd.DataFrame) -> pd.DataFrame:
    """For parts with no (r, Q) model: average stock moves by the change in r + Q/2, and orders with 1/Q."""

    def stock_and_orders(rules: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
        stocked, lot = rules["reorder_point"] >= 0, rules["order_quantity"].clip(lower=1)
        return rules["reorder_point"] + (lot + 1) / 2 * stocked + ~stocked, stocked * rules["yearly_demand"] / lot

    (stock_before, orders_before), (stock_after, orders_after) = stock_and_orders(model), stock_and_orders(bought)
    value = (model["average_stock_value"] + (stock_after - stock_before) * model["unit_cost"]).clip(lower=0)
    stock_added = ((value - model["average_stock_value"]) / model["unit_cost"]).fillna(0)
    extra_cost = yearly_cost(*cost_rates(model), stock_added, orders_after - orders_before)
    return model[OUTCOME].assign(
        safety_stock=(model["safety_stock"] + bought["reorder_point"] - model["reorder_point"]).clip(0),
        average_stock_value=value,
        yearly_cost=(model["yearly_cost"] + extra_cost).clip(0),
    )
