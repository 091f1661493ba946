from datetime import datetime

import openpyxl
import pytest
from python_calamine import CalamineWorkbook

from handmade import AWKWARD_TEXTS, awkward_run, handmade_run, packed_run, small_run
from spareflow.exports import workbook, write_workbook


def opened(run, folder):
    write_workbook(run, folder / "plan.xlsx")
    return openpyxl.load_workbook(folder / "plan.xlsx")


def columns(sheet):
    return {cells[0].value: cells[1:] for cells in sheet.iter_cols()}


def test_proposals_are_typed_formatted_and_filterable(tmp_path):
    sheet = opened(small_run(), tmp_path)["Proposals"]
    assert list(sheet.values)[2:] == [
        ("Busan", "A-10", "연료 노즐", 100, 1000, datetime(2026, 3, 1), "Position 0 is below 12"),
        ("Busan", "007", "Gasket", 5, 50.5, datetime(2026, 1, 31), "Position 2 is below 4"),
    ]
    assert columns(sheet)["Value\n(KRW)"][0].number_format == "#,##0.00"
    assert (sheet.auto_filter.ref, sheet.freeze_panes) == ("A1:G4", "B2")


def test_shares_are_percentages(tmp_path):
    cell = columns(opened(small_run(), tmp_path)["Policies"])["Expected fill rate\n(%)"][1]
    assert (cell.value, cell.number_format) == (0.955, "0.0%")


def test_supplier_totals_keep_the_proposals_without_a_supplier(tmp_path):
    totals = list(opened(small_run(), tmp_path)["Suppliers"].values)[1:]
    assert totals == [("Busan", 2, 105, 1050.5), ("(no supplier)", 1, 20, 200)]


def test_users_text_stays_text(tmp_path):
    book = opened(awkward_run(), tmp_path)
    for title in ("Part", "Description", "Supplier", "Reason"):
        cells = columns(book["Proposals"])[title]
        assert sorted(cell.value for cell in cells) == sorted(AWKWARD_TEXTS)
        assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


def test_letters_that_xml_lacks_and_overlong_texts(tmp_path):
    texts = [" a & <b> ", "bell\x07", "line\r\nend", "_x0041_", "{=1+1}", "http://example.org", "é" * 40_000]
    run = handmade_run(exceptions={"part_id": list("ABCDEFG"), "message": texts})
    write_workbook(run, tmp_path / "plan.xlsx")
    header, *rows = CalamineWorkbook.from_path(tmp_path / "plan.xlsx").get_sheet_by_name("Exceptions").to_python()
    assert [row[header.index("Message")] for row in rows] == [*texts[:-1], "é" * 32_767]


def test_a_cut_sheet_keeps_the_most_money_and_says_where_the_rest_is(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "POLICY_ROWS", 1)
    book = opened(small_run(), tmp_path)
    note = "The last 3 of 4 rows; csv/policies.csv has them all"
    assert [row[0] for row in book["Policies"].values] == ["Part", "A-9", None, f"Left out: {note}"]
    assert {("Policies", 1, note), ("Proposals", 3, "Nothing")} <= set(book["Summary"].values)


def test_an_empty_run_has_the_sheets_that_people_link_to(tmp_path):
    book = opened(handmade_run(), tmp_path)
    assert book.sheetnames == ["Summary", "Decisions", "Suppliers", "Proposals", "Exceptions", "Changes", "Policies"]


def test_a_path_that_cannot_be_written_is_an_os_error(tmp_path):
    with pytest.raises(OSError, match="cannot be written"):
        write_workbook(small_run(), tmp_path / "absent" / "plan.xlsx")


def test_packs_stand_beside_the_quantity_and_stock_says_what_is_not_free(tmp_path):
    book = opened(packed_run(), tmp_path)
    assert list(book["Proposals"].values)[1][3:7] == (152, 1, 152.4, 3048)
    stock = columns(book["Stock"])
    assert [stock[f"{name}\n(units)"][0].value for name in ("On hand", "Reserved", "Unusable")] == [30, 28, 40]
