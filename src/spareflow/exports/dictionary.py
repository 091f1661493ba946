"""The data dictionary, from the catalogue: `python -m spareflow.exports.dictionary` rewrites the manual's page."""

import argparse
from collections.abc import Iterable
from pathlib import Path

from spareflow.tables import INPUT_TABLES, PUBLISHED_TABLES, Column, Table
from spareflow.tables.run_columns import RUN_COLUMNS

PAGE = Path("docs/data-dictionary.md")
INTRODUCTION = """\
# Data dictionary

<!-- Generated from the catalogue by `python -m spareflow.exports.dictionary`; edit src/spareflow/tables/. -->

Every table that Spareflow reads or publishes. `money` is the currency of your input, and a `share` runs from 0 to 1.
A column marked optional may be empty; in an input table it may also be absent.

| Type | Parquet | PostgreSQL |
|---|---|---|
| text | string | text |
| integer | int64 | bigint |
| number | double | double precision |
| flag | boolean | boolean |
| date | date32 | date |
| time | timestamp, microseconds, no zone | timestamp |"""
PARTS_LIST = "planned_parts"
STARTING_TABLES = {
    PARTS_LIST: "Names, suppliers and costs",
    "policies": "What to stock",
    "stock_positions": "What is there now",
    "purchase_order_lines": "What to order today",
    "exceptions": "What needs attention",
    "kpis": "The totals, and the promised service",
}
"""What a first dashboard needs, and what each table is for."""


def data_dictionary() -> str:
    """The dictionary as Markdown."""
    published = {name: PUBLISHED_TABLES[name] for name in STARTING_TABLES} | PUBLISHED_TABLES
    blocks = [
        INTRODUCTION,
        "## Start with these",
        starting_tables(),
        "[BI tools](bi.md) has queries, and the sums that go wrong easily.",
        "## Published tables",
        _contents(published),
        "Every published table ends with these two columns.",
        _columns(RUN_COLUMNS),
        *(_table(table) for table in published.values()),
        "## Input tables",
        _contents(INPUT_TABLES),
        *(_table(table) for table in INPUT_TABLES.values()),
    ]
    return "\n\n".join(blocks) + "\n"


def starting_tables() -> str:
    """As a Markdown table, which the manual's page on BI tools holds too."""
    rows = [("Table", "For", "A row is", "Key", f"Join to `{PARTS_LIST}`"), ("---",) * 5]
    for name, purpose in STARTING_TABLES.items():
        table = PUBLISHED_TABLES[name]
        link = f"[`{name}`]({PAGE.name}#{name})"
        rows.append((link, purpose, table.grain, _code_list(table.key) or "none", _join(table)))
    return _markdown(rows)


def _join(table: Table) -> str:
    if table.name == PARTS_LIST:
        return "it is the hub"
    if "part_id" not in table.column_names:
        return "none"
    return f"on `part_id`, {'one' if table.key == ('part_id',) else 'many'} to one"


def _markdown(rows: Iterable[tuple[str, ...]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _contents(tables: dict[str, Table]) -> str:
    return ", ".join(f"[`{name}`](#{name})" for name in tables)


def _table(table: Table) -> str:
    key = f" Key: {_code_list(table.key)}." if table.key else ""
    return f"### {table.name}\n\nA row is {table.grain}.{key}\n\n{_columns(table.columns)}"


def _columns(columns: tuple[Column, ...]) -> str:
    rows = [("Column", "Type", "Unit", "Meaning"), ("---",) * 4]
    for column in columns:
        kind = f"{column.kind}, optional" if column.optional else column.kind
        rows.append((f"`{column.name}`", kind, column.unit, _meaning(column).replace("|", r"\|")))
    return _markdown(rows)


def _meaning(column: Column) -> str:
    sentences = [column.meaning.rstrip(".")]
    if column.choices:
        sentences.append(f"One of {_code_list(column.choices)}")
    if column.minimum is not None and column.maximum is not None:
        sentences.append(f"From {column.minimum:,g} to {column.maximum:,g}")
    elif column.minimum is not None:
        sentences.append(f"At least {column.minimum:,g}")
    elif column.maximum is not None:
        sentences.append(f"At most {column.maximum:,g}")
    if column.spellings:
        sentences.append(f"Also read as {_code_list(column.spellings)}")
    return ". ".join(sentences)


def _code_list(names: tuple[str, ...]) -> str:
    return ", ".join(f"`{name}`" for name in names)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Write the data dictionary as Markdown.")
    parser.add_argument("path", nargs="?", type=Path, default=PAGE, help=f"default: {PAGE}")
    parser.parse_args().path.write_text(data_dictionary(), encoding="utf-8", newline="\n")
