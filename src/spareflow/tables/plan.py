"""The one plan that joins the models."""

from spareflow.tables.schema import Column, Table
from spareflow.tables.shared import EXCEPTION_COLUMNS, KPI_COLUMNS, PART_ID, POLICY_COLUMNS

POLICIES = Table(
    "policies",
    "published",
    "a part's stocking policy",
    ("part_id",),
    (
        *POLICY_COLUMNS,
        Column("lead_time_days", "number", "The lead time planned with", "days", minimum=0),
    ),
)

ORDER_PROPOSALS = Table(
    "order_proposals",
    "published",
    "a part to order now",
    ("part_id",),
    (
        PART_ID,
        Column("quantity", "integer", "Units to order", "units", minimum=1),
        Column("value", "number", "What they cost", "money", minimum=0),
        Column("due_date", "date", "When they should arrive if ordered on `as_of`"),
        Column("supplier", "text", "Who to order from", optional=True),
        Column("reason", "text", "Position, reorder point and rounding, in numbers"),
    ),
)

KPIS = Table("kpis", "published", "a headline figure", ("name",), KPI_COLUMNS)

EXCEPTIONS = Table("exceptions", "published", "something that needs a person, most money first", (), EXCEPTION_COLUMNS)

CHANGES = Table(
    "changes",
    "published",
    "a field that differs from the previous run",
    ("part_id", "field"),
    (
        PART_ID,
        Column("field", "text", "What changed"),
        Column("before", "text", "Its value in the previous run", optional=True),
        Column("after", "text", "Its value now", optional=True),
        Column("reason", "text", "The cause"),
    ),
)

TABLES = (POLICIES, ORDER_PROPOSALS, KPIS, EXCEPTIONS, CHANGES)
