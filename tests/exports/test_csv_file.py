import csv
from datetime import date, datetime

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spareflow.exports import write_csv
from spareflow.exports.csv_file import is_harmful_formula


def written(table, folder):
    write_csv(table, folder / "table.csv")
    with (folder / "table.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_korean_text_follows_the_mark_that_excel_looks_for(tmp_path):
    assert written(pa.table({"description": ["연료 분사 노즐"]}), tmp_path) == [["description"], ["연료 분사 노즐"]]
    assert (tmp_path / "table.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_text_like_a_formula_gains_an_apostrophe_and_numbers_do_not(tmp_path):
    table = pa.table({"text": ["=1+1", "+A", "-B", "@C", "\t=D", "a=b", None], "number": [-1] * 7})
    rows = written(table, tmp_path)[1:]
    assert [text for text, _ in rows] == ["'=1+1", "'+A", "'-B", "'@C", "'\t=D", "a=b", ""]
    assert {number for _, number in rows} == {"-1"}


def test_every_arrow_spelling_of_text_is_guarded(tmp_path):
    table = pa.table({"large": pa.array(["=A"], pa.large_string()), "coded": pa.array(["=B"]).dictionary_encode()})
    assert written(table, tmp_path)[1] == ["'=A", "'=B"]


def test_dates_and_times_are_in_the_form_that_spreadsheets_read(tmp_path):
    table = pa.table({"day": [date(2026, 1, 2)], "time": [datetime(2026, 1, 2, 3, 4, 5, 678)]})
    assert written(table, tmp_path)[1] == ["2026-01-02", "2026-01-02 03:04:05"]


def test_an_empty_table_keeps_its_header(tmp_path):
    assert written(pa.schema([("part_id", pa.string())]).empty_table(), tmp_path) == [["part_id"]]


@settings(derandomize=True, deadline=None, max_examples=50)
@given(texts=st.lists(st.text(alphabet="=+-@'\",\r\n\t a노", max_size=5), max_size=6))
def test_any_text_reads_back_whole(tmp_path_factory, texts):
    rows = written(pa.table({"text": pa.array(texts, pa.string())}), tmp_path_factory.mktemp("csv"))
    assert rows[1:] == [["'" + text if text.startswith(tuple("=+-@\t\r")) else text] for text in texts]


@pytest.mark.parametrize(
    "text", ["=A1", " =A1", "+SUM(A1)", "-2+cmd|x!A1", "@SUM (A1)", "+[book]sheet!A1", "-A\n+SUM(1)", "\tA", "\rA"]
)
def test_a_formula_that_can_call_something_is_harmful(text):
    assert is_harmful_formula(text)


@pytest.mark.parametrize("text", ["+GF+", "-10AN", '-6 3/8" 90°', "@Work Müller & Co.", "Alder (UK)", "a=b", ""])
def test_a_name_that_only_starts_with_a_sign_is_not(text):
    assert not is_harmful_formula(text)
