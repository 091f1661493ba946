"""The synthetic company as NetSuite's saved searches and reports export it."""

from datetime import date, timedelta
from itertools import groupby
from xml.sax.saxutils import escape

from .company import FIRST_DAY, LAST_DAY, SUPPLIERS, Export, as_csv

ITEMS = (
    "Internal ID,Name,Display Name,Description,Type,Base Price,Purchase Price,Preferred Vendor,Purchase Lead Time,"
    "Primary Stock Unit,Inactive,On Hand"
)
BY_LOCATION = f"{ITEMS},Inventory Location,Location On Hand,Location Committed,Location Available"
LINES = (
    "Internal ID,Order Type,*,Date,Location,Period,Type,Document Number,Name,Account,Memo,Amount,Status,Item,"
    "Quantity,Quantity in Transaction Units,Units,Item Rate,Quantity Fulfilled/Received,Quantity Billed"
)
PURCHASES = f"{LINES},Due Date/Receive By,Expected Receipt Date,Closed"
CUSTOMERS = ("101 Harbour Works", "102 North Quay Ltd", "103 Tern Ferries")
KINDS = {
    "Quote": ("EST", 10000, "Estimates"),
    "Sales Order": ("SO", 20000, "Sales Orders"),
    "Invoice": ("INV", 30000, "1100 Accounts Receivable"),
    "Purchase Order": ("PO", 40000, "Purchase Orders"),
    "Item Receipt": ("IR", 50000, "2050 Inventory Received Not Billed"),
    "Bill": ("VB", 60000, "2000 Accounts Payable"),
}


def saved_searches(company):
    """One search each for items by location, sales lines and purchase lines, with the main lines left in."""
    sales = [row for row in _sales(company) if row["Type"] in ("Sales Order", "Quote")]
    purchases = [row for row in _purchases(company) if row["Type"] == "Purchase Order"]
    tables = {
        "ItemSearchResults412.csv": _table(BY_LOCATION, _items_by_location(company)),
        "SalesOrderLinesResults87.csv": _table(LINES, sales),
        "PurchaseOrderLinesResults903.csv": _table(f"{PURCHASES},Actual Shipping/Receiving Date", purchases),
    }
    return Export({name: _csv(rows) for name, rows in tables.items()}, company.with_one_draft())


def one_transaction_search(company):
    """Every type of transaction in one file: an order recurs as its invoice, a purchase as its receipt and bill."""
    shown = company.without("blocked")
    items = [
        _item(at, part) | {"Committed": part.reserved or None, "Available": part.usable - part.reserved}
        for at, part in enumerate(shown.parts)
    ]
    rows = sorted([*_sales(shown), *_purchases(shown)], key=lambda row: row["Date"])
    tables = {
        "ItemSearchResults": _table(f"{ITEMS},Committed,Available", [*items, _service()]),
        "TransactionSearchResults": _table(f"{PURCHASES},Created From", rows),
    }
    return Export(
        {f"{title}265.xls": _xml_workbook(title, rows) for title, rows in tables.items()}, shown.with_one_draft()
    )


def sales_report(company):
    """A report names the item once, above its lines, and totals every level."""
    shown = company.without("blocked", "reserved", "purchases")
    rows = [
        ["Example Spares Inc."],
        ["Sales by Item Detail"],
        [f"{FIRST_DAY:%B} {FIRST_DAY.day}, {FIRST_DAY.year} - {LAST_DAY:%B} {LAST_DAY.day}, {LAST_DAY.year}"],
        [],
        ["Item", "Type", "Date", "Document Number", "Name", "Qty. Sold", "Unit Price", "Revenue"],
        ["Inventory Item", *[""] * 7],
    ]
    pieces = revenue = 0
    for part in shown.parts:
        sales, price = [sale for sale in shown.sales if sale.part == part.code], 2 * part.cost
        rows.append([part.code, *[""] * 7])
        for sale in sales:
            figures = f"{sale.quantity:,}", f"${price:,.2f}", f"${price * sale.quantity:,.2f}"
            rows.append(["", "Invoice", sale.day, f"INV{sale.order}", CUSTOMERS[sale.order % 3], *figures])
        sold = sum(sale.quantity for sale in sales)
        rows.append(_total(f"Total - {part.code}", sold, sold * price))
        pieces, revenue = pieces + sold, revenue + sold * price
    rows += [_total("Total - Inventory Item", pieces, revenue), _total("Total", pieces, revenue)]
    items = _table(ITEMS, [*(_item(at, part) for at, part in enumerate(shown.parts)), _service()])
    return Export({"Items58.csv": _csv(items), "SalesbyItemDetail-731.csv": _csv(rows)}, shown)


def _total(label, pieces, revenue):
    return [label, "", "", "", "", f"{pieces:,}", "", f"${revenue:,.2f}"]


def _item(at, part):
    # "Name" is the part number, and "Internal ID" appears on no transaction line.
    names = [310 + at, part.code, part.name, f"{part.name}, spare", "Inventory Item"]
    terms = [2 * part.cost, part.cost, part.supplier, part.lead_days, "Each", "Yes" if part.discontinued else "No"]
    return dict(zip(ITEMS.split(","), [*names, *terms, part.usable + part.blocked], strict=True))


def _service():
    return {"Internal ID": 290, "Name": "Fitting", "Type": "Service", "Base Price": 80.0, "Inactive": "No"}


def _items_by_location(company):
    """The item's total "On Hand" repeats on each location's row, and a zero is an empty cell."""
    for at, part in enumerate(company.parts):
        van = (part.usable - part.reserved) // 3
        shelves = {"Main Warehouse": (part.usable - van, part.reserved), "Service Van": (van, 0)}
        for place, (held, committed) in (shelves | {"Main Warehouse : Quarantine": (part.blocked, 0)}).items():
            figures = {"On Hand": held, "Committed": committed, "Available": held - committed}
            local = {f"Location {label}": figure or None for label, figure in figures.items()}
            yield _item(at, part) | {"Inventory Location": place} | local
    yield _service()


def _line(item, quantity, rate, box=1):
    # "Quantity" stays in pieces, whatever "Units" says.
    units = {"Quantity in Transaction Units": quantity // box, "Units": f"Box of {box}" if box > 1 else "Each"}
    return {"Item": item, "Quantity": quantity, "Item Rate": rate, "Amount": quantity * rate} | units


def _document(kind, number, day, name, status, lines, source=None):
    """The main line, which has the total and no item, and then the lines."""
    prefix, first_id, account = KINDS[kind]
    head = {"Internal ID": first_id + number, "Date": day, "Period": f"{day:%b %Y}", "Location": "Main Warehouse"}
    head |= {"Type": kind, "Document Number": f"{prefix}{number}", "Name": name, "Status": status}
    head |= {"Created From": source}
    yield head | {"*": "*", "Account": account, "Amount": sum(line["Amount"] for line in lines)}
    yield from (head | line for line in lines)


def _sales(company):
    costs = {part.code: part.cost for part in company.parts}
    for order, group in groupby(company.sales, key=lambda sale: sale.order):
        sales = list(group)
        day, customer = sales[0].day, CUSTOMERS[order % 3]
        lines = [_line(sale.part, sale.quantity, 2 * costs[sale.part]) for sale in sales]
        if order % 11 == 0:
            yield from _document("Quote", order, day, customer, ("Open", "Expired")[order % 2], lines)
        if order % 7 == 0:
            lines.append(_line("Fitting", 2, 80.0))
        # The shipping method and the tax code stand where an item would.
        charges = [{"Item": "UPS Ground", "Amount": 12.5}, {"Item": "-Not Taxable-", "Quantity": -1, "Amount": 0.0}]
        done = [line | dict.fromkeys(LINES.split(",")[-2:], line["Quantity"]) for line in lines]
        yield from _document("Sales Order", order, day, customer, "Billed", done + charges)
        billed, source = min(day + timedelta(days=2), LAST_DAY), f"Sales Order #SO{order}"
        yield from _document("Invoice", order, billed, customer, "Paid In Full", lines + charges, source)


def _purchases(company):
    parts = {part.code: part for part in company.parts}
    for one in company.purchases:
        part, short = parts[one.part], one.closed and one.received < one.quantity
        status = "Pending Billing/Partially Received" if one.received else "Pending Receipt"
        status = "Closed" if short else "Fully Billed" if one.closed else status
        line = _line(part.code, one.quantity, part.cost, part.box) | {"Closed": "Yes" if short else "No"}
        line |= {"Quantity Fulfilled/Received": one.received, "Quantity Billed": one.received * one.closed}
        line |= {"Expected Receipt Date": one.due, "Actual Shipping/Receiving Date": one.received_on}
        yield from _document("Purchase Order", one.number, one.ordered, part.supplier, status, [line])
        arrived, source = [_line(part.code, one.received, part.cost, part.box)], f"Purchase Order #PO{one.number}"
        if one.received:
            yield from _document("Item Receipt", one.number, one.received_on, part.supplier, None, arrived, source)
        if one.closed:
            yield from _document("Bill", one.number, one.received_on, part.supplier, "Paid In Full", arrived, source)
    for at, status in enumerate(("Pending Supervisor Approval", "Rejected by Supervisor", "Closed")):
        part, day = company.parts[at], LAST_DAY - timedelta(days=SUPPLIERS[company.parts[at].supplier])
        line = _line(part.code, 500, part.cost, part.box) | {"Quantity Fulfilled/Received": 0, "Quantity Billed": 0}
        line |= {"Expected Receipt Date": LAST_DAY, "Closed": "Yes" if status == "Closed" else "No"}
        yield from _document("Purchase Order", 900 + at, day, part.supplier, status, [line])


def _table(header, rows):
    return [header.split(","), *([row.get(column) for column in header.split(",")] for row in rows)]


def _csv(rows):
    return as_csv([[_text(cell) for cell in row] for row in rows]).encode()


def _text(cell):
    if isinstance(cell, date):
        return f"{cell.month}/{cell.day}/{cell.year}"
    return f"{cell:.2f}".removeprefix("0") if isinstance(cell, float) else cell


def _xml_workbook(title, rows):
    """What NetSuite calls .xls is XML in the format of Excel 2003."""
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    body = "\n".join(f"<Row>{''.join(map(_xml_cell, row))}</Row>" for row in rows)
    return (
        f'<?xml version="1.0" encoding="utf-8"?>\n<Workbook xmlns="{space}" xmlns:ss="{space}">\n'
        f'<Worksheet ss:Name="{title}"><Table>\n{body}\n</Table></Worksheet></Workbook>\n'
    ).encode()


def _xml_cell(cell):
    kind = "DateTime" if isinstance(cell, date) else "Number" if isinstance(cell, int | float) else "String"
    text = f"{cell}T00:00:00" if kind == "DateTime" else "" if cell is None else escape(str(cell))
    return f'<Cell><Data ss:Type="{kind}">{text}</Data></Cell>'


SHAPES = {
    "netsuite_saved_searches": saved_searches,
    "netsuite_one_transaction_search": one_transaction_search,
    "netsuite_sales_report": sales_report,
}
