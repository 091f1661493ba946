"""python -m data.synthetic [FOLDER]: write `example` and `network` there, by default over those in `data`."""

import sys
from pathlib import Path

from .company import example_tables
from .network import network_tables

example = example_tables()
for variant, tables in {"example": example, "network": network_tables(example)}.items():
    folder = (Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1]) / variant
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
        print(f"{variant}/{name}.csv: {len(table):,} rows")
