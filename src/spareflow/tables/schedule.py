"""Monthly purchase plans for scheduled parts, and how they stand up to stress."""

from spareflow.tables.prepared import PLANNED_PARTS
from spareflow.tables.schema import Column, Table
from spareflow.tables.shared import PART_ID

VARIANTS = ("formula", "regression")
STRESS_KINDS = ("lead_time", "demand", "custom", "measured")

_VARIANT = Column("variant", "text", "Whose split of the safety stock over the years is used", choices=VARIANTS)
_KIND = Column(
    "kind",
    "text",
    "Standard delays, standard rises in demand, your own scenarios, or draws from the part's receipts",
    choices=STRESS_KINDS,
)
_OUTCOME = (
    Column("satisfaction", "number", "Stress scenarios in which stock never runs out", "share", minimum=0, maximum=1),
    Column("plan_cost", "number", "Purchases, order costs and holding over the whole plan", "money", minimum=0),
    Column(
        "delay_survived_months",
        "number",
        "Longest delay of every delivery that causes no shortage; empty: no delay would",
        "months",
        optional=True,
        minimum=0,
    ),
    Column(
        "demand_rise_survived",
        "number",
        "Greatest rise in every month's demand that causes no shortage; empty: there is no demand",
        "share",
        optional=True,
        minimum=0,
    ),
)

SCHEDULED_PARTS = Table(
    "scheduled_parts", "working", "a planned part whose method is schedule", ("part_id",), PLANNED_PARTS.columns
)

PURCHASE_SCHEDULE = Table(
    "purchase_schedule",
    "published",
    "a month of a scheduled part's purchase plan",
    ("part_id", "variant", "month"),
    (
        PART_ID,
        _VARIANT,
        Column("month", "date", "The month's first day"),
        Column("demand", "number", "Units needed; in the first month, from `as_of` on", "units", minimum=0),
        Column("order_quantity", "integer", "Units to order at the month's start", "units", minimum=0),
        Column("price", "number", "Price of a unit ordered in the month", "money", minimum=0),
        Column("lead_time_months", "number", "Lead time of an order placed in the month", "months", minimum=0),
        Column("receipts", "integer", "Units that come in, open purchases included", "units", minimum=0),
        Column("stock", "number", "Stock at the month's end; below zero: units owed", "units"),
        Column("safety_stock", "integer", "Least stock wanted at the month's end", "units", minimum=0),
    ),
)

SAFETY_STOCK_CHOICE = Table(
    "safety_stock_choice",
    "published",
    "a way to split a scheduled part's safety stock over the years",
    ("part_id", "variant"),
    (
        PART_ID,
        _VARIANT,
        Column("safety_stock_by_year", "text", "Mean safety stock in each 12 months of the plan", "units"),
        *_OUTCOME,
        Column(
            "unseen_satisfaction",
            "number",
            "Satisfaction on random scenarios that the regressions were not fitted on",
            "share",
            minimum=0,
            maximum=1,
        ),
        Column("chosen", "flag", "Whether the order proposal follows this variant"),
        Column("reason", "text", "Why it was or was not chosen"),
    ),
)

STRESS_TESTS = Table(
    "stress_tests",
    "published",
    "a purchase plan, held fixed, in one scenario",
    ("part_id", "variant", "kind", "number"),
    (
        PART_ID,
        _VARIANT,
        _KIND,
        Column("number", "integer", "The scenario's place among those of its kind", minimum=1),
        Column("scenario", "text", "What goes wrong"),
        Column("satisfied", "flag", "Whether stock never runs out"),
        Column("lowest_stock", "number", "The least stock at any moment; below zero: units owed", "units"),
        Column("first_short_month", "date", "The month in which stock first runs out", optional=True),
        Column("cost", "number", "Purchases, order costs and holding in this scenario", "money", minimum=0),
    ),
)

SAFETY_STOCK_REGRESSION = Table(
    "safety_stock_regression",
    "published",
    "a term of a regression on the split of a part's safety stock",
    ("part_id", "kind", "response", "term"),
    (
        PART_ID,
        _KIND,
        Column("response", "text", "What is explained", choices=("satisfaction", "cost")),
        Column(
            "term",
            "text",
            "`intercept`: the formula's split; `year_N`: units added in year N and taken from `balancing_year`; "
            "`year_N_squared`: the square of the change in year N",
        ),
        Column("coefficient", "number", "Change in the response for one unit of the term", "share or money"),
        Column("low", "number", "Lower end of its 95% interval", "share or money"),
        Column("high", "number", "Upper end of its 95% interval", "share or money"),
        Column("balancing_year", "integer", "The year that gives or takes what keeps the total the same", minimum=1),
        Column(
            "held_out_r_squared",
            "number",
            "Centred R² on the splits left out of the fit; empty where the response does not vary among them",
            optional=True,
            maximum=1,
        ),
        Column("splits", "integer", "Different splits that were solved and stressed", "splits", minimum=1),
        Column("status", "text", "`constant`: no split changes the response", choices=("fitted", "constant")),
    ),
)

SAFETY_STOCK_CURVE = Table(
    "safety_stock_curve",
    "published",
    "a scheduled part's chosen split with more or less safety stock in all",
    ("part_id", "scale"),
    (
        PART_ID,
        Column("scale", "number", "Safety stock as a multiple of the chosen variant's", "ratio", minimum=0),
        Column("mean_safety_stock", "number", "Safety stock, averaged over the months", "units", minimum=0),
        *_OUTCOME,
    ),
)

PUBLISHED = (PURCHASE_SCHEDULE, SAFETY_STOCK_CHOICE, STRESS_TESTS, SAFETY_STOCK_REGRESSION, SAFETY_STOCK_CURVE)
