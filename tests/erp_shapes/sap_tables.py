"""SAP's tables as the data browser (SE16) saves them, under their technical field names."""

from erp_shapes.sap_forms import as_text, shown
from erp_shapes.sap_records import VENDORS

# A field takes the record's value of that name, or else the word itself if that is not in lower case.
_FIELDS = {
    "MSEG": """MBLNR=document ZEILE=line BWART=movement MATNR=part WERKS=plant LGORT=location SOBKZ=special
        LIFNR=vendor_number SHKZG=side WAERS=currency DMBTR=amount MENGE=quantity MEINS=unit ERFMG=entry_quantity
        ERFME=entry_unit EBELN=for_purchase EBELP=item KOSTL=cost_center AUFNR=order BUDAT_MKPF=posted
        CPUDT_MKPF=entered""",
    "MARD": "MATNR=part WERKS=plant LGORT=location LABST=usable UMLME=transit INSME=inspected SPEME=blocked",
    "MARC": """MATNR=part WERKS=plant LVORM=flagged MMSTA=status EKGRP=buyer DISMM=planning PLIFZ=lead_days WEBAZ=0
        BESKZ=F""",
    "MAKT": "MATNR=part SPRAS=E MAKTX=name",
    "MBEW": "MATNR=part BWKEY=plant VPRSV=control VERPR=cost STPRS=0.00 PEINH=per BKLAS=valuation",
    "EKKO": "EBELN=purchase BSTYP=F BSART=kind LIFNR=vendor_number EKGRP=buyer WAERS=currency BEDAT=ordered",
    "EKPO": """EBELN=purchase EBELP=item LOEKZ=deleted TXZ01=text MATNR=part WERKS=plant LGORT=location
        MENGE=order_quantity MEINS=order_unit UMREZ=box UMREN=1 NETPR=price PEINH=per NETWR=value ELIKZ=complete
        KNTTP=account LMEIN=stock_unit RETPO=returned""",
    "EKET": "EBELN=purchase EBELP=item ETENR=0001 EINDT=due MENGE=order_quantity WEMNG=delivered",
    "LFA1": "LIFNR=vendor_number NAME1=name",
}
_QUANTITIES = {"MENGE", "ERFMG", "WEMNG", "LABST", "UMLME", "INSME", "SPEME"}
_DIGITS = {"ZEILE": 4, "EBELP": 5, "LIFNR": 10, "KOSTL": 10, "AUFNR": 12}


def tables(records):
    materials = records.materials()
    items = [
        row | {"returned": "X" * (row["order_quantity"] < 0), "delivered": row["received"] // row["box"]}
        for row in records.items()
    ]
    rows = {
        "MSEG": sorted(records.movements(), key=lambda row: (row["document"], row["line"])),
        "MARD": records.stock(),
        **dict.fromkeys(("MARC", "MAKT", "MBEW"), materials),
        "EKKO": [row for row in items if row["item"] == "10"],
        **dict.fromkeys(("EKPO", "EKET"), items),
        "LFA1": [{"vendor_number": number, "name": name} for name, number in VENDORS.items()],
    }
    return {f"{name}.txt": dump(name, rows[name], records.language) for name in _FIELDS}


def dump(name, rows, language):
    fields = {"MANDT": "100"} | dict(pair.split("=") for pair in _FIELDS[name].split())
    lines = [f"Table:\t\t{name}", f"Displayed Fields:\t\t{len(fields)} of {len(fields)}", ""]
    lines += ["\t" + "\t".join(fields), ""]
    for row in rows:
        cells = (_cell(field, row.get(key) if key.islower() else key, language) for field, key in fields.items())
        lines.append(("\t" + "\t".join(cells)).rstrip())
    return as_text(lines, language.encoding)


def _cell(field, value, language):
    """Tables hold no signs: the direction is in SHKZG or RETPO."""
    if field in _QUANTITIES:
        return f"{shown(abs(value), language).strip()}{language.separators[1]}000"
    if isinstance(value, int | float):
        return shown(abs(value), language).strip()
    return value.zfill(_DIGITS[field]) if value and field in _DIGITS else shown(value, language)
