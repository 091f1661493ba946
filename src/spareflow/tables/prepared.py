"""The one parts list, demand history and stock position that all models share."""

from dataclasses import replace

from spareflow.tables import inputs
from spareflow.tables.schema import Column, Table
from spareflow.tables.shared import PART_ID, PLANNED_METHODS, SERVICE_CLASS, SHORTAGES, SITE_ID, amount, share

_SITE = replace(SITE_ID, meaning="The site, in a network", optional=True)

SUPPLIER_TERMS = (
    Column("whole_order_cost", "number", "Cost of an order to the supplier, on top of its lines'", "money", True, 0),
    Column("min_order_value", "number", "Least that an order to the supplier must be worth", "money", True, 0),
    Column("review_days", "integer", "Least time between orders to the supplier", "days", optional=True, minimum=1),
)

PLANNED_PARTS = Table(
    "planned_parts",
    "published",
    "a part that is planned, with defaults filled in",
    ("part_id",),
    (
        PART_ID,
        Column("description", "text", "The part's name", optional=True),
        Column("supplier", "text", "Who supplies it", optional=True),
        Column("method", "text", "The model that plans the part", choices=PLANNED_METHODS),
        Column("unit_cost", "number", "What one unit costs to buy", "money", minimum=0),
        Column("order_cost", "number", "Cost of placing one purchase line", "money", minimum=0),
        Column("holding_rate", "number", "Cost of holding a unit, as a share of its cost", "share a year", minimum=0),
        Column("lost_sale_cost", "number", "Cost of losing the sale of one unit", "money", optional=True, minimum=0),
        Column("lead_time_days", "number", "The lead time planned with", "days", minimum=0),
        Column("lead_time_sd_days", "number", "Its standard deviation", "days", minimum=0),
        Column("lead_time_phases", "integer", "Its Erlang phases, where given", optional=True, minimum=1),
        Column("min_order_quantity", "integer", "Least that the supplier sells", "units", minimum=1),
        Column("order_multiple", "integer", "Orders are whole multiples of this", "units", minimum=1),
        Column("min_fill_rate", "number", "Least share of its order lines to fill", "share", minimum=0, maximum=1),
        Column("last_order_date", "date", "Last day on which the part can be ordered", optional=True),
        Column("support_end_date", "date", "Last day on which it must be supplied", optional=True),
        Column("current_reorder_point", "integer", "The company's reorder point today", "units", optional=True),
        Column("current_order_quantity", "integer", "The company's lot today", "units", optional=True),
        Column("current_max_stock", "integer", "The company's maximum level today", "units", optional=True),
        Column("pack_size", "number", "The supplier's pack, where it is not whole units", "units", True, minimum=0),
        Column("cost_basis", "text", "Where `unit_cost` is from, if not from the parts list", optional=True),
        Column("category", "text", "The parts that it shares a season with", optional=True),
        Column("repair_share", "number", "Share of demand planned to come back repaired", "share", True, 0, 1),
        Column("repair_days", "number", "The time that takes", "days", optional=True, minimum=0),
        Column("repair_cost", "number", "What one repair costs", "money", optional=True, minimum=0),
        Column("base_repair_share", "number", "Share repaired at the site of the failure", "share", True, 0, 1),
        Column("base_repair_days", "number", "The time that takes", "days", optional=True, minimum=0),
        Column("shelf_life_days", "number", "How long a new unit keeps", "days", optional=True, minimum=0),
        *SUPPLIER_TERMS,
        Column("made", "flag", "Whether you make it yourself, so that it is on no purchase order", optional=True),
        Column("base_unit", "text", "The unit of its quantities, as the exports spell it", optional=True),
        Column("currency", "text", "The currency of its cost, where the exports name it", optional=True),
        amount("shortage_cost", "What the plan counts for a unit that does not ship at once", "money", optional=True),
        replace(SERVICE_CLASS, meaning="Its class, or that of the part which it replaces", optional=True),
        Column(
            "shortage", "text", "The rule of its class, or of most of its orders'", optional=True, choices=SHORTAGES
        ),
        Column("must_stock", "flag", "Whether a class has it stocked, by a floor under `min_fill_rate`", optional=True),
        Column("has_burst", "flag", "Whether a burst of its orders keeps it out of the evaluation", optional=True),
        *map(inputs.PARTS.column, ("like_part_id", "like_factor", "first_sale_date")),
        Column(
            "is_kit", "flag", "Whether its demand and stock count as those of its parts in `planned_bom`", optional=True
        ),
    ),
)

PLANNED_SUPPLIERS = Table(
    "planned_suppliers",
    "published",
    "a supplier of planned parts that has a cost for a whole order, a minimum value or a rhythm",
    ("supplier",),
    (
        Column("supplier", "text", "The supplier, spelled as in `planned_parts`"),
        *SUPPLIER_TERMS,
        Column("last_purchase_date", "date", "When it was last sent an order", optional=True),
    ),
)

PLANNED_BREAKS = Table(
    "planned_breaks",
    "published",
    "a price of a planned part at its own supplier, from a quantity up",
    ("part_id", "min_quantity"),
    (
        PART_ID,
        Column("min_quantity", "number", "The least that a line must buy", "units", minimum=0),
        Column("unit_cost", "number", "What each unit of such a line costs", "money", minimum=0),
        Column(
            "usable_days",
            "number",
            "The longest that a lot may last: by shelf life, the stock's expiry date, or the end of support",
            "days",
            optional=True,
            minimum=0,
        ),
    ),
)

OTHER_SUPPLIERS = Table(
    "other_suppliers",
    "published",
    "a further supplier of a planned part, from which the plan does not buy",
    ("part_id", "supplier"),
    (
        PART_ID,
        Column("supplier", "text", "Who else supplies it"),
        Column("unit_cost", "number", "What one unit costs there", "money", optional=True, minimum=0),
        Column("lead_time_days", "number", "The lead time that is given for it", "days", optional=True, minimum=0),
    ),
)

PLANNED_SITES = Table(
    "planned_sites",
    "working",
    "a site, with defaults filled in, after the one that supplies it",
    ("site_id",),
    (
        SITE_ID,
        Column("supplied_by", "text", "The site that it draws on; empty where it buys", optional=True),
        Column("transfer_days", "number", "The time that a transfer from there takes", "days", True, minimum=0),
        Column("transfer_cost", "number", "The cost of one transfer line", "money", True, minimum=0),
        Column("target", "number", "Its own service target", "share", optional=True, minimum=0, maximum=1),
    ),
)

REPLACED_PARTS = Table(
    "replaced_parts",
    "published",
    "a superseded part, whose history, stock and open purchases count toward another",
    ("part_id",),
    (
        PART_ID,
        Column("new_part_id", "text", "The planned part at the end of its chain of supersessions"),
        Column("factor", "number", "Units of that part for one of this", "units", minimum=0),
    ),
)

HISTORY = Table(
    "history",
    "working",
    "a part on a customer order, in time order; a part is on an order once",
    (),
    (
        Column(
            "order_number", "integer", "Counts orders from 0 in time order; an order's lines are adjacent", minimum=0
        ),
        Column("order_date", "time", "When it was ordered, or the first day of the period for a total"),
        replace(PART_ID, coded=True),
        Column("quantity", "integer", "Units ordered", "units", minimum=1),
        Column("period_days", "integer", "Days that a `demand` total covers; 0 for an order line", "days", minimum=0),
        replace(_SITE, coded=True),
        replace(SERVICE_CLASS, meaning="The order's class, or else the part's", optional=True, coded=True),
    ),
)

PLANNED_CLASSES = Table(
    "planned_classes", "working", "a class of parts or of orders", ("service_class",), inputs.SERVICE_CLASSES.columns
)

CLASS_SHARES = Table(
    "class_shares",
    "working",
    "a planned part, in a class that has some of its lines",
    ("part_id", "service_class"),
    (PART_ID, SERVICE_CLASS, share("share", "The class's share of the part's lines")),
)

HISTORY_WINDOW = Table(
    "history_window",
    "working",
    "the days in which no row means no demand; no row without history",
    (),
    (
        Column("start", "date", "The first day"),
        Column("end", "date", "The day after the last; never later than `as_of`"),
    ),
)

STOCKOUT_SPELLS = Table(
    "stockout_spells",
    "working",
    "a spell in which a planned part could not be sold",
    (),
    (
        PART_ID,
        Column("start_date", "date", "The first day"),
        Column("end_date", "date", "The last day, if it is over", optional=True),
        _SITE,
    ),
)

DATED_NEEDS = Table(
    "dated_needs",
    "working",
    "a need of a planned part that is known ahead",
    (),
    (
        PART_ID,
        Column("need_date", "date", "The day on which the units must be there"),
        Column("quantity", "integer", "Units needed, on top of running demand", "units", minimum=1),
        Column(
            "reference", "text", "The order or job; or `schedule`, `event`, or the kit that it goes into", optional=True
        ),
        _SITE,
    ),
)

POSITIONS = Table(
    "positions",
    "working",
    "a planned part's stock now",
    ("part_id",),
    (
        PART_ID,
        Column("on_hand", "integer", "Units on the shelf", "units", minimum=0),
        Column("on_order", "integer", "Units ordered and not yet received", "units", minimum=0),
        Column("backordered", "integer", "Units owed to customers", "units", minimum=0),
        Column(
            "position",
            "integer",
            "On hand, on order, in transit, in repair and in kits, less backordered and reserved",
            "units",
        ),
        Column("reserved", "integer", "Units on hand that are promised", "units", minimum=0),
        Column("unusable", "integer", "Further units that are blocked, expired or about to expire", "units", minimum=0),
        Column("in_transit", "integer", "Units on their way from another site, or in inspection", "units", minimum=0),
        Column("in_repair", "integer", "Units that are being repaired", "units", minimum=0),
        Column("awaiting_repair", "integer", "Failed units that could be repaired", "units", minimum=0),
        Column("drafted", "integer", "Units on unconfirmed drafts; not in `position`", "units", minimum=0),
        Column(
            "in_kits",
            "integer",
            "Units in kits that will serve its demand, less those in kits that are owed",
            "units",
            True,
        ),
    ),
)

SITE_STOCK = Table(
    "site_stock",
    "working",
    "a planned part's stock at a site that has, owes or is due any",
    ("part_id", "site_id"),
    (PART_ID, SITE_ID, *POSITIONS.columns[1:]),
)

OPEN_PURCHASES = Table(
    "open_purchases",
    "working",
    "units on their way; a part's rows add up to its `on_order` and `in_repair`",
    (),
    (
        PART_ID,
        Column("quantity", "integer", "Units to come", "units", minimum=1),
        Column("expected_date", "date", "When they should arrive; never before `as_of`"),
        Column("order_date", "date", "When they were ordered", optional=True),
        Column("due_date", "date", "When they were promised", optional=True),
        Column("supplier", "text", "Who they were ordered from", optional=True),
        Column("source", "text", "Where they come from", choices=("purchase", "repair")),
        _SITE,
        inputs.PURCHASES.column("order_id"),
    ),
)

RECEIPTS = Table(
    "receipts",
    "working",
    "a purchase of a planned part that has arrived",
    (),
    (
        PART_ID,
        Column("order_date", "date", "When it was placed"),
        Column("lead_time_days", "number", "How long it took", "days", minimum=0),
    ),
)

LEAD_TIMES = Table(
    "lead_times",
    "published",
    "a part's lead time",
    ("part_id",),
    (
        PART_ID,
        Column("mean_days", "number", "The mean lead time planned with", "days", minimum=0),
        Column("sd_days", "number", "Its standard deviation", "days", minimum=0),
        Column("receipts", "integer", "Receipts of this part that were measured", "purchases", minimum=0),
        Column(
            "basis",
            "text",
            "`measured` from its purchases, scaled by its `supplier`'s record, `stated` in parts, `promised` by "
            "its purchases' due dates, `assumed` as the median of other parts, or `none` where the part needs none",
            choices=("measured", "supplier", "stated", "promised", "assumed", "none"),
        ),
        Column("stated_days", "number", "The lead time given in parts", "days", optional=True, minimum=0),
        Column("overdue_orders", "integer", "Late open orders that counted as evidence", "purchases", True, minimum=0),
    ),
)
