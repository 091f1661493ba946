"""Cells and sheets of a workbook that hold no plain value."""

import io
import struct

import openpyxl
import pytest
import xlwt

from spareflow.errors import InputError
from sparse_workbooks import ods, rewritten, unzipped, xls, xlsb, xlsx, zipped

SHEET = "xl/worksheets/sheet1.xml"
MB52 = [["Material", "Plant", "Storage Location", "Base Unit of Measure", "Unrestricted"], ["A", "1000", "1", "PC", 4]]


def cells(rows):
    return {(row, column): value for row, values in enumerate(rows) for column, value in enumerate(values)}


def demand(last):
    """An empty cell here would be a month without demand."""
    return {"A": cells([["part_id", "2024-01", "2024-02"], ["A", 1, last]])}


def uncalculated(rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


def assert_unreadable(read, name, content, shown):
    with pytest.raises(InputError, match=f'row 2, column "2024-02", value "{shown}"'):
        read({name: content})


@pytest.mark.parametrize(
    ("cell", "shown"),
    [
        (b'<c r="C2" t="e"><v>#REF!</v></c>', "#REF!"),
        (b"<c t='e'>\n <f>B2/0</f>\n <v>#DIV/0!</v>\n</c>", "#DIV/0!"),
        (b'<x:c r="C2" t="e"><x:v>#SPILL!</x:v></x:c>', "#SPILL!"),
        (b'<c r="C2"><f>B2&amp;B2</f></c>', "=B2&B2"),
        (b'<c r="C2" t="n"><f>B2</f><v/></c>', "=B2"),
        (b'<c r="C2" t="str"><f>B2</f></c>', "=B2"),
        (b'<c r="C2"><f t="shared" si="0"/><v></v></c><c r="D2"><f>1</f><v>1</v></c>', "="),
    ],
)
def test_an_error_or_a_formula_without_a_value_in_xlsx(read, cell, shown):
    assert_unreadable(read, "demand.xlsx", rewritten(xlsx(demand(7)), SHEET, rb'<c r="C2".*?</c>', cell), shown)


def test_the_zero_that_a_program_stores_for_every_formula_is_no_value(read):
    assert_unreadable(read, "demand.xlsx", xlsx(demand("=B2*2")), "=B2\\*2")


def test_calculated_formulas_may_give_zero_or_nothing(read):
    rows = [["part_id", "2024-01", "2024-02", "2024-03"], ["A", "=1+2", "=1-1", '=""']]
    book = rewritten(xlsx({"A": cells(rows)}), SHEET, rb"1\+2</f><v>0", b"1+2</f><v>3")
    book = rewritten(book, SHEET, rb'><f>""</f><v>0', b' t="str"><f>""</f><v>')
    result = read({"demand.xlsx": book})
    assert (result["demand"]["quantity"].sum(), len(result["rejected_rows"])) == (3, 0)


def test_a_formula_that_only_quotes_a_text_is_that_text(read):
    rows = [["part_id", "on_hand"], ['="00417"', '="30"'], ['="A&B"', 2]]
    escaped = rewritten(uncalculated(rows), SHEET, b'<f>"00417"', b"<f>&quot;00417&quot;")
    for book in (uncalculated(rows), escaped, xlsx({"A": cells(rows)})):
        assert read({"stock.xlsx": book}).rows("stock", "part_id", "on_hand") == [("00417", 30), ("A&B", 2)]


@pytest.mark.parametrize(
    ("cell", "shown"),
    [
        (b'office:value-type="string" office:string-value="" calcext:value-type="error"><text:p>#N/A</text:p>', "#N/A"),
        (b">", "of:=NA.."),
    ],
)
def test_an_error_or_a_formula_without_a_value_in_ods(read, cell, shown):
    plain = b'office:value-type="string"><text:p>7</text:p>'
    book = rewritten(ods(demand(7)), "content.xml", plain, b'table:formula="of:=NA()" ' + cell)
    assert_unreadable(read, "demand.ods", book, shown)


def test_errors_in_xls(read):
    # A calculated formula's result: xlwt writes the mark for empty text, and Excel this one for #N/A.
    empty, not_available = bytes.fromhex("030000000000ffff"), bytes.fromhex("02002a000000ffff")
    assert_unreadable(read, "demand.xls", xls(demand(xlwt.Formula("NA()"))).replace(empty, not_available), "#ERROR")
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("A")
    for (row, column), value in cells([["part_id", "2024-01", "2024-02"], ["A", 1]]).items():
        sheet.write(row, column, value)
    sheet.row(1).set_cell_error(2, "#REF!")
    book.save(content)
    assert_unreadable(read, "demand.xls", content.getvalue(), "#ERROR")


@pytest.mark.parametrize("record", [b"\x03\x09%b\x17", b"\x0b\x15%b\x2a\0\0\x02\0\0\0\x1c\x2a\0\0\0\0"])
def test_errors_in_xlsb(read, record):
    members, path, place = unzipped(xlsb(demand(7))), "xl/worksheets/sheet1.bin", struct.pack("<II", 2, 0)
    members[path] = members[path].replace(b"\x05\x10" + place + struct.pack("<d", 7), record % place)
    assert_unreadable(read, "demand.xlsb", zipped(members), "#ERROR")


def test_text_that_looks_like_an_error_record_is_left_alone(read):
    lookalike = b"\x03\x09\x02\0\0\0\0\0\0\0\x17\0".decode("utf-16-le")
    book = xlsb({"A": cells([["part_id", "unit_cost", "description"], ["A", 1, lookalike]])})
    assert read({"parts.xlsb": book}).rows("parts", "description") == [lookalike]


def test_blank_sheets_beside_a_report_are_no_tables(read, as_xlsx):
    book = as_xlsx({"Notes": [], "Sheet1": MB52, "Sheet2": []})
    assert read({"mb52.xlsx": book}).rows("stock", "part_id", "on_hand") == [("A", 4)]
    assert len(read({"stock.xlsx": book}, sources={"stock": {"sheet": "*"}})["stock"]) == 1


@pytest.mark.parametrize("title", ["Purchases", "ME2M"])
def test_a_blank_sheet_that_is_called_after_an_export_stops_the_run(read, as_xlsx, title):
    with pytest.raises(InputError, match=f"sheet {title}"):
        read({"erp.xlsx": as_xlsx({"MB52": MB52, title: []})})


@pytest.mark.parametrize("name", ["stock.xlsx", "mb52.xlsx"])
def test_a_workbook_of_blank_sheets_stops_the_run(read, as_xlsx, name):
    with pytest.raises(InputError, match=name):
        read({"parts.csv": "part_id,unit_cost\nA,1\n", name: as_xlsx({"Sheet1": [], "Sheet2": []})})


def test_a_hidden_sheet_is_read_only_if_the_settings_name_it(read, as_xlsx):
    sheets = {"New": [["part_id", "on_hand"], ["A", 1]], "Old": [["part_id", "on_hand"], ["A", 9]]}
    files = {"stock.xlsx": as_xlsx(sheets, lambda sheet: sheet.name == "Old" and sheet.hide())}
    assert read(files).rows("stock", "on_hand") == [1]
    assert read(files, sources={"stock": {"sheet": "Old"}}).rows("stock", "on_hand") == [9]
