"""Columns that are read only to understand the others, and are gone once a table is clean."""

from dataclasses import replace
from functools import cache

from spareflow.tables import INPUT_TABLES, Column, Table
from spareflow.tables.schema import Kind
from spareflow.tables.spellings import column_spellings

_LINES = "orders purchases stock"
_TERMS = "suppliers price_breaks part_suppliers"
_HELPERS: tuple[tuple[str, str, Kind, str, str], ...] = (
    ("other_id", f"parts {_LINES}", "text", "", "Another name of the part, used where `part_id` is empty"),
    ("internal_id", "parts", "text", "", "The database's own number, by which other tables may name the part"),
    ("description", _LINES, "text", "", "The part's name"),
    ("year", "demand", "text", "", "The year, where `period` holds only the month"),
    ("order_id", "purchases", "text", "", "The purchase order"),
    ("reference", "orders", "text", "", "The document that a receipt or invoice follows from"),
    ("amended_from", "orders", "text", "", "The order that this one replaces"),
    (
        "unit",
        f"parts demand {_LINES}",
        "text",
        "",
        "The unit of the row's quantities; of a part, that in which it is bought",
    ),
    ("base_unit", f"parts {_LINES}", "text", "", "The unit in which the part is stocked"),
    ("base_quantity", "orders purchases", "number", "units", "The quantity in `base_unit`"),
    ("unit_factor", f"parts {_LINES}", "number", "", "Base units in `unit_divisor` of the row's units"),
    ("unit_divisor", _LINES, "number", "", "1 if empty"),
    ("quantity_in", "orders", "number", "units", "What came in, where `quantity` is what went out"),
    ("remaining", "orders", "number", "units", "What is left of a receipt"),
    (
        "scheduled_quantity",
        "purchases",
        "number",
        "units",
        "The row's share, where `quantity` repeats on each delivery date",
    ),
    ("received_quantity", "purchases", "number", "units", "Units delivered so far"),
    ("cancelled_quantity", "purchases", "number", "units", "Units that will not be delivered"),
    ("billed_quantity", "purchases", "number", "units", "Units invoiced; used where no receipts are recorded"),
    ("available", "stock", "number", "units", "Units of `on_hand` that are free"),
    ("blocked", "stock", "number", "units", "Units that must not be used"),
    ("in_inspection", "stock", "number", "units", "Units that wait for a quality check"),
    ("in_transit", "stock", "number", "units", "Units on their way between your own locations"),
    ("unit_cost", "purchases stock", "number", "money", "The price of `priced_per` units"),
    (
        "priced_per",
        "parts purchases price_breaks part_suppliers",
        "integer",
        "",
        "The number of units that the cost is for",
    ),
    ("value", _LINES, "number", "money", "The row's quantity at cost"),
    ("currency", f"parts {_LINES} {_TERMS}", "text", "", "The currency of the row's money"),
    ("exchange_rate", "parts purchases", "number", "", "What one unit of `currency` is worth in your own"),
    ("end_of_life", "parts", "date", "", "The day from which the part is discontinued"),
    ("lead_time_unit", "parts", "text", "", "Days, weeks or months, where a column of its own says so"),
    ("bin", "stock", "text", "", "The shelf"),
    ("batch", "stock", "text", "", "The batch or serial number"),
    ("location", f"demand needs overrides stockouts {_LINES}", "text", "", "The warehouse or storage location"),
    ("status", "demand purchases stock", "text", "", "The row's status"),
    ("line_status", "orders purchases", "text", "", "A second status, such as that of delivery"),
    ("document_type", "orders purchases", "text", "", "Order, quotation, return and the like"),
    ("item_type", "parts orders purchases", "text", "", "Goods, service and the like"),
    ("movement_type", "orders", "text", "", "Issue, receipt, transfer and the like"),
    ("direction", "orders", "text", "", "In or out, where quantities have no sign"),
    ("from_location", "orders", "text", "", "Where a movement started"),
    ("to_location", "orders", "text", "", "Where it ended"),
    ("special_stock", "stock", "text", "", "Whose stock it is, or what it is set aside for"),
    ("on_hold", "stock", "text", "", "Ticked if the row's units must not be used"),
    ("deleted", "orders purchases", "text", "", "Ticked if the line was deleted"),
    ("closed", "purchases", "text", "", "Ticked if nothing more will come"),
    ("returned", "purchases", "text", "", "Ticked if the goods go back to the supplier"),
    ("inactive", "parts", "text", "", "Ticked if the part is discontinued"),
    ("purchase_blocked", "parts", "text", "", "Ticked if it must not be bought"),
    ("active", "parts", "text", "", "Ticked unless it is discontinued"),
    ("purchasable", "parts", "text", "", "Ticked unless it must not be bought"),
    ("quotation", "orders", "text", "", "Ticked if the row is a quotation or a draft"),
    ("stocked", "parts", "text", "", "Ticked unless it is a service or the like"),
)
# A negative one of these is a return, which the rules must see.
_SIGNED = {"purchases": ("quantity", "open_quantity"), "stock": ("reserved", "unusable")}
_OFTEN_SOMETHING_ELSE = ("reserved", "expiry_date", "unusable", "open_quantity", "call_off", "preferred")


@cache
def readable_table(name: str) -> Table:
    """The table as it is read: its own columns, then its helpers."""
    table = INPUT_TABLES[name]
    own = (replace(one, minimum=None) if one.name in _SIGNED.get(name, ()) else one for one in table.columns)
    helpers = (
        Column(helper, kind, meaning, unit, optional=True, spellings=column_spellings(name, helper))
        for helper, tables, kind, unit, meaning in _HELPERS
        if name in tables.split() and helper not in table.column_names
    )
    return replace(table, columns=(*own, *helpers))


def is_helper(table: str, name: str) -> bool:
    return any(name == helper and table in tables.split() for helper, tables, *_ in _HELPERS)


def needs_fitting_values(table: str, name: str) -> bool:
    """Whether a header alone is too little: `Reserved` may head quantities, ticks or names."""
    return is_helper(table, name) or name in _OFTEN_SOMETHING_ELSE
