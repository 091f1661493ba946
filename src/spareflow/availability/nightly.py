"""The availability models' part of the nightly plan: from the shared tables to policies and published tables."""

from typing import Any

import numpy as np
import pandas as pd

from spareflow.availability.bases import as_totals, demand_shares, placed, site_rules, stock_by_site
from spareflow.availability.estimates import estimate_failures
from spareflow.availability.fleet_size import compare_fleet_sizes
from spareflow.availability.input_notes import input_findings, models_without_parts
from spareflow.availability.keeping import in_place_of
from spareflow.availability.plan import AvailabilityPlan, solve
from spareflow.availability.problem import FleetsAndParts
from spareflow.core.findings import Finding, findings_frame
from spareflow.core.items import ITEM, among
from spareflow.core.lots import largest_lot, lot_for, round_up_to_lot
from spareflow.core.rhythm import review_wait_days
from spareflow.core.steps import step
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.core.wording import a_year, about, fine_percent, machines_waiting, name_some
from spareflow.inventory.costs import LEAST_HOLDING_COST, cost_rates, economic_lot
from spareflow.inventory.repair import as_resupplied, repairs_in_words
from spareflow.network.sites import Sites
from spareflow.network.standing import STANDING_READS, standing_rules
from spareflow.settings import Settings
from spareflow.tables.availability import AVAILABILITY_PLAN
from spareflow.tables.frames import Frames

SOURCES = {
    "given": "as given in fitment",
    "mean_life": "from its mean life",
    "life_fit": "from its fitted life",
    "demand": "from its demand history",
    "other_models": "as on the other models that it fits",
    "none": "nothing says how often it fails",
}
_MOST_ORDERS = 24
"""A year, of a part's smallest lot."""
_FAILURES = ("models", "fitment", "planned_parts", "planned_sites", "history", "demand_rates", "life_fits")
_RULES = ("method_policies", "site_choices", "overrides", *STANDING_READS)
_PUBLISHED = ("availability_plan", "availability_summary", "availability_curve")


@step(
    "availability_parts", "Finding the parts that fleets wait for", reads=_FAILURES[:3], writes=("availability_parts",)
)
def select_parts(tables: Frames, settings: Settings) -> Frames:
    """The parts planned here, and the reorder parts that the same fleets wait for."""
    planned, fitment = tables["planned_parts"], tables["fitment"]
    fitted = planned["part_id"].isin(fitment["part_id"][fitment["model"].isin(_with_goals(tables["models"])["model"])])
    wanted = (planned["method"] == "availability") | (fitted & (planned["method"] == "reorder"))
    return {"availability_parts": planned[["part_id"]].assign(fitted=fitted)[wanted]}


def _with_goals(models: pd.DataFrame) -> pd.DataFrame:
    return models[models["target_availability"].notna() | models["availability_budget"].notna()]


@step(
    "availability",
    "Stocking fleets for availability",
    reads=(*_FAILURES, *_RULES, "availability_parts", "lead_times", "fleet_sites", "site_shares"),
    writes=(*_PUBLISHED, "method_policies", "site_choices", "findings", "figures"),
    settings=("policy", "plan"),
    needs=("availability_parts", "models"),
    hint="`models` with a target or budget, and `fitment`",
)
def plan_fleets(tables: Frames, settings: Settings) -> Frames:
    models, parts = _with_goals(tables["models"]), tables["planned_parts"].merge(tables["availability_parts"])
    if parts.empty:
        return {"findings": findings_frame(models_without_parts(models["model"]))}
    # A part on no such model has no availability to aim for, so it gets the fill rate of the reorder parts.
    floor = parts["min_fill_rate"].where(parts["fitted"], parts["min_fill_rate"].clip(lower=settings.policy.target))
    fitment, parts = estimate_failures(tables, _as_waited_for(parts, settings).assign(min_fill_rate=floor))
    lots = _economic_lots(parts, fitment, models, settings)
    free, sites = _with_reorder_policies(parts, tables["method_policies"], lots), Sites.of(tables)
    of_sites: list[Finding] = []
    if sites.is_network:
        shares, of_sites = demand_shares(tables, free, fitment, sites)
        of_sites += _supplied_in_parallel(models)

    def under(rules: pd.DataFrame) -> FleetsAndParts:
        """`rules` are the policies that are not the model's to choose, as rows of `overrides`."""
        ruled = _with_rules(free, rules)
        problem = FleetsAndParts.from_frames(models, ruled, fitment)
        return placed(problem, ruled, shares, site_rules(tables, sites, rules), sites) if sites.is_network else problem

    overrides = tables["overrides"][~(tables["overrides"]["until"] < pd.Timestamp(settings.plan_date))]
    parts, plan = _with_rules(free, overrides), solve(problem := under(overrides))
    if len(standing := standing_rules(tables, settings, ["availability"])):
        before = under(pd.concat([overrides, standing[~among(standing[ITEM], overrides[ITEM])]]))
        if kept := in_place_of(plan, before, free):
            plan, problem = kept, before
    stock = plan.stock.merge(parts.drop(columns=["max_stock", "lead_time_phases"]), on="part_id")
    uses = plan.backorders.merge(fitment.drop(columns="failure_phases")).merge(stock, on="part_id")
    uses["other_demand_per_day"] = (uses["demand_per_day"] - uses["failures_per_day"]).clip(lower=0)
    uses["planned_by"] = uses["planned_by"].mask(uses["overridden"], "override")
    findings = input_findings(tables, models, stock, uses) + of_sites
    if parts["overridden"].any():
        findings += _override_findings(plan, solve(under(overrides.iloc[:0]), curve=False), uses)
    ours = stock[stock["method"] == "availability"]
    written = {"method_policies": _policies(ours.assign(in_network=sites.is_network), uses, plan.summary)}
    if sites.is_network and len(ours):
        by_site = stock_by_site([problem.parts[at] for at in ours.index], ours)
        written = {"method_policies": as_totals(written["method_policies"], by_site), "site_choices": by_site}
    return {
        **written,
        "availability_plan": uses[AVAILABILITY_PLAN.column_names],
        "availability_summary": plan.summary,
        "availability_curve": plan.curve,
        "findings": pd.concat([plan.findings, findings_frame(findings)], ignore_index=True),
        "figures": _figures(plan.summary),
    }


@step(
    "fleet_sizes",
    "Weighing more machines against more spares",
    reads=_FAILURES,
    writes=("fleet_sizes", "findings"),
    settings=("policy",),
    needs=("models",),
    hint="`models` with `required_running`, and `fitment`",
)
def size_fleets(tables: Frames, settings: Settings) -> Frames:
    """Every fitted part counts here, whichever method plans it tonight."""
    models, planned = tables["models"][tables["models"]["required_running"] > 0], tables["planned_parts"]
    if models.empty:
        return {}
    fitted = tables["fitment"]["part_id"][tables["fitment"]["model"].isin(models["model"])]
    parts = planned[planned["part_id"].isin(fitted)].reset_index(drop=True)
    fitment, parts = estimate_failures(tables, _as_waited_for(parts, settings))
    sizes = compare_fleet_sizes(models, parts, fitment)
    waiting = fitment[fitment["part_id"].isin(parts["part_id"][parts["lead_time_days"] > 0])]
    sizes = sizes[sizes["model"].isin(waiting["model"][waiting["failures_per_day"] > 0])]
    findings = [
        Finding(
            "fleet_size_unanswered",
            "medium",
            None,
            f"No fleet size was found that keeps {row.required_running:,g} of {row.model} running: either supply "
            "cannot keep up with one of its parts, or none of them has both a failure rate and a lead time.",
        )
        for row in models[~models["model"].isin(sizes["model"])].itertuples()
    ]
    if Sites.of(tables).is_network:
        message = "The fleet sizes are weighed as if all spares lay at one site, which takes fewer than a network does."
        findings.append(Finding("not_by_site", "medium", None, message))
    return {"fleet_sizes": sizes, "findings": findings_frame(findings)}


def _supplied_in_parallel(models: pd.DataFrame) -> list[Finding]:
    names = name_some(models["model"][models["supply"] == "single_channel"])
    message = (
        f"Single-channel supply is not modelled in a network, so {names} is planned as if orders ran in parallel, and "
        "its availability is overstated where they queue. Allow for the queue in the lead times, and clear supply."
    )
    return [Finding("not_by_site", "high", None, message)] if names else []


def _as_waited_for(parts: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Resupply starts only at the next chance to order. A base's own repairs are the network's to reckon."""
    wait_days, _ = review_wait_days(parts, settings.policy)
    parts = as_resupplied(parts.drop(columns="base_repair_share")).assign(base_repair_share=parts["base_repair_share"])
    return parts.assign(lead_time_days=parts["lead_time_days"] + wait_days, review_wait_days=wait_days)


def _economic_lots(parts: pd.DataFrame, fitment: pd.DataFrame, models: pd.DataFrame, settings: Settings) -> pd.Series:
    """For a part whose smallest lot would be bought over twice a month, and more than twice as often as pays.

    A lot's money would be missing from a budget, a single channel takes longer over it, and repairs come one by one.
    """
    failures = fitment.groupby(ITEM)["failures_per_day"].sum().reindex(parts[ITEM], fill_value=0).to_numpy()
    yearly = DAYS_PER_YEAR * (failures + parts["other_demand_per_day"].to_numpy())
    lot = np.minimum(
        economic_lot(*cost_rates(parts, LEAST_HOLDING_COST), yearly),
        largest_lot(parts, settings.policy.max_lot_years * yearly),
    )
    is_bound = models["availability_budget"].notna() | (models["supply"] == "single_channel")
    is_free = ~among(parts[ITEM], fitment[ITEM][among(fitment["model"], models["model"][is_bound])])
    is_free &= ~(parts[["repair_share", "base_repair_share"]] > 0).any(axis=1).to_numpy()
    least = lot_for(parts)
    return pd.Series(np.floor(lot), parts.index).where(is_free & (yearly > _MOST_ORDERS * least) & (lot > 2 * least))


def _with_reorder_policies(parts: pd.DataFrame, policies: pd.DataFrame, lots: pd.Series) -> pd.DataFrame:
    """Reorder parts keep their reorder point and lot, and the fleet is planned around them."""
    rules = (
        policies[policies["method"] == "reorder"].set_index("part_id").reindex(parts["part_id"]).set_axis(parts.index)
    )
    point = rules["reorder_point"].fillna(-1).where(parts["method"] == "reorder")
    return _ruled(parts.assign(planned_by=parts["method"], point=point, asked_lot=rules["order_quantity"].fillna(lots)))


def _with_rules(parts: pd.DataFrame, rules: pd.DataFrame) -> pd.DataFrame:
    asked = rules.drop_duplicates("part_id").set_index("part_id").reindex(parts["part_id"]).set_axis(parts.index)
    return _ruled(
        parts.assign(
            point=asked["reorder_point"].fillna(parts["point"]),
            asked_lot=asked["order_quantity"].fillna(parts["asked_lot"]),
            overridden=asked["reorder_point"].notna() | asked["order_quantity"].notna(),
        )
    )


def _ruled(parts: pd.DataFrame) -> pd.DataFrame:
    least = parts.get("least_lot", parts["min_order_quantity"])
    lot = round_up_to_lot(parts["asked_lot"].fillna(1).clip(lower=1), least, parts["order_multiple"])
    return parts.assign(least_lot=least, min_order_quantity=lot, max_stock=parts["point"] + lot)


def _policies(stock: pd.DataFrame, uses: pd.DataFrame, summary: pd.DataFrame) -> pd.DataFrame:
    goals = {row.model: _goal(row) for row in summary.itertuples()}
    fleets: dict[str, list[str]] = {}
    for use in uses.itertuples():
        fleets.setdefault(use.part_id, []).append(
            f"{goals[use.model]}: failures take {a_year(use.failures_per_day * DAYS_PER_YEAR)} "
            f"({SOURCES[use.rate_basis]}), and {machines_waiting(use.expected_backorders)}."
        )
    yearly, value = stock["demand_per_day"] * DAYS_PER_YEAR, stock["average_on_hand"] * stock["unit_cost"]
    return stock[["part_id", "method", "reorder_point", "order_quantity", "expected_fill_rate"]].assign(
        safety_stock=(stock["reorder_point"] - stock["demand_per_day"] * stock["lead_time_days"]).clip(lower=0),
        average_stock_value=value,
        yearly_demand=yearly,
        yearly_cost=value * stock["holding_rate"] + yearly / stock["order_quantity"] * stock["order_cost"],
        reason=[_reason(row, fleets.get(row.part_id, [])) for row in stock.itertuples()],
    )


def _goal(row: Any) -> str:
    aim = (
        f"budget {row.availability_budget:,.0f}"
        if np.isnan(row.target_availability)
        else f"target {fine_percent(row.target_availability)}"
    )
    return f"{row.model} ({aim}, planned availability {fine_percent(row.availability)})"


def _reason(row: Any, fleets: list[str]) -> str:
    if row.max_stock == 0:
        rule = "Not stocked, and ordered when it is needed"
    elif row.in_network:
        rule = f"Stocked up to {row.max_stock:,} in all, spread over the sites so that the fewest machines wait"
    else:
        when = f"at {row.reorder_point:,}" if row.reorder_point >= 0 else "at the first backorder"
        rule = f"Stocked up to {row.max_stock:,}, ordering {row.order_quantity:,} {when}"
    supply = "one lot at a time" if row.supply == "single_channel" else "orders in parallel"
    wait = f" plus {about(row.review_wait_days)} until the next chance to order" if row.review_wait_days else ""
    away = "mean time to replace or repair" if row.repair_share > 0 else "lead time"
    sentences = [
        f"{rule}; {away} {row.lead_time_days - row.review_wait_days:,.0f} days{wait}, {supply}.{repairs_in_words(row)}",
        *fleets,
    ]
    if not fleets:
        sentences.append(
            f"It is on no model with a target or budget, so it aims to fill {fine_percent(row.min_fill_rate)}."
        )
    elif row.min_fill_rate > 0:
        sentences.append(f"Its min_fill_rate is {fine_percent(row.min_fill_rate)}.")
    if row.other_demand_per_day > 0:
        sentences.append(f"Other customers take {a_year(row.other_demand_per_day * DAYS_PER_YEAR)}.")
    return " ".join(sentences)


def _override_findings(plan: AvailabilityPlan, free: AvailabilityPlan, uses: pd.DataFrame) -> list[Finding]:
    overridden = uses[uses["overridden"]].groupby("model")["part_id"].agg(name_some)
    return [
        Finding(
            "availability_overridden",
            "low",
            None,
            f"With the overrides of {overridden[ours.model]}, {ours.model} reaches {fine_percent(ours.availability)} "
            f"for {ours.cost:,.0f}; without them, {fine_percent(theirs.availability)} for {theirs.cost:,.0f}.",
            abs(ours.cost - theirs.cost),
        )
        for ours, theirs in zip(plan.summary.itertuples(), free.summary.itertuples(), strict=True)
        if ours.model in overridden
    ]


def _figures(summary: pd.DataFrame) -> pd.DataFrame:
    rows = []
    if len(summary):
        rows = [
            ("fleet_availability", np.average(summary["availability"], weights=summary["fleet_size"]), "share"),
            ("availability_stock_cost", summary["cost"].sum(), "money"),
        ]
    return pd.DataFrame(rows, columns=["name", "value", "unit"])
