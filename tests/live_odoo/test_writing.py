from collections import Counter
from datetime import date, timedelta

import openpyxl
import pytest

from live_odoo import tidy
from live_odoo.browser import Browser
from live_odoo.relay import relay
from pipeline import publish_folder
from spareflow.cli import main
from spareflow.erp import erp_of
from spareflow.erp.drafts import lines_to_write
from spareflow.errors import InputError
from spareflow.flows import replan
from spareflow.report import orders
from spareflow.settings import load_settings
from spareflow.storage import open_run

FIRST = date(2026, 12, 1)
OURS = ("origin", "like", "SF-")
LINE = "order_id product_id product_qty product_uom_id product_uom_qty price_unit price_subtotal currency_id state"


def night(odoo, day=FIRST, **flags):
    return open_run(run=publish_folder(odoo.folder, odoo.out, {"as_of": day}, **flags))


def code(line):
    return line["product_id"][1].partition("]")[0][1:]


def lines_of(odoo, reference="SF-"):
    return odoo.rows("purchase.order.line", LINE, ("order_id.origin", "like", reference))


def units(rows, quantity="quantity"):
    return dict(zip(rows["part_id"], rows[quantity], strict=True))


def documents(odoo):
    return [odoo.rows(model, "name state write_date", OURS) for model in ("purchase.order", "stock.picking")]


def positions(odoo):
    """By Odoo's own forecast, with its drafts."""
    products = odoo.rows("product.product", "default_code virtual_available")
    has = Counter({one["default_code"]: one["virtual_available"] for one in products})
    for line in odoo.rows("purchase.order.line", LINE, ("state", "=", "draft")):
        has[code(line)] += line["product_uom_qty"]
    return has


def order_of(odoo, vendor):
    return odoo.find("purchase.order", OURS, ("partner_id.name", "=", vendor))[:1]


def assert_written(odoo, run):
    for order in run.tables["purchase_orders"].itertuples():
        planned = run.tables["purchase_order_lines"].query("supplier == @order.supplier")
        lines = lines_of(odoo, order.reference)
        assert {code(line): line["product_uom_qty"] for line in lines} == units(planned)
        rate = {"USD": 1, "JPY": 150}[lines[0]["currency_id"][1]]
        total = odoo.rows("purchase.order", "amount_untaxed", ("origin", "=", order.reference))
        assert [one["amount_untaxed"] / rate for one in total] == [pytest.approx(order.value)]
        assert {line["state"] for line in lines} == {"draft"}
    moves = odoo.rows(
        "stock.move", "product_id product_qty state", ("picking_id.origin", "like", f"SF-{run.as_of:%Y%m%d}")
    )
    assert {code(move): move["product_qty"] for move in moves} == units(run.tables["transfer_proposals"])
    assert {move["state"] for move in moves} <= {"draft"}


def test_ten_nights(odoo, capsys):
    odoo.configure(write_drafts=True)
    runs = []

    def change(part, quantity):
        line = next(line for line in lines_of(odoo) if code(line) == part)
        odoo.call("purchase.order.line", "write", ids=[line["id"]], vals={"product_qty": quantity})

    def confirm(vendor, day):
        odoo.call("purchase.order", "button_confirm", ids=order_of(odoo, vendor))
        odoo.call("purchase.order", "write", ids=order_of(odoo, vendor), vals={"date_approve": f"{day} 09:00:00"})

    for number in range(10):
        day, before = FIRST + timedelta(number), documents(odoo)
        has = positions(odoo)
        runs.append(run := night(odoo, day))
        highest = run.tables["site_policies"].query("reorder_point >= 0").groupby("part_id")
        highest = highest["reorder_point"].sum() + highest["order_quantity"].sum()
        for part, quantity in units(run.tables["purchase_order_lines"]).items():
            assert has[part] + quantity <= highest[part], (day, part)
        assert run.tables["held_lines"].empty, run.tables["held_lines"]["reason"].tolist()
        assert_written(odoo, run)
        assert [now[: len(was)] for now, was in zip(documents(odoo), before, strict=True)] == before
        first = units(runs[0].tables["purchase_order_lines"])
        if number == 0:
            change("HOSE-12", first["HOSE-12"] - 20)
            confirm("Acme", day)
            odoo.call("purchase.order", "button_cancel", ids=order_of(odoo, "+GF+"))
        elif number == 1:
            change("SNS-7", first["SNS-7"] + 2)
            odoo.finish(odoo.find("stock.picking", OURS), day)
        elif number == 3:
            confirm("Osaka Sensors", day)
            odoo.finish(odoo.find("stock.picking", ("purchase_id", "in", order_of(odoo, "Acme"))), day)
        if number >= 3:
            odoo.finish(odoo.sell({"BOLT-M8": 60, "BRG-6204": 1}), day)

    proposed = [units(run.tables["purchase_order_lines"]) for run in runs]
    # Only what was cancelled comes again, after its week, and what was sold out meanwhile.
    later = [(number, part) for number in range(1, 10) for part in proposed[number]]
    cancelled = set(runs[0].tables["purchase_order_lines"].query("supplier == '+GF+'")["part_id"])
    assert cancelled
    assert {one for one in later if one[1] != "BOLT-M8"} == {(8, part) for part in cancelled}
    assert [part for _, part in later].count("BOLT-M8") == 1
    assert sum(len(run.tables["transfer_proposals"]) > 0 for run in runs[:3]) == 1

    decisions = runs[2].tables["decision_results"]
    assert sorted(decisions[["part_id", "action", "state"]].to_numpy().tolist()) == sorted(
        [["HOSE-12", "order", "replaced"], ["HOSE-12", "skip", "followed"], ["SNS-7", "order", "spent"]]
        + [[part, "skip", "followed"] for part in cancelled]
    )
    assert decisions["by"].notna().all()
    kept = runs[-1].tables["erp_drafts"].query("date == @FIRST and supplier.notna()")
    assert units(kept, "kept") == first | dict.fromkeys(cancelled, 0) | {
        "HOSE-12": first["HOSE-12"] - 20,
        "SNS-7": first["SNS-7"] + 2,
    }

    assert main(["explain", "HOSE-12", "--out", str(odoo.out)]) == 0
    assert f"{first['HOSE-12']:g} changed to {first['HOSE-12'] - 20:g}" in " ".join(capsys.readouterr().out.split())
    assert "Drafts in the ERP" in openpyxl.load_workbook(odoo.out / "latest/plan.xlsx", read_only=True).sheetnames
    assert [grid.title for grid in orders.decisions(runs[-1]).filled_grids] == ["Decisions", "Drafts in the ERP"]


@pytest.mark.usefixtures("without_documents")
def test_drafts_are_in_the_vendors_unit_and_currency_and_never_twice(odoo):
    odoo.configure(write_drafts=True)
    run = night(odoo)
    lines = {code(line): line for line in lines_of(odoo)}
    assert (lines["BOLT-M8"]["product_uom_id"][1], lines["BOLT-M8"]["price_unit"]) == ("Dozens", 6)
    assert (lines["SNS-7"]["currency_id"][1], lines["SNS-7"]["price_unit"]) == ("JPY", 15_000)
    acme = odoo.rows("purchase.order", "payment_term_id", ("id", "in", order_of(odoo, "Acme")))[0]
    assert acme["payment_term_id"][1] == "30 Days"

    # The same lines again, as from a retry, although a buyer has changed each draft and wiped its reference.
    ids = odoo.find("purchase.order", OURS), odoo.find("stock.picking", OURS)
    odoo.call("purchase.order.line", "write", ids=[lines["SNS-7"]["id"]], vals={"product_qty": 77})
    for model, own in zip(("purchase.order", "stock.picking"), ids, strict=True):
        odoo.call(model, "write", ids=own, vals={"origin": "mine"})
    before = [odoo.rows(model, "write_date") for model in ("purchase.order.line", "purchase.order", "stock.move")]
    erp = erp_of(load_settings(str(odoo.folder)))
    records = {name: rows for reading in erp.readings().values() for name, rows in reading({}).items()}
    for _, of_one in lines_to_write(run).groupby("reference"):
        erp.write_draft(of_one, records)
    again = night(odoo)

    assert again.tables["purchase_order_lines"].empty
    assert again.tables["transfer_proposals"].empty
    assert [
        odoo.rows(model, "write_date") for model in ("purchase.order.line", "purchase.order", "stock.move")
    ] == before
    assert odoo.rows("purchase.order.line", "product_qty", ("id", "=", lines["SNS-7"]["id"]))[0]["product_qty"] == 77


@pytest.mark.usefixtures("without_documents")
def test_what_is_deleted_is_not_written_again_that_week(odoo):
    odoo.configure(write_drafts=True)
    night(odoo)
    odoo.call("stock.picking", "unlink", ids=odoo.find("stock.picking", OURS))
    odoo.call("purchase.order.line", "unlink", ids=[line["id"] for line in lines_of(odoo) if code(line) == "BOLT-M8"])
    before = documents(odoo)
    run = night(odoo, FIRST + timedelta(1))
    assert len(run.tables["transfer_proposals"])
    assert run.tables["decision_results"][["part_id", "action"]].to_numpy().tolist() == [["BOLT-M8", "skip"]]
    assert documents(odoo) == before


@pytest.mark.usefixtures("without_documents")
def test_only_a_published_night_writes_and_no_held_line(odoo):
    assert len(night(odoo).tables["purchase_order_lines"])
    odoo.configure(write_drafts=True)
    assert len(night(odoo, trial=True).tables["purchase_order_lines"])
    assert documents(odoo) == [[], []]

    odoo.sql("UPDATE purchase_order SET date_order = '2026-10-01' WHERE state = 'draft'")
    tidy.write_tables(odoo.folder, {"parts": "part_id,supplier\nSNS-7,Nobody"})
    with pytest.raises(InputError, match=r"(?s)The plan is published, but .* Odoo has no vendor Nobody"):
        night(odoo)
    tables = open_run(odoo.out).tables
    assert tables["held_lines"]["part_id"].unique().tolist() == ["BELT-A42"]
    assert {code(line) for line in lines_of(odoo)} == set(tables["purchase_order_lines"]["part_id"]) - {"SNS-7"}


@pytest.mark.usefixtures("without_documents", "prefect_api")
def test_the_flow_retries_a_lost_answer_and_a_429(odoo):
    seen = Counter()

    def spoil(path, forward):
        seen[path] += 1
        if path.endswith("stock.move/search_read") and seen[path] == 1:
            return 429, b"Too many requests"
        answer = forward()
        return None if path.endswith("/load") and seen[path] == 1 else answer

    with relay(odoo.server.url, spoil) as url:
        odoo.configure(url, write_drafts=True)
        run = open_run(run=replan(odoo.folder, odoo.out))
    assert_written(odoo, run)
    assert len(odoo.find("stock.picking", OURS)) == 1
    key = odoo.key("planner").encode()
    assert not [file for file in odoo.out.rglob("*") if file.is_file() and key in file.read_bytes()]


def test_a_restart_in_mid_read_publishes_nothing(company):
    def spoil(path, forward):
        if path.endswith("product.product/search_read"):
            company.server.stop()
        return forward()

    with relay(company.server.url, spoil) as url:
        company.configure(url, write_drafts=True)
        try:
            with pytest.raises(ConnectionError, match=r"could not be reached for product\.product"):
                night(company)
        finally:
            company.server.start()
    assert not (company.out / "latest").exists()


@pytest.mark.usefixtures("without_documents")
def test_the_file_goes_through_odoos_importer_twice(odoo):
    run = open_run(run=publish_folder(odoo.folder, odoo.out, {"orders.warehouses": {"WH": "Main: Receipts"}}))
    browser, results = Browser(odoo), []
    for _ in range(2):
        assert browser.upload("purchase.order", odoo.out / "latest/orders/odoo.csv") == []
        results.append(lines_of(odoo))
    assert results[0] == results[1]
    planned = run.tables["purchase_order_lines"]
    assert {code(line): line["product_uom_qty"] for line in results[0]} == units(planned)
    assert {code(line): line["price_subtotal"] for line in results[0]} == units(planned, "value")
    assert night(odoo).tables["purchase_order_lines"].empty


@pytest.mark.usefixtures("without_documents")
def test_reordering_rules_are_shown_and_then_set(odoo, capsys, monkeypatch):
    def rules():
        rows = odoo.rows(
            "stock.warehouse.orderpoint", "product_id warehouse_id product_min_qty product_max_qty trigger"
        )
        return {(code(one), one["warehouse_id"][1]): tuple(one.values())[-3:] for one in rows}

    policies = night(odoo).tables["site_policies"].query("reorder_point >= 0")
    command, before = ["rules", str(odoo.folder), "--out", str(odoo.out)], rules()
    assert main(command) == 0
    assert "PMP-3 at WH: 1 to 9 → " in capsys.readouterr().out
    assert main([*command, "--write"]) == 2
    assert "Inventory: Administrator" in capsys.readouterr().err
    assert rules() == before

    monkeypatch.setenv("ODOO_KEY", odoo.key("admin"))
    assert main([*command, "--write"]) == 0
    assert rules() == {
        (one.part_id, {"WH": "Main", "NORTH": "North"}[one.site_id]): (
            one.reorder_point + 1,
            one.reorder_point + one.order_quantity,
            "auto" if one.part_id == "PMP-3" else "manual",
        )
        for one in policies.itertuples()
    }
    assert main(command) == 0
    assert capsys.readouterr().out.endswith("Odoo's rules are those of the plan of 2026-12-01.\n")
