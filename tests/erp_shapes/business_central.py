"""The synthetic company as "Open in Excel" writes Business Central's list pages, with a few hidden columns shown."""

from collections import Counter
from dataclasses import replace
from itertools import groupby

from .company import FIRST_DAY, LAST_DAY, SUPPLIERS, Company, Export
from .workbooks import as_xlsx

VENDORS = {name: f"V{at}0000" for at, name in enumerate(SUPPLIERS, start=1)}
ITEMS = (
    "No.|Description|Type|Inventory|Reserved Qty. on Inventory|Substitutes Exist|Assembly BOM|Base Unit of Measure"
    "|Cost is Adjusted|Unit Cost|Unit Price|Vendor No.|Search Description|Blocked|Lead Time Calculation"
)
LEDGER = (
    "Posting Date|Entry Type|Document Type|Document No.|Item No.|Description|Location Code|Quantity|Invoiced Quantity"
    "|Remaining Quantity|Qty. per Unit of Measure|Sales Amount (Actual)|Cost Amount (Actual)|Open|Order Type|Entry No."
)
PURCHASES = (
    "Document Type|Document No.|Buy-from Vendor No.|Type|No.|Description|Location Code|Quantity|Reserved Qty. (Base)"
    "|Unit of Measure Code|Qty. per Unit of Measure|Direct Unit Cost|Line Amount|Order Date|Expected Receipt Date"
    "|Outstanding Quantity"
)
GERMAN = (
    "Items=Artikel|Item Ledger Entries=Artikelposten|Purchase Lines=Einkaufszeilen|No.=Nr.|Description=Beschreibung"
    "|Type=Art|Inventory=Lagerbestand|Reserved Qty. on Inventory=Reservierte Menge im Lager"
    "|Substitutes Exist=Ersatzartikel vorhanden|Assembly BOM=Montagestückliste|Base Unit of Measure=Basiseinheitencode"
    "|Cost is Adjusted=Einstandspreis ist reguliert|Unit Cost=Einstandspreis|Unit Price=VK-Preis"
    "|Vendor No.=Kreditorennr.|Search Description=Suchbegriff|Blocked=Gesperrt|Lead Time Calculation=Beschaffungszeit"
    "|Posting Date=Buchungsdatum|Entry Type=Postenart|Document Type=Belegart|Document No.=Belegnr.|Item No.=Artikelnr."
    "|Location Code=Lagerortcode|Quantity=Menge|Invoiced Quantity=Fakturierte Menge|Remaining Quantity=Restmenge"
    "|Qty. per Unit of Measure=Menge pro Einheit|Sales Amount (Actual)=Verkaufsbetrag (tatsächl.)"
    "|Cost Amount (Actual)=Einstandsbetrag (tatsächl.)|Open=Offen|Order Type=Auftragsart|Entry No.=Lfd. Nr."
    "|Buy-from Vendor No.=Eink. von Kred.-Nr.|Reserved Qty. (Base)=Reservierte Menge (Basis)"
    "|Unit of Measure Code=Einheitencode|Direct Unit Cost=EK-Preis|Line Amount=Zeilenbetrag|Order Date=Bestelldatum"
    "|Expected Receipt Date=Erwartetes Wareneingangsdatum|Outstanding Quantity=Restbestellungsmenge"
    "|Sale=Verkauf|Purchase=Einkauf|Positive Adjmt.=Zugang|Negative Adjmt.=Abgang|Transfer=Umlagerung"
    "|Sales Shipment=Verkaufslieferung|Sales Invoice=Verkaufsrechnung|Purchase Receipt=Einkaufslieferung"
    "|Transfer Shipment=Umlagerungsausgang|Transfer Receipt=Umlagerungseingang|Order=Bestellung|Quote=Anfrage"
    "|Blanket Order=Rahmenbestellung|Return Order=Reklamation|Item=Artikel|G/L Account=Sachkonto|PCS=STÜCK|BOX=KARTON"
)


def _lead_time(days, letter):
    return None if days is None else f"{days // 7}W" if days % 7 == 0 else f"{days}{letter}"


def _items(company, day_letter):
    yield ITEMS.split("|")
    yield ["FITTING", "Fitting on site", "Service", 0, 0, False, False, "HOUR", True, 0, 80, "", "FITTING", False, ""]
    for part in company.parts:
        # Inventory adds up every location, usable or not.
        row = [part.code, part.name, "Inventory", part.usable + part.blocked, part.reserved, False, False, "PCS", True]
        row += [part.cost, part.cost * 2, VENDORS[part.supplier], part.name.upper(), part.discontinued]
        yield [*row, _lead_time(part.lead_days, day_letter)]


def _postings(company):
    parts = {part.code: part for part in company.parts}
    for (order, day), sales in groupby(company.sales, key=lambda sale: (sale.order, sale.day)):
        sold = [(parts[sale.part], sale.quantity) for sale in sales]
        kind, number = ("Sales Shipment", f"{102000 + order}") if order % 6 else ("Sales Invoice", f"{103000 + order}")
        part = sold[0][0]
        if order % 25 == 1:  # "Undo Shipment" posts the opposite quantity under the same number and date.
            yield from ((day, "Sale", kind, number, part, "MAIN", change) for change in (-50, 50) if order % 6)
        yield from ((day, "Sale", kind, number, one, "MAIN", -pieces) for one, pieces in sold)
        if order % 15 == 0:
            for kind, start, source, target in (
                ("Shipment", 108, "MAIN", "OWN LOG."),
                ("Receipt", 109, "OWN LOG.", "EAST"),
            ):
                document = day, "Transfer", f"Transfer {kind}", f"{start}{order:03}", part
                yield from ((*document, source, -12), (*document, target, 12))
        if order % 35 == 0:
            yield day, "Negative Adjmt.", " ", f"T{order:05}", part, "MAIN", -7
    for one in company.purchases:
        if day := one.received_on:
            yield day, "Purchase", "Purchase Receipt", f"{107000 + one.number}", parts[one.part], "MAIN", one.received


def _shelves(company):
    held = Counter()
    for part in company.parts:
        east = (part.usable - part.reserved) // 3
        held.update({(part, "MAIN"): part.usable - east, (part, "EAST"): east, (part, "QUARANTINE"): part.blocked})
    return held


def _entries(company):
    """The postings between an opening count that keeps balances above zero and a closing one that gives the stock."""
    postings, balance, opening = sorted(_postings(company), key=lambda entry: entry[0]), Counter(), Counter()
    for *_, part, place, change in postings:
        balance[part, place] += change
        opening[part, place] = max(opening[part, place], -balance[part, place])
    first, last = [], []
    for key, held in _shelves(company).items():
        start = max(opening[key], held - balance[key])
        first.append((FIRST_DAY, "Positive Adjmt.", " ", "START", *key, start))
        last.append((LAST_DAY, "Negative Adjmt.", " ", "COUNT", *key, held - start - balance[key]))
    return [entry for entry in [*first, *postings, *last] if entry[-1]]


def _ledger(company):
    yield LEDGER.split("|")
    unplaced = _shelves(company)
    for number, entry in reversed(list(enumerate(_entries(company), start=1))):
        day, kind, document_type, document, part, place, change = entry
        # First in, first out: what is left belongs to the newest inbound entries.
        remaining = min(max(change, 0), unplaced[part, place])
        unplaced[part, place] -= remaining
        # The quantity is in pieces even where the factor says that boxes were bought.
        counts = [change, change, remaining, part.box if kind == "Purchase" else 1]
        amounts = [-2 * change * part.cost * (kind == "Sale"), change * part.cost]
        rest = [remaining > 0, kind if kind == "Transfer" else " ", number]
        yield [day, kind, document_type, document, part.code, "", place, *counts, *amounts, *rest]


def _purchase_lines(company):
    yield PURCHASES.split("|")
    parts = {part.code: part for part in company.parts}
    for one in company.purchases:
        if one.closed:
            continue
        part, dates = parts[one.part], [one.ordered, one.due]
        boxes, vendor, number = one.quantity // part.box, VENDORS[part.supplier], f"{106000 + one.number}"
        line = [vendor, "Item", part.code, part.name, "MAIN", boxes, 0, "BOX" if part.box > 1 else "PCS", part.box]
        line += [part.cost * part.box, part.cost * one.quantity, *dates]
        yield ["Order", number, *line, one.still_to_come // part.box]
        if one.number % 2:
            yield ["Order", number, vendor, "G/L Account", "8450", "Freight", "", 1, 0, "", 1, 45, 45, *dates, 1]
            yield ["Order", number, "", " ", "", "Deliver to gate 2", "", 0, 0, "", 1, 0, None, None, None, 0]
        # These lines have an outstanding quantity too, though nothing is on its way.
        yield [("Quote", "Blanket Order", "Return Order")[one.number % 3], f"{1000 + one.number}", *line, boxes]


def _export(company, words=None):
    """A finished order is deleted, the ledger's receipts name no order, and the pages know a vendor by number."""
    tables = {"Items": _items(company, "T" if words else "D"), "Item Ledger Entries": _ledger(company)}
    files = {}
    for page, (header, *rows) in {**tables, "Purchase Lines": _purchase_lines(company)}.items():
        if words:
            page, header = words[page], [words[name] for name in header]
            values = {**words, "Inventory": "Bestand"}
            rows = [[values.get(cell, cell) for cell in row] for row in rows]
        files[f"{page}.xlsx"] = as_xlsx({page: [header, *rows]}, "dd.mm.yyyy" if words else "m/d/yyyy")
    parts = [replace(part, supplier=VENDORS[part.supplier]) for part in company.parts]
    shown = Company(parts, company.sales, [one for one in company.purchases if not one.closed])
    return Export(files, shown.without("receipt_dates"))


def item_ledger(company):
    return _export(company.without("blocked"))


def german(company):
    return _export(company.without("blocked"), dict(pair.split("=") for pair in GERMAN.split("|")))


def quarantine(company):
    """Only the ledger's remaining quantities tell how much of an item's inventory lies in quarantine."""
    return _export(company)


SHAPES = {
    "business_central_item_ledger": item_ledger,
    "business_central_german": german,
    "business_central_quarantine": quarantine,
}
