"""The one plan that joins the models."""

from dataclasses import replace

from spareflow.tables.prepared import DATED_NEEDS, POSITIONS
from spareflow.tables.schema import Column, Table
from spareflow.tables.shared import EXCEPTION_COLUMNS, JOIN_POINT, KPI_COLUMNS, PART_ID, POLICY_COLUMNS, WAIT_COLUMNS

CAUSES = ("new", "removed", "method", "override", "settings", "constraint", "lead_time", "cost", "demand", "balance")
RUN_DOWN_YEARS = 10
"""How far ahead excess stock is followed."""

PUT_OFF = Column(
    "put_off",
    "integer",
    "Units of the shortfall that are left to later orders, as they would not sell before those arrive",
    "units",
    minimum=0,
)

POLICIES = Table(
    "policies",
    "published",
    "a part's stocking policy",
    ("part_id",),
    (
        *POLICY_COLUMNS,
        Column("lead_time_days", "number", "The lead time planned with", "days", minimum=0),
        Column(
            "source",
            "text",
            "`model`: tonight's result; `kept`: the previous run's, as the change was too small to matter; "
            "`balanced`: near the model's, making up for the kept ones; `override`: a planner's",
            choices=("model", "kept", "balanced", "override"),
        ),
        Column("model_reorder_point", "integer", "The model's own reorder point tonight", "units", minimum=-1),
        Column("model_order_quantity", "integer", "The model's own lot tonight", "units", minimum=0),
        *WAIT_COLUMNS,
        Column(
            "covered_demand",
            "number",
            "Where demand has a season or a trend: its rate in the days that the policy covers. Safety stock, average "
            "stock and yearly cost are those of that time of year",
            "units a year",
            optional=True,
            minimum=0,
        ),
        JOIN_POINT,
        Column("unserved_value", "number", "Its goods not expected to ship at once, at cost", "money a year", True, 0),
        Column("expected_shortage_cost", "number", "What those are counted to cost", "money a year", True, 0),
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
        Column(
            "packs",
            "integer",
            "Packs to order, where `pack_size` is fractional; `quantity` is then rounded down",
            "packs",
            True,
            minimum=1,
        ),
    ),
)

STOCK_POSITIONS = Table(
    "stock_positions",
    "published",
    "a planned part's stock now; no rows without a `stock` table",
    ("part_id",),
    (
        *map(POSITIONS.column, ("part_id", "on_hand", "on_order", "backordered", "position")),
        Column("stock_value", "number", "The stock on hand, at unit cost", "money", minimum=0),
        Column("next_delivery", "date", "When the first open purchase should arrive", optional=True),
        *(replace(POSITIONS.column(name), optional=True) for name in ("reserved", "unusable")),
        Column(
            "needed",
            "integer",
            "Known needs that are ordered for by now, and stock bought ahead",
            "units",
            optional=True,
            minimum=0,
        ),
        replace(PUT_OFF, optional=True),
        *(replace(POSITIONS.column(name), optional=True) for name in ("in_transit", "in_repair", "awaiting_repair")),
        replace(POSITIONS.column("drafted"), optional=True),
        POSITIONS.column("in_kits"),
    ),
)

EXCESS_STOCK = Table(
    "excess_stock",
    "published",
    "a part whose position is above the plan's maximum; never a last-buy or scheduled one",
    ("part_id",),
    (
        PART_ID,
        POSITIONS.column("position"),
        Column(
            "maximum",
            "integer",
            "Reorder point plus lot, or what provisioning or the end of support calls for if that is more",
            "units",
            minimum=0,
        ),
        Column("excess_units", "integer", "The position less the maximum", "units", minimum=1),
        Column("excess_on_order", "integer", "Those of them that have yet to arrive", "units", minimum=0),
        Column("excess_value", "number", "The excess, at unit cost", "money", minimum=0),
        Column(
            "run_down_date",
            "date",
            "When demand has more likely than not used the excess up; empty for a dead part, or beyond ten years",
            optional=True,
        ),
        Column("holding_cost", "number", "Of the excess until it is gone, for ten years at most", "money", minimum=0),
    ),
)

TRANSITION = Table(
    "transition",
    "published",
    "a month on the way from today's stock to the plan's, without last-buy and scheduled parts; no rows without a "
    "`stock` table",
    ("months_ahead",),
    (
        Column("months_ahead", "integer", "Months after `as_of`; 0 is today", minimum=0),
        Column("date", "date", "The day that the row describes"),
        Column("stock_value", "number", "Expected stock on hand, less what is owed or reserved", "money", minimum=0),
        Column("excess_value", "number", "The part of it that is above the plan's maximum", "money", minimum=0),
        Column("settled_stock_value", "number", "The plan's average stock, once it is reached", "money", minimum=0),
        Column("refill_value", "number", "Today's proposals that arrive in the month before", "money", minimum=0),
        Column("holding_cost", "number", "What that day's stock costs to hold", "money a year", minimum=0),
        Column("settled_holding_cost", "number", "What the plan's average stock costs", "money a year", minimum=0),
        Column("holding_saving", "number", "Today's holding cost less that day's", "money a year"),
        Column("saved_so_far", "number", "That saving, added up since today", "money"),
    ),
)

ORDER_CAPS = Table("order_caps", "working", "a part whose order is capped", ("part_id",), (PART_ID, PUT_OFF))

KNOWN_NEEDS = Table(
    "known_needs",
    "published",
    DATED_NEEDS.grain,
    (),
    (
        *DATED_NEEDS.columns,
        Column("order_by", "date", "The last day to order: a lead time, two of its deviations and any transfers ahead"),
        Column(
            "state",
            "text",
            "`due`: taken off the position tonight; `later`: left to a later plan; `scheduled`: in the part's "
            "purchase schedule; `not_bought`: the part is a last buy, or can no longer be ordered",
            choices=("due", "later", "scheduled", "not_bought"),
        ),
    ),
)

PROJECTION = Table(
    "projection",
    "published",
    "a part in a month of the coming year, as expected if the plan is followed; no rows without a `stock` table, or "
    "for a part with no stock and no demand",
    ("part_id", "month"),
    (
        PART_ID,
        Column("month", "date", "The month's first day; the first month counts from `as_of`"),
        Column("demand", "number", "Running demand and known needs", "units", minimum=0),
        Column("receipts", "number", "Arrivals of open purchases, planned orders and repairs", "units", minimum=0),
        Column("planned_orders", "number", "Ordered in the month, today's proposal included", "units", minimum=0),
        Column("stock", "number", "Free stock at the month's end; below zero: owed", "units"),
        Column("lost", "number", "The demand that is not served", "units", minimum=0),
        Column("spend", "number", "What the planned orders cost", "money", minimum=0),
        Column("repair_spend", "number", "What the repairs that begin in the month cost", "money", True, minimum=0),
    ),
)

DEMAND_HISTORY = Table(
    "demand_history",
    "published",
    "a part's demand in one of the last 60 months of history; no row means none",
    ("part_id", "month"),
    (
        PART_ID,
        Column("month", "date", "The month's first day; a `demand` total is in the month in which its period starts"),
        Column("quantity", "integer", "Units demanded, those of parts that it replaces included", "units", minimum=1),
        Column("orders", "integer", "Orders that held the part; a `demand` total is one", "orders", minimum=1),
    ),
)

PLAN_SETTINGS = Table(
    "plan_settings",
    "published",
    "a setting that shapes policies, as the next run compares it",
    ("name",),
    (Column("name", "text", "The setting, such as `policy.target`"), Column("value", "text", "Its value in this run")),
)

KPIS = Table("kpis", "published", "a headline figure", ("name",), KPI_COLUMNS)

EXCEPTIONS = Table(
    "exceptions",
    "published",
    "something that needs a person, most money first; those that were seen come last, with a low severity",
    (),
    (
        *EXCEPTION_COLUMNS,
        Column(
            "status",
            "text",
            "`new` tonight, still `open`, or `seen` by a buyer",
            optional=True,
            choices=("new", "open", "seen"),
        ),
        Column("since", "date", "The first of the nights on end on which it was raised", optional=True),
        Column(
            "seen_at_risk", "number", "`value_at_risk` when it was seen; at twice that it opens again", "money", True, 0
        ),
    ),
)

CHANGES = Table(
    "changes",
    "published",
    "a field that differs from the previous run",
    ("part_id", "field"),
    (
        PART_ID,
        Column(
            "field", "text", "What changed: `part` (added or removed), `method`, `reorder_point` or `order_quantity`"
        ),
        Column("before", "text", "Its value in the previous run", optional=True),
        Column("after", "text", "Its value now", optional=True),
        Column("reason", "text", "The cause, in numbers"),
        Column("cause", "text", "The main cause, as a stable name", choices=CAUSES),
        Column("stock_value_change", "number", "Change in the part's average stock value; on its first row", "money"),
    ),
)
