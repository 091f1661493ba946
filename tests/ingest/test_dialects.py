"""Tables written in random dialects come back as they were, or stop with the setting that decides."""

import csv
import datetime as dt
import gzip
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from spareflow.errors import InputError

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=40)
NAMES = {
    "utf-8": "Ölfilter 필터",
    "utf-8-sig": "Größe",
    "utf-16": "필터",
    "cp949": "오일 필터",
    "cp1252": "Piñón Ø8",
}
DATE_SPELLINGS = {
    "%Y-%m-%d": None,
    "%Y/%m/%d": None,
    "%Y%m%d": None,
    "%d %b %Y": None,
    "%B %d, %Y": None,
    "%d-%b-%y": None,
    "serial": None,
    "%d.%m.%Y": "dmy",
    "%d/%m/%Y": "dmy",
    "%m/%d/%Y": "mdy",
    "%d/%m/%y": "dmy",
    "%m/%d/%y %I:%M %p": "mdy",
}

dialects = st.fixed_dictionaries(
    {
        "encoding": st.sampled_from(list(NAMES)),
        "separator": st.sampled_from(",;\t|"),
        "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "marks": st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " ")]),
        "money": st.sampled_from(["{}", "${}", "{} EUR"]),
        "minus": st.sampled_from(["-{}", "{}-", "({})"]),
        "dates": st.sampled_from(list(DATE_SPELLINGS)),
        "case": st.sampled_from([str.lower, str.upper, lambda name: name.replace("_", " ").title()]),
        "padding": st.sampled_from(["{}", " {} "]),
        "title": st.booleans(),
        "empty_row": st.booleans(),
        "total": st.booleans(),
        "gzip": st.booleans(),
        "seed": st.randoms(use_true_random=False),
    }
)
part_ids = st.sampled_from(["00123", "123", "1E5", "2.3010", "NA", "null", "A,B;C", 'PIPE 5"', "3-4", "#7"])
amounts = st.builds(lambda digits, places: Decimal(digits).scaleb(-places), st.integers(1, 10**7), st.integers(0, 3))
days = st.dates(dt.date(2019, 1, 1), dt.date(2025, 5, 31))


def spell(value, dialect, money=False):
    if isinstance(value, dt.date):
        is_serial = dialect["dates"] == "serial"
        return str((value - dt.date(1899, 12, 30)).days) if is_serial else value.strftime(dialect["dates"])
    if isinstance(value, Decimal):
        decimal, thousands = dialect["marks"]
        text = f"{abs(value):,f}".translate({ord("."): decimal, ord(","): thousands})
        return dialect["money"].format(text) if money else dialect["minus"].format(text) if value < 0 else text
    return value


def round_trip(table, header, records, dialect, read, as_csv):
    order = dialect["seed"].sample(range(len(header)), len(header))
    rows = [[dialect["case"](name) for name in header]]
    rows += [
        [spell(one, dialect, name == "unit_cost") for name, one in zip(header, row, strict=True)] for row in records
    ]
    if dialect["total"]:
        rows.append(["Total", *("9" if isinstance(one, Decimal) else "" for one in records[0][1:])])
    rows = [[dialect["padding"].format(row[place]) for place in order] for row in rows]
    if dialect["empty_row"]:
        rows.insert(2, [])
    if dialect["title"]:
        rows = [["Report 7, all sites; draft"], ["Date:", "2025-06-01"], [], *rows]
    content = as_csv(rows, dialect["separator"], dialect["line_end"], dialect["quoting"]).encode(dialect["encoding"])
    files = {f"{table}.csv": gzip.compress(content) if dialect["gzip"] else content}
    stated = {}
    answers = {"decimal": dialect["marks"][0], "date_order": DATE_SPELLINGS[dialect["dates"]]}
    while True:
        try:
            result = read(files, input=stated)
            break
        except InputError as error:
            asked = [name for name in answers if "could be" in str(error) and f"{name} = " in str(error)]
            if not asked or asked[0] in stated:
                raise
            stated[asked[0]] = answers[asked[0]]
    assert result["rejected_rows"].empty
    plain = {Decimal: float, dt.date: str, str: str}
    assert result.rows(table, *header) == [tuple(plain[type(one)](one) for one in row) for row in records]


@SEEDED
@given(st.lists(st.tuples(part_ids, days, amounts), min_size=1, max_size=12), dialects)
def test_orders(read, as_csv, records, dialect):
    round_trip("orders", ["part_id", "order_date", "quantity"], records, dialect, read, as_csv)


@SEEDED
@given(st.dictionaries(part_ids, st.tuples(amounts, days), min_size=1), dialects)
def test_parts(read, as_csv, parts, dialect):
    records = [(part, cost, day, NAMES[dialect["encoding"]]) for part, (cost, day) in parts.items()]
    round_trip("parts", ["part_id", "unit_cost", "last_order_date", "description"], records, dialect, read, as_csv)


@SEEDED
@given(st.dictionaries(part_ids, amounts | amounts.map(lambda amount: -amount), min_size=1), dialects)
def test_stock(read, as_csv, stock, dialect):
    round_trip("stock", ["part_id", "on_hand"], list(stock.items()), dialect, read, as_csv)
