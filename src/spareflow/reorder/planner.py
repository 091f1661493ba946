"""The reorder method, from history to policies. The backtest calls `state_problem` and `plan_policies` for each
earlier day; a night runs the same stages as tasks, so that they are cached and sharded.

A stage with `split` may see only some whole dependence groups.
"""

import numpy as np
import pandas as pd

from spareflow.core.items import ITEM, places
from spareflow.core.lots import lot_for
from spareflow.core.rhythm import review_days_of
from spareflow.core.service_rules import customers_wait
from spareflow.core.steps import Workspace, step
from spareflow.inventory.policy import NOT_STOCKED
from spareflow.reorder.assortment import DEMAND_TABLES, MODEL_TABLES, PROMISE_TABLES, Assortment, reorder_items
from spareflow.reorder.cover import find_cover
from spareflow.reorder.demand_steps import forecast_demand
from spareflow.reorder.first_sales import expect_first_sales
from spareflow.reorder.objectives import objective_of
from spareflow.reorder.reasons import policy_reasons
from spareflow.reorder.supplier_terms import coordinate_parts, weigh_lot_terms
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.shared import METHOD_POLICIES

_SIMULATED = (*DEMAND_TABLES, "reorder_options", "first_choices", "history", "part_links", "simulated_parts")


@step(
    "reorder_options",
    "Costing each part's reorder policies",
    reads=MODEL_TABLES,
    writes=("reorder_options", "site_options"),
    settings=("policy",),
    needs=("demand_rates",),
    split=DEMAND_TABLES,
    at_any_target=True,
)
def list_options(tables: Frames, settings: Settings) -> Frames:
    shard = Assortment(tables, settings)
    return objective_of(shard).options(shard)


@step(
    "first_choices",
    "Finding the cheapest way to the target",
    reads=(*PROMISE_TABLES, "reorder_options", "site_options", "part_links"),
    writes=("first_choices", "site_choices", "simulated_parts"),
    settings=("policy",),
    needs=("reorder_options",),
)
def choose_policies(tables: Frames, settings: Settings) -> Frames:
    assortment = Assortment(tables, settings)
    return objective_of(assortment).choose(assortment)


@step(
    "reorder_simulation",
    "Tuning policies on the simulator",
    reads=(*_SIMULATED, "planned_sites"),
    writes=("group_policies", "method_policies", "reorder_choices"),
    settings=("policy",),
    needs=("reorder_options",),
    split=_SIMULATED,
)
def tune_policies(tables: Frames, settings: Settings) -> Frames:
    shard = Assortment(tables, settings)
    return objective_of(shard).tune(shard) if len(shard.items) else {}


@step(
    "reorder_choices",
    "Balancing the plan on the target",
    reads=(*PROMISE_TABLES, "reorder_options", "first_choices", "group_policies"),
    writes=("reorder_choices", "figures"),
    settings=("policy",),
    needs=("first_choices",),
)
def balance_policies(tables: Frames, settings: Settings) -> Frames:
    assortment = Assortment(tables, settings)
    return objective_of(assortment).balance(assortment)


@step(
    "reorder_policies",
    "Setting reorder policies",
    reads=(*DEMAND_TABLES, "reorder_choices"),
    writes=("method_policies",),
    settings=("policy",),
    needs=("planned_parts",),
    split=(*DEMAND_TABLES, "reorder_choices"),
)
def explain_policies(tables: Frames, settings: Settings) -> Frames:
    """All that their own model has not explained. One that never sold is stocked only for a `min_fill_rate`."""
    items, choices = reorder_items(tables), tables["reorder_choices"]
    items = items[places(items, choices[choices["set_by"] == "own_model"]) < 0]
    sheet = (
        items[[ITEM, "lead_time_days", "min_fill_rate", "repair_share", "repair_days", "must_stock", "is_kit"]]
        .assign(
            waits=customers_wait(items, settings.policy),
            review_days=review_days_of(items, settings.policy),
            joins=places(items, tables["joint_lots"]) >= 0,
        )
        .merge(choices, how="left")
        .set_axis(items.index)
    )
    unsold = {"reorder_point": np.where(items["min_fill_rate"] > 0, 0, NOT_STOCKED), "order_quantity": lot_for(items)}
    policies = Assortment(tables, settings).appraise(sheet.fillna(pd.DataFrame(unsold, items.index)))
    facts = policies.join(sheet.drop(columns=policies.columns, errors="ignore"))
    facts = facts.merge(tables["demand_rates"].drop(columns="yearly_demand"), how="left")
    reasons = policy_reasons(facts.merge(tables["demand_cover"], how="left"), settings.policy)
    return {"method_policies": policies.assign(reason=pd.array(reasons, "str")).filter(METHOD_POLICIES.column_names)}


STATING = (forecast_demand, expect_first_sales, find_cover, weigh_lot_terms, coordinate_parts, list_options)
SOLVING = (choose_policies, tune_policies, balance_policies)


def state_problem(known: Frames, settings: Settings) -> Assortment:
    """What there is to choose from, for a planner who knows only these parts, sites, terms and history.

    Forecast each part's demand, find the demand that its policy must cover, settle its price break and its place on
    its supplier's orders, and list the policies that are efficient for it. None of this depends on the target.
    """
    return Assortment(Workspace(known, checked=False).run(STATING, settings), settings)


def plan_policies(problem: Assortment, calibration: pd.DataFrame, settings: Settings) -> Assortment:
    """The problem with a policy for each part and site, which the result gives as `chosen`.

    Find the price of a shortage at which the parts' cheapest options meet the target, tune on the simulator those
    that sell together, and let the other parts make up the difference.

    Args:
        problem: From `state_problem`, with the `part_links` of the dependence groups among its tables.
        calibration: The service that replays achieved at each level that the model expected; empty to trust the model.
        settings: The objective and its target, in `policy`.
    """
    tables = Workspace({**problem.tables, "calibration": calibration}, checked=False)
    return Assortment(tables.run(SOLVING, settings), settings)
