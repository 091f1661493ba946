"""Settles each part's policy: a planner's override, else the previous run's if it will do, else the model's."""

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.findings import gather, part_findings
from spareflow.core.items import rows_for
from spareflow.core.steps import step
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.inventory.policy import NOT_STOCKED, POLICY, Policy
from spareflow.plan.overrides import OUTCOME
from spareflow.plan.settings_record import SECTIONS, changed_settings, record_settings
from spareflow.plan.settling import Settled, settle_as_one, settle_by_site
from spareflow.plan.site_policies import SitePolicies
from spareflow.plan.site_summary import summarise_sites
from spareflow.reorder.assortment import PROMISE_TABLES, Assortment
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.plan import POLICIES
from spareflow.tables.reorder import FILL_RATES
from spareflow.tables.shared import DISCONTINUED


@step(
    "policies",
    "Settling the policies",
    reads=(
        *PROMISE_TABLES,
        *("reorder_options", "reorder_choices", "method_policies", "overrides", "replaced_parts"),
        *(
            "site_options",
            "site_choices",
            "site_backtest",
            "previous_site_policies",
            "previous_policies",
            "previous_plan_settings",
        ),
    ),
    writes=("policies", "site_policies", "site_summary", "plan_settings", "figures", "findings"),
    settings=SECTIONS,
)
def settle_policies(tables: Frames, settings: Settings) -> Frames:
    assortment, record = Assortment(tables, settings), record_settings(settings)
    best, unplanned = _model_policies(tables)
    what_if = changed_settings(tables["previous_plan_settings"], record, "reorder")
    damps = settings.plan.damping and not what_if and len(tables["previous_policies"]) and len(assortment.items)
    budget = settings.plan.damping * best.loc[best["method"] == "reorder", "yearly_cost"].sum() if damps else None
    settled = (settle_by_site if assortment.sites.is_network else settle_as_one)(assortment, best, budget)
    policies, assortment = settled.policies, settled.assortment
    promise = assortment.promise(policies) or _fill_rates_by_demand(policies)
    moving = rows_for(tables["demand_rates"], tables["demand_cover"]).set_index("part_id")["yearly_demand"]
    yearly_demand = moving.reindex(policies["part_id"]).to_numpy()
    policies["covered_demand"] = policies["yearly_demand"].mask(np.isnan(yearly_demand))
    policies["yearly_demand"] = policies["yearly_demand"].where(np.isnan(yearly_demand), yearly_demand)
    policies["join_point"] = _join_points(settled)
    figures = [
        *((f"expected_{FILL_RATES[measure]}", rate, "share") for measure, rate in promise.items()),
        *_waits(assortment, policies, promise),
        ("average_stock_value", policies["average_stock_value"].sum(), "money"),
        ("yearly_cost", policies["yearly_cost"].sum(), "money a year"),
        ("override_yearly_cost", settled.override_cost, "money a year"),
        ("damping_yearly_cost", settled.damping_cost, "money a year"),
    ]
    of_sites, at_sites = _site_tables(settled.by_site, promise)
    return {
        **of_sites,
        "policies": policies[POLICIES.column_names],
        "plan_settings": record,
        "figures": pd.DataFrame(figures, columns=["name", "value", "unit"]),
        "findings": gather([unplanned, settled.findings, *at_sites]),
    }


def _model_policies(tables: Frames) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each planned part beside its model's policy. One that its model passed over is not stocked, and is reported."""
    best = tables["planned_parts"].merge(tables["method_policies"].drop(columns="method"), on="part_id", how="left")
    discontinued = best["method"] == DISCONTINUED
    best["reason"] = best["reason"].mask(discontinued, "Not stocked: parts marks it as discontinued.")
    selling = tables["demand_rates"].set_index("part_id")["yearly_demand"].reindex(best["part_id"])
    best["yearly_demand"] = best["yearly_demand"].mask(discontinued, selling.to_numpy())
    passed_over = best["reason"].isna()
    messages = [
        f"Not stocked: its method is {method}, but the input has nothing for that model to plan it from. "
        "Add its rows, or clear its method in parts."
        for method in best["method"][passed_over]
    ]
    best.loc[passed_over, "reason"] = pd.array(messages, "str")
    best = best.fillna({"reorder_point": NOT_STOCKED} | dict.fromkeys(["order_quantity", "yearly_demand", *OUTCOME], 0))
    best = best.astype(dict.fromkeys(POLICY, np.int64))
    best = best.assign(
        source="model", model_reorder_point=best["reorder_point"], model_order_quantity=best["order_quantity"]
    )
    return best, part_findings("no_policy", "high", best["part_id"][passed_over], messages, 0)


def _join_points(settled: Settled) -> Floats:
    """In a network, the sum of the reorder points and of what the sites that buy add to theirs."""
    policies = settled.policies
    if not settled.assortment.sites.is_network or settled.by_site is None:
        return settled.assortment.join_points(policies, Policy.of(policies))
    added = np.nansum(settled.by_site.join_points - settled.by_site.policy.reorder_point, axis=1)
    return np.where(policies["whole_order_cost"] > 0, policies["reorder_point"] + added, np.nan)


def _site_tables(by_site: SitePolicies | None, promise: dict[str, float]) -> tuple[Frames, list[pd.DataFrame]]:
    if by_site is None:
        return {}, []
    assortment, table = by_site.assortment, by_site.table()
    promises = pd.DataFrame([promise] * (len(assortment.items) > 0))
    promises = assortment.site_promises(by_site.found) if by_site.found else promises
    summary, findings = summarise_sites(assortment, table, promises)
    return {"site_policies": table, "site_summary": summary}, findings


def _fill_rates_by_demand(policies: pd.DataFrame) -> dict[str, float]:
    """For a plan without reorder demand."""
    demand = policies["yearly_demand"].mask(policies["method"] == DISCONTINUED, 0.0)
    weights = {"orders": demand, "units": demand, "value": demand * policies["unit_cost"]}
    rates = policies["expected_fill_rate"]
    return {name: float(np.average(rates, weights=by)) if by.sum() > 0 else 1.0 for name, by in weights.items()}


def _waits(assortment: Assortment, policies: pd.DataFrame, promise: dict[str, float]) -> list[tuple[str, float, str]]:
    """The model gives the wait. The units that wait are those promised, so the backorders are calibrated too."""
    if assortment.settings.policy.shortage != "wait" or assortment.items.empty:
        return []
    figures = assortment.appraise(rows_for(policies, assortment.items))
    waiting = figures["yearly_demand"] * figures["unit_miss_rate"]
    wait_days = figures["expected_wait_days"] @ waiting / (waiting.sum() or np.inf)
    owed = wait_days * figures["yearly_demand"].sum() / DAYS_PER_YEAR * (1 - promise["units"])
    return [("expected_backorders", owed, "units"), ("expected_wait_days", wait_days, "days")]
