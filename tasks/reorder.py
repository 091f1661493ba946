"""Steps that forecast demand, backtest the plan and set the reorder parts' policies."""

from datetime import date

import numpy as np
import pandas as pd
from spareflow.tasks.step import Step

from spareflow.backtest import run_backtest
from spareflow.demand.following_fleet import follow_fleet
from spareflow.demand.forecast import forecast_months
from spareflow.demand.history_notes import history_findings
from spareflow.demand.model import Demand, fit_sales
from spareflow.demand.sales import Sales
from spareflow.order_lines import OrderLines
from spareflow.reorder.appraisal import appraise, demand_of, rows_for
from spareflow.reorder.calibration import Calibration
from spareflow.reorder.options import Options
from spareflow.reorder.order_mix import OrderMix, recent_orders
from spareflow.reorder.policies import (
    Problem,
    choices_table,
    choose_for_target,
    explain_choices,
    lost_sales_policies,
    refine_choices,
)
from spareflow.reorder.pricing import Market
from spareflow.reorder.service_curve import service_curve, unreachable_target, unserved_parts
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.shared import FIGURES

_DEMAND = ("planned_parts", "demand_rates", "demand_sizes")


def forecast_demand(tables: Frames, settings: Settings) -> Frames:
    parts, fleet_demand = tables["planned_parts"], tables["fleet_demand"]
    sales = Sales.from_history(parts, tables["history"], *_window(tables))
    demand = follow_fleet(fit_sales(sales, parts["part_id"]), fleet_demand, settings.plan_date)
    order, part = recent_orders(sales.of_lines((parts["method"] == "reorder").to_numpy()[sales.orders.part]))
    return {
        "demand_rates": demand.rates,
        "demand_sizes": demand.sizes_table(),
        "demand_forecast": forecast_months(demand, settings.plan_date, fleet_demand),
        "recent_orders": pd.DataFrame({"order_number": order, "part_id": parts["part_id"].array.take(part)}),
        "figures": _figures(("demand_half_life_days", demand.half_life_days, "days")),
        "findings": history_findings(tables["history"], sales, parts),
    }


def backtest_plan(tables: Frames, settings: Settings) -> Frames:
    parts = _reorder_parts(tables)
    if not tables["history"]["part_id"].isin(parts["part_id"]).any():
        return {}
    backtest = run_backtest(parts, tables["history"], *_window(tables), settings)
    calibration = pd.concat([backtest.orders.table("orders"), backtest.units.table("units")])
    written = {"backtest": backtest.table, "calibration": calibration, "findings": backtest.findings}
    if not backtest.table.empty:
        plan, textbook = (backtest.table.set_index("policy").loc[name] for name in ("plan", "textbook"))
        written["figures"] = _figures(
            ("backtest_order_fill_rate", plan["order_fill_rate"], "share"),
            ("backtest_saving", textbook["extra_cost"], "money a year"),
            ("backtest_saving_share", textbook["extra_cost"] / (textbook["yearly_cost"] or np.inf), "share"),
        )
    return written


def list_options(tables: Frames, settings: Settings) -> Frames:
    parts, demand = _selling_parts(tables)
    return {"reorder_options": Options.of_parts(parts, demand, settings.policy.max_lot_years).table(parts["part_id"])}


def set_price(tables: Frames, settings: Settings) -> Frames:
    (parts, demand), policy = _selling_parts(tables), settings.policy
    options = Options.from_table(tables["reorder_options"], parts["part_id"])
    market = Market(options, OrderMix.from_table(tables["recent_orders"], demand), policy.dependence)
    calibration = Calibration.from_table(tables["calibration"], "orders")
    if policy.objective != "order_fill_rate":
        return {"service_curve": service_curve(market, calibration, None)}
    choice = choose_for_target(market, calibration, policy.target)
    return {
        "reorder_choices": choices_table(market, choice, parts["part_id"]),
        "service_curve": service_curve(market, calibration, choice),
        "figures": _figures(("order_price", choice.order_price, "money an order")),
        "findings": unreachable_target(market, calibration, choice, policy.target),
    }


def settle_policies(tables: Frames, settings: Settings) -> Frames:
    (parts, demand), everything = _selling_parts(tables), _reorder_parts(tables)
    choices = rows_for(tables["reorder_choices"], parts["part_id"])
    if parts.empty:
        return {"method_policies": explain_choices(everything, demand, choices)}
    orders = OrderLines.from_history(tables["history"], parts["part_id"], settings.plan_date)
    problem = Problem(parts, demand, orders, tables["part_links"], settings.policy, settings.seed)
    if settings.policy.objective == "order_fill_rate":
        return {"method_policies": explain_choices(everything, demand, refine_choices(problem, choices))}
    policies = lost_sales_policies(problem)
    never_sold = everything[~everything["part_id"].isin(parts["part_id"])]
    unsold_policies = explain_choices(never_sold, demand_of(tables, never_sold["part_id"]), choices)
    return {"method_policies": pd.concat([policies, unsold_policies])}


def review_policies(tables: Frames, settings: Settings) -> Frames:
    parts, demand = _selling_parts(tables)
    policies = rows_for(tables["method_policies"], parts["part_id"])
    written = {"findings": unserved_parts(parts, demand, policies)}
    if settings.policy.objective != "order_fill_rate":
        # These objectives have no shared price, so each part gets the one that its own policy implies.
        options = Options.from_table(tables["reorder_options"], parts["part_id"])
        missed = 1 - appraise(parts, demand, policies["reorder_point"], policies["order_quantity"])["line_fill_rate"]
        line_cost = options.slope_at(missed.to_numpy()) / demand.column("yearly_lines")
        choices = policies[["part_id", "reorder_point", "order_quantity"]]
        written["reorder_choices"] = choices.assign(missed_line_cost=line_cost, held_by_minimum=False)
    return written


def _window(tables: Frames) -> tuple[date, date]:
    window = tables["history_window"].iloc[0]
    return window["start"].date(), window["end"].date()


def _reorder_parts(tables: Frames) -> pd.DataFrame:
    parts = tables["planned_parts"]
    return parts[parts["method"] == "reorder"].reset_index(drop=True)


def _selling_parts(tables: Frames) -> tuple[pd.DataFrame, Demand]:
    """The reorder parts that have sold, and their demand, in one order."""
    demand = demand_of(tables, _reorder_parts(tables)["part_id"])
    return rows_for(tables["planned_parts"], demand.rates["part_id"]), demand


def _figures(*rows: tuple[str, float, str]) -> pd.DataFrame:
    return pd.DataFrame([row for row in rows if np.isfinite(row[1])], columns=FIGURES.column_names)


STEPS: tuple[Step, ...] = (
    Step(
        name="demand",
        title="Forecasting demand",
        compute=forecast_demand,
        reads=("planned_parts", "history", "history_window", "fleet_demand"),
        writes=("demand_rates", "demand_sizes", "demand_forecast", "recent_orders", "figures", "findings"),
        needs=("history",),
        hint="an `orders` or `demand` table",
    ),
    Step(
        name="backtest",
        title="Replaying the history",
        compute=backtest_plan,
        reads=("planned_parts", "history", "history_window"),
        writes=("backtest", "calibration", "figures", "findings"),
        settings=("policy", "rules"),
        needs=("history",),
        hint="an `orders` or `demand` table",
    ),
    Step(
        name="reorder_options",
        title="Costing each part's reorder policies",
        compute=list_options,
        reads=_DEMAND,
        writes=("reorder_options",),
        settings=("policy",),
        needs=("demand_rates",),
        split=_DEMAND,
    ),
    Step(
        name="order_price",
        title="Finding the cheapest way to the target",
        compute=set_price,
        reads=(*_DEMAND, "reorder_options", "recent_orders", "calibration"),
        writes=("reorder_choices", "service_curve", "figures", "findings"),
        settings=("policy",),
        needs=("reorder_options",),
    ),
    Step(
        name="reorder_policies",
        title="Setting reorder policies",
        compute=settle_policies,
        reads=(*_DEMAND, "reorder_choices", "history", "part_links"),
        writes=("method_policies",),
        settings=("policy",),
        needs=("planned_parts",),
        split=(*_DEMAND, "reorder_choices", "history", "part_links"),
    ),
    Step(
        name="reorder_review",
        title="Checking which parts go unstocked",
        compute=review_policies,
        reads=(*_DEMAND, "reorder_options", "method_policies"),
        writes=("reorder_choices", "findings"),
        settings=("policy",),
        needs=("reorder_options",),
    ),
)
