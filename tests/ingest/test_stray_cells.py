"""A cell far outside its table is read cheaply, or refused before the memory is taken."""

import json
import multiprocessing
import re
import struct
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import xlwt

from spareflow.errors import InputError
from spareflow.ingest.sources import limits, workbook
from sparse_workbooks import ods, rewritten, unzipped, xls, xlsb, xlsx, zipped

pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(sys.platform != "linux", reason="The peak of memory is read from /proc"),
]

WRITERS = {"xlsx": xlsx, "xlsm": xlsx, "xlsb": xlsb, "xls": xls, "ods": ods}
LAST_ROW, LAST_COLUMN = 2**20 - 1, 2**14 - 1
SHEET = "xl/worksheets/sheet1.xml"
FAR = "a value lies far outside the table"
# Beyond what a small workbook takes. A grid up to the far cell would take more than 500 MB.
MOST_MEGABYTES, MOST_IN_THE_CHILD = 150, 400

READ_AND_MEASURE = """
import json, pathlib, re, resource, sys
from spareflow import InputError
from spareflow.ingest import ingest
from spareflow.settings import Settings

def kilobytes(name):
    return int(re.search(name + r":\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])

ingest(sys.argv[1], Settings())
most = kilobytes("VmSize") * 2**10 + 2**32
resource.setrlimit(resource.RLIMIT_AS, (most, most))
before, outcomes = kilobytes("VmHWM"), []
for folder in sys.argv[2:]:
    try:
        outcomes.append(len(ingest(folder, Settings()).tables["parts"]))
    except InputError as error:
        outcomes.append(str(error))
in_child = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(json.dumps([outcomes, (kilobytes("VmHWM") - before) / 2**10, in_child / 2**10]))
"""


def parts(count=2, columns=20):
    headers = ["part_id", "unit_cost", "lead_time_days", *(f"Remark {at}" for at in range(3, columns))]
    rows = [headers, *([f"P{number}", 5, 10] for number in range(count))]
    return {(row, column): text for row, cells in enumerate(rows) for column, text in enumerate(cells)}


@pytest.fixture
def read_cheaply(write):
    """Gives each file's number of parts, or `FAR` where it is refused for that."""

    def read_cheaply(name, contents):
        folders = [write({"parts.xlsx": xlsx({"A": parts()})}), *(write({name: content}) for content in contents)]
        done = subprocess.run([sys.executable, "-c", READ_AND_MEASURE, *folders], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        outcomes, megabytes, in_child = json.loads(done.stdout)
        assert megabytes < MOST_MEGABYTES
        assert in_child < MOST_IN_THE_CHILD
        return [FAR if re.match(f"{name}.* {FAR}", str(one)) else one for one in outcomes]

    return read_cheaply


@pytest.mark.parametrize("form", ["xlsx", "xlsb", "ods"])
def test_a_far_value_is_refused_and_a_far_format_is_not(read_cheaply, form):
    name, table = f"parts.{form}", parts(400)
    places = [(LAST_ROW, 0), (6, LAST_COLUMN), (LAST_ROW, LAST_COLUMN)]
    formats = {(row, LAST_COLUMN - 1): None for row in (*range(400), LAST_ROW)}
    books = [{"List": table | {place: "x"}} for place in places]
    books += [{"List": table, "Übrige": {(0, 0): "x", (LAST_ROW, 20): 1}}, {"List": table | formats}]
    assert read_cheaply(name, map(WRITERS[form], books)) == [FAR, FAR, FAR, FAR, 400]


def test_the_far_corner_of_xls(read_cheaply):
    corner = (2**16 - 1, 255)
    books = [
        {"List": parts() | {corner: "x"}},
        {"List": parts() | {(corner[0], 254): 1, corner: 2}},
        {"List": parts(), "기타": {(0, 0): "x", corner: xlwt.Formula("1+1")}},
        {"List": parts() | {corner: None}},
    ]
    stated = struct.pack("<HHIIHH", 0x0200, 14, 0, 3, 0, 20)
    overstated = xls({"List": parts()}).replace(stated, struct.pack("<HHIIHH", 0x0200, 14, 0, 2**31, 0, 256))
    assert read_cheaply("parts.xls", [*map(xls, books), overstated]) == [FAR, FAR, FAR, 2, 2]


@pytest.mark.parametrize("form", ["xls", "ods"])
def test_the_strays_of_several_sheets_add_up(read_cheaply, form):
    notes = {f"Note {number}": {(0, 0): "x", (60_000 - number, 51): "x"} for number in range(10)}
    book = WRITERS[form]({"List": parts(), **notes})
    assert read_cheaply(f"parts.{form}", [book]) == [FAR]


def test_however_an_xlsx_sheet_is_written(read_cheaply):
    book = xlsx({"List": parts() | {(LAST_ROW, 0): "x"}})
    stray = rb'<c r="A1048576".*?</c>'
    changes = [
        (rb"<dimension [^>]*>", b""),
        (rb"<dimension [^>]*>", b'<dimension ref="A1:T3"/>'),
        (rb'<c r="\w+"', b"<c"),
        (rb'<row r="\d+"', b"<row"),
        (rb'<c r="(\w+)"([^>]*)>', rb"<c\2\n r='\1'>\n"),
        (rb'<row r="1048576"', b'<row r="4"'),
        (rb'(<row r="1".*)(<row r="1048576".*?</row>)', rb"\2\1"),
        (stray, b'<c r="A1048576" t="e"><v>#N/A</v></c>'),
        (stray, b'<c r="A1048576"><f>B2</f></c>'),
    ]
    books = [rewritten(book, SHEET, *change) for change in changes]
    books.append(rewritten(rewritten(book, SHEET, rb"<(/?)(?=\w)", rb"<\1x:"), SHEET, b"xmlns=", b"xmlns:x="))
    books.append(zipped({name.replace("sheet1", "Sheet1"): member for name, member in unzipped(book).items()}))
    harmless = [
        rewritten(book, SHEET, stray, b'<c r="A1048576" s="1"></c>'),
        rewritten(xlsx({"List": parts()}), SHEET, rb"<dimension [^>]*>", b'<dimension ref="A1:XFD1048576"/>'),
    ]
    expected = [FAR] * len(books) + [2, 2]
    assert read_cheaply("parts.xlsx", books + harmless) == expected


def test_a_value_that_ods_repeats_to_the_edge(read_cheaply):
    book = ods({"List": parts(1000) | {(1001, 0): "x"}})
    last = rb'<table:table-row>(<table:table-cell) (office:value-type="string"><text:p>x<.*?</table:table-cell>)<[^>]*>'
    down = rb'<table:table-row table:number-rows-repeated="1047575">\1 \2'
    across = rb'<table:table-row>\1 table:number-columns-repeated="16384" \2'
    books = [rewritten(book, "content.xml", last, repeated) for repeated in (down, across)]
    assert read_cheaply("parts.ods", books) == [FAR, FAR]


def test_ods_rows_in_groups_and_on_lines_of_their_own(read_cheaply):
    book = ods({"List": parts() | {(LAST_ROW, 1): "x"}, "Empty": {}})
    changes = [
        (rb"(<table:table-row>.*?</table:table-row>)", rb"<table:table-row-group>\1</table:table-row-group>"),
        (rb'(repeated="\d+")><table:table-cell [^>]*></table:table-row>', rb"\1/>"),
        (rb"><table:", b">\n  <table:"),
        (rb"<table:table-cell (table:number-columns-repeated=.1.)", rb"<table:covered-table-cell \1"),
        (rb'office:value-type="string"><text:p>x</text:p>', b'table:formula="of:=1">'),
    ]
    books = [rewritten(book, "content.xml", *change) for change in changes]
    assert read_cheaply("parts.ods", books) == [FAR] * len(books)


def test_an_xls_with_a_password(read):
    interface, password = struct.pack("<HHH", 0x00E1, 2, 1200), struct.pack("<HHH", 0x002F, 2, 1)
    with pytest.raises(InputError, match="has a password"):
        read({"parts.xls": xls({"List": parts()}).replace(interface, password)})


def test_a_far_column_in_excel_2003_xml(read_cheaply):
    rows = [["part_id", "unit_cost", "lead_time_days"], *([f"P{number}", 5, 10] for number in range(5000))]
    written = ["".join(f"<Cell><Data>{text}</Data></Cell>" for text in row) for row in rows]
    written[6] += '<Cell ss:Index="16384"><Data>x</Data></Cell>'
    assert read_cheaply("parts.xls", ["<Workbook>" + "".join(f"<Row>{row}</Row>" for row in written)]) == [5000]


@pytest.mark.parametrize("form", WRITERS)
def test_a_nearer_stray_is_accounted_for(read, form):
    result = read({f"parts.{form}": WRITERS[form]({"List": parts(40, 3) | {(4999, 1): 7, (4999, 2): 8}})})
    assert len(result["parts"]) == 40
    assert result.rows("rejected_rows", "row") == [5000]
    assert result.count("parts", "excluded", "empty rows") == 5000 - 42


@pytest.mark.parametrize("form", WRITERS)
def test_a_table_that_is_mostly_gaps_has_no_stray(read, monkeypatch, form):
    monkeypatch.setattr(limits, "EMPTY_CELLS", 0)
    monkeypatch.setattr(limits, "EMPTY_ROWS", 0)
    assert len(read({f"parts.{form}": WRITERS[form]({"List": parts(100, 200)})})["parts"]) == 100


@pytest.mark.parametrize("form", WRITERS)
def test_a_sheet_above_the_limit_is_refused(read, monkeypatch, form):
    monkeypatch.setattr(limits, "SHEET_CELLS", 59)
    with pytest.raises(InputError, match="more than 59 cells"):
        read({f"parts.{form}": WRITERS[form]({"List": parts(2, 20)})})


@pytest.mark.parametrize("name", ["export.xlsx", "export.csv"])
def test_a_file_that_is_told_by_its_headers_is_not_passed_over(read, name):
    stock = {(0, 0): "part_id", (0, 1): "on_hand", (1, 0): "P0", (1, 1): 4, (199_999, 0): "x"}
    with pytest.raises(InputError, match=f'{name}, sheet "A": {FAR}.* Delete the rows below the table'):
        read({"parts.xlsx": xlsx({"A": parts()}), name: xlsx({"A": stock})})


def test_workbooks_are_read_from_several_threads(read):
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(read, [{"parts.xlsx": xlsx({"A": parts(count)})} for count in (1, 2, 3, 4)])
    assert [len(result["parts"]) for result in results] == [1, 2, 3, 4]


def test_a_daemon_as_dasks_workers_are_may_read_a_workbook(read, monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert len(read({"parts.xlsx": xlsx({"A": parts()})})["parts"]) == 2


def test_a_system_without_limits_on_memory(read, monkeypatch, tmp_path):
    script = tmp_path / "child.py"
    script.write_text(f"import sys\nsys.modules['resource'] = None\n{workbook._CHILD.read_text()}")
    monkeypatch.setattr(workbook, "_CHILD", script)
    assert len(read({"parts.xlsx": xlsx({"A": parts()})})["parts"]) == 2
    for place in ((LAST_ROW, 0), (LAST_ROW, LAST_COLUMN)):
        with pytest.raises(InputError, match=FAR):
            read({"parts.xlsx": xlsx({"A": parts(2, 3) | {place: "x"}})})


def test_a_reader_that_is_killed_is_a_passing_fault(read, monkeypatch, tmp_path):
    script = tmp_path / "child.py"
    script.write_text("import os\nos.kill(os.getpid(), 9)")
    monkeypatch.setattr(workbook, "_CHILD", script)
    with pytest.raises(ChildProcessError, match=r"parts\.xlsx: .* ended with status -9"):
        read({"parts.xlsx": xlsx({"A": parts()})})
