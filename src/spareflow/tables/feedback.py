"""Buyers' decisions, and how the plans turned out."""

from dataclasses import replace

from spareflow.tables import inputs
from spareflow.tables.schema import Column, Table
from spareflow.tables.shared import EXCEPTION_COLUMNS, PART_ID, amount, money, share, units

_SITE = Column("site_id", "text", "The site; empty without a `sites` table", optional=True)
CAUSES = (
    *("never_sold_before", "not_stocked_on_purpose", "supplier_late", "proposal_not_placed", "demand_above_range"),
    "stock_record_wrong",
)

PLANNED_DECISIONS = Table(
    "planned_decisions",
    "working",
    "a row of `decisions`, with the day on which it lapses",
    (),
    (
        *inputs.DECISIONS.columns,
        Column(
            "state",
            "text",
            "`followed` tonight; `spent`: the purchase was made; `lapsed`; `replaced` by a later decision; `waiting` "
            "for its date; or `not_followed`",
            choices=("followed", "spent", "lapsed", "replaced", "waiting", "not_followed"),
        ),
        Column("reason", "text", "What it costs or risks, or why it is not followed"),
    ),
)

DECISION_RESULTS = Table(
    "decision_results",
    "published",
    "a buyer's decision, and what became of it; not those that lapsed over 90 days ago",
    (),
    (
        *PLANNED_DECISIONS.columns,
        amount("proposed", "What the plan would have ordered", "units", optional=True),
        money("value_at_risk", "The further shortage that buying less is expected to bring", optional=True),
        money("holding_cost", "What it costs to hold what is bought beyond the proposal", optional=True),
    ),
)

RELEASED_PARTS = Table(
    "released_parts",
    "working",
    "a part that would be held, and gets only what a buyer decided",
    ("part_id",),
    (PART_ID,),
)

GONE_EXCEPTIONS = Table(
    "gone_exceptions",
    "published",
    "an exception of the last night that is no longer raised",
    (),
    (*EXCEPTION_COLUMNS, Column("since", "date", "When it was first raised", optional=True)),
)

RECENT_LINES = Table(
    "recent_lines",
    "working",
    "an order line or a demand total, as the export has it, of the months that the scorecard counts anew",
    (),
    (
        Column("order_number", "integer", "Its order; -1 for a total"),
        replace(PART_ID, coded=True),
        replace(_SITE, coded=True),
        Column("service_class", "text", "The order's own class", optional=True, coded=True),
        Column("day", "date", "When it was to ship"),
        amount("quantity", "Units", "units"),
        Column("shipped", "flag", "Whether it shipped by then; empty where the export does not say", optional=True),
    ),
)

_MONTH = Column("month", "date", "The month's first day")
_SCORES = (
    Column("basis", "text", "Where achieved service is from", optional=True, choices=("shipped_date", "inferred")),
    units("orders", "Orders that were judged", unit="orders"),
    money("order_value", "Their goods, at cost"),
    share("promised_order_fill_rate", "What the month's plans promised, on average", optional=True),
    share("achieved_order_fill_rate", "Share of those orders that shipped complete and on time", optional=True),
    share("promised_value_fill_rate", "What they promised by value", optional=True),
    share("achieved_value_fill_rate", "Share of those goods that shipped on time", optional=True),
    units("days", "Days of the month that a stored plan covered", unit="days"),
    money("forecast_demand_value", "Demand that those plans expected of the month so far, at cost", optional=True),
    money("real_demand_value", "Demand that came", optional=True),
    money("proposed_value", "Purchases that were proposed; a line that is repeated counts once"),
    money("placed_value", "Purchases that were placed on those days"),
    units("receipts", "Purchases that arrived", unit="purchases"),
    amount("stated_lead_time_days", "Their mean stated lead time", "days", optional=True),
    amount("real_lead_time_days", "The mean time that they took", "days", optional=True),
    money("planned_stock_value", "The plans' average stock", optional=True),
    money("real_stock_value", "The stock on hand, on average", optional=True),
)

SCORECARD = Table(
    "scorecard", "published", "a month, as it was planned and as it turned out", ("month",), (_MONTH, *_SCORES)
)

SCORECARD_DETAIL = Table(
    "scorecard_detail",
    "published",
    "the same for a service class, a site or a supplier; an order counts by its lines in that",
    ("month", "by", "name"),
    (
        _MONTH,
        Column("by", "text", "What `name` is", choices=("service_class", "site_id", "supplier")),
        Column("name", "text", "The class, site or supplier"),
        *_SCORES,
    ),
)

MISSED_LINES = Table(
    "missed_lines",
    "published",
    "an order line of the last 90 days that was short, under a stored plan",
    (),
    (
        Column("day", "date", "When it was to ship"),
        PART_ID,
        _SITE,
        amount("quantity", "Units asked for", "units"),
        money("value", "Those, at cost"),
        Column("cause", "text", "The first of these that applies", choices=CAUSES),
    ),
)

MISS_CAUSES = Table(
    "miss_causes",
    "published",
    "the missed lines of a month that had one cause",
    ("month", "cause"),
    (
        _MONTH,
        MISSED_LINES.column("cause"),
        units("lines", "Lines", unit="lines"),
        money("value", "Their goods, at cost"),
    ),
)

UNPLACED_PROPOSALS = Table(
    "unplaced_proposals",
    "published",
    "a part that was proposed or held and was not bought, until an order of its last such night would have come",
    ("part_id",),
    (
        PART_ID,
        Column("first_date", "date", "The first night on which it was not bought"),
        Column("last_date", "date", "The plan that found it still not bought"),
    ),
)

ERP_DRAFTS = Table(
    "erp_drafts",
    "published",
    "a line that a night of the last 180 days wrote to a live ERP as a draft, as it stood when this run read it",
    ("reference", "document_id", "part_id"),
    (
        Column("date", "date", "The day of the plan that wrote it"),
        Column("document", "text", "The ERP's number for the order or transfer"),
        PART_ID,
        Column("supplier", "text", "Who the order is for; empty for a transfer", optional=True),
        Column("from_site_id", "text", "The site that sends a transfer", optional=True),
        _SITE,
        amount("quantity", "As it was written", "units"),
        amount("kept", "As the buyer left it; 0 if it was cancelled or deleted", "units"),
        Column(
            "state",
            "text",
            "`draft`; `confirmed`, after which it is no longer followed; or `cancelled`, also if deleted",
            choices=("draft", "confirmed", "cancelled"),
        ),
        Column("decided_on", "date", "The day of the plan that first saw the buyer's change", optional=True),
        Column("by", "text", "Who last changed the document", optional=True),
        Column("reference", "text", "Spareflow's number for it, which the ERP shows as its source"),
        Column("document_id", "integer", "The ERP's own id of the document"),
        Column("product_id", "integer", "The ERP's own id of the part"),
    ),
)
