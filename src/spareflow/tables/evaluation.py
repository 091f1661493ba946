"""The evaluation: what is learnt from the history about once a month, and stored for the nights until the next."""

from spareflow.tables.schema import Column, Table
from spareflow.tables.shared import EXCEPTION_COLUMNS

EVALUATION = Table(
    "evaluation",
    "published",
    "the evaluation that the plan rests on, with the business as it then was; no row without history",
    (),
    (
        Column("evaluated_on", "date", "`as_of` of the run that fitted, calibrated and backtested"),
        Column("reason", "text", "Why that run did so"),
        Column(
            "settings",
            "text",
            "The release, a checksum of sites, classes and bursts, and the settings that it holds for, as JSON",
        ),
        Column("history_days", "integer", "Length of the history", "days"),
        Column("history_lines", "integer", "Order lines and totals in it", "lines"),
        Column("history_value", "number", "Their goods, at cost", "money"),
        Column("parts_sold", "integer", "Reorder parts among them", "parts"),
        Column("lead_time_days", "number", "Those parts' mean lead time", "days"),
        Column("parts_on_terms", "integer", "Those with a supplier's order cost or rhythm, or with repairs", "parts"),
    ),
)
DEMAND_CONSTANTS = Table(
    "demand_constants",
    "published",
    "a constant of the demand model, as the evaluation fitted it",
    ("group", "name"),
    (
        Column("group", "text", "What it belongs to; a number is the days between totals, or 0 for order lines"),
        Column("name", "text", "The constant; `weight of PART` is how much that part's season and trend count"),
        Column("value", "number", "Its fitted value"),
    ),
)
BACKTEST_EXCEPTIONS = Table(
    "backtest_exceptions", "published", "an exception that the backtest raised", (), EXCEPTION_COLUMNS
)
BACKTEST_PLANS = Table(
    "backtest_plans",
    "working",
    "a day on which the backtest plans: a cut of the history, or a replan after it",
    (),
    (
        Column("cut", "integer", "Counts the cuts from the latest, which is 0"),
        Column("day", "date", "The first day of the plan"),
        Column("stand_days", "integer", "For how long its policies are set to stand", "days"),
        Column("end", "date", "The day after the last that is replayed"),
        Column("is_small", "flag", "Whether the company then had the most cuts that any has"),
        Column("has_joint_orders", "flag", "Whether any order before the cut had several lines"),
    ),
)
STORED_TABLES = (
    *("evaluation", "demand_constants", "calibration"),
    *("backtest", "site_backtest", "class_backtest", "forecast_accuracy", "backtest_exceptions"),
)
"""Published with every run, and carried from night to night while the evaluation stands."""
