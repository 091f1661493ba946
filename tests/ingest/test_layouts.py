"""Headers, report furniture, ragged rows and wide sheets."""

import datetime as dt
import tomllib

import pytest

from spareflow.errors import InputError
from spareflow.ingest.parsing.headers import match_headers
from spareflow.ingest.profiles.library import built_in_library
from spareflow.ingest.profiles.vocabulary import Vocabulary
from spareflow.settings.inputs import SourceSettings
from spareflow.tables import INPUT_TABLES

LINE = ("order_id", "order_date", "part_id", "quantity")
TOTALS = ("part_id", "period", "quantity")


@pytest.mark.parametrize(
    "header",
    [
        "ORDER ID,OrderDate, Part-Id ,QUANTITY",
        "주문번호,주문일자,품번,수량",
        "Auftragsnummer,Auftragsdatum,Artikel-Nr.,Menge (Stk)",
        "Número de pedido,Fecha,Codigo de articulo,Cantidad",
        "VBELN,AUDAT,VBAP-MATNR,KWMENG",
        "Sales Document,Document Date,Material,Order Quantity",
        "Order Reference,Order Date,Order Lines/Product/Internal Reference,Order Lines/Quantity",
        "ID,Date,Item Code (Items),Quantity (Items)",
    ],
)
def test_usual_headers(read, header):
    assert read({"orders.csv": f"{header}\n7,2024-03-05,A,2\n"}).rows("orders", *LINE) == [("7", "2024-03-05", "A", 2)]


def test_no_spelling_is_claimed_by_two_columns_of_a_table():
    for table in INPUT_TABLES.values():
        for column in table.columns:
            for spelling in (column.name, *column.spellings):
                vocabulary = Vocabulary(table.name, built_in_library(), SourceSettings())
                # Alone, a price is the cost.
                headers = [spelling, "unit_cost"] if column.name == "unit_price" else [spelling]
                assert match_headers(vocabulary, headers).get(column.name) == 0, (table.name, spelling)


def test_sap_list_with_rules_line_numbers_and_a_price_unit(read):
    rule, header = "-" * 40, "|Item|Material|Standard price|Price unit|"
    text = f"15.06.2025  List\n{rule}\n{header}\n{rule}\n|10|0042|1.250,00|100|\n{header}\n|20|0043|3,50|1|\n{rule}\n"
    assert read({"parts.txt": text}).rows("parts", "part_id", "unit_cost") == [("0042", 12.5), ("0043", 3.5)]


RULE = "-" * 40
PAGE = f"15.06.2025  List\n{RULE}\n|Material|Unrestricted|Blocked|\n{RULE}\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_printed_list_of_two_pages(read, line_end):
    text = f"{PAGE}|A|4|0|\n{RULE}\n{PAGE}|B|30|2|\n{RULE}\n".replace("\n", line_end)
    result = read({"stock.txt": text})
    assert result.rows("stock", "part_id", "on_hand") == [("A", 4), ("B", 30)]
    assert result["rejected_rows"].empty


@pytest.mark.parametrize("rest", ["|B|3", "|B|30|", f"B|30|2|\n{RULE}\n"])
def test_a_printed_line_that_is_cut_short_is_refused(read, rest):
    with pytest.raises(InputError, match="row 6: the line is cut short"):
        read({"stock.txt": f"{PAGE}|A|4|0|\n{rest}"})


def test_odoo_writes_an_order_once_and_names_beside_codes(read):
    text = (
        "Order Reference,Order Date,Order Lines/Product,Order Lines/Quantity\nS1,2024-03-05,[A] Bolt,2\n,,[B] Nut,3\n"
    )
    expected = [("S1", "2024-03-05", "A", 2), ("S1", "2024-03-05", "B", 3)]
    assert read({"orders.csv": text}).rows("orders", *LINE) == expected


def test_the_lines_to_paste_mend_a_missing_column(read):
    files = {
        "orders.csv": "Title\n\nOrder date,Our Part Ref,Quantty,Town\n2024-03-05,A,2,Ulm\n",
        "parts.csv": "part,cost\nA,1\n",
    }
    with pytest.raises(InputError, match=r'orders\.csv, row 3: .* part_id .* Likely: "Our Part Ref"') as error:
        read(files)
    pasted = tomllib.loads(str(error.value).partition("spareflow.toml:")[2])
    assert read(files, **pasted).rows("orders", "part_id", "quantity") == [("A", 2)]


@pytest.mark.parametrize(
    ("header", "source", "message"),
    [
        ("part,qty,Qty", {}, 'both "qty" and "Qty" could be on_hand'),
        ("part,Stock (value),x", {}, "no column for on_hand"),
        ("part,qty,x", {"columns": {"on_order": "Open"}}, 'no column "Open", which the settings give for on_order'),
        ("part,qty,x", {"columns": {"onhand": "qty"}}, "Did you mean on_hand"),
        ("part,qty,x", {"columns": {"qty": "on_hand"}}, 'as in on_hand = "qty"'),
        ("part,qty,x", {"exclude": {"Bin": ["Q"]}}, 'no column "Bin"'),
    ],
)
def test_headers_that_need_a_person(read, header, source, message):
    with pytest.raises(InputError, match=message):
        read({"stock.csv": f"{header}\nA,1,2\n"}, sources={"stock": source})


def test_a_misspelled_optional_column_is_pointed_out(read):
    result = read({"parts.csv": "part_id,unit_cost,min_order_quantty,colour\nA,1,5,red\n"})
    assert "min_order_quantty" in result.finding("unrecognised_column")
    assert "colour" not in result.finding("unrecognised_column")


@pytest.mark.parametrize(
    "last", ["Total,7", "합계,7", "Gesamtergebnis,7", ",7", "\nPrinted by Kim", "(2 rows affected)"]
)
def test_totals_and_footers_are_not_data(read, last):
    result = read({"stock.csv": f"part,stock\nA,3\n\nB,4\n{last}\n"})
    assert result.rows("stock", "part_id", "on_hand") == [("A", 3), ("B", 4)]


def test_a_part_called_total_is_data(read):
    assert read({"stock.csv": "part,stock\nTOTAL,3\nB,4\n"}).rows("stock", "part_id") == ["TOTAL", "B"]
    assert read({"orders.csv": "date,part,qty\n2024-03-05,Total,3\n"}).rows("orders", "part_id") == ["Total"]


def test_a_row_of_units_below_the_header(read):
    result = read({"parts.csv": "part,cost,lead time\n,EUR,weeks\nA,5,2\n"})
    assert result.rows("parts", "unit_cost", "lead_time_days") == [(5, 14)]


def test_a_row_of_signs_below_the_header(read):
    assert read({"parts.csv": "part,cost,lead time\n,$,-\nA,5,2\n"}).rows("parts", "lead_time_days") == [2]


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        (
            "Stock Summary,,,\nParticulars,1-Apr-26 to 30-Nov-26,,\n,Closing Balance,,\n,Rate,Quantity,Value",
            {"part_id": "Particulars"},
        ),
        ("Part,Closing,,\n,Rate,Quantity,Value", {}),
        ("Part,Stock,,\n,Unit cost,Qty,Value", {}),
        ("Item,,Shelf A,\n,Rate,,Value\n,,Count,", {"on_hand": "Count"}),
    ],
)
def test_a_header_in_steps(read, header, columns):
    files = {"stock.csv": f"{header}\nA,20,4,80\nB,20,30,600\nGrand Total,,34,680\n"}
    result = read(files, sources={"stock": {"columns": columns}})
    assert result.rows("stock", "part_id", "on_hand") == [("A", 4), ("B", 30)]
    assert result["rejected_rows"].empty


def test_a_title_beyond_an_empty_row_heads_no_column(read):
    with pytest.raises(InputError, match="no column for part_id"):
        read({"stock.csv": "Item,,\n,,\n,Quantity,Value\n1,4,80\n"})


def test_ragged_rows_keep_their_numbers(read):
    text = 'part,cost,name,moq\nA,1,"two\nlines",1\n\nB,1,200,Bolt,\nC,3\nD,x,Nut,1\n'
    result = read({"parts.csv": text}, input={"max_rejected_share": 0.5})
    assert result.rows("parts", "part_id", "description") == [("A", "two\nlines"), ("C", None)]
    assert result.rows("rejected_rows", "row", "column", "value") == [(4, None, "B,1,200,Bolt,"), (6, "cost", "x")]
    assert result.count("parts", "adjusted", "shorter") == 1


def test_a_separator_after_every_row_but_the_header(read):
    assert read({"stock.csv": "part,stock\nA,3,\nB,4,\n"}).rows("stock", "on_hand") == [3, 4]


@pytest.mark.parametrize("rest", ["B,2,Nut\nC,3,Pin\n", 'B,2,Pipe 5"\nC,3,Pin\n', ""])
def test_an_open_quote_does_not_swallow_rows(read, rest):
    with pytest.raises(InputError, match=r"parts\.csv, row 3: a field opens with a quote"):
        read({"parts.csv": f'part,cost,name\nZ,1,Cap\nA,1,"Bolt\n{rest}'})


@pytest.mark.parametrize(
    "text",
    [
        "part,period,qty\nB,1996-02,5\nA,1996-01,6\nA,1996-03,1\nB,1996-03,0\n",
        "Part,JAN96,FEB96,MAR96,Total\nA,6,0,1,7\nB,,5,-,5\nTotal,6,5,1,12\n",
        "Part,Qty 1996-03,Qty 1996-02,Qty 1996-01\nA,1,0,6\nB,0,5,0\n",
        ",01/01/1996,01/02/1996,01/03/1996\nA,6,0,1\nB,0,5,0\n",
        "Part,1996-01,1996-02,1996-03,Q1 1996,1996\nA,6,0,1,7,7\nB,0,5,0,5,5\n",
        "Part,Year,Jan,Feb,Mar\nA,1996,6,0,1\nB,1996,0,5,0\n",
        "month,A,B,Total\n1996-01,6,,6\n1996-02,0,5,5\n1996-03,1,NA,1\n",
        ",A,B\nMar 1996,1,0\nFeb 1996,0,5\nJan 1996,6,0\n",
    ],
)
def test_wide_and_long_demand_agree(read, text):
    result = read({"demand.csv": text})
    assert result.rows("demand", *TOTALS) == [("A", "1996-01-01", 6), ("A", "1996-03-01", 1), ("B", "1996-02-01", 5)]
    assert result.as_of == "1996-04-01"


def test_one_wide_sheet_gives_demand_parts_and_stock(read, as_xlsx):
    header = ["Item no", "Price (£)", "Lead time (weeks)", "On hand", dt.date(2024, 2, 1), dt.date(2024, 1, 1)]
    result = read({"demand.xlsx": as_xlsx({"A": [header, [1, 1.909, 2, 9, 4, 3]]})})
    assert result.rows("demand", *TOTALS) == [("1", "2024-01-01", 3), ("1", "2024-02-01", 4)]
    assert result.rows("parts", "part_id", "unit_cost", "lead_time_days") == [("1", 1.909, 14)]
    assert result.rows("stock", "part_id", "on_hand") == [("1", 9)]


def test_a_wide_schedule(read):
    result = read({"schedule.csv": "part,2026-01,2026-02\nA,5,\n"})
    assert result.rows("schedule", "month", "demand") == [("2026-01-01", 5), ("2026-02-01", 0)]


def test_a_mistyped_month_is_not_skipped(read):
    with pytest.raises(InputError, match='"FBE96" stands among the periods'):
        read({"demand.csv": "Part,JAN96,FBE96,MAR96\nA,1,2,3\n"})


def test_quantities_and_values_of_a_month_are_not_added(read):
    with pytest.raises(InputError, match='two columns are headed "JAN96"'):
        read({"demand.csv": ",Qty,Value\nPart,JAN96,JAN96\nA,1,250\n"})


def test_a_long_table_with_unknown_headers_is_not_taken_for_a_wide_one(read):
    with pytest.raises(InputError, match="no column for part_id"):
        read({"demand.csv": "month,Foo,Bar\n2024-01,17,3\n2024-01,18,4\n"})
