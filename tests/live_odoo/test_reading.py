from datetime import date

import pandas as pd
import pytest

from live_odoo import tidy
from live_odoo.browser import Browser
from live_odoo.server import LANGUAGES
from pipeline import TO_THE_ORDERS, plan_folder
from spareflow.cli import main
from spareflow.erp import erp_of
from spareflow.erp.odoo import records
from spareflow.erp.odoo.client import Client
from spareflow.errors import InputError
from spareflow.ingest import ingest
from spareflow.settings import load_settings

AS_OF = {"as_of": date(2026, 12, 1)}
PROPOSALS = {
    "purchase_order_lines": ["supplier", "site_id", "part_id", "quantity", "unit_price", "due_date"],
    "transfer_proposals": ["part_id", "from_site_id", "to_site_id", "quantity"],
    "site_policies": ["part_id", "site_id", "reorder_point", "order_quantity"],
    "held_lines": ["part_id", "reason"],
}


def proposals(folder):
    plan = plan_folder(folder, AS_OF, TO_THE_ORDERS)
    assert plan["rejected_rows"].empty
    return {name: sorted(plan[name][columns].to_numpy().tolist()) for name, columns in PROPOSALS.items()}


def tables_of(odoo, **overrides):
    return ingest(str(odoo.folder), load_settings(str(odoo.folder), overrides=overrides)).tables


def positions(odoo):
    plan = plan_folder(odoo.folder, steps=TO_THE_ORDERS)
    assert plan["held_lines"].empty, plan["held_lines"]["reason"].tolist()
    return plan["site_positions"].set_index(["part_id", "site_id"]), plan


@pytest.fixture(scope="module")
def of_tidy_tables(tmp_path_factory):
    tidy.write_company(folder := tmp_path_factory.mktemp("tidy"))
    found = proposals(folder)
    bought = {line[2] for line in found["purchase_order_lines"]}
    assert {"BOLT-M8", "SNS-7", "HOSE-12"} <= bought
    assert found["transfer_proposals"]
    assert not found["held_lines"]
    return found


def test_the_api_gives_the_proposals_of_tidy_tables(company, of_tidy_tables):
    assert proposals(company.folder) == of_tidy_tables


@pytest.mark.parametrize("language", LANGUAGES)
def test_exports_give_them_too_and_the_api_in_any_language(company, language, tmp_path, of_tidy_tables, monkeypatch):
    (folder := tmp_path / "exports").mkdir()
    try:
        Browser(company, language).export(folder)
        monkeypatch.setenv("ODOO_KEY", company.key("admin"))
        assert proposals(company.folder) == of_tidy_tables
    finally:
        Browser(company)
    tidy.write_tables(folder, tidy.BESIDE_EXPORTS)
    assert proposals(folder) == of_tidy_tables


def test_positions_are_odoos_own_forecasts(odoo):
    """Also half-way through a delivery in two steps, a manufacturing order and a resupply through transit."""
    main_, north = odoo.warehouse("WH"), odoo.warehouse("NORTH")
    odoo.call("stock.warehouse", "write", ids=[north], vals={"delivery_steps": "pick_ship"})
    odoo.sell({"BRG-6204": 1}, "NORTH", commitment_date="2026-12-01 08:00:00")
    making = odoo.call("mrp.production", "create", vals_list=[{"product_id": odoo.product("GEAR-1"), "product_qty": 2}])
    odoo.call("mrp.production", "action_confirm", ids=making)
    route = odoo.find("stock.route", ("supplied_wh_id", "=", north))[0]
    for code in ("BRG-6204", "FLT-100"):
        asked = {"product_id": odoo.product(code), "warehouse_id": north, "route_id": route}
        rule = odoo.call(
            "stock.warehouse.orderpoint", "create", vals_list=[asked | {"product_min_qty": 4, "product_max_qty": 4}]
        )
        odoo.call("stock.warehouse.orderpoint", "action_replenish", ids=rule)
        if code == "BRG-6204":
            odoo.finish(odoo.find("stock.picking", ("location_dest_id.usage", "=", "transit")), "2026-11-30")
    odoo.sql("UPDATE stock_move SET date = '2026-12-01 08:00' WHERE state != 'done' AND date > '2026-12-01'")

    found, plan = positions(odoo)

    assert set(plan["transfers"]["part_id"]) == {"BRG-6204", "FLT-100"}
    for site, warehouse in (("WH", main_), ("NORTH", north)):
        fields, context = ["default_code", "qty_available", "virtual_available"], {"warehouse_id": warehouse}
        stocked = [("is_storable", "=", True)]
        for one in odoo.call("product.product", "search_read", domain=stocked, fields=fields, context=context):
            ours = found.reindex([(one["default_code"], site)]).fillna(0).iloc[0]
            assert (ours["on_hand"], ours["position"]) == (one["qty_available"], one["virtual_available"]), (one, site)


def test_terms_kits_and_rules(company):
    tables = tables_of(company)
    parts = tables["parts"].set_index("part_id")
    assert parts.loc["PMP-3", ["current_reorder_point", "current_max_stock"]].tolist() == [0, 9]
    assert parts.loc[["HOSE-12", "SNS-7"], "base_unit"].tolist() == ["m", "Units"]
    assert set(parts["currency"]) == {"USD"}
    assert tables["bom"].to_numpy().tolist() == [["KIT-1", "FLT-100", 1], ["KIT-1", "SEAL-25", 2]]
    assert tables["part_suppliers"].to_numpy().tolist() == [["BRG-6204", "Müller GmbH", 9.5, 7]]


def test_odd_records(odoo):
    def change(code, **values):
        odoo.call("product.product", "write", ids=[odoo.product(code)], vals=values)

    to_order = odoo.rows("stock.warehouse", "mto_pull_id")[0]["mto_pull_id"][0]
    route = odoo.rows("stock.rule", "route_id", ("id", "=", to_order), ("active", "in", [True, False]))[0]["route_id"][
        0
    ]
    odoo.call("stock.route", "write", ids=[route], vals={"active": True})
    change("PMP-3", route_ids=[(4, route)])
    change("VLV-9", default_code=False)
    change("-10AN", default_code="SEAL-25")
    change("SNS-7", standard_price=90)
    odoo.call("res.currency.rate", "unlink", ids=odoo.find("res.currency.rate"))
    odoo.call("res.partner", "write", ids=odoo.find("res.partner", ("name", "=", "+GF+")), vals={"name": "Acme"})
    odoo.call("res.users", "write", ids=odoo.find("res.users", ("login", "=", "planner")), vals={"tz": "Asia/Tokyo"})
    odoo.sql("UPDATE stock_move SET date = '2026-11-30 20:00' WHERE state = 'done' AND date > '2026-11-29'")
    odoo.sell({"BRG-6204": 40}, "NORTH", commitment_date="2027-03-01 03:00:00")
    odoo.sell({"BRG-6204": 2}, commitment_date="2026-11-30 03:00:00")
    odoo.sql("UPDATE stock_move SET date = date_deadline WHERE date_deadline IS NOT NULL AND date > '2026-12-20'")

    found, plan = positions(odoo)

    parts = plan["parts"].set_index("part_id")
    assert "PMP-3" not in parts.index
    twin = f"SEAL-25 (#{odoo.find('product.product', ('default_code', '=', 'SEAL-25'))[1]})"
    assert parts.loc[["SEAL-25", twin, "Check valve"], "unit_cost"].tolist() == [4, 6, 40]
    assert parts["supplier"][twin] != parts["supplier"]["FLT-100"] == "Acme"
    # Without a rate, 15,000 yen are not 15,000 dollars.
    assert parts["unit_cost"]["SNS-7"] == 90
    # In Tokyo, that delivery was on the day of the plan.
    assert plan["orders"]["order_date"].max() < pd.Timestamp("2026-11-30")
    assert plan["needs"][["part_id", "site_id", "quantity"]].to_numpy().tolist() == [["BRG-6204", "NORTH", 40]]
    assert found["reserved"]["BRG-6204"].to_dict() == {"WH": 2, "NORTH": 0}


def test_files_correct_and_add_to_odoos_tables(company):
    files = {"parts": "Item,service_class,lead_time_days\nSNS-7,critical,90\nGSK-OLD,old,"}
    files |= {"sites": "site_id,target\nNORTH,0.9", "suppliers": "supplier,order_cost\nAcme,30"}
    tidy.write_tables(company.folder, files)
    tables = tables_of(company, **{"sources.parts.columns.part_id": "Item"})
    parts = tables["parts"].set_index("part_id")
    assert len(parts) == 12
    assert parts.loc["SNS-7", ["service_class", "lead_time_days", "unit_cost"]].tolist() == ["critical", 90, 100]
    assert parts.loc["GSK-OLD", ["status", "lead_time_days"]].tolist() == ["discontinued", 20]
    assert tables["sites"].set_index("site_id").loc["NORTH", ["supplied_by", "target"]].tolist() == ["WH", 0.9]
    assert len(tables["suppliers"]) == 1

    tidy.write_tables(company.folder, {"stock": tidy.TABLES["stock"]})
    with pytest.raises(InputError, match=r"stock\.csv would count on top of Odoo's stock"):
        tables_of(company)


def test_warehouses_can_be_added_up(company):
    tables = tables_of(company, **{"input.add_up_sites": True})
    assert "sites" not in tables
    assert tables["stock"].set_index("part_id")["on_hand"]["BRG-6204"] == 13


def read_all(erp, earlier):
    return {name: reading(earlier.get(name, {})) for name, reading in erp.readings().items()}


def assert_same_records(one, other):
    for reading, frames in one.items():
        for name, rows in frames.items():
            pd.testing.assert_frame_equal(rows, other[reading][name], obj=name)


def test_a_next_night_reads_only_changes_and_misses_none(odoo, monkeypatch):
    monkeypatch.setattr(records, "PAGE", 50)
    erp = erp_of(load_settings(str(odoo.folder)))
    first, moves = read_all(erp, {}), []
    assert len(first["history"]["moves"]) > 2 * records.PAGE
    odoo.finish(odoo.sell({"BRG-6204": 1}), "2026-11-30")
    odoo.call("product.product", "write", ids=[odoo.product("VLV-9")], vals={"name": "Valve", "standard_price": 41})
    odoo.call("product.supplierinfo", "unlink", ids=odoo.find("product.supplierinfo", ("min_qty", "=", 100)))
    draft = odoo.find("purchase.order", ("state", "=", "draft"))
    odoo.call("purchase.order", "button_cancel", ids=draft)
    odoo.call("purchase.order", "unlink", ids=draft)
    odoo.sql("DELETE FROM stock_move WHERE id = (SELECT min(id) FROM stock_move)")

    def counting(self, model, method, really=Client.call, **arguments):
        answer = really(self, model, method, **arguments)
        moves.extend(answer if (model, method) == ("stock.move", "search_read") else ())
        return answer

    with monkeypatch.context() as patch:
        patch.setattr(Client, "call", counting)
        second = read_all(erp, first)

    assert len([move for move in moves if "quantity" in move]) < 10
    assert_same_records(second, read_all(erp, {}))
    assert len(second["lists"]["prices"]) == len(first["lists"]["prices"]) - 1


def test_a_database_that_was_restored_is_read_again(odoo, company):
    odoo.call("product.product", "write", ids=[odoo.product("VLV-9")], vals={"standard_price": 41})
    later = read_all(erp_of(load_settings(str(odoo.folder), overrides={"odoo.database": odoo.name})), {})
    restored = erp_of(load_settings(str(odoo.folder), overrides={"odoo.database": company.name}))
    assert_same_records(read_all(restored, later), read_all(restored, {}))


@pytest.mark.parametrize("after", ["stock.quant", "stock.move"])
def test_a_receipt_and_a_confirmation_in_mid_read_count_once(odoo, after, monkeypatch):
    receipt = odoo.find(
        "stock.picking", ("state", "=", "assigned"), ("move_ids.product_id.default_code", "=", "SEAL-25")
    )
    pending = [receipt]

    def interrupted(self, model, method, really=Client.call, **arguments):
        answer = really(self, model, method, **arguments)
        if (model, method) == (after, "search_read") and pending:
            odoo.finish(pending.pop(), "2026-11-30")
            odoo.call("purchase.order", "button_confirm", ids=odoo.find("purchase.order", ("state", "=", "draft")))
        return answer

    monkeypatch.setattr(Client, "call", interrupted)
    tables = tables_of(odoo)
    coming = tables["purchases"].groupby("part_id")["open_quantity"].sum()
    assert (tables["stock"].groupby("part_id")["on_hand"].sum()["SEAL-25"], coming["SEAL-25"]) == (6, 0)
    assert (coming["BELT-A42"], len(tables["draft_purchases"])) == (2, 0)


def test_check_tries_the_connection(company, capsys):
    company.configure(write_drafts=True)
    assert main(["check", str(company.folder)]) == 0
    said = capsys.readouterr().out
    assert f"Odoo: Example Spares at {company.server.url}" in said
    assert "parts: Odoo's parts (its API)" in said
    assert "The input is ready to plan from 2026-12-01." in said


def test_check_names_what_is_lacking(odoo, capsys, monkeypatch):
    def complaint(*arguments):
        assert main(["check", str(odoo.folder), *arguments]) == 2
        return capsys.readouterr().err

    monkeypatch.setenv("ODOO_KEY", odoo.key("clerk"))
    assert "may not read purchase.order, read purchase.order.line, read stock.move" in complaint()

    odoo.sql("UPDATE res_users_apikeys SET expiration_date = '2020-01-01'")
    assert "refused the key in ODOO_KEY" in complaint()

    odoo.name = "absent"
    odoo.configure()
    assert "has no API for the database absent" in complaint()
