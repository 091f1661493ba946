"""From the models' policies to those that are published: for a company as one, and for a network."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from spareflow.core.findings import gather
from spareflow.core.items import ITEM, places, rows_for
from spareflow.core.wording import money, policy
from spareflow.inventory.policy import POLICY, Policy
from spareflow.network.sites import total_policy
from spareflow.plan.damping import Damped, damp
from spareflow.plan.overrides import OUTCOME, WAITS, apply_overrides
from spareflow.plan.site_overrides import SiteOverrides
from spareflow.plan.site_policies import SitePolicies, chosen_by_site
from spareflow.reorder.assortment import Assortment

_SETTLED = [*POLICY, *OUTCOME, *WAITS, "source", "reason"]
_OPENINGS = {
    "kept": "Kept from the previous run",
    "balanced": "Set so that the target holds while other parts keep their policies",
}


@dataclass(frozen=True)
class Settled:
    policies: pd.DataFrame
    assortment: Assortment
    """One that can appraise those."""
    findings: pd.DataFrame
    override_cost: float
    damping_cost: float
    by_site: SitePolicies | None = None


def settle_as_one(assortment: Assortment, best: pd.DataFrame, damping_budget: float | None) -> Settled:
    overridden, findings = apply_overrides(assortment, best, assortment.tables["overrides"])
    policies, damping_cost = best.copy(), 0.0
    policies.loc[overridden.index, _SETTLED] = overridden[_SETTLED]
    if damping_budget is not None:
        damping_cost = _take(damp(assortment, overridden, damping_budget), policies, best)
    settled = Settled(policies, assortment, findings, overridden["extra_yearly_cost"].sum(), damping_cost)
    if not len(assortment.sites):
        return settled
    at_one = Policy(*np.array(Policy.of(policies))[..., None])
    source = policies["source"].to_numpy()[:, None]
    return replace(
        settled, by_site=SitePolicies(assortment, policies, at_one, source == "override", source == "kept", None)
    )


def settle_by_site(assortment: Assortment, best: pd.DataFrame, damping_budget: float | None) -> Settled:
    sites, item = assortment.sites, places(assortment.items, best)
    overrides = SiteOverrides.of(assortment.tables["overrides"], best, sites, assortment.settings.plan_date)
    whole, findings = apply_overrides(assortment, best, overrides.others)
    policies, damping_cost = best.copy(), 0.0
    policies.loc[whole.index, _SETTLED] = whole[_SETTLED]
    by_site, is_overridden = overrides.applied_to(chosen_by_site(assortment, policies), best, sites)
    overridden, is_kept = np.flatnonzero(is_overridden.any(axis=1)), np.zeros(is_overridden.shape, np.bool_)
    is_overridden[whole.index, 0] = True
    if damping_budget is not None:
        damped = damp(assortment, best.iloc[overridden], damping_budget)
        damping_cost, changed = _take(damped, policies, best), places(damped.rows, best)
        kept = Policy(*np.array(damped.policy)[:, places(damped.rows, assortment.items)])
        is_kept[changed] = kept.differs(_rows(by_site, changed)) & (damped.rows["source"] == "kept").to_numpy()[:, None]
        by_site.reorder_point[changed], by_site.order_quantity[changed] = kept

    found = assortment.network.appraise(_rows(by_site, item)) if len(item) else None
    final = assortment.with_outcomes(found.by_part) if found else assortment
    of_reorder = overridden[best["method"].to_numpy()[overridden] == "reorder"]
    totals = best.iloc[of_reorder][[ITEM]].assign(**total_policy(_rows(by_site, of_reorder))._asdict())
    policies.loc[of_reorder, POLICY + OUTCOME + WAITS] = final.appraise(totals)[POLICY + OUTCOME + WAITS]
    priced = overrides.described(by_site, policies.iloc[overridden], best.iloc[overridden])
    policies.loc[overridden, "source"] = "override"
    policies.loc[overridden, "reason"] = priced["message"].array + " The model's reason: " + best["reason"][overridden]
    override_cost = whole["extra_yearly_cost"].sum() + (policies["yearly_cost"] - best["yearly_cost"])[overridden].sum()
    at_sites = SitePolicies(final, policies, by_site, is_overridden, is_kept, found)
    return Settled(policies, final, gather([findings, priced]), override_cost, damping_cost, at_sites)


def _rows(by_site: Policy, rows: np.ndarray) -> Policy:
    return Policy(by_site.reorder_point[rows], by_site.order_quantity[rows])


def _take(damped: Damped, policies: pd.DataFrame, best: pd.DataFrame) -> float:
    """Puts the damped rows into `policies`, and returns what they cost a year."""
    rows = damped.rows.set_axis(places(damped.rows, best))
    reasons = [
        f"{_OPENINGS[ours.source]} ({policy(ours.reorder_point, ours.order_quantity)}): the model's choice "
        f"({policy(model.reorder_point, model.order_quantity)}) would gain only {money(max(ours.regret, 0))} a year. "
        f"The model's reason: {model.reason}"
        for ours, model in zip(rows.itertuples(), rows_for(best, rows).itertuples(), strict=True)
    ]
    policies.loc[rows.index, _SETTLED] = rows.assign(reason=pd.Series(reasons, rows.index, "str"))[_SETTLED]
    return float((rows["yearly_cost"] - best.loc[rows.index, "yearly_cost"]).sum())
