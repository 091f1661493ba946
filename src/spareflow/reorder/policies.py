"""Settling the reorder parts' policies under the objective in the settings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spareflow.demand.model import Demand
from spareflow.order_lines import OrderLines
from spareflow.reorder.appraisal import appraise, rows_for
from spareflow.reorder.calibration import Calibration
from spareflow.reorder.part_arrays import smallest_lot
from spareflow.reorder.pricing import Choice, Market
from spareflow.reorder.reasons import FOLLOWS_FLEET, policy_reasons
from spareflow.settings.policy import PolicySettings
from spareflow.tables.shared import METHOD_POLICIES


@dataclass(frozen=True)
class Problem:
    """Reorder parts that have sold, with their demand, past orders and links to one another, all in one order."""

    parts: pd.DataFrame
    demand: Demand
    orders: OrderLines
    links: pd.DataFrame
    policy: PolicySettings
    seed: int

    @property
    def parts_with_rates(self) -> pd.DataFrame:
        doubt = np.hypot(self.demand.column("rate_cv"), self.demand.column("size_mean_cv"))
        return self.parts.assign(yearly_demand=self.demand.column("yearly_demand"), yearly_demand_cv=doubt)


def choose_for_target(market: Market, calibration: Calibration, target: float) -> Choice:
    """The cheapest choice that is expected to achieve `target`, or to come near the best there is."""
    return market.for_fill_rate(calibration.aim(target, market.best_fill_rate))


def choices_table(market: Market, choice: Choice, part_ids: pd.Series) -> pd.DataFrame:
    options = market.options
    return pd.DataFrame(
        {
            "part_id": part_ids,
            "reorder_point": options.reorder_point[choice.rows],
            "order_quantity": options.order_quantity[choice.rows],
            "missed_line_cost": choice.missed_line_cost,
            "held_by_minimum": (choice.rows == options.starts[:-1]) & (options.reorder_point[choice.rows] >= 0),
        }
    )


def refine_choices(problem: Problem, choices: pd.DataFrame) -> pd.DataFrame:
    """`choices` with each dependence group's policies tuned on the simulator, and a column `refined`."""
    return choices.assign(refined=False)


def explain_choices(parts: pd.DataFrame, demand: Demand, choices: pd.DataFrame) -> pd.DataFrame:
    """`method_policies` for `parts`. One without a choice never sold, and is stocked only for a `min_fill_rate`."""
    sheet = parts[["part_id", "lead_time_days", "min_fill_rate"]].merge(choices, how="left", on="part_id")
    point = np.where(sheet["reorder_point"].isna(), np.where(parts["min_fill_rate"] > 0, 0, -1), sheet["reorder_point"])
    lot = np.where(sheet["order_quantity"].isna(), smallest_lot(parts), sheet["order_quantity"])
    figures = appraise(parts, demand, point, lot)
    rates = demand.rates[
        ["part_id", "pattern", "days_silent", "period_days", "size_mean", "lines_seen", "follows_fleet"]
    ]
    sheet = figures.join(sheet.drop(columns=figures.columns, errors="ignore")).merge(rates, how="left", on="part_id")
    return sheet.assign(method="reorder", reason=policy_reasons(sheet))[METHOD_POLICIES.column_names]


def lost_sales_policies(problem: Problem) -> pd.DataFrame:
    """`method_policies` under the objectives `cost` and `part_fill_rate`. Dead parts are not stocked."""
    from spareflow.lost_sales import plan_lost_sales

    policy, rates = problem.policy, problem.demand.rates
    assert policy.objective != "order_fill_rate"
    policies = plan_lost_sales(
        problem.parts_with_rates,
        problem.orders,
        problem.links,
        objective=policy.objective,
        target=policy.target,
        dependence=policy.dependence,
        solver=policy.solver,
        half_life_days=problem.demand.half_life_days,
        seed=problem.seed,
    ).reset_index(drop=True)
    policies["reason"] += np.where(rates["follows_fleet"], f" {FOLLOWS_FLEET}", "")
    dead = problem.parts[_given_up(problem)]
    unstocked = dead[["part_id"]].assign(reorder_point=-1, order_quantity=smallest_lot(dead))
    dead_demand = Demand.from_tables(rows_for(rates, dead["part_id"]), problem.demand.sizes_table())
    kept = policies[~_given_up(problem)]
    return rows_for(pd.concat([kept, explain_choices(dead, dead_demand, unstocked)]), rates["part_id"])


def _given_up(problem: Problem) -> NDArray[np.bool_]:
    return np.asarray((problem.demand.rates["pattern"] == "dead") & (problem.parts["min_fill_rate"] == 0))
