"""What people know that holds between two dates, and kits."""

from dataclasses import replace

from spareflow.tables import inputs
from spareflow.tables.schema import Column, Table
from spareflow.tables.shared import PART_ID, amount, share, units

_SITE = Column("site_id", "text", "The site; empty for all, or without a `sites` table", optional=True)
_SPAN = (Column("start_date", "date", "The first day"), Column("end_date", "date", "The last day"))
_REASON = Column("reason", "text", "In words")
FACT_KINDS = ("event", "past_event", "closure", "price_rise", "launch", "kit", "override", "supersession")

PLANNED_EVENTS = Table(
    "planned_events",
    "working",
    "a planned part in an event that has begun in the last year, or is to come",
    (),
    (
        Column("event", "integer", "The event's row in `events`, from 0"),
        PART_ID,
        _SITE,
        *_SPAN,
        amount("extra_quantity", "Units that the event adds over all its parts", "units", optional=True),
        amount("factor", "Demand over the usual; as measured, where none is given", optional=True),
    ),
)

EVENT_LIFTS = Table(
    "event_lifts",
    "published",
    "an event that has begun, and what it did to demand",
    (),
    (
        *inputs.EVENTS.columns[:5],
        amount("sold", "Units sold during it, or in the periods that it touches", "units"),
        amount("usual", "What the weeks around it would have sold in that time", "units"),
        amount("factor", "Its lift, as `events` takes it; empty where there is no usual demand", optional=True),
    ),
)

EVENT_PROPOSALS = Table(
    "event_proposals",
    "published",
    "a burst of a part's demand; if it will not come again, copy the row into `events`",
    (),
    (PART_ID, *_SPAN),
)

SALES_APART = Table(
    "sales_apart",
    "working",
    "sales that are not in `history`: what an event added, and those of kits",
    (),
    (
        PART_ID,
        _SITE,
        Column("order_date", "time", "When it was ordered"),
        units("quantity", "Units"),
        Column("is_line", "flag", "Whether the whole line is left out"),
        Column("is_of_event", "flag", "Whether an event added it"),
    ),
)

PLANNED_CLOSURES = Table(
    "planned_closures",
    "published",
    "days on which the supplier of a planned part, or a site, is closed",
    (),
    inputs.CLOSURES.columns,
)

WORKING_DAYS = Table(
    "working_days",
    "working",
    "a supplier or a site that does not work on every day of the week",
    (),
    (*inputs.CLOSURES.columns[:2], Column("weekmask", "text", "From Monday on, 1 for a day on which it works")),
)

PLANNED_TERMS = replace(
    inputs.DATED_TERMS, name="planned_terms", grain="a row of `dated_terms` for a planned part, or its listed cost"
)

PLANNED_BOM = Table(
    "planned_bom",
    "published",
    "a part that is in a kit at any depth, or that replaces another together with further ones",
    ("parent_id", "part_id"),
    (
        inputs.BOM.column("parent_id"),
        replace(PART_ID, meaning="The component"),
        amount("quantity", "Units of it for one of the parent", "units"),
    ),
)

LAUNCHES = Table(
    "launches",
    "published",
    "a new part whose demand is still forecast from other parts'",
    ("part_id",),
    (
        PART_ID,
        Column("first_sale_date", "date", "When it goes, or went, on sale"),
        Column("like_part_id", "text", "The part that it is like; empty for the earlier new parts", optional=True),
        amount("expected_demand", "What those say of it", "units a year"),
        share("own_share", "How much of its forecast now comes from its own sales"),
    ),
)

BOUGHT_AHEAD = Table(
    "bought_ahead",
    "working",
    "stock that a part holds on top of its policy, for a closure or before a price rises",
    (),
    (
        PART_ID,
        _SITE,
        Column("kind", "text", "What it is for", choices=("closure", "price_rise")),
        Column("need_date", "date", "When it must be at the site"),
        units("quantity", "Units"),
    ),
)

PRICE_RISES = Table(
    "price_rises",
    "working",
    "the next rise in the price of a part's usual lot",
    ("part_id",),
    (PART_ID, _SPAN[0], amount("price", "Today's", "money"), amount("new_price", "That from then on", "money")),
)

ASSEMBLY_PROPOSALS = Table(
    "assembly_proposals",
    "published",
    "kits to put together today",
    ("part_id", "site_id"),
    (
        replace(PART_ID, meaning="The kit"),
        _SITE,
        units("wanted", "What is owed or needed, and what will sell until more could be ready, less its position"),
        units("quantity", "As many of those as the components on hand allow"),
        _REASON,
    ),
)

DATED_FACTS = Table(
    "dated_facts",
    "published",
    "something that is known of a part and holds between two dates, or its place in kits",
    (),
    (
        PART_ID,
        Column("kind", "text", "What it is", choices=FACT_KINDS),
        *(replace(column, optional=True) for column in _SPAN),
        amount("added", "What facts of this kind add to tonight's order, on the first of them", "units", optional=True),
        _REASON,
    ),
)
