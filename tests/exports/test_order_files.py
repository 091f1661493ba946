"""The layout of odoo.csv is one that Odoo 19's importer took, twice over, as these orders."""

import codecs
import csv
import hashlib
from datetime import date

import pandas as pd
import pyarrow as pa
import pytest

from spareflow.core.published_run import PublishedRun
from spareflow.exports.order_files import order_file_notes, write_order_files
from spareflow.settings import Settings
from spareflow.storage.migrations import upgraded_table
from spareflow.tables import CATALOGUE
from spareflow.tables.run_columns import published_schema

DUE = "2025-02-01"
BOLTS = ("Alder", None, "A", 120, DUE)


def run_of(*lines, unit="Units", currency="USD", referenced=True, **settings):
    """The orders are SF-1, SF-2 and so on. `unit` and `currency` are one for all parts, or a list."""
    rows = pd.DataFrame(lines, columns=["supplier", "site_id", "part_id", "quantity", "due_date"])
    rows = rows.assign(due_date=pd.to_datetime(rows["due_date"]), unit_price=2.5, value=2.5 * rows["quantity"])
    rows = CATALOGUE["purchase_order_lines"].conform(rows.assign(kind="due", reason=""))
    orders = rows[["supplier", "site_id"]].drop_duplicates()
    if referenced:
        orders["reference"] = [f"SF-{n + 1}" for n in range(len(orders))]
    else:
        stored = pa.Table.from_pandas(orders.assign(as_of=date(2025, 1, 1)))
        orders = upgraded_table("purchase_orders", stored, published_schema(CATALOGUE["purchase_orders"])).to_pandas()
    parts = rows[["part_id"]].drop_duplicates()
    tables = {
        "purchase_order_lines": rows,
        "purchase_orders": orders,
        "planned_parts": parts.assign(description="Seal", base_unit=unit, currency=currency).astype("str"),
    }
    return PublishedRun(tables, {"as_of": "2025-01-01", "settings": Settings(**settings).model_dump(mode="json")})


def written(folder, *lines, **given):
    write_order_files(run_of(*lines, **given), folder)
    return {
        path.relative_to(folder).as_posix(): list(csv.reader(path.read_text("utf-8-sig").splitlines()))
        for path in folder.rglob("*.csv")
    }


def column(rows, name):
    return [row[rows[0].index(name)] for row in rows[1:]]


def notes(folder):
    return (folder / "notes.txt").read_text("utf-8")


def digest(text):
    return hashlib.sha256(text.encode()).hexdigest()[:10]


def test_an_orders_own_fields_stand_on_its_first_line_only(tmp_path):
    lines = [("Alder", "HQ", "A", 8, DUE), ("Alder", "W", "A", 2, DUE), ("Alder", "HQ", "007", 4, "2025-01-09")]
    orders = {"company": "Ours", "warehouses": {"HQ": "Main", "W": "West"}}
    files = written(tmp_path, *lines, (None, "HQ", "C", 1, "2025-01-05"), unit=["Units", "m", "kg"], orders=orders)
    fields = ("id", "product_id", "product_qty", "product_uom_id", "price_unit")
    fields += ("discount", "technical_price_unit", "date_planned")
    assert [row[:7] for row in files["odoo.csv"]] == [
        ["id", "partner_id", "origin", "date_order", "currency_id", "company_id", "picking_type_id"],
        ["SF-1", "Alder", "SF-1 for HQ", "2025-01-01 12:00:00", "USD", "Ours", "Main"],
        [""] * 7,
        ["SF-2", "Alder", "SF-2 for W", "2025-01-01 12:00:00", "USD", "Ours", "West"],
    ]
    assert [row[7:] for row in files["odoo.csv"]] == [
        [f"order_line/{name}" for name in fields],
        [f"SF-1-{digest('A')}", "A", "8", "Units", "2.5", "0", "0", "2025-02-01 12:00:00"],
        [f"SF-1-{digest('007')}", "007", "4", "m", "2.5", "0", "0", "2025-01-09 12:00:00"],
        [f"SF-2-{digest('A')}", "A", "2", "Units", "2.5", "0", "0", "2025-02-01 12:00:00"],
    ]
    fields = ("item_code", "qty", "uom", "conversion_factor", "rate", "schedule_date", "warehouse")
    assert [row[:7] for row in files["erpnext.csv"]] == [
        ["name", "supplier", "transaction_date", "schedule_date", "currency", "company", "set_warehouse"],
        ["SF-1", "Alder", "2025-01-01", "2025-01-09", "USD", "Ours", "Main"],
        [""] * 7,
        ["SF-2", "Alder", "2025-01-01", "2025-02-01", "USD", "Ours", "West"],
    ]
    assert [row[7:] for row in files["erpnext.csv"]] == [
        [f"items.{name}" for name in fields],
        ["A", "8", "Units", "1", "2.5", "2025-02-01", "Main"],
        ["007", "4", "m", "1", "2.5", "2025-01-09", "Main"],
        ["A", "2", "Units", "1", "2.5", "2025-02-01", "West"],
    ]
    assert column(files["suppliers/alder.csv"], "part_id") == ["A", "007", "A"]
    assert column(files["suppliers/alder.csv"], "reference") == ["SF-1", "SF-1", "SF-2"]
    assert column(files["suppliers/no-supplier.csv"], "part_id") == ["C"]
    assert "lack 1 line with no supplier. Order from suppliers/no-supplier.csv by hand: C." in notes(tmp_path)


def test_a_supplier_is_told_the_reference_the_day_the_unit_and_the_currency(tmp_path):
    header, row = written(tmp_path, BOLTS)["suppliers/alder.csv"]
    assert header[:8] == [
        "supplier",
        "site_id",
        "part_id",
        "description",
        "quantity",
        "unit_price",
        "value",
        "due_date",
    ]
    assert header[8:] == ["reference", "order_date", "unit", "currency"]
    assert row == ["Alder", "", "A", "Seal", "120", "2.5", "300", DUE, "SF-1", "2025-01-01", "Units", "USD"]
    assert not (tmp_path / "notes.txt").exists()


def test_a_suppliers_name_stays_text_and_inside_the_folder(tmp_path):
    names = ["../../x", "X", "=cmd()", "가상정밀", "Con", "***"]
    files = written(tmp_path / "orders", *((name, None, f"P{name}", 1, DUE) for name in names))
    stems = [f"x_{digest('../../x')}", "x", f"cmd_{digest('=cmd()')}", "가상정밀", f"con_{digest('Con')}"]
    stems += [f"supplier_{digest('***')}"]
    assert files.keys() == {"odoo.csv", "erpnext.csv", *(f"suppliers/{stem}.csv" for stem in stems)}
    assert files[f"suppliers/{stems[2]}.csv"][1][0] == "'=cmd()"


def test_a_suppliers_file_has_one_name_whoever_else_is_ordered_from(tmp_path):
    north, south = ((f"{'Long ' * 9}{name}", None, name, 1, DUE) for name in ("North", "South"))
    both, alone = written(tmp_path / "both", north, south), written(tmp_path / "alone", south)
    (name,) = (name for name in alone if name.startswith("suppliers/"))
    assert column(both[name], "part_id") == ["South"]


def test_only_odoos_file_starts_with_the_mark_of_utf8(tmp_path):
    written(tmp_path, ("Müller", None, "A", 1, DUE))
    assert (tmp_path / "odoo.csv").read_bytes().startswith(codecs.BOM_UTF8 + b'"id"')
    assert (tmp_path / "erpnext.csv").read_bytes().startswith(b'"name"')


def test_importers_get_exact_names_and_no_formula_that_can_do_harm(tmp_path):
    lines = [("+GF+", None, "+SUM(A1)", 9, DUE), ("+GF+", None, "-10AN", 1, DUE), ("=cmd()", None, "B", 1, DUE)]
    files = written(tmp_path, *lines, ("Alder", None, "C", 1, DUE), unit=["Units", "Units", "Units", "=A1"])
    odoo, erpnext, own = files["odoo.csv"], files["erpnext.csv"], f"suppliers/gf_{digest('+GF+')}.csv"
    assert column(odoo, "partner_id") == column(erpnext, "supplier") == ["+GF+"]
    assert column(odoo, "order_line/product_id") == column(erpnext, "items.item_code") == ["-10AN"]
    assert column(files[own], "part_id") == ["'+SUM(A1)", "'-10AN"]
    assert f"Order from {own} by hand: +SUM(A1)." in notes(tmp_path)
    assert [note.rpartition(": ")[2] for note in notes(tmp_path).splitlines()] == ["+SUM(A1).", "B.", "C."]


@pytest.mark.parametrize("referenced", [True, False])
def test_a_line_keeps_its_id_when_quantities_change_and_lines_come(tmp_path, referenced):
    before = written(tmp_path / "before", BOLTS, referenced=referenced)["odoo.csv"]
    lines = [("Alder", None, "A", 180, DUE), ("Alder", None, "M8 1.25", 500, DUE), ("Birch", None, "B", 1, DUE)]
    after = written(tmp_path / "after", *lines, referenced=referenced)["odoo.csv"]
    assert column(after, "order_line/product_id") == ["M8 1.25", "A", "B"]
    assert column(after, "id")[0] == column(before, "id")[0] != column(after, "id")[2]
    ids = column(after, "order_line/id")
    assert ids[1] == column(before, "order_line/id")[0]
    assert len(set(ids)) == 3
    assert not set("".join(ids)) & set(". ")


def test_an_unknown_unit_is_a_name_that_the_importer_refuses(tmp_path):
    files = written(tmp_path, BOLTS, ("Alder", None, "B", 1, DUE), unit=["m", None])
    units = ["m", "UNKNOWN - set defaults.base_unit"]
    assert column(files["odoo.csv"], "order_line/product_uom_id") == column(files["erpnext.csv"], "items.uom") == units
    assert column(files["suppliers/alder.csv"], "unit") == ["m", ""]
    assert "the unit of 1 part" in notes(tmp_path)
    assert "base_unit under [defaults]" in notes(tmp_path)


@pytest.mark.parametrize(
    ("exported", "label", "code"),
    [
        ("USD", "", "USD"),
        ("USD", "$", "USD"),
        (None, "eur", "EUR"),
        (None, "$", ""),
        (None, "", ""),
        ("USD", "EUR", ""),
    ],
)
def test_a_currency_is_one_code_or_the_importer_refuses_it(tmp_path, exported, label, code):
    files = written(tmp_path, BOLTS, currency=exported, publish={"currency": label})
    imported = [code or "UNKNOWN - set publish.currency"]
    assert column(files["odoo.csv"], "currency_id") == column(files["erpnext.csv"], "currency") == imported
    assert column(files["suppliers/alder.csv"], "currency") == [code]
    assert not (tmp_path / "notes.txt").exists() if code else "currency under [publish]" in notes(tmp_path)


def test_a_sites_goods_never_go_to_the_default_warehouse(tmp_path):
    lines = [("Alder", "HQ", "A", 8, DUE), ("Alder", "W", "A", 2, DUE)]
    files = written(tmp_path, *lines, orders={"warehouse": "Other", "warehouses": {"HQ": "Main"}})
    assert column(files["odoo.csv"], "picking_type_id") == ["Main", "UNKNOWN - set orders.warehouses"]
    assert column(files["erpnext.csv"], "items.warehouse") == ["Main", "W"]
    assert "Deliver To is not known for W. Set warehouses under [orders]" in notes(tmp_path)


def test_without_sites_the_erps_own_company_and_warehouse_apply_unless_set(tmp_path):
    files = written(tmp_path / "unset", BOLTS)
    headers = {*files["odoo.csv"][0], *files["erpnext.csv"][0]}
    assert not headers & {"company_id", "picking_type_id", "company", "set_warehouse", "items.warehouse"}
    files = written(tmp_path / "set", BOLTS, orders={"warehouse": "Main"})
    assert column(files["odoo.csv"], "picking_type_id") == column(files["erpnext.csv"], "items.warehouse") == ["Main"]


def test_without_any_supplier_there_is_nothing_to_import_or_to_set(tmp_path):
    files = written(tmp_path, (None, None, "A", 1, DUE), unit=None, currency=None)
    assert list(files) == ["suppliers/no-supplier.csv"]
    assert len(notes(tmp_path).splitlines()) == 1


def test_nothing_to_order_writes_nothing(tmp_path):
    assert written(tmp_path) == {}
    assert order_file_notes(run_of()) == []
