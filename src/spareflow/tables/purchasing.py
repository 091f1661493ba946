"""Whole orders to suppliers: the lots that allow for them, and what a buyer is handed."""

from dataclasses import replace

from spareflow.tables.schema import Column, Table
from spareflow.tables.shared import PART_ID, SITE_ID, money

LINE_KINDS = ("due", "joins", "for_minimum")
DEFERRALS = ("rhythm", "minimum", "spend_limit", "closed")
ADVICE = ("bring_forward", "put_off", "cancel")


_SUPPLIER = Column("supplier", "text", "Who to order from; empty for the parts that name nobody", optional=True)
_SITE = replace(SITE_ID, meaning="The site to deliver to; empty without a `sites` table", optional=True)
_JOINT_TERMS = (
    Column("order_quantity", "integer", "The lot: its maximum less its reorder point", "units", minimum=1),
    Column("gap", "integer", "Its maximum less its join point", "units", minimum=1),
    Column("yearly_purchases", "number", "Purchases, if all demand is sold", "lines a year", minimum=0),
    money("whole_order_cost", "Its share of the whole orders, and what its own cost the rest", unit="money a year"),
    money("unstocked_cost", "The same if it is not stocked", unit="money a year"),
    *(
        Column(f"depth_{quarters}", "number", f"Weight of an even spread down to {quarters}/4 of the lot", minimum=0)
        for quarters in range(5)
    ),
)
JOINT_TERMS = [column.name for column in _JOINT_TERMS]

LOT_TERMS = Table(
    "lot_terms",
    "working",
    "a reorder part with price breaks or a supplier's minimum value, and the range of lots that is cheapest in all",
    ("part_id",),
    (
        PART_ID,
        Column(
            "least_lot",
            "integer",
            "The smallest lot that has the price, and its share of the minimum",
            "units",
            minimum=1,
        ),
        Column("most_lot", "number", "The largest that has it, and can be used", "units", optional=True, minimum=1),
        money("price", "What each unit then costs"),
    ),
)

JOINT_LOTS = Table(
    "joint_lots",
    "working",
    "a lot of a part that joins its supplier's orders, at a site that buys",
    ("part_id", "site", "order_quantity"),
    (
        PART_ID,
        Column("site", "integer", "The site's place in `planned_sites`; 0 without any", minimum=0),
        *_JOINT_TERMS,
        Column("is_searched", "flag", "Whether policies are chosen with it, and not only appraised"),
        Column("supplier_orders", "number", "Orders to the part's supplier", "orders a year", minimum=0),
    ),
)

PURCHASE_ORDERS = Table(
    "purchase_orders",
    "published",
    "an order to send to a supplier now, for a site",
    ("supplier", "site_id"),
    (
        _SUPPLIER,
        _SITE,
        Column("lines", "integer", "Its rows in `purchase_order_lines`", "lines", minimum=1),
        money("value", "What they cost"),
        money("order_cost", "The supplier's cost of a whole order, on top", optional=True),
        money("min_order_value", "The least that the supplier takes", optional=True),
        Column("due_date", "date", "When the last line should arrive"),
        Column("reason", "text", "Why it goes out now, and how it meets the minimum"),
        Column("reference", "text", "Its number: the same whenever this order is written again", optional=True),
    ),
)

PURCHASE_ORDER_LINES = Table(
    "purchase_order_lines",
    "published",
    "a part on one of the `purchase_orders`",
    ("part_id", "site_id"),
    (
        _SUPPLIER,
        _SITE,
        PART_ID,
        Column("quantity", "number", "Units to order; a fraction only for such packs", "units", minimum=0),
        money("unit_price", "What each costs at that quantity"),
        money("value", "What they cost"),
        Column("due_date", "date", "When they should arrive if ordered on `as_of`"),
        Column(
            "kind",
            "text",
            "`due`: the part needs an order; `joins`: it is at or below its join point; `for_minimum`: it is bought "
            "early to reach the supplier's minimum",
            choices=LINE_KINDS,
        ),
        Column("reason", "text", "Position, reorder point, rounding and price, in numbers"),
    ),
)

DEFERRED_LINES = Table(
    "deferred_lines",
    "published",
    "a part that is due, or would join an order, and is left to a later plan in whole or in part",
    ("part_id", "site_id"),
    (
        _SUPPLIER,
        _SITE,
        PART_ID,
        Column("quantity", "number", "Units that are not ordered now", "units", minimum=0),
        money("value", "What they would have cost"),
        Column(
            "cause",
            "text",
            "`rhythm`: the supplier's next order is not yet due; `minimum`: waiting for its minimum value costs less "
            "than reaching it now; `spend_limit`: other lines protect more; `closed`: the supplier is closed",
            choices=DEFERRALS,
        ),
        Column("until", "date", "The day of the later order that the risk is reckoned for"),
        Column("stockout_chance", "number", "That it runs out before that order arrives", "share", False, 0, 1),
        Column("units_at_risk", "number", "Further units short that are expected for the delay", "units", minimum=0),
        money("value_at_risk", "Those units, at their lost-sale cost or else their unit cost"),
        Column("reason", "text", "Why it waits, and at what risk"),
    ),
)

PURCHASE_ADVICE = Table(
    "purchase_advice",
    "published",
    "a change to ask for in an open purchase; no rows without a `stock` table",
    (),
    (
        replace(_SUPPLIER, meaning="Who it was placed with"),
        _SITE,
        PART_ID,
        Column("order_date", "date", "When it was placed", optional=True),
        Column("expected_date", "date", "When it should arrive as things stand"),
        Column("advice", "text", "What to ask for", choices=ADVICE),
        Column("quantity", "integer", "The units that this concerns", "units", minimum=1),
        Column("new_date", "date", "The date to ask for", optional=True),
        money(
            "money_at_stake",
            "To bring forward: the expected shortage; to put off: the holding saved; to cancel: the units' cost",
        ),
        Column("reason", "text", "Why, in numbers"),
        Column("order_id", "text", "The purchase order's number, where the export has it", optional=True),
    ),
)
