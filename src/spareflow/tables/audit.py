"""What the audit saw of tonight's exports, which is also what the next one compares with."""

from typing import Literal, get_args

from spareflow.tables.schema import Column, Table

AuditedTable = Literal[
    "parts",
    "orders",
    "demand",
    "stock",
    "purchases",
    "sites",
    "service_classes",
    "bom",
    "suppliers",
    "price_breaks",
    "supersessions",
    "overrides",
    "schedule",
    "fitment",
    "fleet",
    "models",
    "bom",
]
AUDITED: tuple[str, ...] = get_args(AuditedTable)
MAIN_EXPORTS = ("parts", "orders", "demand", "stock")

EXPORT_AUDIT = Table(
    "export_audit",
    "published",
    "an export, as it was judged before publishing",
    ("table",),
    (
        Column("table", "text", "The input table", choices=AUDITED),
        Column(
            "verdict",
            "text",
            "`failed`: published only because of `--accept` or `--trial`; `tolerated`: because of `audit.warn_only`",
            choices=("passed", "tolerated", "failed"),
        ),
        Column("fault", "text", "What was seen, unless it passed", optional=True),
        Column("rows", "integer", "Rows kept", "rows", minimum=0),
        Column("previous_rows", "integer", "Rows kept in the previous run", "rows", optional=True, minimum=0),
        Column("first_date", "date", "Of a history: its first day or period", optional=True),
        Column("last_date", "date", "Of a history: its last day or period", optional=True),
        Column("filled_columns", "text", "Its columns with a value in three rows or more", optional=True),
        Column("digest", "text", "Of stock: equal in two runs if their quantities are", optional=True),
        Column("unchanged_since", "date", "Of stock: the first plan date with these quantities", optional=True),
    ),
)

EXPORT_MONTHS = Table(
    "export_months",
    "published",
    "a month of `orders` or `demand`; no row means none",
    ("table", "month"),
    (
        Column("table", "text", "The input table", choices=("orders", "demand")),
        Column("month", "date", "The month's first day"),
        Column("rows", "integer", "Rows kept that are dated in it", "rows", minimum=1),
        Column("quantity", "number", "Their units", "units"),
    ),
)

BASELINE = Table(
    "baseline",
    "working",
    "the previous run, if tonight's exports should resemble its own",
    (),
    (
        Column("plan_date", "date", "Its `as_of`"),
        Column("days_since", "integer", "By the plan dates or by the clock, whichever is more", "days", minimum=1),
    ),
)
