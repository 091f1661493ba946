"""Provisioning lists, their curves and their sensitivity, as frames."""

import math
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd
from scipy.stats import poisson

from spareflow.core.arrays import Integers
from spareflow.core.findings import finding, gather, part_findings
from spareflow.core.knapsack import FULL_EFFORT, ROUNDING
from spareflow.core.wording import name_some
from spareflow.provisioning.purchase import Purchase, Quantities
from spareflow.provisioning.rows import provisioning_rows
from spareflow.settings.provisioning import ProvisioningSettings
from spareflow.tables import availability as tables
from spareflow.tables.shared import FINDINGS, is_discontinued

CURVE_POINTS = 21
SIDE_EFFORT = FULL_EFFORT // 10
"""For the curve and the sensitivity, which take dozens of searches."""
FACTORS = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0, 4.0)


@dataclass(frozen=True)
class ProvisioningPlan:
    """The tables `provisioning_plan`, `_summary`, `_curve` and `_sensitivity`, and rows for `exceptions`."""

    quantities: pd.DataFrame
    summary: pd.DataFrame
    curve: pd.DataFrame
    sensitivity: pd.DataFrame
    findings: pd.DataFrame


LAYOUTS = (
    tables.PROVISIONING_PLAN,
    tables.PROVISIONING_SUMMARY,
    tables.PROVISIONING_CURVE,
    tables.PROVISIONING_SENSITIVITY,
    FINDINGS,
)


def plan_provisioning(
    models: pd.DataFrame, parts: pd.DataFrame, provisioning: pd.DataFrame, settings: ProvisioningSettings | None = None
) -> ProvisioningPlan:
    """The best spares for each model within its `provisioning_budget`. The frames have the input tables' columns."""
    settings = settings or ProvisioningSettings()
    rows = provisioning_rows(models, parts, provisioning, settings.demand)
    unsold = rows["part_id"].isin(parts["part_id"][is_discontinued(parts)])
    plans = [_plan_model(own, settings) for _, own in rows[~unsold].groupby("model", sort=False)]
    joined = (
        pd.concat([layout.empty(), *(layout.conform(getattr(plan, field.name)) for plan in plans)], ignore_index=True)
        for layout, field in zip(LAYOUTS, fields(ProvisioningPlan), strict=True)
    )
    plan = ProvisioningPlan(*joined)
    return replace(plan, findings=gather([plan.findings, _left_out(rows[unsold])]))


def _left_out(rows: pd.DataFrame) -> pd.DataFrame:
    messages = [
        f"It is discontinued, so the provisioning list of {model} leaves it out. List its successor instead."
        for model in rows["model"]
    ]
    value = rows["expected_demand"] * rows["unit_cost"]
    return part_findings("discontinued_in_provisioning", "high", rows["part_id"], messages, value)


def _plan_model(rows: pd.DataFrame, settings: ProvisioningSettings) -> ProvisioningPlan:
    model, given = rows["model"].iloc[0], float(rows["provisioning_budget"].iloc[0])
    options = Quantities(rows, settings)
    purchase = Purchase(options, settings.unit_penalty, settings.allowance)
    full_budget = float(options.value[options.starts[1:] - 1].sum())
    budget = full_budget if math.isnan(given) else given
    choice, gap = purchase.best(budget, FULL_EFFORT)
    totals, loss = _totals(options, choice), options.loss[choice].sum()
    too_small = not _suffices(budget, purchase)
    quantities = rows[["model", "part_id", "expected_demand", "protection_level"]].assign(
        quantity=options.quantity[choice],
        value=options.value[choice],
        expected_shortage=options.shortage[choice],
        weighted_shortage=options.weighted_shortage[choice],
        protection=poisson.cdf(options.quantity[choice], rows["expected_demand"]),
        least_quantity=options.quantity[purchase.least],
        cap=options.cap,
    )
    summary = totals | {
        "model": model,
        "budget": given,
        "status": "budget_too_small" if too_small else "no_budget" if math.isnan(given) else "within_budget",
        "least_budget": purchase.least_budget,
        "full_budget": full_budget,
        "total_cost": totals["value"] + totals["weighted_shortage"],
        "gap": min(gap / loss, 1.0) if loss else 0.0,
    }
    own = max(budget, purchase.least_budget)
    curve = [
        _totals(options, choice if at == own else purchase.best(at, SIDE_EFFORT)[0])
        | {"budget": at, "chosen": at == own}
        for at in np.union1d(np.linspace(purchase.least_budget, full_budget, CURVE_POINTS), own)
    ]
    return ProvisioningPlan(
        quantities,
        pd.DataFrame([summary]),
        pd.DataFrame(curve).assign(model=model),
        _sensitivity(options, settings, budget, choice).assign(model=model),
        _findings(rows, options, purchase, budget),
    )


def _suffices(budget: float, purchase: Purchase) -> bool:
    return purchase.least_budget <= budget * (1 + ROUNDING)


def _totals(options: Quantities, choice: Integers) -> dict[str, float]:
    return {
        "value": float(options.value[choice].sum()),
        "expected_shortage": float(options.shortage[choice].sum()),
        "weighted_shortage": float(options.weighted_shortage[choice].sum()),
    }


def _sensitivity(options: Quantities, settings: ProvisioningSettings, budget: float, chosen: Integers) -> pd.DataFrame:
    """Tables 3 and 4 of the paper. Only the ratio of the two settings matters, so one list often serves both."""
    lists: dict[float, tuple[Purchase, Integers]] = {}
    rows = []
    for setting, value in (("penalty", settings.unit_penalty), ("allowance", settings.allowance)):
        for factor in FACTORS if value else (1.0,):
            stricter = factor if setting == "penalty" else 1 / factor
            if stricter not in lists:
                purchase = Purchase(options, settings.unit_penalty * stricter, settings.allowance)
                lists[stricter] = purchase, chosen if factor == 1 else purchase.best(budget, SIDE_EFFORT)[0]
            purchase, choice = lists[stricter]
            rows.append(
                {
                    "setting": setting,
                    "setting_value": float(f"{value * factor:.12g}"),
                    "least_budget": purchase.least_budget,
                    "within_budget": _suffices(budget, purchase),
                    **_totals(options, choice),
                    "parts_changed": np.count_nonzero(choice - chosen),
                    "units_changed": np.abs(choice - chosen).sum(),
                }
            )
    return pd.DataFrame(rows).drop(columns="expected_shortage")


def _findings(rows: pd.DataFrame, options: Quantities, purchase: Purchase, budget: float) -> pd.DataFrame:
    model, found = rows["model"].iloc[0], []
    if not _suffices(budget, purchase):
        least = math.ceil(purchase.least_budget * 100 * (1 - ROUNDING)) / 100
        message = (
            f"The provisioning budget of {model}, {budget:,.2f}, is too small: the least that meets the balance "
            f"constraint with one of each part is {least:,.2f}, and the list is for that. Raise the budget, or loosen "
            f"provisioning.allowance; one of each part alone costs {rows['unit_cost'].sum():,.2f}."
        )
        found.append(finding("provisioning_budget_too_small", "high", message, purchase.least_budget - budget))
    if purchase.unbalanced.any():
        message = (
            f"On {model}, the balance constraint asks for more than the cap allows of "
            f"{name_some(rows['part_id'][purchase.unbalanced])}, so the cap is bought. Such parts are cheap for their "
            "shortage: raise their protection_level."
        )
        found.append(
            finding("provisioning_at_cap", "low", message, options.value[purchase.least[purchase.unbalanced]].sum())
        )
    return gather(found)
