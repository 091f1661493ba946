"""The synthetic company as Zoho Inventory and Zoho Books export it: every line repeats its document's fields."""

from dataclasses import replace
from datetime import timedelta
from itertools import groupby

from .company import LAST_DAY, SUPPLIERS, Company, Export, Purchase, as_csv

UNRECORDED = ("lead_days", "reserved", "blocked", "receipt_dates")
DEFAULTS = {"lead_time_days": 30}
FIRST_ID, SERVICE_ID = 2761566000000200003, 2761566000000199001
INVENTORY_ITEMS = (
    "Item ID,Item Name,Sales Description,Selling Price,Sales Account,Is Returnable Item,Brand,Manufacturer,"
    "Package Weight,Package Length,Dimension Unit,Weight Unit,Tax Name,Tax Percentage,Product Type,Source,"
    "Reference ID,Last Sync Time,Status,Unit,SKU,UPC,EAN,ISBN,Part Number,Purchase Price,Purchase Account,"
    "Purchase Description,Inventory Account,Reorder Level,Preferred Vendor,Warehouse Name,Opening Stock,"
    "Opening Stock Value,Stock On Hand,Is Combo Product,Item Type,Category Name"
)
BOOKS_ITEMS = (
    "Item ID,Item Name,SKU,Description,Rate,Account,Account Code,Taxable,Product Type,Source,Reference ID,"
    "Last Sync Time,Status,Usage unit,Purchase Rate,Purchase Account,Purchase Description,Inventory Account,"
    "Inventory Valuation Method,Reorder Point,Vendor,Opening Stock,Opening Stock Value,Stock On Hand,Item Type,"
    "Sellable,Purchasable,Track Inventory"
)
SALES_ORDERS = (
    "SalesOrder ID,Order Date,Expected Shipment Date,SalesOrder Number,Status,Customer ID,Customer Name,"
    "Is Inclusive Tax,PurchaseOrder,Template Name,Currency Code,Exchange Rate,Discount Type,Item Name,Product ID,SKU,"
    "Account,Item Desc,QuantityOrdered,QuantityInvoiced,QuantityCancelled,Usage unit,Item Price,Discount,"
    "Discount Amount,Item Type,Item Total,SubTotal,Total,Shipping Charge,Adjustment,Sales person,Notes,"
    "Terms & Conditions,Delivery Method,Billing City,Billing Code"
)
INVOICES = (
    "Invoice Date,Invoice ID,Invoice Number,Issued Date,Invoice Status,Customer ID,Customer Name,Is Inclusive Tax,"
    "Due Date,PurchaseOrder,Currency Code,Exchange Rate,Discount Type,Template Name,SubTotal,Total,Balance,"
    "Adjustment,Last Payment Date,Payment Terms,Notes,Terms & Conditions,Invoice Type,Shipping Charge,Item Name,"
    "Item Desc,Quantity,Discount,Discount Amount,Item Total,Usage unit,Item Price,Product ID,Brand,"
    "Sales Order Number,Billing City,Billing Code,Supplier Org Name,Estimate Number,Item Type,Account,"
    "Kit Combo Item Name"
)
QUOTES = (
    "Quote Date,Quote ID,Quote Number,Quote Status,Customer ID,Customer Name,Expiry Date,Currency Code,SubTotal,"
    "Total,Item Name,Item Desc,Quantity,Item Total,Usage unit,Item Price,Product ID,Item Type"
)
PURCHASES = (
    "Purchase Order ID,Purchase Order Date,Delivery Date,Purchase Order Number,Reference#,Purchase Order Status,"
    "Vendor Name,Is Inclusive Tax,Currency Code,Exchange Rate,Template Name,Reference No,Delivery Instructions,"
    "Terms & Conditions,Shipment preference,Expected Arrival Date,Account,Account Code,Item Price,Item Name,"
    "Product ID,Item Desc,QuantityOrdered,QuantityCancelled,QuantityReceived,QuantityBilled,Usage unit,"
    "Discount Type,Discount,Item Type,Item Total,Total,Adjustment,Payment Terms,Payment Terms Label,"
    "Deliver To Customer,Submitted Date,Approved Date"
)
COMMON = {"Currency Code": "USD", "Exchange Rate": "1.000000000000", "Is Inclusive Tax": "false", "Discount": "0.00"}


def inventory(company):
    shown = company.without(*UNRECORDED)
    files = {
        "Item.csv": _csv(INVENTORY_ITEMS, _items(shown)),
        "Sales_Order.csv": _csv(SALES_ORDERS, _sales(shown, "fulfilled", "draft")),
        "Purchase_Order.csv": _csv(PURCHASES.replace("Product ID", "Product ID,SKU"), _purchases(shown)),
    }
    return Export(files, shown.with_one_draft(), DEFAULTS)


def books(company, has_skus=True):
    """Lines name an item by its id and name alone. Goods arrive by being billed, so nothing shows as received."""
    shown = company.without(*UNRECORDED)
    purchases = [row | {"QuantityReceived": "0.00"} for row in _purchases(shown)]
    sales = list(_sales(shown, "Closed", "Draft"))
    files = {
        "Item.csv": _csv(BOOKS_ITEMS, [row if has_skus else row | {"SKU": None} for row in _items(shown)]),
        "Invoice.csv": _csv(INVOICES, sales),
        "Quote.csv": _csv(QUOTES, [row for row in sales if row["Status"] == "Draft"]),
        "Purchase_Order.csv": _csv(PURCHASES, purchases),
        "Vendors.csv": _csv("Contact ID,Contact Name,Company Name,Currency Code,Status,Payment Terms", _vendors()),
    }
    return Export(files, shown.with_one_draft(), DEFAULTS)


def books_without_skus(company):
    """The SKU is optional, and where it is left empty a part goes by its name."""
    names = {part.code: part.name for part in company.parts}
    named = Company(
        [replace(part, code=part.name) for part in company.parts],
        [replace(sale, part=names[sale.part]) for sale in company.sales],
        [replace(one, part=names[one.part]) for one in company.purchases],
    )
    return books(named, has_skus=False)


def _items(company):
    for at, part in enumerate(company.parts):
        yield _item(FIRST_ID + 9 * at, part.name, 2 * part.cost, "pcs") | {
            "SKU": part.code,
            "Status": "Inactive" if part.discontinued else "Active",
            **dict.fromkeys(("Purchase Price", "Purchase Rate"), f"USD {part.cost:.2f}"),
            **dict.fromkeys(("Preferred Vendor", "Vendor"), part.supplier),
            "Product Type": "goods",
            "Item Type": "Inventory",
            "Inventory Account": "Inventory Asset",
            "Stock On Hand": f"{part.usable:.2f}",
            # The stock on the day the books began, which says nothing of today's.
            **(
                {"Warehouse Name": "Main", "Opening Stock": "55.00", "Opening Stock Value": "USD 0.01"}
                if at % 2
                else {}
            ),
        }
    yield _item(SERVICE_ID, "Freight", 40, "Job") | {"Product Type": "service", "Item Type": "Sales and Purchases"}


def _item(number, name, price, unit):
    row = {"Item ID": number, "Item Name": name, "Selling Price": f"USD {price:.2f}", "Rate": f"USD {price:.2f}"}
    return row | {"Unit": unit, "Usage unit": unit, "Status": "Active", "Source": 2, "Is Combo Product": "false"}


def _vendors():
    for at, name in enumerate(SUPPLIERS):
        row = {"Contact ID": FIRST_ID - 5000 + at, "Contact Name": name, "Company Name": name}
        yield row | {"Currency Code": "USD", "Status": "Active", "Payment Terms": 30}


def _line(company, code, quantity, markup):
    """A part's line, or one for freight where there is no code."""
    row, price = {"Item Name": "Freight", "Product ID": SERVICE_ID, "Usage unit": "Job", "Item Type": "service"}, 40
    for at, part in enumerate(company.parts):
        if part.code == code:
            row = {"Item Name": part.name, "Product ID": FIRST_ID + 9 * at, "Usage unit": "pcs", "Item Type": "goods"}
            price = markup * part.cost
    row |= {"SKU": code, "Item Price": f"{price:.2f}", "Item Total": f"{price * quantity:.2f}"}
    return row | COMMON | {"Quantity": f"{quantity:.2f}", "QuantityOrdered": f"{quantity:.2f}"}


def _totals(lines):
    return dict.fromkeys(("SubTotal", "Total"), f"{sum(float(line['Item Total']) for line in lines):.2f}")


def _sales(company, final, draft):
    """Rows that serve as sales orders, invoices or quotes, according to the columns that are picked."""
    for order, group in groupby(company.sales, key=lambda sale: sale.order):
        sales = list(group)
        day, lines = sales[0].day, [_line(company, sale.part, sale.quantity, 2) for sale in sales]
        if order % 7 == 0:
            lines.append(_line(company, None, 1, 1))
        for number, status in [(order, final), *([(order + 5000, draft)] if order % 11 == 0 else [])]:
            head = dict.fromkeys(("Order Date", "Invoice Date", "Quote Date"), day) | _totals(lines)
            head |= dict.fromkeys(("Expected Shipment Date", "Due Date"), min(day + timedelta(days=7), LAST_DAY))
            for kind, prefix, first in (("SalesOrder", "SO", 10**5), ("Invoice", "INV", 10**6), ("Quote", "QT", 10**7)):
                head |= {f"{kind} ID": FIRST_ID + first + number, f"{kind} Number": f"{prefix}-{number:05}"}
            head |= {"Status": status, "Invoice Status": status, "Quote Status": "sent", "Account": "Sales"}
            head |= {"Customer ID": FIRST_ID - 900 + order % 9, "Customer Name": f"Boatyard {order % 9}"}
            # "PurchaseOrder" is the customer's reference, and "Supplier Org Name" is the company itself.
            head |= {
                "PurchaseOrder": f"PO {7000 + order}" if order % 3 else None,
                "Supplier Org Name": "Example Spares",
            }
            for line in lines:
                invoiced = line["Quantity"] if status == final else "0.00"
                yield head | line | {"QuantityInvoiced": invoiced, "QuantityCancelled": "0.00"}


def _purchases(company):
    suppliers = {part.code: part.supplier for part in company.parts}
    entries = [
        (one, "Billed" if one.closed else "Partially Billed" if one.received else "Issued") for one in company.purchases
    ]
    for at, status in enumerate(("Draft", "Cancelled")):
        ordered = LAST_DAY - timedelta(days=14)
        entries.append((Purchase(900 + at, company.parts[at].code, ordered, LAST_DAY, 500, 0, None, False), status))
    for one, status in entries:
        head = {"Purchase Order ID": FIRST_ID + 50000 + one.number, "Purchase Order Number": f"PO-{one.number:05}"}
        head |= {"Purchase Order Date": one.ordered, "Delivery Date": one.due, "Purchase Order Status": status}
        head |= {"Vendor Name": suppliers[one.part], "Payment Terms": 30, "Payment Terms Label": "Net 30"}
        cancelled = one.quantity - one.received - one.still_to_come
        lines = [_line(company, one.part, one.quantity, 1) | _progress(one.received, cancelled)]
        if one.closed and one.number % 5 == 0:
            lines.append(_line(company, None, 1, 1) | _progress(1, 0) | {"QuantityReceived": "0.00"})
        yield from (head | line | _totals(lines) for line in lines)


def _progress(arrived, cancelled):
    figures = {"QuantityReceived": arrived, "QuantityBilled": arrived, "QuantityCancelled": cancelled}
    return {column: f"{figure:.2f}" for column, figure in figures.items()}


def _csv(header, rows):
    columns = header.split(",")
    return as_csv([columns, *([row.get(column) for column in columns] for row in rows)]).encode()


SHAPES = {"zoho_inventory": inventory, "zoho_books": books, "zoho_books_without_skus": books_without_skus}
