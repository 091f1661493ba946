"""The tables that users bring."""

from dataclasses import replace

from spareflow.tables.schema import Column, Table
from spareflow.tables.shared import METHODS, MODEL, PART_ID, SHORTAGES, SITE_ID, amount, share
from spareflow.tables.spellings import column_spellings


def _input(name: str, grain: str, key: tuple[str, ...], columns: tuple[Column, ...], *finer_key: str) -> Table:
    spelled = tuple(replace(column, spellings=column_spellings(name, column.name)) for column in columns)
    return Table(name, "input", grain, key, spelled, finer_key)


_SITE = replace(SITE_ID, meaning="The site; it counts only where there is a `sites` table", optional=True)

PARTS = _input(
    "parts",
    "a part",
    ("part_id",),
    (
        PART_ID,
        amount("unit_cost", "What one unit costs to buy", "money"),
        amount(
            "lead_time_days", "Time from ordering to receipt; needed wherever there is demand", "days", optional=True
        ),
        Column("description", "text", "The part's name", optional=True),
        Column("supplier", "text", "Who supplies it", optional=True),
        amount("lead_time_sd_days", "Standard deviation of the lead time", "days", optional=True),
        Column("lead_time_phases", "integer", "Erlang phases of the lead time", optional=True, minimum=1),
        amount("order_cost", "Cost of placing one purchase line", "money", optional=True),
        amount("holding_rate", "Cost of holding a unit, as a share of its cost", "share a year", optional=True),
        amount("lost_sale_cost", "Cost of losing the sale of one unit", "money", optional=True),
        amount("min_order_quantity", "Least that the supplier sells", "units", optional=True),
        amount("order_multiple", "Orders are whole multiples of this", "units", optional=True),
        share("min_fill_rate", "Least share of the part's order lines to fill", optional=True),
        Column("last_order_date", "date", "Last day on which the part can be ordered", optional=True),
        Column("support_end_date", "date", "Last day on which it must be supplied", optional=True),
        Column("method", "text", "The model that plans the part", optional=True, choices=METHODS),
        Column("current_reorder_point", "number", "Today's reorder point, to compare with", "units", True, minimum=-1),
        amount("current_order_quantity", "Today's lot, to compare with", "units", optional=True),
        Column("status", "text", "`discontinued`, or an ERP's word for it: the part is not bought", optional=True),
        Column("cost_basis", "text", "Where `unit_cost` is from; filled in if taken from another table", optional=True),
        amount("current_max_stock", "Today's maximum level, to compare with; 0 is not set", "units", optional=True),
        Column("category", "text", "Parts with the same one share a season", optional=True),
        share("repair_share", "Share of the units demanded whose failed unit comes back repaired", optional=True),
        amount("repair_days", "Time from the failure until it is back at the site that buys", "days", optional=True),
        amount("repair_cost", "What one repair costs", "money", optional=True),
        share(
            "base_repair_share",
            "Share that the site of the failure repairs; `repair_share` is of the rest",
            optional=True,
        ),
        amount("base_repair_days", "The time that takes", "days", optional=True),
        amount("shelf_life_days", "How long a new unit keeps; no lot is meant to last longer", "days", optional=True),
        Column("preferred", "flag", "Of a part's rows for several suppliers, the one to plan on", optional=True),
        Column("made", "flag", "Whether you make it yourself; it is then on no purchase order", optional=True),
        Column("base_unit", "text", "The unit in which it is stocked; filled in from other tables", optional=True),
        Column("currency", "text", "The currency of `unit_cost`; filled in from other tables", optional=True),
        amount("unit_price", "What one unit sells for; without a column for the cost, it is the cost", "money", True),
        Column("service_class", "text", "Its row in `service_classes`", optional=True),
        Column("like_part_id", "text", "For a new part: the one whose demand it should have at first", optional=True),
        amount("like_factor", "Its demand over that part's; 1 if empty", optional=True),
        Column("first_sale_date", "date", "For a new part: the day on which it goes on sale", optional=True),
    ),
)

ORDERS = _input(
    "orders",
    "a customer order line",
    (),
    (
        Column("order_date", "time", "When the customer ordered"),
        PART_ID,
        Column("quantity", "number", "Units ordered", "units"),
        Column("order_id", "text", "The order; without it each line is an order", optional=True),
        Column("status", "text", "The order's status; a cancelled order is still demand", optional=True),
        _SITE,
        Column("service_class", "text", "Its row in `service_classes`, in place of the part's", optional=True),
        Column("shipped_date", "date", "When the line had all shipped; empty: not yet, or never", optional=True),
        Column("due_date", "date", "When it was to ship; if empty, the day of the order", optional=True),
    ),
)

DEMAND = _input(
    "demand",
    "a part's total in a year, month or week",
    ("part_id", "period"),
    (
        PART_ID,
        Column("period", "date", "`2024`, `2024-03` or the period's first day"),
        Column("quantity", "number", "Units demanded; no row means zero", "units"),
        Column("period_days", "integer", "Length of the period; found from `period`", "days", optional=True, minimum=1),
        _SITE,
    ),
)

STOCK = _input(
    "stock",
    "a part's stock now",
    ("part_id",),
    (
        PART_ID,
        Column("on_hand", "number", "Units on the shelf", "units"),
        amount("on_order", "Units ordered and not yet received", "units", optional=True),
        amount("backordered", "Units owed to customers", "units", optional=True),
        amount("reserved", "Units of `on_hand` that are promised, and so not free", "units", optional=True),
        Column("expiry_date", "date", "Last day on which the row's units can be used", optional=True),
        amount("unusable", "Further units, not in `on_hand`, that are blocked or expired", "units", optional=True),
        amount("in_repair", "Further units that are being repaired, and will come back", "units", optional=True),
        amount("awaiting_repair", "Further units that have failed, and could be repaired", "units", optional=True),
        _SITE,
        amount("in_inspection", "Further units that wait for a quality check", "units", optional=True),
        amount("in_transit", "Further units on their way between your own locations", "units", optional=True),
    ),
)

PURCHASES = _input(
    "purchases",
    "a purchase line",
    (),
    (
        PART_ID,
        Column("order_date", "date", "When it was placed", optional=True),
        amount("quantity", "Units bought", "units"),
        Column("receipt_date", "date", "When it arrived, or its first delivery did", optional=True),
        Column("due_date", "date", "When it was promised", optional=True),
        Column("supplier", "text", "Who it was placed with", optional=True),
        amount("open_quantity", "Units still to come; if empty, all unless it has arrived", "units", optional=True),
        Column(
            "call_off", "flag", "Whether it is a delivery of a blanket order; if empty, its dates tell", optional=True
        ),
        _SITE,
        Column("order_id", "text", "The purchase order's number", optional=True),
    ),
)

DRAFT_PURCHASES = _input(
    "draft_purchases",
    "a purchase line that is not confirmed yet; such rows of `purchases` are moved here",
    (),
    (
        PART_ID,
        amount("quantity", "Units to be bought", "units"),
        Column("order_date", "date", "When it was drafted", optional=True),
        Column("due_date", "date", "When it is asked for", optional=True),
        Column("supplier", "text", "Who it is for", optional=True),
        _SITE,
    ),
)

STOCKOUTS = _input(
    "stockouts",
    "a spell in which a part could not be sold",
    (),
    (
        PART_ID,
        Column("start_date", "date", "The first day"),
        Column("end_date", "date", "The last day; if empty, the spell is not over", optional=True),
        replace(_SITE, meaning="The site that could not sell it; if empty, all"),
    ),
)

FROM_ORDERS = "order"
"""Opens the `reference` of a need that was taken from `orders`."""

NEEDS = _input(
    "needs",
    "a need that is known ahead, on top of running demand, such as an overhaul or an order for a later date",
    (),
    (
        PART_ID,
        Column("need_date", "date", "The day on which the units must be there"),
        amount("quantity", "Units needed", "units"),
        Column("reference", "text", "The order or job", optional=True),
        _SITE,
    ),
)

SITES = _input(
    "sites",
    "a place that holds stock",
    ("site_id",),
    (
        replace(SITE_ID, meaning="The site's code, as the other tables give it"),
        Column("supplied_by", "text", "The site that it draws on; if empty, it buys from suppliers", optional=True),
        amount("transfer_days", "Time from asking that site to receipt, if it has the part", "days", optional=True),
        amount("transfer_cost", "Cost of one transfer line; if empty, `costs.order_cost`", "money", optional=True),
        share("target", "The site's own service target, in place of `policy.target`", optional=True),
        Column("working_days", "text", "Such as `Mon-Fri`; if empty, the weekdays of its orders", optional=True),
    ),
)

SERVICE_CLASSES = _input(
    "service_classes",
    "a kind of part or of customer",
    ("service_class",),
    (
        Column("service_class", "text", "The class, as `parts` or `orders` names it"),
        share("target", "Its own service target, in place of `policy.target` and its site's", optional=True),
        Column("shortage", "text", "Its own rule, in place of `policy.shortage`", optional=True, choices=SHORTAGES),
        amount("shortage_rate", "Its own `costs.shortage_rate`", "share", optional=True),
        Column("must_stock", "flag", "Whether its parts are stocked, however seldom they sell", optional=True),
    ),
)

TRANSFERS = _input(
    "transfers",
    "goods that have left one site and are on their way to another",
    (),
    (
        PART_ID,
        Column("from_site_id", "text", "The site that sent them, and no longer has them on hand"),
        Column("to_site_id", "text", "The site that will receive them"),
        amount("quantity", "Units on their way", "units"),
        Column("due_date", "date", "When they should arrive", optional=True),
        amount("unsent", "Those of them that are ordered, and still lie at the sender", "units", optional=True),
    ),
)

SUPPLIERS = _input(
    "suppliers",
    "a supplier",
    ("supplier",),
    (
        Column("supplier", "text", "The supplier, as `parts` names it"),
        amount("order_cost", "Cost of a whole order, such as freight, on top of each line's", "money", optional=True),
        amount("min_order_value", "Least that an order must be worth", "money", optional=True),
        Column("review_days", "integer", "Least time between orders to it", "days", True, minimum=0, maximum=365),
        Column("working_days", "text", "The days on which it delivers, such as `Mon-Fri` or `Tue, Thu`", optional=True),
    ),
)

PRICE_BREAKS = _input(
    "price_breaks",
    "a price from a quantity up",
    ("part_id", "supplier", "min_quantity"),
    (
        PART_ID,
        amount("min_quantity", "The least that a line must buy", "units"),
        amount("unit_cost", "What each unit of such a line costs", "money"),
        Column("supplier", "text", "Whose price it is; if empty, that of the part's own supplier", optional=True),
    ),
)

PART_SUPPLIERS = _input(
    "part_suppliers",
    "a further supplier of a part, beside the one in `parts`",
    ("part_id", "supplier"),
    (
        PART_ID,
        Column("supplier", "text", "Who else supplies it"),
        amount("unit_cost", "What one unit costs there", "money", optional=True),
        amount("lead_time_days", "Time from ordering to receipt", "days", optional=True),
    ),
)

SUPERSESSIONS = _input(
    "supersessions",
    "a replaced part, and a part that replaces it",
    ("old_part_id",),
    (
        Column("old_part_id", "text", "The part that was replaced"),
        Column("new_part_id", "text", "The part that replaces it"),
        amount("factor", "New units for one old unit; 1 if empty", "units", optional=True),
        Column("effective_date", "date", "The day from which it does; if empty, already", optional=True),
    ),
    "new_part_id",
)

EVENTS = _input(
    "events",
    "a promotion, a recall or another one-off, past or to come",
    (),
    (
        replace(PART_ID, meaning="The part; if empty, all of `category`, or else all parts", optional=True),
        Column("category", "text", "The parts' category", optional=True),
        replace(_SITE, meaning="The site whose customers it is for; if empty, all"),
        Column("start_date", "date", "The first day"),
        Column("end_date", "date", "The last day"),
        amount("extra_quantity", "Units that it adds in all, shared out by the parts' demand", "units", optional=True),
        amount("factor", "Demand during it, over the usual demand", optional=True),
    ),
)

CLOSURES = _input(
    "closures",
    "days on which a supplier or a site neither takes orders nor ships",
    (),
    (
        Column("supplier", "text", "The supplier, as `parts` names it", optional=True),
        replace(_SITE, meaning="The site; with neither it nor a supplier, all your sites"),
        Column("start_date", "date", "The first day"),
        Column("end_date", "date", "The last day"),
    ),
)

BOM = _input(
    "bom",
    "a component of a kit or assembly",
    ("parent_id", "part_id"),
    (
        Column("parent_id", "text", "The kit; it is put together here, unless `parts` says that it is not `made`"),
        replace(PART_ID, meaning="The component, which may be a kit itself"),
        amount("quantity", "Units of it in one kit", "units"),
    ),
)

OVERRIDES = _input(
    "overrides",
    "a planner's decision",
    ("part_id",),
    (
        PART_ID,
        Column("reorder_point", "integer", "Reorder point to use; -1: do not stock", "units", True, minimum=-1),
        Column("order_quantity", "integer", "Lot to use", "units", True, minimum=1),
        Column("until", "date", "Last day on which it holds", optional=True),
        Column("note", "text", "Why", optional=True),
        replace(_SITE, meaning="The site that it is for; if empty, the first that buys"),
    ),
)

DECISIONS = _input(
    "decisions",
    "what a buyer decided",
    (),
    (
        Column("date", "date", "The day of the decision"),
        replace(PART_ID, meaning="The part; empty only for an exception that names none", optional=True),
        replace(_SITE, meaning="The site that buys; if empty, the first, or for `skip` all"),
        Column(
            "action",
            "text",
            "`order`: buy exactly `quantity`, once; `skip`: buy none; `seen`: the exception of this `kind` is known",
            choices=("order", "skip", "seen"),
        ),
        amount("quantity", "Units to buy", "units", optional=True),
        Column("until", "date", "The last day on which it holds; if empty, after 14, 7 or 30 days", optional=True),
        Column("kind", "text", "The `kind` of the exception", optional=True),
        Column("by", "text", "Who decided", optional=True),
        Column("note", "text", "Why", optional=True),
    ),
)

MODELS = _input(
    "models",
    "a kind of machine in a fleet",
    ("model",),
    (
        MODEL,
        Column("fleet_size", "integer", "Machines in the fleet; needed with a target or budget", "machines", True, 1),
        share("target_availability", "Share of the fleet that should be running", optional=True),
        amount("availability_budget", "Most to invest in stock for availability", "money", optional=True),
        Column("supply", "text", "How suppliers work on orders", optional=True, choices=("parallel", "single_channel")),
        amount("provisioning_budget", "Most to spend on initial spares", "money", optional=True),
        amount("required_running", "Machines that must be running, to size the fleet for", "machines", optional=True),
        amount("machine_cost", "Price of one more machine, to size the fleet with", "money", optional=True),
        amount("warranty_months", "Age up to which a machine is repaired under warranty", "months", optional=True),
        share("after_warranty_share", "Share of its repairs that still comes to you later; learnt if empty", True),
    ),
)

FLEET_SITES = _input(
    "fleet_sites",
    "a model at a site",
    ("model", "site_id"),
    (MODEL, SITE_ID, amount("machines", "Machines whose spares that site gives out", "machines")),
)

FITMENT = _input(
    "fitment",
    "a part on a model",
    ("model", "part_id"),
    (
        MODEL,
        PART_ID,
        amount("quantity_per_unit", "Units on one machine; 1 if empty", "units", optional=True),
        amount("mean_life_years", "The part's known mean life", "years", optional=True),
        share("capture_rate", "Share of replacements bought from you; 1 if empty", optional=True),
        amount("failures_per_day", "Failures in the whole fleet", "units a day", optional=True),
        Column("failure_phases", "integer", "Erlang phases of the time between failures", optional=True, minimum=1),
        Column("failure_mode", "text", "Why it is replaced", optional=True, choices=("wear", "accident", "interval")),
        amount("replacement_interval_years", "Time between planned replacements", "years", optional=True),
    ),
)

FLEET = _input(
    "fleet",
    "a model in a year or a month",
    ("model", "year"),
    (
        MODEL,
        Column("year", "integer", "The calendar year", minimum=1800, maximum=2200),
        amount("shipped", "Machines shipped in the year, or in `month`", "machines"),
        amount("registered", "Machines in use at the year's end", "machines", optional=True),
        Column("month", "integer", "1 to 12; a row without one is the year's total", "", True, 1, 12),
    ),
    "month",
)

FLEET_AGES = _input(
    "fleet_ages",
    "a cohort in a year",
    ("model", "year", "age_years"),
    (
        MODEL,
        Column("year", "integer", "The year of the count", minimum=1800, maximum=2200),
        Column("age_years", "integer", "The cohort's age; 1: shipped that year", "years", minimum=1, maximum=200),
        amount("registered", "Machines of that age in use", "machines"),
    ),
)

SCRAP = _input(
    "scrap",
    "a model at an age",
    ("model", "age_years"),
    (
        MODEL,
        Column("age_years", "integer", "The age", "years", minimum=1, maximum=200),
        share("scrap_share", "Share of the units first shipped that is scrapped at this age"),
    ),
)

LIFETIMES = _input(
    "lifetimes",
    "an observed life, or several equal ones",
    (),
    (
        PART_ID,
        amount("age", "Age at failure, or when last seen working", "age_unit"),
        Column("failed", "flag", "Whether it failed at that age"),
        amount("count", "Units with this life; 1 if empty", "units", optional=True, kind="integer"),
        Column("age_unit", "text", "The unit of `age`, such as years, hours or km", optional=True),
    ),
)

SCHEDULE = _input(
    "schedule",
    "a part in a coming month",
    ("part_id", "month"),
    (
        PART_ID,
        Column("month", "date", "`2026-03` or the month's first day"),
        amount("demand", "Units needed in the month", "units"),
        amount("demand_sd", "Standard deviation of that demand", "units", optional=True),
        amount("price", "Price of a unit ordered in the month", "money", optional=True),
        amount("lead_time_months", "Lead time of an order placed in the month", "months", optional=True),
    ),
)

PROVISIONING = _input(
    "provisioning",
    "a part for a new fleet",
    ("model", "part_id"),
    (
        MODEL,
        PART_ID,
        share("protection_level", "Wanted chance of never running out"),
        amount("period_years", "How long the spares must last", "years"),
        amount("annual_hours", "Hours that one machine runs", "hours a year"),
        amount("failures_per_hour", "The part's failure rate on one machine", "failures an hour"),
        share("base_repair_share", "Share of failures repaired at the base"),
        amount("base_repair_days", "Repair time at the base", "days"),
        amount("depot_repair_days", "Repair time at the depot", "days"),
        share("condemnation_share", "Share of failures beyond repair", optional=True),
        amount("expected_demand", "Mean demand, in place of the formula", "units", optional=True),
    ),
)

REJECTED_ROWS = Table(
    "rejected_rows",
    "published",
    "an input row that was not used",
    (),
    (
        Column("table", "text", "The input table"),
        Column("source", "text", "The file, sheet or query"),
        Column("row", "integer", "The row's number in its source"),
        Column("column", "text", "The column at fault", optional=True),
        Column("value", "text", "The value as written", optional=True),
        Column("reason", "text", "What is wrong, and the mend"),
    ),
)

ROW_COUNTS = Table(
    "row_counts",
    "published",
    "the rows of an input table that met one fate",
    ("table", "outcome", "rule"),
    (
        Column("table", "text", "The input table"),
        Column(
            "outcome",
            "text",
            "`read` = `kept` + `rejected` + `merged` + `excluded`; `adjusted` rows count in one of those too",
            choices=("read", "kept", "rejected", "merged", "excluded", "adjusted"),
        ),
        Column("rule", "text", "The rule that applied; empty text for `read` and `kept`"),
        amount("rows", "How many rows", "rows", kind="integer"),
    ),
)

EXPIRING_STOCK = Table(
    "expiring_stock",
    "working",
    "a row of the stock export with usable units and an expiry date",
    (),
    (PART_ID, _SITE, amount("on_hand", "Its units", "units"), STOCK.column("expiry_date")),
)

DATED_TERMS = Table(
    "dated_terms",
    "working",
    "a price, a supplier or an override of a part that has any with dates, whether or not it holds today",
    (),
    (
        Column("table", "text", "The input table"),
        PART_ID,
        *(replace(PRICE_BREAKS.column(name), optional=True) for name in ("supplier", "min_quantity", "unit_cost")),
        PART_SUPPLIERS.column("lead_time_days"),
        *map(OVERRIDES.column, ("reorder_point", "order_quantity", "site_id")),
        Column("valid_from", "date", "The first day on which it holds", optional=True),
        Column("valid_to", "date", "The last", optional=True),
    ),
)
