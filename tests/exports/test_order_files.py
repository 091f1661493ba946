import csv

import pandas as pd

from spareflow.core.published_run import PublishedRun
from spareflow.exports.order_files import write_order_files
from spareflow.tables import CATALOGUE


def written(folder, *lines):
    rows = pd.DataFrame(lines, columns=["supplier", "site_id", "part_id", "quantity", "due_date"])
    rows = rows.assign(due_date=pd.to_datetime(rows["due_date"]), unit_price=2.5, value=2.5 * rows["quantity"])
    tables = {
        "purchase_order_lines": CATALOGUE["purchase_order_lines"].conform(rows.assign(kind="due", reason="")),
        "planned_parts": rows[["part_id"]].drop_duplicates().assign(description="Seal"),
    }
    write_order_files(PublishedRun(tables, {"as_of": "2025-01-01"}), folder)
    return {
        path.relative_to(folder).as_posix(): list(csv.reader(path.read_text("utf-8").splitlines()))
        for path in folder.rglob("*.csv")
    }


def test_an_orders_own_fields_stand_on_its_first_line_only(tmp_path):
    lines = [("Alder", "HQ", "A", 8, "2025-02-01"), ("Alder", "W", "A", 2, "2025-02-01")]
    files = written(tmp_path, *lines, ("Alder", "HQ", "007", 4, "2025-01-09"), (None, "HQ", "C", 1, "2025-01-05"))
    fields = [f"order_line/{name}" for name in ("product_id", "product_qty", "price_unit", "date_planned")]
    assert files["odoo.csv"] == [
        ["partner_id", "origin", "date_order", *fields],
        ["Alder", "Spareflow 2025-01-01 for HQ", "2025-01-01 12:00:00", "A", "8", "2.5", "2025-02-01 12:00:00"],
        ["", "", "", "007", "4", "2.5", "2025-01-09 12:00:00"],
        ["Alder", "Spareflow 2025-01-01 for W", "2025-01-01 12:00:00", "A", "2", "2.5", "2025-02-01 12:00:00"],
    ]
    fields = [f"items.{name}" for name in ("item_code", "qty", "rate", "schedule_date")]
    assert files["erpnext.csv"] == [
        ["supplier", "transaction_date", "schedule_date", "set_warehouse", *fields],
        ["Alder", "2025-01-01", "2025-01-09", "HQ", "A", "8", "2.5", "2025-02-01"],
        ["", "", "", "", "007", "4", "2.5", "2025-01-09"],
        ["Alder", "2025-01-01", "2025-02-01", "W", "A", "2", "2.5", "2025-02-01"],
    ]
    assert [row[2] for row in files["suppliers/alder.csv"][1:]] == ["A", "007", "A"]
    assert [row[2] for row in files["suppliers/no-supplier.csv"][1:]] == ["C"]


def test_a_suppliers_name_stays_text_and_inside_the_folder(tmp_path):
    names = ["../../x", "X", "=cmd()", "가상정밀", "CON", "***"]
    files = written(tmp_path / "orders", *((name, None, f"P{name}", 1, "2025-02-01") for name in names))
    stems = ["x", "x-2", "cmd", "가상정밀", "con-2", "supplier"]
    assert files.keys() == {"odoo.csv", "erpnext.csv", *(f"suppliers/{stem}.csv" for stem in stems)}
    assert files["suppliers/cmd.csv"][1][0] == "'=cmd()"
