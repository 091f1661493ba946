"""Tables to which several steps each add their own rows."""

from functools import partial

import pandas as pd

from spareflow.tables.schema import Column, Kind, Table

METHODS = ("reorder", "last_buy", "schedule", "availability")
BY_REORDER_POINT = ("reorder", "availability")
BOUGHT_AS_A_WHOLE = ("last_buy", "schedule")
"""These methods say what the whole company needs, and it is bought for the first site."""
DISCONTINUED = "discontinued"
"""A part's status, and the method of such a part: no model plans it."""
PLANNED_METHODS = (*METHODS, DISCONTINUED)
SHORTAGES = ("lost", "partial", "wait")
SEVERITIES = ("high", "medium", "low")


def amount(name: str, meaning: str, unit: str = "", optional: bool = False, *, kind: Kind = "number") -> Column:
    return Column(name, kind, meaning, unit, optional, minimum=0)


def share(name: str, meaning: str, optional: bool = False) -> Column:
    return Column(name, "number", meaning, "share", optional, minimum=0, maximum=1)


money, units = partial(amount, unit="money"), partial(amount, unit="units", kind="integer")

PART_ID = Column("part_id", "text", "The part's number, spelled as in the input")
SITE_ID = Column("site_id", "text", "The site, spelled as in `sites`")
SERVICE_CLASS = Column("service_class", "text", "The class, spelled as in `service_classes`")
MODEL = Column("model", "text", "The kind of machine")

POLICY_COLUMNS = (
    PART_ID,
    Column("method", "text", "The model that plans the part", choices=PLANNED_METHODS),
    Column("reorder_point", "integer", "Reorder at or below this stock position; -1: not stocked", "units", minimum=-1),
    Column("order_quantity", "integer", "The lot to order", "units", minimum=0),
    Column("safety_stock", "number", "Stock held beyond the mean demand in a lead time", "units"),
    Column(
        "expected_fill_rate",
        "number",
        "Share of the part's demand met from stock: of its lines for a target of orders, else of its units",
        "share",
        minimum=0,
        maximum=1,
    ),
    Column("average_stock_value", "number", "Value of the stock on hand, averaged over time", "money", minimum=0),
    Column("yearly_demand", "number", "Demand expected in the coming year", "units a year", minimum=0),
    Column("yearly_cost", "number", "Holding and ordering cost", "money a year", minimum=0),
    Column("reason", "text", "Why the part has this policy"),
)

JOIN_POINT = Column(
    "join_point",
    "integer",
    "At or below this position it joins an order that its supplier is getting anyway. Every order then fills it up to "
    "reorder point plus lot. Empty where the supplier has no cost for a whole order",
    "units",
    optional=True,
    minimum=-1,
)

WAIT_COLUMNS = (
    Column(
        "expected_backorders",
        "number",
        "Units owed to customers, averaged over time; only for reorder parts, where customers wait",
        "units",
        optional=True,
        minimum=0,
    ),
    Column("expected_wait_days", "number", "Mean wait for a unit that is owed", "days", optional=True, minimum=0),
)

EXCEPTION_COLUMNS = (
    Column("kind", "text", "The sort of problem, as a stable name"),
    Column("severity", "text", "How soon it needs a person", choices=SEVERITIES),
    Column("part_id", "text", "The part concerned; empty where it is not about one part", optional=True),
    Column("message", "text", "What is wrong, and what to do"),
    Column("value_at_risk", "number", "Money at stake; 0 where it cannot be priced", "money", minimum=0),
)

KPI_COLUMNS = (
    Column("name", "text", "The figure's stable name"),
    Column("value", "number", "The figure"),
    Column("unit", "text", "Its unit"),
)

METHOD_POLICIES = Table(
    "method_policies",
    "working",
    "a part's policy as its own model gives it",
    ("part_id",),
    (*POLICY_COLUMNS, *WAIT_COLUMNS),
)

METHOD_NEEDS = Table(
    "method_needs",
    "working",
    "what a last-buy or scheduled part must order now, net of stock and open purchases",
    ("part_id",),
    (
        PART_ID,
        Column("quantity", "integer", "Units to order", "units", minimum=1),
        Column("unit_price", "number", "Price, where it is not the part's unit cost", "money", optional=True),
        Column("lead_time_days", "number", "Lead time, where it is not the part's own", "days", optional=True),
        Column("reason", "text", "Why, in numbers"),
        Column("usable", "number", "The most that is used within its shelf life", "units", optional=True),
    ),
)

FINDINGS = Table("findings", "working", "an exception that a step raised, before ranking", (), EXCEPTION_COLUMNS)

FIGURES = Table("figures", "working", "a figure that a step adds to the kpis", ("name",), KPI_COLUMNS)


def is_discontinued(parts: pd.DataFrame) -> pd.Series:
    """For the input table `parts`, with or without its `status`."""
    status = parts.reindex(columns=["status"])["status"].astype("str")
    return status.str.strip().str.casefold() == DISCONTINUED
