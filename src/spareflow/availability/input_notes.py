"""Where the input left the availability plan to assume something."""

import pandas as pd

from spareflow.core.findings import Finding
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.core.wording import a_year, fine_percent, name_some
from spareflow.tables.frames import Frames


def input_findings(tables: Frames, models: pd.DataFrame, stock: pd.DataFrame, uses: pd.DataFrame) -> list[Finding]:
    """`stock` has a row for each part that was weighed, and `uses` one for each of those on each of `models`."""
    return [*_part_findings(stock), *_model_findings(tables, models, uses)]


def models_without_parts(names: pd.Series) -> list[Finding]:
    mend = "List its parts in fitment; last buys, scheduled and discontinued parts do not count."
    return [
        Finding("model_without_parts", "high", None, f"{name} has a target or budget, but no part to plan. {mend}")
        for name in names
    ]


def _part_findings(stock: pd.DataFrame) -> list[Finding]:
    findings = []
    for row in stock[~stock["fitted"]].itertuples():
        fallback = (
            f"is stocked to fill {fine_percent(row.min_fill_rate)} of its demand" if row.max_stock else "is not stocked"
        )
        message = (
            f"Its method is availability, but it is on no model with a target or budget, so it {fallback}. "
            "Add it to such a model in fitment, or clear its method in parts."
        )
        findings.append(
            Finding("no_availability_target", "medium", row.part_id, message, row.max_stock * row.unit_cost)
        )
    for row in stock[stock["sells_less"]].itertuples():
        message = (
            f"It is planned for failures of {a_year(row.demand_per_day * DAYS_PER_YEAR)}, but its demand history "
            f"shows only {a_year(row.sold_per_day * DAYS_PER_YEAR)}. Check its failure rate or life in fitment."
        )
        findings.append(Finding("failure_rate_doubtful", "low", row.part_id, message, row.max_stock * row.unit_cost))
    return findings


def _model_findings(tables: Frames, models: pd.DataFrame, uses: pd.DataFrame) -> list[Finding]:
    fitment = tables["fitment"][tables["fitment"]["model"].isin(models["model"])]
    findings = models_without_parts(models["model"][~models["model"].isin(uses["model"])])
    untimed = tables["lead_times"]["part_id"][tables["lead_times"]["basis"] == "none"]
    reorder = uses["method"] == "reorder"
    unseen = (
        (
            fitment[~fitment["part_id"].isin(uses["part_id"])],
            "are last buys, scheduled, discontinued or replaced",
            "part_not_modelled",
        ),
        (uses[uses["rate_basis"] == "none"], "have no failure rate, life or demand to go by", "no_failure_rate"),
        (uses[reorder & uses["part_id"].isin(untimed)], "have no lead time", "part_not_modelled"),
    )
    for rows, why, kind in unseen:
        findings += [
            Finding(kind, "medium", None, f"The availability of {model} counts no wait for parts that {why}: {names}.")
            for model, names in rows.groupby("model")["part_id"].agg(name_some).items()
        ]
    mixed = uses.merge(models[["model", "supply"]], on="model", suffixes=("", "_asked"))
    slower = mixed[(mixed["supply"] == "single_channel") & (mixed["supply_asked"] != "single_channel")]
    findings += [
        Finding(
            "mixed_supply", "low", None, f"{model} shares {names} with a single-channel model, whose supply applies."
        )
        for model, names in slower.groupby("model")["part_id"].agg(name_some).items()
    ]
    return findings
