"""The same clean table from every form of file."""

import datetime as dt
import gzip
import html
import io
import sqlite3
import zipfile

import pandas as pd
import pytest
import sqlalchemy
import xlwt

from pipeline import ROOT
from spareflow.errors import InputError
from spareflow.ingest import ingest
from spareflow.settings import Settings, load_settings
from spareflow.tables import INPUT_TABLES

HEADER = ["order_id", "order_date", "part_id", "quantity"]
LINES = [
    ["007", dt.datetime(2024, 3, 5, 9, 30), "00123", 2],
    ["007", dt.datetime(2024, 3, 5, 9, 30), "123", 1200],
    ["8", dt.datetime(2024, 3, 13), "1E5", 1.125],
    ["8", dt.datetime(2024, 3, 13), "1E5", 1.125],
    ["9", dt.datetime(2024, 4, 1), "2.3010", 0.5],
    ["10", dt.datetime(2024, 4, 2), "NA", 4],
    ["11", dt.datetime(2024, 4, 3), '필터 1/2", 대형', 3],
]
ROWS = [HEADER, *LINES]
EXPECTED = INPUT_TABLES["orders"].conform(pd.DataFrame(LINES, columns=HEADER))


def xls(sheets):
    book, content = xlwt.Workbook(), io.BytesIO()
    styles = {True: xlwt.easyxf(num_format_str="DD/MM/YYYY hh:mm"), False: xlwt.easyxf()}
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for number, row in enumerate(rows):
            for place, value in enumerate(row):
                sheet.write(number, place, value, styles[isinstance(value, dt.date)])
    book.save(content)
    return content.getvalue()


def zipped(name, text):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, text)
    return content.getvalue()


def markup(rows, start, row, cell):
    return start + "".join(row.format("".join(cell.format(html.escape(str(one))) for one in each)) for each in rows)


FORMS = {
    "csv": lambda csv, xlsx: {"orders.csv": csv(ROWS)},
    "tsv": lambda csv, xlsx: {"Orders.TSV": csv(ROWS, "\t", "\r\n")},
    "bars and bare CR": lambda csv, xlsx: {"orders.txt": csv(ROWS, "|", "\r")},
    "mark": lambda csv, xlsx: {"orders.csv": csv(ROWS, ";").encode("utf-8-sig")},
    "UTF-16": lambda csv, xlsx: {"orders.txt": csv(ROWS, "\t").encode("utf-16")},
    "UTF-16 without a mark": lambda csv, xlsx: {"orders.txt": csv(ROWS).encode("utf-16-be")},
    "CP949": lambda csv, xlsx: {"주문.csv": csv(ROWS).encode("cp949")},
    "sep line": lambda csv, xlsx: {"orders.csv": "sep=^\n" + csv(ROWS, "^")},
    "gzip": lambda csv, xlsx: {"orders.csv.gz": gzip.compress(csv(ROWS).encode())},
    "zip": lambda csv, xlsx: {"orders.zip": zipped("export.csv", csv(ROWS))},
    "xlsx": lambda csv, xlsx: {"Orders.XLSX": xlsx({"Notes": [["Exported for you"]], "Sheet2": ROWS})},
    "xls": lambda csv, xlsx: {"orders.xls": xls({"Sheet1": ROWS})},
    "a named sheet": lambda csv, xlsx: {"erp.xlsx": xlsx({"Cover": [["x"]], "Sales Orders": ROWS})},
    "parquet": lambda csv, xlsx: {"orders.parquet": pd.DataFrame(LINES, columns=HEADER).to_parquet()},
    "xlsx called csv": lambda csv, xlsx: {"orders.csv": xlsx({"Sheet1": ROWS})},
    "gzip called csv": lambda csv, xlsx: {"orders.csv": gzip.compress(csv(ROWS).encode())},
    "text called xls": lambda csv, xlsx: {"orders.xls": csv(ROWS, "\t").encode("utf-16")},
    "HTML called xls": lambda csv, xlsx: {"orders.xls": markup(ROWS, "<html><table>", "<tr>{}</tr>", "<td>{}</td>")},
    "XML called xls": lambda csv, xlsx: {
        "orders.xls": markup(ROWS, '<?xml version="1.0"?><Worksheet>', "<Row>{}</Row>", "<Cell><Data>{}</Data></Cell>")
    },
    "a folder of mixed files": lambda csv, xlsx: {
        "orders/2024-03-31.csv": csv(ROWS[:5]),
        "orders/2024-04-03.xlsx": xlsx({"Sheet1": [HEADER, *LINES[2:]]}),
        "orders/.DS_Store": b"\0",
    },
    "numbered files": lambda csv, xlsx: {"orders-9.csv": csv(ROWS[:3]), "orders-10.csv": csv([HEADER, *LINES[2:]])},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(form, read, as_csv, as_xlsx):
    pd.testing.assert_frame_equal(read(FORMS[form](as_csv, as_xlsx))["orders"], EXPECTED)


def test_a_glob_with_stated_headers(read, as_csv):
    header = ["Beleg", "Tag", "Was", "Wieviel"]
    files = {"out/s-1.csv": as_csv([header, *LINES[:4]]), "out/s-2.csv": as_csv([header, *LINES[4:]]), "out/x.csv": "?"}
    source = {"path": "out/s-*.csv", "columns": dict(zip(HEADER, header, strict=True))}
    pd.testing.assert_frame_equal(read(files, sources={"orders": source})["orders"], EXPECTED)


def test_sqlite_beside_the_settings(read, write):
    folder = write({})
    with sqlite3.connect(folder / "erp.db") as database:
        pd.DataFrame(LINES, columns=HEADER).to_sql("sales", database, index=False)
    database.close()
    result = read(folder, sources={"orders": {"url": "sqlite:///erp.db", "query": "SELECT * FROM sales;"}})
    pd.testing.assert_frame_equal(result["orders"], EXPECTED)
    assert not result.finding("unrecognised_file")


def test_postgresql(read, postgres_url, monkeypatch):
    engine = sqlalchemy.create_engine(postgres_url, poolclass=sqlalchemy.NullPool)
    types = {"quantity": sqlalchemy.Numeric(12, 3)}
    pd.DataFrame(LINES, columns=HEADER).to_sql("sales", engine, index=False, dtype=types)
    monkeypatch.setenv("ERP_URL", postgres_url.replace("+psycopg", ""))
    query = "SELECT * FROM sales WHERE part_id::text NOT LIKE '%:gone%'"
    result = read({}, sources={"orders": {"url_env": "ERP_URL", "query": query}})
    pd.testing.assert_frame_equal(result["orders"], EXPECTED)


@pytest.mark.parametrize("form", ["workbook", "parquet", "german", "sqlite"])
def test_all_tables_of_the_example(form, write, as_xlsx):
    example = ROOT / "data/example"
    settings = load_settings(str(example))
    expected = ingest(str(example), settings).tables
    tables = {name: expected[name] for name in INPUT_TABLES if name in expected}
    tables["orders"] = expected["orders"].head(500)
    files, sources = {}, {}
    if form == "workbook":
        cells = {name: frame.astype(object).where(frame.notna(), None) for name, frame in tables.items()}
        files = {"erp.xlsx": as_xlsx({name: [list(one), *one.to_numpy().tolist()] for name, one in cells.items()})}
    elif form == "parquet":
        files = {f"{name}.parquet": frame.to_parquet() for name, frame in tables.items()}
    elif form == "german":
        dialect = {"index": False, "sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M:%S"}
        files = {f"{name}.csv": frame.to_csv(**dialect).encode("utf-16") for name, frame in tables.items()}
    folder = write(files)
    if form == "sqlite":
        engine = sqlalchemy.create_engine(f"sqlite:///{folder}/erp.db", poolclass=sqlalchemy.NullPool)
        for name, frame in tables.items():
            frame.to_sql(name, engine, index=False)
            sources[name] = {"url": "sqlite:///erp.db"}
    again = ingest(str(folder), Settings(as_of=settings.as_of, sources=sources, input={"decimal": ","}))
    for name, frame in tables.items():
        pd.testing.assert_frame_equal(again.tables[name], frame, obj=name)


def test_part_numbers_stored_as_numbers_gain_no_decimals_or_exponent(read, as_xlsx):
    stock = pd.DataFrame({"part_id": [123.0, 8801234567890.0, 2.301], "on_hand": [1, 2, 3]})
    for files in ({"stock.parquet": stock.to_parquet()}, {"stock.xlsx": as_xlsx({"A": [list(stock), *stock.values]})}):
        assert read(files).rows("stock", "part_id") == ["123", "8801234567890", "2.301"]


def test_a_stored_number_is_not_read_with_the_mark_of_typed_ones(read, as_xlsx):
    rows = [["part_id", "unit_cost"], ["A", 1.909], ["B", "1.909"], ["C", "2,5"]]
    assert read({"parts.xlsx": as_xlsx({"A": rows})}).rows("parts", "unit_cost") == [1.909, 1909, 2.5]


def test_an_error_cell_is_not_taken_for_no_demand(read, as_xlsx):
    rows = [["part_id", "2024-01", "2024-02"], ["A", 1, 2]]
    book = as_xlsx({"A": rows}, lambda sheet: sheet.write_formula("C2", "=1/0", value="#DIV/0!"))
    with pytest.raises(InputError, match='row 2, column "2024-02", value "#DIV/0!"'):
        read({"demand.xlsx": book})


def test_a_label_merged_over_rows_holds_for_each(read, as_xlsx):
    book = as_xlsx({"A": [["part_id", "on_hand"], ["A", 3], ["", 4]]}, lambda sheet: sheet.merge_range("A2:A3", "A"))
    assert read({"stock.xlsx": book}).rows("stock", "part_id", "on_hand") == [("A", 7)]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Größe Ölfilter", "cp1252"),
        ("ÄÖ", "utf-8"),
        ("Piñón 90° – Ø8", "cp1252"),
        ("오일 필터", "cp949"),
        ("O링 똠", "utf-16"),
    ],
)
def test_encodings(text, encoding, read):
    content = f"part_id,unit_cost,description\nA,1,{text}\n".encode(encoding)
    assert read({"parts.csv": content}).rows("parts", "description") == [text]


def test_another_code_page_must_be_named(read):
    files = {"parts.csv": "part_id,unit_cost,description\nA,1,Масляный фильтр\n".encode("cp1251")}
    with pytest.raises(InputError, match="encoding = "):
        read(files)
    assert read(files, input={"encoding": "cp1251"}).rows("parts", "description") == ["Масляный фильтр"]


def test_a_stray_western_letter_does_not_garble_the_rest(read):
    content = "part_id,unit_cost,description\nA,1,Müller\nB,1,".encode() + "Café".encode("cp1252")
    with pytest.raises(InputError, match="row 3: the text is not UTF-8"):
        read({"parts.csv": content})


@pytest.mark.parametrize(("text", "encoding"), [("créé", "cp1252"), ("Ação", "cp1252"), ("O링", "cp949")])
def test_a_word_that_both_code_pages_can_read_must_be_settled(read, text, encoding):
    files = {"parts.csv": f"part_id,unit_cost,description\nA,1,{text}\n".encode(encoding)}
    with pytest.raises(InputError, match=r"(?s)could be CP949 or CP1252.*encoding = "):
        read(files)
    assert read(files, input={"encoding": encoding}).rows("parts", "description") == [text]


@pytest.mark.parametrize(("text", "encoding"), [("오일 필터", "cp949"), ("Größe", "cp1252"), ("ÄÖ", "utf-8")])
def test_one_word_far_down_a_plain_file_decides(read, text, encoding):
    rows = [f"P{number},1,{text if number == 1234 else 'Bolt'}" for number in range(3000)]
    content = "\n".join(["part_id,unit_cost,description", *rows]).encode(encoding)
    assert read({"parts.csv": content}).rows("parts", "description")[1234] == text


def test_a_few_korean_words_among_many_codes(read):
    rows = [f"P{number},1,Bearing {name}" for number, name in enumerate(["볼트", "너트", "호스"])]
    content = "\n".join(["part_id,unit_cost,description", *rows]).encode("cp949")
    assert read({"parts.csv": content}).rows("parts", "description") == ["Bearing 볼트", "Bearing 너트", "Bearing 호스"]


def test_an_export_in_a_doubtful_encoding_is_not_passed_over(read):
    export = "part_id,on_hand,remark\nA,4,Ação\n".encode("cp1252")
    files = {
        "parts.csv": "part_id,unit_cost\nA,1\n",
        "export.csv": export,
        "picture.dat": b"\x89PNG\0" + bytes(range(256)),
    }
    with pytest.raises(InputError, match=r"export\.csv: the text could be"):
        read(files)
    assert read(files, input={"encoding": "cp1252"}).rows("stock", "on_hand") == [4]
    assert "stock" not in read(files, input={"ignore_files": ["export.csv"]})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_a_mark_outranks_the_setting(read, encoding):
    files = {"parts.csv": "part_id,unit_cost,description\nA,1,필터\n".encode(encoding)}
    assert read(files, input={"encoding": "cp1252"}).rows("parts", "description") == ["필터"]


def excel_2003(last_cell):
    rows = [["part", "on hand", "reserved"], ["A", 4]]
    return markup(rows, "<Workbook>", "<Row>{}", "<Cell><Data>{}</Data></Cell>") + f"{last_cell}</Row></Workbook>"


def web_page(last_cell):
    return f"<html><table><tr><td>part<td>on hand<td>reserved<tr><td>A<td>4<td>{last_cell}</td></table>"


@pytest.mark.parametrize(
    ("text", "reserved"),
    [
        (excel_2003("<Cell><Comment><ss:Data>9</ss:Data></Comment></Cell>"), None),
        (excel_2003("<Cell><Comment><ss:Data>9</ss:Data></Comment><Data>2</Data></Cell>"), 2),
        (excel_2003("<Cell><Data><![CDATA[2]]></Data></Cell>"), 2),
        (excel_2003('<Cell ss:Formula="=1+1"><Data ss:Type="Number">2</Data></Cell>'), 2),
        (web_page("<style>p {}</style><p>2</p>"), 2),
    ],
)
def test_markup_is_read_as_it_is_shown(read, text, reserved):
    assert read({"stock.xls": text}).rows("stock", "on_hand", "reserved") == [(4, reserved)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (excel_2003('<Cell ss:Formula="=RC[-1]"/>'), 'value "=RC'),
        (excel_2003('<Cell ss:MergeDown="1"><Data>2</Data></Cell>'), "merged rows"),
        (web_page("<div>1</div><div>2</div>"), 'value "1 2"'),
        (web_page("1<sup>2</sup>"), 'value "1 2"'),
    ],
)
def test_markup_that_shows_no_one_number(read, text, message):
    with pytest.raises(InputError, match=message):
        read({"stock.xls": text}, sources={"stock": {"columns": {"reserved": "reserved"}}})


def test_a_line_break_in_a_pages_source_is_a_blank(read):
    text = web_page(2).replace("<td>A", "<td>A\n    10")
    assert read({"stock.xls": text}).rows("stock", "part_id") == ["A 10"]
