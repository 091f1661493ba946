"""Columns that are read only to understand the others, and are gone once a table is clean."""

from dataclasses import replace
from functools import cache

from spareflow.tables import INPUT_TABLES, Column, Table
from spareflow.tables.schema import Kind
from spareflow.tables.spellings import column_spellings

_LINES = "orders purchases stock"
_OPEN = "purchases transfers needs"
_PRICES = "price_breaks part_suppliers"
_COUNTED = f"demand transfers needs draft_purchases schedule overrides {_LINES} {_PRICES}"
_DATED = f"parts suppliers {_PRICES}"
_HELPERS: tuple[tuple[str, str, Kind, str, str], ...] = (
    ("other_id", f"parts {_LINES}", "text", "", "Another name of the part, used where `part_id` is empty"),
    ("internal_id", "parts", "text", "", "The database's own number, by which other tables may name the part"),
    ("description", _LINES, "text", "", "The part's name"),
    ("year", "demand", "text", "", "The year, where `period` holds only the month"),
    ("order_id", "purchases", "text", "", "The purchase order"),
    ("reference", "orders", "text", "", "The document that a receipt or invoice follows from"),
    ("amended_from", "orders", "text", "", "The order that this one replaces"),
    ("unit", f"parts {_COUNTED}", "text", "", "The unit of the row's quantities; of a part, that of its purchases"),
    ("base_unit", f"parts {_LINES}", "text", "", "The unit in which the part is stocked"),
    ("base_quantity", f"orders demand {_OPEN}", "number", "units", "The quantity in `base_unit`"),
    ("unit_factor", f"parts {_COUNTED}", "number", "", "Base units in `unit_divisor` of the row's units"),
    ("unit_divisor", _LINES, "number", "", "1 if empty"),
    ("minimum_unit", "parts", "text", "", "The unit of the supplier's minimum and multiple"),
    ("quantity_in", "orders", "number", "units", "What came in, where `quantity` is what went out"),
    ("remaining", "orders", "number", "units", "What is left of a receipt"),
    ("scheduled_quantity", "orders purchases", "number", "units", "The row's own, where `quantity` is something else"),
    ("open_quantity", "transfers needs", "number", "units", "Units still on their way, or still needed"),
    ("shipped_quantity", "transfers", "number", "units", "Units that have left the sender"),
    ("received_quantity", _OPEN, "number", "units", "Units delivered so far"),
    ("cancelled_quantity", "purchases", "number", "units", "Units that will not be delivered"),
    ("billed_quantity", "purchases", "number", "units", "Units invoiced; used where no receipts are recorded"),
    ("draft_date", "purchases", "date", "", "When it was drafted, where `order_date` is its confirmation"),
    ("receipt_date", "transfers", "date", "", "When it arrived"),
    ("available", "stock", "number", "units", "Units of `on_hand` that are free"),
    ("blocked", "stock", "number", "units", "Units that must not be used"),
    ("in_inspection", "stock", "number", "units", "Units that wait for a quality check"),
    ("in_transit", "stock", "number", "units", "Units on their way between your own locations"),
    ("reserved_for_jobs", "stock", "number", "units", "Units promised to production, on top of `reserved`"),
    ("reserved_for_subcontracts", "stock", "number", "units", "The same for subcontractors"),
    ("reserved", "parts", "number", "units", "All that is promised, where the stock table shows less"),
    ("on_order", "parts", "number", "units", "All that is on order, where no other table shows it"),
    ("stock_date", "stock", "date", "", "The day whose stock the row shows"),
    ("unit_cost", "purchases stock", "number", "money", "The price of `priced_per` units"),
    ("controlled_cost", "parts", "number", "money", "The cost where `price_control` says so"),
    ("price_control", "parts", "text", "", "Which of two costs holds"),
    ("priced_per", f"parts purchases stock {_PRICES}", "integer", "", "The number of units that the cost is for"),
    ("price_unit", "purchases", "text", "", "The unit that the price is for; it is not used unless that is `unit`"),
    ("value", _LINES, "number", "money", "The row's quantity at cost"),
    ("currency", f"schedule {_LINES} {_DATED}", "text", "", "The currency of the row's money"),
    ("exchange_rate", f"purchases {_DATED}", "number", "", "What one unit of `currency` is worth in your own"),
    ("valid_from", f"overrides {_DATED}", "date", "", "The first day on which the row holds"),
    ("valid_to", _DATED, "date", "", "The last"),
    ("end_of_life", "parts", "date", "", "The day from which the part is discontinued"),
    ("lead_time_unit", "parts", "text", "", "Days, weeks or months, where a column of its own says so"),
    ("procurement", "parts", "text", "", "Bought, made or fetched from another site"),
    ("special_procurement", "parts", "text", "", "A second such column"),
    ("site_id", "parts", "text", "", "The site that the row is for, where a part has several"),
    ("bin", "stock", "text", "", "The shelf"),
    ("batch", "stock", "text", "", "The batch or serial number"),
    ("location", f"demand needs overrides stockouts {_LINES}", "text", "", "The warehouse or storage location"),
    ("status", f"demand stock {_OPEN} {_PRICES}", "text", "", "The row's status"),
    ("line_status", "orders purchases", "text", "", "A second status, such as that of delivery"),
    ("document_type", "orders purchases", "text", "", "Order, quotation, return and the like"),
    ("document_category", "purchases", "text", "", "A second such column"),
    ("item_type", "parts orders purchases", "text", "", "Goods, service and the like"),
    ("movement_type", "orders", "text", "", "Issue, receipt, transfer and the like"),
    ("direction", "orders", "text", "", "In or out, where quantities have no sign"),
    ("from_location", "orders", "text", "", "Where a movement started"),
    ("to_location", "orders", "text", "", "Where it ended"),
    ("special_stock", _LINES, "text", "", "Whose stock it is, or what it is set aside for"),
    ("project", _LINES, "text", "", "Filled if the goods belong to a project, and not to the stock"),
    ("sales_document", "stock", "text", "", "Filled if they belong to a customer's order"),
    ("account_assignment", "purchases", "text", "", "Filled if they are bought for a cost centre or the like"),
    ("drop_ship", "orders purchases", "text", "", "Ticked or filled if the supplier delivers to the customer"),
    ("on_hold", "stock", "text", "", "Ticked if the row's units must not be used"),
    ("deleted", f"orders {_OPEN}", "text", "", "Ticked if the line was deleted"),
    ("closed", _OPEN, "text", "", "Ticked if nothing more will come"),
    ("returned", "purchases", "text", "", "Ticked if the goods go back to the supplier"),
    ("inactive", f"parts {_PRICES}", "text", "", "Ticked if the part or the row is discontinued"),
    ("purchase_blocked", "parts", "text", "", "Ticked if it must not be bought"),
    ("active", f"parts {_PRICES}", "text", "", "Ticked unless it is discontinued"),
    ("purchasable", "parts", "text", "", "Ticked unless it must not be bought"),
    ("quotation", "orders", "text", "", "Ticked if the row is a quotation or a draft"),
    ("stocked", "parts", "text", "", "Ticked unless it is a service or the like"),
)
_HELPERS_OF = {(table, helper) for helper, tables, *_ in _HELPERS for table in tables.split()}
# A negative one of these is a return, which the rules must see.
_SIGNED = {"purchases": ("quantity", "open_quantity"), "stock": ("reserved", "unusable", "in_transit")}
_OFTEN_SOMETHING_ELSE = ("reserved", "expiry_date", "unusable", "open_quantity", "call_off", "preferred", "made")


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
    """A few are in the clean table as well. Until then they are absent, and not empty, unless a file has them."""
    return (table, name) in _HELPERS_OF


def needs_fitting_values(table: str, name: str) -> bool:
    """Whether a header alone is too little: `Reserved` may head quantities, ticks or names."""
    return is_helper(table, name) or name in _OFTEN_SOMETHING_ELSE
