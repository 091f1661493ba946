"""The rows of the backtest: the plan's, and those of the other ways to set policies."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spareflow.backtest import verdicts
from spareflow.backtest.comparison import (
    Estimate,
    MatchedTextbook,
    Result,
    extra_costs,
    extra_fill_rates,
    match_textbook,
)
from spareflow.backtest.textbook import SUPPLYING_FACTORS, TextbookRule
from spareflow.backtest.trial import Schedule, Trial
from spareflow.core.arrays import Floats
from spareflow.core.lots import lot_for
from spareflow.core.service_rules import customers_wait
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.inventory.policy import POLICY, Policy
from spareflow.tables.reorder import FILL_RATES

Row = dict[str, object]


def rivals(trial: Trial, plan: Result, schedule: Schedule, without_dependence: Schedule) -> Iterator[Row]:
    items, settings, cut_day = trial.then.items, trial.then.settings.policy, trial.past.end_day

    def beside_plan(name: str, subject: str, other: Result) -> Row:
        cost, served = extra_costs(other, plan), extra_fill_rates(trial, other, plan)
        verdict = verdicts.on_other(
            subject, other, plan, cost["extra_total_cost"], served[settings.measure], settings.measure
        )
        return result_row(trial, name, other, verdict) | _differences(cost, served)

    alone = Result.of(trial, trial.replay(without_dependence)) if without_dependence else plan
    yield beside_plan("no_dependence", "Planning each part as if it sold alone", alone)

    textbook, rule = _best_textbook(trial, schedule, service_to_match(trial, plan))
    served = extra_fill_rates(trial, textbook.result, plan)
    cost = extra_costs(textbook.result, plan, served[settings.measure].margin * textbook.cost_per_fill_rate)
    verdict = verdicts.on_textbook(
        textbook, plan, cost["extra_total_cost"], settings.measure, service_to_match(trial, plan)
    )
    yield result_row(trial, "textbook", textbook.result, verdict) | _differences(cost, served)

    # Today's settings are given for a part, and say nothing of its sites.
    if (unset := int(items["current_reorder_point"].isna().sum())) == len(items) or trial.then.sites.is_network:
        old_rule, old, shelf = (
            "the textbook rule",
            textbook.result,
            trial.left_by(rule.policy(textbook.safety_factor)),
        )
    else:
        current, up_to = _current_levels(trial, schedule)
        old_rule, old = "today's settings", Result.of(trial, trial.replay(current, up_to=up_to, joins=False))
        old = _with_prices(trial, old, plan)
        shelf = trial.left_by(current[cut_day], up_to)
        rest = f", with the plan's for the {unset:,} parts that have none," * bool(unset)
        yield beside_plan("current", f"Keeping today's settings{rest}", old)

    inherited = Result.of(trial, trial.replay(schedule, shelf))
    row = result_row(trial, "inherited", inherited, verdicts.on_inherited(inherited, old_rule, old))
    yield row | _differences(extra_costs(inherited, plan), extra_fill_rates(trial, inherited, plan))


def service_to_match(trial: Trial, plan: Result) -> float:
    """What a rival must serve to count. Where shortages are in its total, that is at most the target."""
    policy, served = trial.then.settings.policy, plan.fill_rates[trial.then.settings.policy.measure]
    if policy.objective == "part_fill_rate" or not trial.then.items["shortage_cost"].any():
        return served
    return min(served, trial.then.targets.get(policy.measure, 0.0))


def _best_textbook(trial: Trial, schedule: Schedule, fill_rate: float) -> tuple[MatchedTextbook, TextbookRule]:
    """And its rule at the cut. A network's is the cheapest of a few, which differ at the sites that supply others."""
    then, settings, found = trial.then, trial.then.settings.policy, []
    rules = {day: TextbookRule.at_sites(trial.sales.before(day), then.items, then.sites, settings) for day in schedule}
    for factor in SUPPLYING_FACTORS if then.sites.supplies.any() else [np.nan]:
        own_factor = np.where(then.sites.supplies, factor, np.nan)
        tried = {day: replace(rule, own_factor=own_factor) for day, rule in rules.items()}
        found.append((match_textbook(trial, tried, settings.measure, fill_rate), tried[trial.past.end_day]))

    def demerit(matched: MatchedTextbook) -> tuple[float, float]:
        return max(fill_rate - matched.result.fill_rates[settings.measure], 0), matched.result.total_cost

    return min(found, key=lambda one: demerit(one[0]))


def _with_prices(trial: Trial, result: Result, plan: Result) -> Result:
    """Adds what it paid above the plan's prices. The textbook rule needs none of this, as it takes the same breaks."""
    dearer = np.where(plan.replay.purchases > 0, trial.price_paid(result.replay) - trial.price_paid(plan.replay), 0)
    extra = dearer * result.replay.units_bought * DAYS_PER_YEAR / result.replay.days
    return replace(result, part_costs=(result.part_costs + extra).clip(0))


def _current_levels(trial: Trial, schedule: Schedule) -> tuple[Schedule, Floats]:
    """With the plan's in any gap. Under a maximum, the lot is the step in which the supplier sells."""
    items = trial.parts
    point, lot, maximum = (items[f"current_{name}"].to_numpy(np.float64) for name in (*POLICY, "max_stock"))
    is_set, fills_up = ~np.isnan(point), (maximum > point) & (point >= 0)
    lot = np.where(fills_up, items["order_multiple"], lot)
    # The smallest order is placed even where it passes the maximum.
    up_to = np.where(fills_up, np.maximum(maximum, point + lot_for(items) - items["order_multiple"] + 1), 0)
    given, levels = np.array([is_set, is_set & (lot > 0)])[..., None], np.array([point, lot])[..., None]
    return {day: Policy(*np.where(given, levels, plan).astype(np.int64)) for day, plan in schedule.items()}, up_to[
        :, None
    ]


def result_row(trial: Trial, name: str, result: Result, verdict: str) -> Row:
    replay = result.replay
    row: Row = {
        "policy": name,
        "verdict": verdict,
        "stock_value": result.stock_value,
        "yearly_cost": result.yearly_cost,
        "shortage_cost": result.part_shortage_costs.sum(),
        "total_cost": result.total_cost,
        "unserved_value": result.unserved_value,
    }
    row |= {FILL_RATES[measure]: rate for measure, rate in result.fill_rates.items()}
    row["yearly_spend"] = replay.units_bought @ trial.price_paid(replay) * DAYS_PER_YEAR / replay.days
    if (waits := customers_wait(trial.parts, trial.then.settings.policy)).any():
        owed = replay.average_backorders.sum()
        row |= {"average_backorders": owed, "wait_days": owed * replay.days / (replay.units_lost @ waits or np.inf)}
    return row


def _differences(cost: dict[str, Estimate], served: dict[str, Estimate]) -> Row:
    row: Row = {}
    for column, (value, margin) in (
        *cost.items(),
        *((verdicts.EXTRA_SERVICE[name], one) for name, one in served.items()),
    ):
        row |= {column: value, f"{column}_low": value - margin, f"{column}_high": value + margin}
    return row
