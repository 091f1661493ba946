"""The synthetic company as SAP's records, with postings and items added that change none of its facts."""

from collections import Counter
from dataclasses import dataclass
from datetime import timedelta
from itertools import count

from erp_shapes.company import FIRST_DAY, LAST_DAY, SUPPLIERS, Company
from erp_shapes.sap_labels import Language

PLANT = "1000"
STORE, WORKSHOP, QUARANTINE = "0001", "0002", "0090"
OTHER_SUPPLIER = "Dogwood Services"
VENDORS = {name: str(100010 + 10 * at) for at, name in enumerate([*SUPPLIERS, OTHER_SUPPLIER])}


@dataclass(frozen=True)
class Records:
    company: Company
    language: Language
    boxes: bool = True
    """Off for a layout that lacks the quantity in pieces."""
    deliveries: bool = False
    """Parts are sold (601), not issued to maintenance orders (261) and cost centers (201)."""
    late_reversals: bool = False
    """An order's wrong issue is reversed on the day it is noticed, not under its own date."""

    def materials(self):
        return [self._material(part) for part in self.company.parts]

    def stock(self):
        rows = []
        for part in self.company.parts:
            # Much blocked stock is moved to a location of its own; a little stays beside the good pieces.
            aside = part.blocked if part.blocked > 10 else 0
            shelves = {
                STORE: (part.usable - part.usable // 4, part.blocked - aside),
                WORKSHOP: (part.usable // 4, 0),
                QUARANTINE: (0, aside),
            }
            rows += [
                self._material(part)
                | {"location": location, "usable": usable, "usable_value": usable * part.cost}
                | {"blocked": blocked, "blocked_value": blocked * part.cost}
                | {"transit": 0, "inspected": 0, "inspected_value": 0.0, "returns": 0}
                for location, (usable, blocked) in shelves.items()
                if usable or blocked or location == STORE
            ]
        return rows

    def items(self):
        """Items ordered on one day from one supplier share a purchase order."""
        rows = sorted([*self._real_items(), *self._other_items()], key=lambda row: row["ordered"])
        numbers, lines = {}, Counter()
        for row in rows:
            number = numbers.setdefault((row["ordered"], row["vendor"]), str(4500017001 + len(numbers)))
            lines[number] += 10
            row |= {"purchase": number, "item": str(lines[number])}
        return sorted(rows, key=lambda row: (row["purchase"], int(row["item"])))

    def movements(self):
        """In MB51's own order: by material, the newest first."""
        documents = [*self._issues(), *self._receipts(), *self._housekeeping()]
        numbers, rows = count(1), []
        for document in sorted(documents, key=lambda document: document[0]["entered"]):
            number = (5000000000 if "for_purchase" in document[0] else 4900000000) + next(numbers)
            rows += [row | {"document": str(number), "line": str(at)} for at, row in enumerate(document, start=1)]
        return sorted(rows, key=lambda row: (row["part"], -row["posted"].toordinal(), -int(row["document"])))

    def _part(self, code):
        return next((part for part in self.company.parts if part.code == code), None)

    def _material(self, part):
        per = 100 if part.name in ("Bolt", "Bearing") else 1
        return {
            "part": part.code,
            "name": part.name,
            "plant": PLANT,
            "plant_name": "Harbour Works",
            "type": "ERSA",
            "unit": self.language.piece,
            "currency": self.language.currency,
            "cost": part.cost * per,
            "per": per,
            "group": "SPARES",
            "buyer": "001",
            "planning": "VB",
            "valuation": "3040",
            "control": "V",
            "changed": FIRST_DAY,
            "creator": "MASTERDATA",
            "lead_days": part.lead_days,
            "flagged": "X" * part.discontinued,
        }

    def _item(self, part, ordered, due, quantity, to_come, box=1, supplier=None):
        supplier, material = supplier or part.supplier, self._material(part)
        per = material["per"] if box == 1 else 1
        return material | {
            "vendor": f"{VENDORS[supplier]:<10} {supplier}",
            "vendor_number": VENDORS[supplier],
            "kind": "NB",
            "text": part.name,
            "location": STORE,
            "ordered": ordered,
            "due": due,
            "box": box,
            "order_quantity": quantity // box,
            "order_unit": self.language.box if box > 1 else self.language.piece,
            "stock_quantity": quantity,
            "stock_unit": self.language.piece,
            "value": quantity * part.cost,
            "price": part.cost * box * per,
            "per": per,
            "open": to_come // box,
            "open_value": to_come * part.cost,
            "uninvoiced": to_come // box,
            "received": 0,
            "received_on": None,
        }

    def _real_items(self):
        for one in self.company.purchases:
            part = self._part(one.part)
            box = part.box if self.boxes and (one.number % 3 or not one.closed) else 1
            row = self._item(part, one.ordered, one.due, one.quantity, one.still_to_come, box)
            row |= {"received": one.received, "received_on": one.received_on, "complete": "X" * one.closed}
            # The invoice for a part delivery has not come yet.
            yield row | {"uninvoiced": 0 if one.closed else row["order_quantity"]}

    def _other_items(self):
        parts, recent, earlier = self.company.parts, LAST_DAY - timedelta(days=5), LAST_DAY - timedelta(days=90)
        # Whether a deleted item keeps its open quantity is not documented, so one does and one does not.
        yield self._item(parts[0], recent, LAST_DAY, 500, 500, supplier=OTHER_SUPPLIER) | {"deleted": "L"}
        yield self._item(parts[4], recent, LAST_DAY, 800, 0) | {"deleted": "L"}
        # ME2N tells a returns item only by its sign. One has gone back, and one has yet to.
        sent = earlier + timedelta(days=2)
        yield self._item(parts[5], earlier, sent, -4, 0) | {"received": -4, "received_on": sent, "complete": "X"}
        yield self._item(parts[6], recent, LAST_DAY, -2, -2)
        for text, ordered, day in (('Repair of 3/4" line', earlier, sent), ("Crane hire", recent, None)):
            row = self._item(parts[0], ordered, day or LAST_DAY, 1, 0 if day else 1, supplier=OTHER_SUPPLIER)
            row |= {"part": "", "text": text, "location": "", "account": "K", "group": "SERVICES", "stock_unit": ""}
            yield row | {"stock_quantity": 0, "received": 1 if day else 0, "received_on": day}

    def _posting(self, code, movement, day, quantity, box=1, **more):
        part, language = self._part(code), self.language
        # Moving stock within a plant, or receiving a service, changes no stock value.
        amount = quantity * part.cost if part and movement[0] != "3" else 0.0
        return {
            **(self._material(part) if part else {"part": "", "plant": PLANT, "currency": language.currency}),
            "location": STORE if part else "",
            "movement": movement,
            "movement_text": language.movements[movement],
            "posted": day,
            "entered": day,
            "quantity": quantity,
            "amount": amount,
            "user": "STORES1",
            "entry_quantity": quantity // box,
            "entry_unit": language.box if box > 1 else language.piece,
            "side": "H" if quantity < 0 else "S",
            **more,
        }

    def _charged_to(self, order):
        if self.deliveries:
            return "601", {"reference": f"{80000000 + order:010}"}
        return ("201", {"cost_center": "4200"}) if order % 7 == 0 else ("261", {"order": str(4000000 + order)})

    def _issues(self):
        for order in dict.fromkeys(sale.order for sale in self.company.sales):
            sales = [sale for sale in self.company.sales if sale.order == order]
            (movement, to), day = self._charged_to(order), sales[0].day
            to |= {"location": WORKSHOP if order % 5 == 0 else STORE}
            if order % 11 == 0:
                # Either ten times too many of the right part, or a part that the order never needed.
                unused = next(part.code for part in self.company.parts if part.code not in {s.part for s in sales})
                code, quantity = (sales[0].part, 10 * sales[0].quantity) if order % 2 else (unused, 9)
                noticed = min(day + timedelta(days=3), LAST_DAY)
                posted = noticed if self.late_reversals and "order" in to else day
                yield [self._posting(code, movement, day, -quantity, **to)]
                yield [self._posting(code, str(int(movement) + 1), posted, quantity, entered=noticed, **to)]
            # A bar in a text is not escaped, though it also frames a printed list.
            note = "URGENT|NIGHT SHIFT" if order % 50 == 0 else ""
            yield [self._posting(sale.part, movement, day, -sale.quantity, note=note, **to) for sale in sales]

    def _receipts(self):
        for at, row in enumerate(self.items()):
            code, box, quantity = row["part"], row["box"], row["stock_quantity"]
            to = {"for_purchase": row["purchase"], "item": row["item"], "vendor_number": row["vendor_number"]}
            if at % 9 == 0 and quantity > 0 and not row.get("deleted"):
                # Received against the wrong purchase order, which must not pass for a quick delivery.
                day = row["ordered"] + timedelta(days=2)
                yield [self._posting(code, "101", day, quantity, box, **to)]
                yield [self._posting(code, "102", day, -quantity, box, **to)]
            if row["received"]:
                movement = "101" if row["received"] > 0 else "161"
                yield [self._posting(code, movement, row["received_on"], row["received"], box, **to)]

    def _housekeeping(self):
        for at, part in enumerate(self.company.parts):
            code, day = part.code, FIRST_DAY + timedelta(days=30 + 37 * at)
            yield [self._posting(code, "311", day, -12), self._posting(code, "311", day, 12, location=WORKSHOP)]
            counted = FIRST_DAY + timedelta(days=385)
            yield [self._posting(code, "701", counted, 2) if at % 2 else self._posting(code, "702", counted, -3)]
            if at % 5 == 0:
                yield [self._posting(code, "551", day + timedelta(days=9), -7, cost_center="4900")]
            if part.blocked:
                yield [self._posting(code, "344", day, sign * part.blocked) for sign in (-1, 1)]
