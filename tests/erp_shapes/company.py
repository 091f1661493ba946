"""The synthetic company's facts, and the tidy tables that hold them."""

import csv
import io
import random
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

LAST_DAY = date(2025, 5, 30)
FIRST_DAY = LAST_DAY - timedelta(days=540)
SUPPLIERS = {"Alder Marine": 14, "Birch Hydraulics": 35, "Cedar Filters": 60}
NAMES = ("Seal", "Valve", "Hose", "Filter", "Bearing", "Gasket", "Nozzle", "Pump", "Belt", "Sensor", "Ring", "Bolt")


@dataclass(frozen=True)
class Part:
    code: str
    name: str
    cost: float
    supplier: str
    lead_days: int | None
    box: int
    """Pieces in the box that it is bought in. Every quantity here is in pieces."""
    discontinued: bool
    usable: int
    """On the shelf and fit for use, the reserved pieces included."""
    reserved: int
    blocked: int
    """Further pieces on the shelf that must not be used."""


@dataclass(frozen=True)
class Sale:
    order: int
    day: date
    part: str
    quantity: int


@dataclass(frozen=True)
class Purchase:
    number: int
    part: str
    ordered: date
    due: date
    quantity: int
    received: int
    received_on: date | None
    closed: bool
    """Nothing more will come, though less than `quantity` may have."""

    @property
    def still_to_come(self):
        return 0 if self.closed else self.quantity - self.received


@dataclass(frozen=True)
class Company:
    parts: list[Part]
    sales: list[Sale]
    purchases: list[Purchase]
    drafts: tuple[Purchase, ...] = ()

    def with_drafts(self, is_drafted):
        """With an unconfirmed copy of each purchase that is open or tenth, and whose number `is_drafted`."""
        copied = (one for one in self.purchases if not one.closed or one.number % 10 == 0)
        return replace(self, drafts=tuple(one for one in copied if is_drafted(one.number)))

    def with_one_draft(self):
        draft = Purchase(900, self.parts[0].code, LAST_DAY - timedelta(days=14), LAST_DAY, 500, 0, None, False)
        return replace(self, drafts=(draft,))

    def without(self, *facts):
        """The company as an export shows it that has no place for these facts."""
        blanks = {"lead_days": None, "discontinued": False, "reserved": 0, "blocked": 0}
        assert set(facts) <= {*blanks, "receipt_dates", "purchases"}
        parts = [replace(part, **{fact: blanks[fact] for fact in facts if fact in blanks}) for part in self.parts]
        purchases = [replace(one, received_on=None) if "receipt_dates" in facts else one for one in self.purchases]
        return Company(parts, self.sales, [] if "purchases" in facts else purchases)

    def timed(self, clock):
        """The company as an export shows it that has each order's time of day, which the forecast weighs too."""
        return replace(self, sales=[replace(sale, day=f"{sale.day} {clock(sale)}") for sale in self.sales])


@dataclass(frozen=True)
class Export:
    files: dict[str, bytes]
    shown: Company
    """The facts that the files hold."""
    defaults: dict[str, float] = field(default_factory=dict)
    """`[defaults]`, for what the ERP does not record at all."""


def make_company(seed=0):
    """At most one order a day, so that the order of an export's rows cannot matter."""
    rng = random.Random(seed)
    parts = [_part(rng, at, name) for at, name in enumerate(NAMES)]
    days = [FIRST_DAY + timedelta(days=offset) for offset in range((LAST_DAY - FIRST_DAY).days + 1)]
    days = [day for day in days if day in (FIRST_DAY, LAST_DAY) or (day.weekday() < 5 and rng.random() < 0.7)]
    sales = [
        Sale(order, day, part.code, rng.randint(1, 6) * (300 if part.name == "Bolt" else 1))
        for order, day in enumerate(days, start=1)
        for part in sorted(rng.sample(parts, rng.randint(1, 3)), key=lambda part: part.code)
    ]
    purchases = sorted((one for at, part in enumerate(parts) for one in _purchases(rng, at, part)), key=_placed)
    return Company(parts, sales, [replace(one, number=number) for number, one in enumerate(purchases, start=1)])


def _placed(purchase):
    return purchase.ordered, purchase.part


def _part(rng, at, name):
    supplier, is_bolt = list(SUPPLIERS)[at % 3], name == "Bolt"
    usable = 1500 if is_bolt else (3, 240, 12, 6)[at % 4] + at
    return Part(
        code=f"SP-{1001 + at}",
        name=name,
        cost=0.25 if is_bolt else rng.randint(16, 900) / 4,
        supplier=supplier,
        lead_days=SUPPLIERS[supplier],
        box=100 if is_bolt else 10 if at % 5 == 2 else 1,
        discontinued=name == "Belt",
        usable=usable,
        reserved={1: 235, 2: 4}.get(at, 0),
        blocked={0: 80, 6: 5}.get(at, 0),
    )


def _purchases(rng, at, part):
    lot, lead = 40 * (100 if part.name == "Bolt" else 1), timedelta(days=part.lead_days)
    for days_ago in (480, 380, 280, 180):
        ordered = LAST_DAY - timedelta(days=days_ago + rng.randint(0, 30))
        short = at % 4 == 0 and days_ago == 280
        received_on = ordered + lead + timedelta(days=rng.randint(-2, 6))
        yield Purchase(0, part.code, ordered, ordered + lead, lot, lot // 2 if short else lot, received_on, True)
    if at in (2, 4, 10, 11):
        ordered = LAST_DAY - timedelta(days=5)
        yield Purchase(0, part.code, ordered, ordered + lead, 2 * lot, 0, None, False)
    if at in (3, 7):
        ordered = LAST_DAY - lead + timedelta(days=2)
        yield Purchase(0, part.code, ordered, ordered + lead, 2 * lot, 2 * lot - 10, LAST_DAY, False)


def tidy_files(company):
    suppliers = {part.code: part.supplier for part in company.parts}
    tables = {
        "parts": [
            ["part_id", "unit_cost", "lead_time_days", "supplier", "status"],
            *([p.code, p.cost, p.lead_days, p.supplier, "discontinued" * p.discontinued] for p in company.parts),
        ],
        "orders": [
            ["order_id", "order_date", "part_id", "quantity"],
            *([sale.order, sale.day, sale.part, sale.quantity] for sale in company.sales),
        ],
        "stock": [["part_id", "on_hand", "reserved"], *([p.code, p.usable, p.reserved] for p in company.parts)],
        "purchases": [
            ["part_id", "order_date", "due_date", "quantity", "open_quantity", "receipt_date", "supplier"],
            *(
                [p.part, p.ordered, p.due, p.quantity, p.still_to_come, p.received_on, suppliers[p.part]]
                for p in company.purchases
            ),
        ],
        "draft_purchases": [
            ["part_id", "order_date", "due_date", "quantity"],
            *([p.part, p.ordered, p.due, p.quantity] for p in company.drafts),
        ],
    }
    return {f"{name}.csv": as_csv(rows).encode() for name, rows in tables.items() if len(rows) > 1}


def as_csv(rows, separator=",", quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\r\n", quoting=quoting).writerows(rows)
    return text.getvalue()
