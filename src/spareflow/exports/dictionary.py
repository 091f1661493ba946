"""The data dictionary, from the catalogue: `python -m spareflow.exports.dictionary` rewrites the manual's page."""

import argparse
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


def data_dictionary() -> str:
    """The dictionary as Markdown."""
    blocks = [
        INTRODUCTION,
        "## Published tables",
        _contents(PUBLISHED_TABLES),
        "Every published table ends with these two columns.",
        _columns(RUN_COLUMNS),
        *(_table(table) for table in PUBLISHED_TABLES.values()),
        "## Input tables",
        _contents(INPUT_TABLES),
        *(_table(table) for table in INPUT_TABLES.values()),
    ]
    return "\n\n".join(blocks) + "\n"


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
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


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
