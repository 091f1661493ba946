"""The synthetic company as Odoo 17 exports its lists."""

import csv
from datetime import datetime, time
from itertools import groupby

from .company import Export, as_csv
from .workbooks import as_xlsx

STOCK, CUSTOMERS, VENDORS = "WH/Stock", "Partners/Customers", "Partners/Vendors"
PRODUCTS = (
    "Internal Reference|Name|Product Type|Active|Sales Price|Cost|Customer Lead Time|Unit of Measure"
    "|Vendors/Vendor|Vendors/Delivery Lead Time"
)
QUANTS = "Location|Product|Inventoried Quantity|Reserved Quantity|Available Quantity|Counted Quantity|Unit of Measure"
SALES = "Order Reference|Order Date|Customer|Status|Invoice Status|Currency|Total"
SALE_LINES = "Product|Description|Quantity|Unit of Measure|Unit Price|Taxes"
PURCHASES = "Order Reference|Vendor|Status|Order Deadline|Confirmation Date|Arrival|Receipt Status|Currency"
PURCHASE_LINES = "Product|Quantity|Unit of Measure|Total Quantity|Received Qty|Billed Qty|Unit Price|Expected Arrival"
MOVES = "Date|Reference|Source|Product|From|To|Quantity|Unit of Measure|Status"
GERMAN = (
    "Internal Reference=Interne Referenz|Product Type=Produktart|Active=Aktiv|Sales Price=Verkaufspreis|Cost=Kosten"
    "|Customer Lead Time=Kundenvorlaufzeit|Unit of Measure=Maßeinheit|Vendors=Lieferanten|Vendor=Lieferant"
    "|Delivery Lead Time=Liefervorlaufzeit|Location=Lagerort|Product=Produkt|Inventoried Quantity=Inventarisierte Menge"
    "|Reserved Quantity=Reservierte Menge|Available Quantity=Verfügbare Menge|Counted Quantity=Gezählte Menge"
    "|Order Reference=Auftragsreferenz|Order Date=Auftragsdatum|Customer=Kunde|Invoice Status=Rechnungsstatus"
    "|Currency=Währung|Total=Gesamt|Order Lines=Auftragspositionen|Description=Beschreibung|Quantity=Menge"
    "|Unit Price=Einzelpreis|Taxes=Steuern|Order Deadline=Auftragsfrist|Confirmation Date=Bestätigungsdatum"
    "|Arrival=Ankunft|Receipt Status=Wareneingangsstatus|Total Quantity=Gesamtmenge|Received Qty=Erhaltene Menge"
    "|Billed Qty=Abgerechnete Menge|Expected Arrival=Erwartete Ankunft|Units=Einheiten|Hours=Stunden"
    "|Storable Product=Lagerfähiges Produkt|Service=Dienstleistung|Quotation=Angebot|Quotation Sent=Angebot gesendet"
    "|Sales Order=Verkaufsauftrag|Purchase Order=Einkaufsauftrag|RFQ=Angebotsanfrage|RFQ Sent=Anfrage gesendet"
    "|Cancelled=Storniert|Not Received=Nicht erhalten|Partially Received=Teilweise erhalten"
    "|Fully Received=Vollständig erhalten|Fully Invoiced=Vollständig abgerechnet|Nothing to Invoice=Nichts abzurechnen"
)


def _label(part):
    return f"[{part.code}] {part.name}"


def _at(day, hour=9):
    return day and datetime.combine(day, time(hour, 41, 7))


def _clock(sale):
    return _at(sale.day).time()


def _nested(parent, children):
    """A record's own cells are on its first row only."""
    return [[*([None] * len(parent) if at else parent), *child] for at, child in enumerate(children)]


def _header(parent, lines):
    return [*parent.split("|"), *(f"Order Lines/{name}" for name in lines.split("|"))]


def _products(company):
    yield PRODUCTS.split("|")
    for at, part in enumerate(company.parts):
        own = [part.code, part.name, "Storable Product", not part.discontinued, part.cost * 2, part.cost, 2, "Units"]
        # The first vendor is the one that Odoo buys from.
        yield from _nested(own, [[part.supplier, part.lead_days], ["Elm Surplus", 90]][: 1 + (at % 4 == 1)])
    yield ["FITTING", "Fitting on site", "Service", True, 80.0, 0.0, 0, "Hours", None, None]


def _quants(company):
    for part in company.parts:
        east = (part.usable - part.reserved) // 3
        places = [(STOCK, part.usable - east, part.reserved), ("EAST/Stock/Shelf 2", east, 0)]
        for place, held, reserved in [*places, ("WH/Quarantine", part.blocked, 0)]:
            if held:
                yield [place, _label(part), float(held), float(reserved), float(held - reserved), 0.0, "Units"]


def _grouped_quants(company):
    """A grouped list puts each group's name, size and sums above its rows."""
    yield QUANTS.split("|")
    for place, group in groupby(sorted(_quants(company)), key=lambda row: row[0]):
        rows = list(group)
        yield [f"{place} ({len(rows)})", None, *(sum(row[at] for row in rows) for at in (2, 3)), None, 0.0, None]
        yield from rows


def _orders(company):
    parts = {part.code: part for part in company.parts}
    for (order, day), sales in groupby(company.sales, key=lambda sale: (sale.order, sale.day)):
        yield order, day, [(parts[sale.part], float(sale.quantity)) for sale in sales]


def _sales(company):
    yield _header(SALES, SALE_LINES)
    for order, day, sold in reversed(list(_orders(company))):
        lines = [[_label(part), part.name, quantity, "Units", part.cost * 2, "19%"] for part, quantity in sold]
        if order % 9 == 0:
            lines.insert(0, [None, "For the spring overhaul", 0.0, None, 0.0, None])  # A section heading.
        if order % 13 == 0:
            lines.append(["[FITTING] Fitting on site", "Fitting on site", 2.5, "Hours", 80.0, "19%"])
        customer, total = f"Harbour Works {order % 7}, Stores", sum(line[2] * line[4] for line in lines)
        if order % 8 == 0:
            status = "Quotation Sent" if order % 16 else "Quotation"
            own = [f"S{2 * order + 1:05}", _at(day, 15), customer, status, "Nothing to Invoice", "EUR", total]
            yield from _nested(own, lines)
        own = [f"S{2 * order:05}", _at(day), customer, "Sales Order", "Fully Invoiced", "EUR", total]
        yield from _nested(own, lines)


def _purchases(company):
    parts = {part.code: part for part in company.parts}
    for one in reversed(company.purchases):
        part, placed = parts[one.part], _at(one.ordered)
        # Only Total Quantity is in pieces. A cancelled back order also leaves the order "Fully Received".
        unit, boxes = "Units" if part.box == 1 else f"Box of {part.box}", one.received / part.box
        receipt = "Fully Received" if one.closed else "Partially Received" if one.received else "Not Received"
        ordered = [_label(part), one.quantity / part.box, unit, float(one.quantity)]
        terms = [part.cost * part.box, _at(one.due, 12)]
        if not one.closed or one.number % 10 == 0:
            status = ("RFQ", "RFQ Sent", "Cancelled")[one.number % 3]
            own = [f"P{2 * one.number + 1:05}", "Elm Surplus", status, placed, None, None, None, "USD"]
            yield own, [*ordered, 0.0, 0.0, *terms]
        own = [f"P{2 * one.number:05}", part.supplier, "Purchase Order", placed, placed, _at(one.received_on)]
        yield [*own, receipt, "EUR"], [*ordered, boxes, boxes * one.closed, *terms]


def _moves(company):
    parts = {part.code: part for part in company.parts}
    for order, day, sold in _orders(company):
        out, source, part = f"WH/OUT/{order:05}", f"S{2 * order:05}", sold[0][0]
        shelf = STOCK if order % 6 else "WH/Output"
        for one, quantity in sold:
            if shelf != STOCK:
                yield _at(day, 8), f"WH/PICK/{order:05}", source, one, STOCK, shelf, quantity, "Done"
            yield _at(day), out, source, one, shelf, CUSTOMERS, quantity, "Done"
        if order % 25 == 0:  # Validated by mistake and returned at once.
            wrong = f"WH/OUT/{order + 5000:05}"
            yield _at(day, 10), wrong, source, part, STOCK, CUSTOMERS, 50.0, "Done"
            yield _at(day, 11), f"WH/RET/{order:05}", f"Return of {wrong}", part, CUSTOMERS, STOCK, 50.0, "Done"
        if order % 15 == 0:
            yield _at(day, 13), f"WH/INT/{order:05}", None, part, STOCK, "EAST/Stock/Shelf 2", 12.0, "Done"
        if order % 35 == 0:
            counted = "Virtual Locations/Inventory adjustment"
            yield _at(day, 16), "Product Quantity Updated", None, part, STOCK, counted, 7.0, "Done"
            yield _at(day, 17), f"SP/{order:05}", None, part, STOCK, "Virtual Locations/Scrap", 2.0, "Done"
    for one in company.purchases:
        names = f"WH/IN/{one.number:05}", f"P{2 * one.number:05}", parts[one.part], VENDORS, STOCK
        if one.received:
            yield _at(one.received_on), *names, float(one.received), "Done"
        else:
            yield _at(one.ordered), *names, float(one.quantity), "Available"


def _move_lines(company):
    yield MOVES.split("|")
    for when, name, source, part, *route, quantity, status in sorted(_moves(company), key=lambda move: move[0])[::-1]:
        yield [when, name, source, _label(part), *route, quantity, "Units", status]


def _order_tables(company):
    return [
        list(_products(company)),
        [QUANTS.split("|"), *_quants(company)],
        list(_sales(company)),
        [_header(PURCHASES, PURCHASE_LINES), *([*own, *line] for own, line in _purchases(company))],
    ]


def _workbook(rows):
    return as_xlsx({"Sheet1": list(rows)}, "yyyy-mm-dd hh:mm:ss")


def sales_orders(company):
    names = "Product (product.template)", "Quants (stock.quant)", "Sales Order (sale.order)"
    files = {}
    for name, rows in zip([*names, "Purchase Order (purchase.order)"], _order_tables(company), strict=True):
        rows = [[None if cell is False else cell for cell in row] for row in rows]  # An unticked box is an empty cell.
        files[f"{name}.csv"] = as_csv(rows, quoting=csv.QUOTE_ALL).encode()
    return Export(files, company.timed(_clock).with_drafts(lambda number: number % 3 < 2))


def stock_moves(company):
    number, *of_order = PURCHASES.split("|")
    header = [number, *(f"{number}/{name}" for name in of_order), *PURCHASE_LINES.split("|")]
    tables = {
        "Product Variant (product.product)": _products(company),
        "Quants (stock.quant)": _grouped_quants(company),
        "Product Moves (Stock Move Line) (stock.move.line)": _move_lines(company),
        "Purchase Order Line (purchase.order.line)": [header, *([*own, *line] for own, line in _purchases(company))],
    }
    return Export(
        {f"{name}.xlsx": _workbook(rows) for name, rows in tables.items()},
        company.timed(_clock).with_drafts(lambda number: number % 3 < 2),
    )


def german(company):
    words = dict(pair.split("=") for pair in GERMAN.split("|"))
    names = "Produkt (product.template)", "Quanten (stock.quant)", "Verkaufsauftrag (sale.order)"
    files = {}
    for name, (header, *rows) in zip([*names, "Einkaufsauftrag (purchase.order)"], _order_tables(company), strict=True):
        header = ["/".join(words.get(step, step) for step in path.split("/")) for path in header]
        files[f"{name}.xlsx"] = _workbook([header, *([words.get(cell, cell) for cell in row] for row in rows)])
    return Export(files, company.timed(_clock).with_drafts(lambda number: number % 3 < 2))


SHAPES = {"odoo_sales_orders": sales_orders, "odoo_stock_moves": stock_moves, "odoo_german": german}
