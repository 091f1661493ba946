"""Rewrite the tables of `data/example`."""

from pathlib import Path

from .company import example_tables

for name, table in example_tables().items():
    table.to_csv(Path(__file__).parents[1] / "example" / f"{name}.csv", index=False, lineterminator="\n")
    print(f"{name}.csv: {len(table):,} rows")
