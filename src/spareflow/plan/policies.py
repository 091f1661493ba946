"""Settles each part's policy: a planner's override, else the previous run's if it will do, else the model's."""

import numpy as np
import pandas as pd

from spareflow.core.findings import gather, part_findings
from spareflow.core.items import places, rows_for
from spareflow.core.steps import step
from spareflow.inventory.costs import with_shortage_costs
from spareflow.inventory.policy import NOT_STOCKED, POLICY
from spareflow.plan.settings_record import SECTIONS, changed_settings, record_settings
from spareflow.plan.settling import OUTCOME, settle
from spareflow.plan.site_policies import at_sites_table, site_summary, with_branches
from spareflow.plan.targets import class_service, missed_targets
from spareflow.reorder.assortment import PROMISE_TABLES, Assortment
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.plan import POLICIES
from spareflow.tables.reorder import FILL_RATES
from spareflow.tables.shared import DISCONTINUED

_OF_MODELS = (
    "reorder_options",
    "reorder_choices",
    "site_options",
    "site_choices",
    "method_policies",
    "provisioning_plan",
)
_PROMISES = ("promised/site_summary", "promised/class_service")
_PREVIOUS = ("previous_policies", "previous_site_policies", "previous_plan_settings")


@step(
    "policies",
    "Settling the policies",
    reads=(
        *PROMISE_TABLES,
        *_OF_MODELS,
        *_PREVIOUS,
        "overrides",
        "replaced_parts",
        "findings",
    ),
    writes=("policies", "site_policies", *_PROMISES, "plan_settings", "figures", "findings"),
    settings=SECTIONS,
)
def settle_policies(tables: Frames, settings: Settings) -> Frames:
    assortment, record = Assortment(tables, settings), record_settings(settings)
    best, unplanned = _model_policies(tables)
    what_if = changed_settings(tables["previous_plan_settings"], record, "reorder")
    damps = settings.plan.damping and not what_if and len(tables["previous_policies"]) and len(assortment.items)
    budget = settings.plan.damping * _total_cost(assortment, best) if damps else None
    settled = settle(assortment, best, budget)
    policies, sold = settled.policies, rows_for(settled.appraised, assortment.items)
    promise = assortment.with_unsold(assortment.promise_of(sold)) if len(sold) else _fill_rates_by_demand(policies)
    extra_cost = policies["yearly_cost"] - best["yearly_cost"]
    join_points = assortment.join_points(policies, settled.policy)
    of_sites = {}
    if assortment.sites.are_named:
        site_policies = at_sites_table(assortment, settled, join_points)
        summary = site_summary(assortment, site_policies, assortment.site_promises(settled.at_sites, promise))
        of_sites = {"site_policies": site_policies, "promised/site_summary": summary}
    moving = rows_for(tables["demand_rates"], tables["demand_cover"]).set_index("part_id")["yearly_demand"]
    yearly_demand = moving.reindex(policies["part_id"]).to_numpy()
    policies["covered_demand"] = policies["yearly_demand"].mask(np.isnan(yearly_demand))
    policies["yearly_demand"] = policies["yearly_demand"].where(np.isnan(yearly_demand), yearly_demand)
    # The sum of the reorder points, and of what the sites that buy add to theirs.
    added = np.nansum(join_points - settled.policy.reorder_point, axis=1)
    policies["join_point"] = (policies["reorder_point"] + added).where(policies["whole_order_cost"] > 0)
    policies["unserved_value"], policies["expected_shortage_cost"] = _unserved(assortment, policies, sold, promise)
    figures = [
        ("total_yearly_cost", policies[["yearly_cost", "expected_shortage_cost"]].sum().sum(), "money a year"),
        ("expected_shortage_cost", policies["expected_shortage_cost"].sum(), "money a year"),
        ("expected_unserved_value", policies["unserved_value"].sum(), "money a year"),
        *((f"expected_{FILL_RATES[measure]}", rate, "share") for measure, rate in promise.items()),
        *(_waits(waited) if len(waited := sold.dropna(subset="expected_backorders")) else ()),
        ("average_stock_value", policies["average_stock_value"].sum(), "money"),
        ("yearly_cost", policies["yearly_cost"].sum(), "money a year"),
        ("override_yearly_cost", extra_cost[policies["source"] == "override"].sum(), "money a year"),
        ("damping_yearly_cost", extra_cost[policies["source"].isin(["kept", "balanced"])].sum(), "money a year"),
    ]
    return {
        **of_sites,
        "policies": policies[POLICIES.column_names],
        "promised/class_service": class_service(assortment, sold),
        "plan_settings": record,
        "figures": pd.DataFrame(figures, columns=["name", "value", "unit"]),
        "findings": gather([unplanned, settled.findings, *missed_targets(assortment, sold, settled.at_sites)]),
    }


@step(
    "promises",
    "Setting the promises beside the backtest",
    reads=(*_PROMISES, "site_backtest", "class_backtest"),
    writes=("site_summary", "class_service"),
)
def add_backtests(tables: Frames, settings: Settings) -> Frames:
    """A step of its own, so that tonight's orders need not wait for the backtest."""
    backtests = {"site_summary": "site_backtest", "class_service": "class_backtest"}
    return {
        name: tables[f"promised/{name}"].drop(columns="backtest_order_fill_rate").merge(tables[backtest], how="left")
        for name, backtest in backtests.items()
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
    best = with_branches(best.astype(dict.fromkeys(POLICY, np.int64)), tables)
    best = best.assign(
        source="model", model_reorder_point=best["reorder_point"], model_order_quantity=best["order_quantity"]
    )
    return best, part_findings("no_policy", "high", best["part_id"][passed_over], messages, 0)


def _total_cost(assortment: Assortment, best: pd.DataFrame) -> float:
    """Of the reorder parts at the model's choices, in a year. Shortages count where the parts share a target."""
    lost = assortment.mix.service_of(assortment.rows_of("reorder_choices")).lost_units
    shortages = lost @ assortment.items["shortage_cost"] if assortment.targets else 0.0
    return float(best.loc[best["method"] == "reorder", "yearly_cost"].sum() + shortages)


def _unserved(
    assortment: Assortment, policies: pd.DataFrame, sold: pd.DataFrame, promise: dict[str, float]
) -> tuple[pd.Series, pd.Series]:
    """By part, in a year: the goods that will not ship at once, at cost, and what that is counted to cost."""
    units = policies["yearly_demand"] * (1 - policies["expected_fill_rate"]) * (policies["method"] != DISCONTINUED)
    if len(sold):
        units.iloc[places(sold, policies)] = assortment.unserved_units(sold, promise["value"])
    shortage_cost = with_shortage_costs(policies, assortment.settings.policy)["shortage_cost"]
    return units * policies["unit_cost"], units * shortage_cost


def _fill_rates_by_demand(policies: pd.DataFrame) -> dict[str, float]:
    """For a plan without reorder demand."""
    demand = policies["yearly_demand"].mask(policies["method"] == DISCONTINUED, 0.0)
    weights = {"orders": demand, "units": demand, "value": demand * policies["unit_cost"]}
    rates = policies["expected_fill_rate"]
    return {name: float(np.average(rates, weights=by)) if by.sum() > 0 else 1.0 for name, by in weights.items()}


def _waits(figures: pd.DataFrame) -> list[tuple[str, float, str]]:
    """As modelled. Scaled by the calibrated fill rate, the backorders lay further from those of replays."""
    waiting = figures["yearly_demand"] * figures["unit_miss_rate"]
    wait_days = figures["expected_wait_days"] @ waiting / (waiting.sum() or np.inf)
    return [
        ("expected_backorders", figures["expected_backorders"].sum(), "units"),
        ("expected_wait_days", wait_days, "days"),
    ]
