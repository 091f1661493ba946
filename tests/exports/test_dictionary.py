from pipeline import ROOT
from spareflow.exports.dictionary import STARTING_TABLES, data_dictionary
from spareflow.tables import INPUT_TABLES, PUBLISHED_TABLES


def test_the_manuals_page_is_current():
    page = (ROOT / "docs/data-dictionary.md").read_text(encoding="utf-8")
    assert page == data_dictionary(), "run: python -m spareflow.exports.dictionary"


def test_every_column_that_a_user_meets_is_described():
    entries = dict(entry.split("\n", 1) for entry in data_dictionary().split("\n### ")[1:])
    assert entries.keys() == {*INPUT_TABLES, *PUBLISHED_TABLES}
    assert list(entries)[: len(STARTING_TABLES)] == list(STARTING_TABLES)
    for name, table in {**INPUT_TABLES, **PUBLISHED_TABLES}.items():
        for column in table.columns:
            assert column.meaning
            assert f"| `{column.name}` | {column.kind}" in entries[name]
