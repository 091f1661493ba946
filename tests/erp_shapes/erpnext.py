"""The synthetic company as ERPNext 15 exports its lists and reports."""

import csv
from collections import Counter
from datetime import datetime, time
from itertools import groupby

from .company import FIRST_DAY, LAST_DAY, Export, as_csv
from .workbooks import as_xlsx

FIRM, STORES, EAST, REJECTED = "Synthetic Spares", "Stores - SS", "East Depot - SS", "Rejected - SS"
ITEMS = (
    "ID|Item Code|Item Name|Item Group|Default Unit of Measure|Disabled|Maintain Stock|Valuation Rate"
    "|Standard Selling Rate|Lead Time in days|End of Life|Shelf Life In Days|Company (Item Defaults)"
    "|Default Supplier (Item Defaults)|UOM (UOMs)|Conversion Factor (UOMs)"
)
BINS = "ID|Item Code|Warehouse|Actual Qty|Reserved Qty|Ordered Qty|Projected Qty|UOM|Valuation Rate|Stock Value"
BALANCES = (
    "Item|Item Name|Item Group|Warehouse|Stock UOM|Balance Qty|Balance Value|Opening Qty|Opening Value|In Qty|In Value"
    "|Out Qty|Out Value|Valuation Rate|Reserved Stock|Company"
)
LEDGER = (
    "Date|Item|Item Name|Stock UOM|In Qty|Out Qty|Balance Qty|Warehouse|Item Group|Brand|Description|Incoming Rate"
    "|Avg Rate (Balance Stock)|Valuation Rate|Balance Value|Value Change|Voucher Type|Voucher #|Batch|Serial No"
    "|Project|Company"
)
ANALYSIS = (
    "Date|Required By|Purchase Order|Status|Supplier|Project|Item Code|Qty|Received Qty|Pending Qty|Billed Qty"
    "|Qty to Bill|Amount|Billed Amount|Pending Amount|Received Qty Amount|Warehouse|Company"
)
SALES = "ID|Series|Customer|Order Type|Date|Company|Currency|Exchange Rate|Status|Amended From"
SALE_LINES = "Item Code|Item Name|Quantity|UOM|UOM Conversion Factor|Rate|Warehouse"
PURCHASES = "ID|Supplier|Date|Company|Currency|Status"
PURCHASE_LINES = "Item Code|Required By|Quantity|Stock UOM|UOM|UOM Conversion Factor|Qty in Stock UOM|Rate|Received Qty"


def _nested(parent, children):
    """A document's own cells are on its first row only."""
    return [[*([""] * len(parent) if at else parent), *child] for at, child in enumerate(children)]


def _header(parent, lines):
    return [*parent.split("|"), *(f"{name} (Items)" for name in lines.split("|"))]


def _items(company, valued):
    yield ITEMS.split("|")
    yield from _nested(
        ["FREIGHT", "FREIGHT", "Freight", "Services", "Nos", 0, 0, 0, 30, 0, "", 0], [[FIRM, "", "", ""]]
    )
    for part in reversed(company.parts):
        own = [part.code, part.code, part.name, "Products", "Nos", int(part.discontinued), 1, part.cost * valued]
        own += [part.cost * 2, part.lead_days or 0, "2099-12-31", 0, FIRM, part.supplier]
        yield from _nested(own, [["Nos", 1.0], ["Box", float(part.box)]][: 1 + (part.box > 1)])


def _shelves(company):
    for part in company.parts:
        east = (part.usable - part.reserved) // 3
        places = [(STORES, part.usable - east, part.reserved), (EAST, east, 0), (REJECTED, part.blocked, 0)]
        yield from ((part, place, float(held), float(reserved)) for place, held, reserved in places if held)


def _bins(company):
    yield BINS.split("|")
    for at, (part, place, held, reserved) in enumerate(_shelves(company)):
        coming = sum(one.still_to_come for one in company.purchases if one.part == part.code and place == STORES)
        counts = [held, reserved, float(coming), held - reserved + coming]
        yield [f"{(at + 9) * 71234567891:x}"[:10], part.code, place, *counts, "Nos", part.cost, held * part.cost]


def _orders(company):
    parts = {part.code: part for part in company.parts}
    for (order, day), sales in groupby(company.sales, key=lambda sale: (sale.order, sale.day)):
        yield order, day, [(parts[sale.part], sale.quantity) for sale in sales]


def _sale_line(part, pieces):
    box = part.box if pieces % part.box == 0 else 1
    return [part.code, part.name, pieces / box, "Box" if box > 1 else "Nos", float(box), part.cost * 2 * box, STORES]


def _sales(company):
    yield _header(SALES, SALE_LINES)
    for order, day, sold in reversed(list(_orders(company))):
        name, lines = f"SAL-ORD-{day.year}-{2 * order:05}", [_sale_line(*line) for line in sold]
        own = ["SAL-ORD-.YYYY.-", f"Harbour Works {order % 7}", "Sales", day, FIRM, "EUR", 1.0]
        if order % 13 == 0:
            lines.append(["FREIGHT", "Freight", 1.0, "Nos", 1.0, 30.0, ""])
        if order % 11 == 0:
            yield from _nested([f"SAL-ORD-{day.year}-{2 * order + 1:05}", *own, "Draft", ""], lines)
        if order % 17:
            yield from _nested([name, *own, "Completed" if order % 5 else "To Bill", ""], lines)
        else:  # A submitted order cannot be edited: it is cancelled, and a corrected copy takes its place.
            yield from _nested([f"{name}-1", *own, "Completed", name], lines)
            yield from _nested([name, *own, "Cancelled", ""], [_sale_line(part, 10 * pieces) for part, pieces in sold])


def _purchases(company):
    parts = {part.code: part for part in company.parts}
    for one in company.purchases:
        status = "Completed" if one.received == one.quantity else "Closed" if one.closed else "To Receive and Bill"
        yield one, parts[one.part], f"PUR-ORD-{one.ordered.year}-{2 * one.number:05}", status


def _purchase_orders(company):
    yield _header(PURCHASES, PURCHASE_LINES)
    for one, part, name, status in reversed(list(_purchases(company))):
        own = [part.supplier, one.ordered, FIRM, "EUR"]
        line = [part.code, one.due, one.quantity / part.box, "Nos", "Box" if part.box > 1 else "Nos", float(part.box)]
        line += [float(one.quantity), part.cost * part.box]
        if not one.closed or one.number % 10 == 0:
            unplaced = f"PUR-ORD-{one.ordered.year}-{2 * one.number + 1:05}"
            yield [unplaced, *own, "Draft" if one.number % 2 else "Cancelled", *line, 0.0]
        yield [name, *own, status, *line, one.received / part.box]


def _analysis(company):
    """The report names no unit, so here everything is bought by the piece."""
    for one, part, name, status in _purchases(company):
        billed = one.received * one.closed
        counts = [one.quantity, one.received, one.quantity - one.received, billed, one.quantity - billed]
        amounts = [pieces * part.cost for pieces in (one.quantity, billed, one.quantity - billed, one.received)]
        yield [one.ordered, one.due, name, status, part.supplier, "", part.code, *counts, *amounts, STORES, FIRM]


def _vouchers(company):
    for order, day, sold in _orders(company):
        # An invoice with "Update Stock" ticked ships the goods itself.
        kind, series = ("Delivery Note", "MAT-DN") if order % 6 else ("Sales Invoice", "ACC-SINV")
        part, number = sold[0][0], f"{day.year}-{order:05}"
        yield from ((day, 10, one, STORES, -pieces, kind, f"{series}-{number}") for one, pieces in sold)
        if order % 25 == 0:  # Submitted by mistake and returned at once.
            yield day, 11, part, STORES, -50, "Delivery Note", f"MAT-DN-{day.year}-{order + 5000:05}"
            yield day, 12, part, STORES, 50, "Delivery Note", f"MAT-DN-RET-{number}"
        if order % 15 == 0:
            yield day, 13, part, STORES, -12, "Stock Entry", f"MAT-STE-{number}"
            yield day, 13, part, EAST, 12, "Stock Entry", f"MAT-STE-{number}"
    for one, part, _, _ in _purchases(company):
        if day := one.received_on:
            yield day, 9, part, STORES, one.received, "Purchase Receipt", f"MAT-PRE-{day.year}-{one.number:05}"


def _entries(company):
    """The vouchers between an opening count that keeps balances above zero and a closing one that gives the stock."""
    vouchers, balance, opening = sorted(_vouchers(company), key=lambda entry: entry[:2]), Counter(), Counter()
    for _, _, part, place, change, *_ in vouchers:
        balance[part, place] += change
        opening[part, place] = max(opening[part, place], -balance[part, place])
    held = Counter({(part, place): pieces for part, place, pieces, _ in _shelves(company)})
    first, last = [], []
    for key in {**balance, **held}:
        start = max(opening[key], held[key] - balance[key])
        first.append((FIRST_DAY, 7, *key, start, "Stock Reconciliation", f"MAT-RECO-{FIRST_DAY.year}-00001"))
        change = held[key] - start - balance[key]
        last.append((LAST_DAY, 18, *key, change, "Stock Reconciliation", f"MAT-RECO-{LAST_DAY.year}-00001"))
    return [entry for entry in [*first, *vouchers, *last] if entry[4]]


def _ledger(company):
    balance = Counter()
    for day, hour, part, place, change, kind, voucher in _entries(company):
        balance[part, place] += change
        row = [datetime.combine(day, time(hour, 20)), part.code, part.name, "Nos", max(change, 0), min(change, 0)]
        row += [balance[part, place], place, "Products", "", part.name, part.cost * (change > 0), part.cost, part.cost]
        yield [*row, balance[part, place] * part.cost, change * part.cost, kind, voucher, "", "", "", FIRM]


def _balances(company):
    entries = _entries(company)
    for part, place, held, reserved in _shelves(company):
        gone = -sum(entry[4] for entry in entries if entry[2:4] == (part, place) and entry[4] < 0)
        flows = [figure for pieces in (held, 0, held + gone, gone) for figure in (pieces, pieces * part.cost)]
        yield [part.code, part.name, "Products", place, "Nos", *flows, part.cost, reserved, FIRM]


def _with_total(rows, label):
    """Frappe adds up every column of numbers, rates too, and has no label for the row under a column of dates."""
    columns = list(zip(*rows, strict=True))
    sums = [sum(cells) if isinstance(cells[0], int | float) else "" for cells in columns]
    return [*zip(*columns, strict=True), [label, *sums[1:]]] if columns else []


def _report(header, rows, filters=()):
    return as_xlsx({"Query Report": [*filters, header.split("|"), *rows]})


def sales_orders(company):
    shown = company.without("receipt_dates")
    tables = {"Item": _items(shown, valued=True), "Bin": _bins(shown)}
    tables |= {"Sales Order": _sales(shown), "Purchase Order": _purchase_orders(shown)}
    files = {f"{name}.csv": as_csv(rows, quoting=csv.QUOTE_NONNUMERIC).encode() for name, rows in tables.items()}
    return Export(files, shown.with_drafts(lambda number: number % 2))


def stock_ledger(company):
    """The items' own rate is unset, so costs are in the stock reports. The ledger's receipts name no order."""
    filters = [["Company", FIRM], ["From Date", str(FIRST_DAY)], ["To Date", str(LAST_DAY)], []]
    files = {
        "Item.xlsx": as_xlsx({"Item": list(_items(company, valued=False))}),
        "Stock Balance.xlsx": _report(BALANCES, _with_total(_balances(company), "Total"), filters),
        "Stock Ledger.xlsx": _report(LEDGER, _ledger(company)),
        "Purchase Order Analysis.xlsx": _report(ANALYSIS, _with_total(_analysis(company), "")),
    }
    return Export(files, company.without("receipt_dates").timed(lambda _: "10:20"))


SHAPES = {"erpnext_sales_orders": sales_orders, "erpnext_stock_ledger": stock_ledger}
