"""The company of `company.py` as tidy tables, worked out by hand from its diary."""

from live_odoo.company import SALES, SALES_OF_NORTH

BESIDE_EXPORTS = {
    "sites": "site_id,supplied_by,transfer_days\nWH,,\nNORTH,WH,2",
    "price_breaks": "part_id,min_quantity,unit_cost\nFLT-100,100,9",
    "bom": "parent_id,part_id,quantity\nKIT-1,FLT-100,1\nKIT-1,SEAL-25,2",
}
"""What no list of Odoo's says."""
TABLES = BESIDE_EXPORTS | {
    "parts": """part_id,unit_cost,supplier,lead_time_days,min_order_quantity,order_multiple,status,made
BRG-6204,8,Acme,20,,,,
FLT-100,12,Acme,20,10,,,
SEAL-25,4,Müller GmbH,30,,,,
BOLT-M8,0.5,Acme,10,60,12,,
BELT-A42,15,Müller GmbH,45,,,,
SNS-7,100,Osaka Sensors,60,,,,
PMP-3,250,Müller GmbH,30,,,,
VLV-9,40,+GF+,25,,,,
-10AN,6,+GF+,25,,,,
HOSE-12,3,Acme,20,,,,
GSK-OLD,2,Acme,20,,,discontinued,
GEAR-1,10,,,,,,yes""",
    "stock": f"""part_id,site_id,on_hand,reserved
BRG-6204,WH,{85 - 31 + 50 + 4 + 3 - 99},
BRG-6204,NORTH,{31 - 30},
FLT-100,WH,{25 - 9 + 45 - 4 - 2 - 46 - 4},
FLT-100,NORTH,{9 - 9},
SEAL-25,WH,{60 - 19 - 2 * 15 - 2 * 4},
BOLT-M8,WH,{150 + 36 - 114 - 4 * 15},
BELT-A42,WH,{8 + 10 - 17},
SNS-7,WH,{4 + 4 - 8},
PMP-3,WH,{6 - 4},
VLV-9,WH,{9 - 8},3
-10AN,WH,{25 - 21},2
HOSE-12,WH,{95 - 90},
GSK-OLD,WH,{12 - 5},
GEAR-1,WH,{15 - 13},""",
    "purchases": """part_id,order_date,quantity,open_quantity,receipt_date,due_date,supplier,site_id
BRG-6204,2026-03-04,50,0,2026-03-24,2026-03-24,Acme,WH
FLT-100,2026-03-04,45,0,2026-03-24,2026-03-24,Acme,WH
BELT-A42,2026-03-02,10,0,2026-04-16,2026-04-16,Müller GmbH,WH
SNS-7,2026-04-03,4,0,2026-06-02,2026-06-02,Osaka Sensors,WH
BRG-6204,2026-10-24,9,5,2026-11-13,2026-11-13,Acme,WH
BOLT-M8,2026-10-24,60,24,2026-11-13,2026-11-03,Acme,WH
SEAL-25,2026-11-18,3,3,,2026-12-18,Müller GmbH,WH""",
    "draft_purchases": "part_id,quantity,order_date,supplier\nBELT-A42,2,2026-11-28,Müller GmbH",
}
_KIT = {"FLT-100": 1, "SEAL-25": 2}


def _orders():
    for month in range(12):
        first = "2025-12" if month == 0 else f"2026-{month:02}"
        for code, sold in SALES.items():
            # The dozens were an order of their own.
            order = f"S{month}{'a' * ((code, month) == ('BOLT-M8', 6))}"
            for part, each in (_KIT if code == "KIT-1" else {code: 1}).items():
                yield f"{first}-{1 if month == 0 else 15:02}", order, part, sold[month] * each, "WH"
        for code, sold in SALES_OF_NORTH.items():
            yield f"{first}-30".replace("02-30", "02-27"), f"N{month}", code, sold[month], "NORTH"
    for day, made in (("2026-03-10", 8), ("2026-09-10", 7)):
        yield from ((day, f"M{made}", part, made * each, "WH") for part, each in (("SEAL-25", 2), ("BOLT-M8", 4)))
    yield "2026-07-20", "R", "BRG-6204", -3, "WH"


def write_tables(folder, tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(f"{text}\n", encoding="utf-8")


def write_company(folder):
    stocked = (line for line in _orders() if line[3] and line[2] not in ("RAG", "SRV"))
    lines = [",".join([f"{day} 10:00", *map(str, rest)]) for day, *rest in stocked]
    write_tables(folder, TABLES | {"orders": "\n".join(["order_date,order_id,part_id,quantity,site_id", *lines])})
