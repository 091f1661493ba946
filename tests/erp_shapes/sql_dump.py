"""The synthetic company as a CSV file for each table of a database, in three well-known sample schemas."""

from dataclasses import replace
from datetime import date, timedelta

from .company import FIRST_DAY, LAST_DAY, SUPPLIERS, Company, Export, Purchase, as_csv

DEFAULTS = {"lead_time_days": 30}
CUSTOMERS = ("Harbour Works", "North Quay Ltd", "Tern Ferries")


def classicmodels(company):
    shown = company.without("lead_days", "discontinued", "reserved", "blocked", "purchases")
    prices, days = _prices(shown), _days(shown)
    tables = {
        "products": [
            "productCode,productName,productLine,productScale,productVendor,productDescription,quantityInStock,"
            "buyPrice,MSRP",
            [[p.code, p.name, "Spares", "1:1", p.supplier, "Spare", p.usable, p.cost, 2 * p.cost] for p in shown.parts],
        ],
        "orders": [
            "orderNumber,orderDate,requiredDate,shippedDate,status,comments,customerNumber",
            [[10100 + n, day, _after(day, 7), *_progress(n, day), 103 + n % 3] for n, day in days.items()],
        ],
        "orderdetails": [
            "orderNumber,productCode,quantityOrdered,priceEach,orderLineNumber",
            [[10100 + s.order, s.part, s.quantity, prices[s.part], line] for line, s in _numbered(shown.sales)],
        ],
        "customers": [
            "customerNumber,customerName,city,country,salesRepEmployeeNumber,creditLimit",
            [[103 + at, name, "Portsea", "UK", None, 21000.0] for at, name in enumerate(CUSTOMERS)],
        ],
        "payments": [
            "customerNumber,checkNumber,paymentDate,amount",
            [[103 + n % 3, f"HQ{336000 + n}", day, 900.5 + n] for n, day in days.items() if n % 9 == 0],
        ],
        "productlines": ["productLine,textDescription,htmlDescription,image", [["Spares", "Spare parts", None, None]]],
    }
    return Export(_files(tables, "{}", "{:.2f}"), shown, DEFAULTS)


def northwind(company):
    """Parts and suppliers go by number. The schema has only a selling price, so `unitCost` is added to it."""
    plain = company.without("lead_days", "reserved", "blocked")
    ids = {part.code: str(at) for at, part in enumerate(plain.parts, start=1)}
    # "unitsOnOrder" is all that is known of purchases, so they have no dates.
    coming = [one for one in plain.purchases if one.still_to_come]
    shown = Company(
        [replace(part, code=ids[part.code]) for part in plain.parts],
        [replace(sale, part=ids[sale.part]) for sale in plain.sales],
        [Purchase(one.number, ids[one.part], None, None, one.still_to_come, 0, None, False) for one in coming],
    )
    prices, products = _prices(shown), []
    for part in shown.parts:
        stock = [part.usable, _on_order(shown, part), 0, int(part.discontinued)]
        products.append([part.code, part.name, _vendor(part, 1), 1, "1 piece", 2 * part.cost, *stock, part.cost])
    tables = {
        "products": [
            "productID,productName,supplierID,categoryID,quantityPerUnit,unitPrice,unitsInStock,unitsOnOrder,"
            "reorderLevel,discontinued,unitCost",
            products,
        ],
        "orders": [
            "orderID,customerID,employeeID,orderDate,requiredDate,shippedDate,shipVia,freight,shipName,shipRegion",
            [
                [10247 + n, f"CUST{n % 3}", 5, day, _after(day, 28), _after(day, 2), 1, 32.38, CUSTOMERS[n % 3], None]
                for n, day in _days(shown).items()
            ],
        ],
        "order-details": [
            "orderID,productID,unitPrice,quantity,discount",
            [[10247 + s.order, s.part, prices[s.part], s.quantity, 0 if s.order % 4 else 0.15] for s in shown.sales],
        ],
        "suppliers": [
            "supplierID,companyName,contactTitle,city,region,country",
            [[at, name, "Sales Manager", "Portsea", None, "UK"] for at, name in enumerate(SUPPLIERS, start=1)],
        ],
        "customers": [
            "customerID,companyName,region",
            [[f"CUST{at}", name, None] for at, name in enumerate(CUSTOMERS)],
        ],
        "categories": ["categoryID,categoryName,description", [[1, "Spares", "Seals, valves, and hoses"]]],
        "shippers": ["shipperID,companyName,phone", [[1, "Coast Carriers", None]]],
    }
    return Export(_files(tables, "{} 00:00:00.000", "{:.2f}"), shown, DEFAULTS)


def adventureworks(company):
    """Only `Product` has the part number and only `Vendor` the supplier's name: the other tables hold their ids."""
    shown = company.without("reserved", "blocked", "receipt_dates")
    ids, prices = {part.code: 701 + at for at, part in enumerate(shown.parts)}, _prices(shown)
    products, sources, stock = [], [], []
    for part in shown.parts:
        number, ended = ids[part.code], LAST_DAY - timedelta(days=20) if part.discontinued else None
        products.append(
            [number, part.name, part.code, 0, 1, None, part.cost, 2 * part.cost, 0, FIRST_DAY, ended, ended]
        )
        on_order = _on_order(shown, part) or None
        sources.append([number, _vendor(part, 1492), part.lead_days, part.cost, part.cost, 1, 100000, on_order, "EA "])
        stock += [[number, 1, "A", 1, part.usable - part.usable // 3], [number, 6, "N/A", 0, part.usable // 3]]
    tables = {
        "Product": [
            "ProductID,Name,ProductNumber,MakeFlag,FinishedGoodsFlag,Color,StandardCost,ListPrice,DaysToManufacture,"
            "SellStartDate,SellEndDate,DiscontinuedDate",
            products,
        ],
        "ProductVendor": [
            "ProductID,BusinessEntityID,AverageLeadTime,StandardPrice,LastReceiptCost,MinOrderQty,MaxOrderQty,"
            "OnOrderQty,UnitMeasureCode",
            sources,
        ],
        "ProductInventory": ["ProductID,LocationID,Shelf,Bin,Quantity", stock],
        "Location": ["LocationID,Name,CostRate,Availability", [[1, "Tool Crib", 0.0, 0.0], [6, "Storage", 0.0, 0.0]]],
        "Vendor": [
            "BusinessEntityID,AccountNumber,Name,CreditRating,PreferredVendorStatus,ActiveFlag",
            [[1492 + at, f"{name[:5].upper()}0001", name, 1, 1, 1] for at, name in enumerate(SUPPLIERS)],
        ],
        "Customer": ["CustomerID,StoreID,AccountNumber", [[29825 + at, None, f"AW000{29825 + at}"] for at in range(3)]],
        "SalesOrderHeader": [
            "SalesOrderID,OrderDate,DueDate,ShipDate,Status,SalesOrderNumber,PurchaseOrderNumber,CustomerID",
            [
                [43658 + n, day, _after(day, 12), _after(day, 7), 5, f"SO{43658 + n}", f"PO5221{n}", 29825 + n % 3]
                for n, day in _days(shown).items()
            ],
        ],
        "SalesOrderDetail": [
            "SalesOrderID,SalesOrderDetailID,CarrierTrackingNumber,OrderQty,ProductID,UnitPrice,LineTotal",
            [
                [43658 + s.order, line, None, s.quantity, ids[s.part], prices[s.part], s.quantity * prices[s.part]]
                for line, s in enumerate(shown.sales, start=1)
            ],
        ],
        **_purchase_tables(shown, ids),
    }
    # Every table of this schema has a date, though few of them record an event.
    stamped = {name: [f"{top},ModifiedDate", [[*r, LAST_DAY] for r in rows]] for name, (top, rows) in tables.items()}
    return Export(_files(stamped, "{} 00:00:00.000", "{:.4f}"), shown)


def _purchase_tables(company, ids):
    """Status 2 is approved, 3 rejected and 4 complete. "ShipDate" is the vendor's estimate, not a receipt."""
    parts, headers, details = {part.code: part for part in company.parts}, [], []
    rejected = Purchase(900, company.parts[0].code, LAST_DAY - timedelta(days=14), LAST_DAY, 500, 0, None, True)
    for one in [*company.purchases, rejected]:
        part, status = parts[one.part], 3 if one is rejected else 4 if one.closed else 2
        total, shipped = one.quantity * part.cost, one.due - timedelta(days=5)
        headers.append([one.number, 4, status, 258, _vendor(part, 1492), 3, one.ordered, shipped, total, total])
        arrived = [float(one.received), 0.0, float(one.received)]
        details.append([one.number, 100 + one.number, one.due, one.quantity, ids[one.part], part.cost, total, *arrived])
    return {
        "PurchaseOrderHeader": [
            "PurchaseOrderID,RevisionNumber,Status,EmployeeID,VendorID,ShipMethodID,OrderDate,ShipDate,SubTotal,TotalDue",
            headers,
        ],
        "PurchaseOrderDetail": [
            "PurchaseOrderID,PurchaseOrderDetailID,DueDate,OrderQty,ProductID,UnitPrice,LineTotal,ReceivedQty,"
            "RejectedQty,StockedQty",
            details,
        ],
    }


def _prices(company):
    return {part.code: 2 * part.cost for part in company.parts}


def _days(company):
    return {sale.order: sale.day for sale in company.sales}


def _after(day, days):
    return min(day + timedelta(days=days), LAST_DAY)


def _progress(order, day):
    status, comment = ("Shipped", None) if order % 17 else ("Resolved", "Disputed the freight, since settled.")
    return _after(day, 2), status, comment


def _numbered(sales):
    lines = {}
    for sale in sales:
        lines[sale.order] = lines.get(sale.order, 0) + 1
        yield lines[sale.order], sale


def _vendor(part, first_id):
    return first_id + list(SUPPLIERS).index(part.supplier)


def _on_order(company, part):
    return sum(one.still_to_come for one in company.purchases if one.part == part.code)


def _files(tables, date_format, decimal_format):
    def text(cell):
        return "NULL" if cell is None else {date: date_format, float: decimal_format}.get(type(cell), "{}").format(cell)

    return {
        f"{name}.csv": as_csv([header.split(","), *(map(text, row) for row in rows)]).encode()
        for name, (header, rows) in tables.items()
    }


SHAPES = {"sql_classicmodels": classicmodels, "sql_northwind": northwind, "sql_adventureworks": adventureworks}
