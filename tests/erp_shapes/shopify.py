"""The synthetic company as a Shopify store exports it: no lead times, and no purchase orders."""

from dataclasses import replace
from datetime import timedelta
from itertools import groupby

from .company import LAST_DAY, Company, Export, as_csv

DEFAULTS = {"lead_time_days": 30}
OPTIONS = "Option1 Name,Option1 Value,Option2 Name,Option2 Value,Option3 Name,Option3 Value"
PRODUCTS = (
    f"Handle,Title,Body (HTML),Vendor,Product Category,Type,Tags,Published,{OPTIONS},Variant SKU,Variant Grams,"
    "Variant Inventory Tracker,Variant Inventory Qty,Variant Inventory Policy,Variant Fulfillment Service,"
    "Variant Price,Variant Compare At Price,Variant Requires Shipping,Variant Taxable,Variant Barcode,Image Src,"
    "Image Position,Image Alt Text,Gift Card,SEO Title,SEO Description,Google Shopping / MPN,Variant Image,"
    "Variant Weight Unit,Variant Tax Code,Cost per item,Status"
)
VARIANT = f"Handle,Title,{OPTIONS},SKU,HS Code,COO"
STATES = (
    "Incoming (not editable),Unavailable (not editable),Committed (not editable),Available (not editable),"
    "On hand (current)"
)
ADDRESS = "Name,Street,Address1,Address2,Company,City,Zip,Province,Country,Phone"
ORDERS = (
    "Name,Email,Financial Status,Paid at,Fulfillment Status,Fulfilled at,Accepts Marketing,Currency,Subtotal,"
    "Shipping,Taxes,Total,Discount Code,Discount Amount,Shipping Method,Created at,Lineitem quantity,Lineitem name,"
    "Lineitem price,Lineitem compare at price,Lineitem sku,Lineitem requires shipping,Lineitem taxable,"
    "Lineitem fulfillment status,"
    + "".join(f"{side} {field}," for side in ("Billing", "Shipping") for field in ADDRESS.split(","))
    + "Notes,Note Attributes,Cancelled at,Payment Method,Payment Reference,Refunded Amount,Vendor,"
    "Outstanding Balance,Employee,Location,Device ID,Id,Tags,Risk Level,Source,Lineitem discount,"
    + "".join(f"Tax {number} Name,Tax {number} Value," for number in range(1, 6))
    + "Phone,Receipt Number,Duties,Billing Province Name,Shipping Province Name,Payment ID,Payment Terms Name,"
    "Next Payment Due At,Payment References"
)


def all_states(company):
    """A row for each variant and location. "Incoming" is all that is known of purchases, so they have no dates."""
    coming = [
        replace(one, ordered=None, due=None, quantity=one.still_to_come, received=0, received_on=None)
        for one in company.purchases
        if one.still_to_come
    ]
    shown = replace(company.without("lead_days"), purchases=coming)
    rows = []
    for variant, part in _variants(shown):
        shop, incoming = _in_shop(part), sum(one.quantity for one in coming if one.part == part.code)
        usable = part.usable - shop
        for place, figures in {
            "Warehouse": [incoming, part.blocked, part.reserved, usable - part.reserved, usable + part.blocked],
            "Shop location": [0, 0, 0, shop, shop] if shop else ["not stocked"] * 5,
        }.items():
            rows.append(variant | {"Location": place} | dict(zip(STATES.split(","), figures, strict=True)))
    return _export(shown, _csv(f"{VARIANT},Location,Bin name,{STATES},On hand (new)", rows))


def column_per_location(company):
    """The short inventory export heads each column of quantities with nothing but a location's name."""
    shown = company.without("lead_days", "purchases", "reserved", "blocked")
    rows = [
        variant | {"12 Harbour Road": part.usable - _in_shop(part), "Shop location": _in_shop(part) or "not stocked"}
        for variant, part in _variants(shown)
    ]
    return _export(shown, _csv(f"{VARIANT},12 Harbour Road,Shop location", rows))


def one_location(company):
    """The product file holds the stock, and puts an apostrophe before a SKU made of digits."""
    plain = company.without("lead_days", "purchases", "reserved", "blocked")
    parts = [replace(part, code=part.code.replace("SP-", "70")) for part in plain.parts]
    shown = Company(parts, [replace(sale, part=sale.part.replace("SP-", "70")) for sale in plain.sales], [])
    files = {"products_export.csv": _csv(PRODUCTS, _products(shown)), "orders_export.csv": _csv(ORDERS, _orders(shown))}
    return Export(files, shown.timed(_clock), DEFAULTS)


def _export(shown, inventory):
    # With several locations, the product file has no quantities.
    products = _csv(PRODUCTS.replace("Variant Inventory Qty,", ""), _products(shown))
    files = {"products_export_1.csv": products, "orders_export_1.csv": _csv(ORDERS, _orders(shown))}
    return Export(files | {"inventory_export_1.csv": inventory}, shown.timed(_clock), DEFAULTS)


def _clock(sale):
    """The store's own time: a late order is on the next day in UTC."""
    return ("09:14:07", "23:41:55")[sale.order % 2]


def _in_shop(part):
    return (part.usable - part.reserved) // 5


def _listings(company):
    """Products by title. One supplier's parts are variants of a single product, and the rest stand alone."""
    listings = {}
    for part in company.parts:
        shared = part.supplier == company.parts[1].supplier and not part.discontinued
        listings.setdefault("Hydraulic spares" if shared else part.name, []).append(part)
    return listings


def _variant(title, part):
    option = ("Title", "Default Title") if title == part.name else ("Part", part.name)
    return {"Handle": title.lower().replace(" ", "-"), "Option1 Name": option[0], "Option1 Value": option[1]}


def _variants(company):
    for title, parts in _listings(company).items():
        for part in parts:
            yield _variant(title, part) | {"Title": title, "SKU": part.code, "HS Code": "848790", "COO": "US"}, part


def _products(company):
    for title, parts in _listings(company).items():
        first = parts[0]
        handle = _variant(title, first)["Handle"]
        product = {"Title": title, "Body (HTML)": f'<p>{title}</p>\n<p class="note">Fits 1/2", 3/4"</p>'}
        product |= {"Vendor": first.supplier, "Type": "Spares", "Tags": "marine, spares", "Gift Card": "false"}
        product |= {"Published": str(not first.discontinued).lower(), **_image(handle, 1)}
        product |= {"Status": "archived" if first.discontinued else "active"}
        for part in parts:
            row = _variant(title, part) | {"Variant SKU": "'" * part.code.isdigit() + part.code}
            row |= {"Variant Grams": "250.0", "Variant Inventory Tracker": "shopify", "Variant Weight Unit": "kg"}
            row |= {"Variant Inventory Qty": part.usable, "Variant Inventory Policy": "deny"}
            row |= {"Variant Price": f"{2 * part.cost:.2f}", "Cost per item": f"{part.cost:.2f}"}
            row |= {"Variant Fulfillment Service": "manual", "Variant Requires Shipping": "true"}
            # What belongs to the product, its vendor included, is on the first variant's row alone.
            yield row | (product if part is first else {"Option1 Name": None})
        yield {"Handle": handle, **_image(handle, 2)}
    card = {"Handle": "gift-card", "Title": "Gift card", "Vendor": "Example Spares", "Gift Card": "true"}
    yield card | {"Variant Price": "50.00", "Variant Requires Shipping": "false", "Status": "active"}


def _image(handle, position):
    return {"Image Src": f"https://example.com/{handle}-{position}.jpg", "Image Position": position}


def _orders(company):
    listed = {part.code: (title, part) for title, parts in _listings(company).items() for part in parts}
    for order, group in groupby(reversed(company.sales), key=lambda sale: sale.order):
        sales, lines = list(group), []
        for sale in sales:
            title, part = listed[sale.part]
            name = title if title == part.name else f"{title} - {part.name}"
            lines.append((sale.quantity, name, 2 * part.cost, part.code, part.supplier))
        if order % 7 == 0:
            lines.append((1, "Fitting service", 80, None, None))
        created = f"{sales[0].day} {_clock(sales[0])} -0500"
        head = _order(order, sales[0].day, created, sum(line[0] * line[2] for line in lines))
        for at, (quantity, name, price, sku, vendor) in enumerate(lines):
            row = {"Name": f"#{1000 + order}", "Email": f"buyer{order % 9}@example.com", "Created at": created}
            row |= {"Lineitem quantity": quantity, "Lineitem name": name, "Lineitem price": f"{price:.2f}"}
            row |= {"Lineitem sku": sku, "Lineitem requires shipping": str(bool(sku)).lower(), "Vendor": vendor}
            row |= {"Lineitem taxable": "true", "Lineitem fulfillment status": "fulfilled", "Lineitem discount": "0.00"}
            yield row | ({} if at else head)


def _order(order, day, created, subtotal):
    """What only an order's first line carries."""
    return {
        "Financial Status": "paid" if order % 13 else "pending",
        "Paid at": created if order % 13 else None,
        "Fulfillment Status": "fulfilled",
        "Fulfilled at": f"{min(day + timedelta(days=2), LAST_DAY)} 23:50:00 -0500",
        "Accepts Marketing": "no",
        "Currency": "USD",
        "Subtotal": f"{subtotal:.2f}",
        "Shipping": "12.50",
        "Taxes": "0.00",
        "Total": f"{subtotal + 12.5:.2f}",
        "Shipping Method": "Standard",
        "Billing Name": f"Buyer {order % 9}",
        "Billing Zip": "'02110",
        "Billing Country": "US",
        "Note Attributes": "lang: en\nBerth: 4" if order % 5 == 0 else None,
        "Payment Method": "Shopify Payments",
        "Refunded Amount": "0.00",
        "Id": 5500000000000 + 977 * order,
        "Risk Level": "Low",
        # An order that began as a draft is a real order all the same.
        "Source": "web" if order % 6 else "shopify_draft_order",
    }


def _csv(header, rows):
    columns = header.split(",")
    return as_csv([columns, *([row.get(column) for column in columns] for row in rows)]).encode()


SHAPES = {
    "shopify_all_states": all_states,
    "shopify_column_per_location": column_per_location,
    "shopify_one_location": one_location,
}
