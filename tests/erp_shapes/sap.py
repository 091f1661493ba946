"""The synthetic company as SAP ERP and S/4HANA export it.

A planner usually brings three lists and no parts list: movements (MB51), stock (MB52) and purchase order items
(ME2N). A unit cost is then a stock value divided by its quantity, a supplier is the name after the vendor's
number, and a receipt date is that of the movement which names the purchase order's item.
"""

from dataclasses import replace
from functools import partial

from erp_shapes.company import Export
from erp_shapes.sap_forms import Report, framed, hierarchical, resaved, tabbed, workbook
from erp_shapes.sap_labels import LANGUAGES, S4_ENGLISH
from erp_shapes.sap_records import Records
from erp_shapes.sap_tables import dump, tables

_MB51 = """part name plant location movement movement_text special document line posted entry_quantity entry_unit
    quantity unit amount order cost_center for_purchase item vendor_number batch side entered user note reference"""
_MB52 = """part name plant location special batch unit usable currency usable_value transit inspected
    inspected_value blocked blocked_value returns"""
_ME2N = """purchase item kind buyer ordered vendor part text group deleted account plant location order_quantity
    order_unit stock_quantity stock_unit price currency per open open_value uninvoiced value due"""
_MM60 = "part plant name changed type group unit buyer planning valuation control cost currency per creator"
_HIERARCHICAL_MB51 = "location movement special document line posted entry_quantity entry_unit order for_purchase item"
_HIERARCHICAL_MB52 = "location unit usable currency usable_value inspected blocked blocked_value"
_NOT_LISTED = ("lead_days", "discontinued", "reserved")


def _reports(records):
    return {
        "MB51": Report(_MB51.split(), records.movements(), "part", ("quantity", "amount"), ("unit",)),
        "MB52": Report(
            _MB52.split(),
            records.stock(),
            "part",
            ("usable", "usable_value", "blocked", "blocked_value"),
            ("unit", "currency"),
        ),
        "ME2N": Report(_ME2N.split(), records.items(), "vendor", ("open_value", "value"), ("currency",)),
    }


def _lists(company, language, form=workbook, suffix="XLSX", **habits):
    reports = _reports(Records(company, language, **habits))
    files = {f"{name}.{suffix}": form(report, language) for name, report in reports.items()}
    return Export(files, company.without(*_NOT_LISTED))


def _hierarchical(company):
    language = LANGUAGES["en"]
    mb51, mb52, me2n = _reports(Records(company, language, boxes=False)).values()
    mb51 = replace(mb51, fields=_HIERARCHICAL_MB51.split(), sums=("entry_quantity",), units=("entry_unit",))
    files = {
        "MB51.txt": hierarchical(mb51, language),
        "MB52.txt": hierarchical(replace(mb52, fields=_HIERARCHICAL_MB52.split()), language),
        "ME2N.txt": framed(me2n, language),
    }
    return Export(files, company.without(*_NOT_LISTED))


def _with_mm60(company, language):
    """The material list has prices, but neither lead times nor statuses."""
    export, materials = _lists(company, language), Records(company, language).materials()
    return replace(export, files=export.files | {"MM60.XLSX": workbook(Report(_MM60.split(), materials), language)})


def _with_marc(company):
    language = LANGUAGES["en"]
    marc = dump("MARC", Records(company, language).materials(), language)
    return Export(_lists(company, language).files | {"MARC.txt": marc}, company.without("reserved"))


def _tables(company):
    return Export(tables(Records(company, LANGUAGES["en"])), company.without("reserved"))


SHAPES = {
    **{f"sap-{code}-workbook": partial(_lists, language=language) for code, language in LANGUAGES.items()},
    **{
        f"sap-{code}-printed": partial(_lists, language=language, form=framed, suffix="txt")
        for code, language in LANGUAGES.items()
    },
    # Text with tabs is commonly saved as .xls, so that a spreadsheet program opens it.
    "sap-en-tabs": partial(_lists, language=LANGUAGES["en"], form=tabbed, suffix="txt"),
    "sap-es-tabs-as-xls": partial(_lists, language=LANGUAGES["es"], form=tabbed, suffix="xls"),
    "sap-de-csv-totals-above": partial(_lists, language=LANGUAGES["de"], form=resaved, suffix="csv"),
    "sap-en-subtotals": partial(_lists, language=LANGUAGES["en"], form=partial(workbook, subtotals=True)),
    "sap-en-late-reversals": partial(_lists, language=LANGUAGES["en"], late_reversals=True),
    "sap-s4-deliveries": partial(_lists, language=S4_ENGLISH, form=partial(workbook, sheet="Data"), deliveries=True),
    "sap-en-hierarchical": _hierarchical,
    "sap-en-mm60": partial(_with_mm60, language=LANGUAGES["en"]),
    "sap-es-mm60": partial(_with_mm60, language=LANGUAGES["es"]),
    "sap-en-marc": _with_marc,
    "sap-tables": _tables,
}
