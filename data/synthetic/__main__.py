"""python -m data.synthetic [FOLDER]: write the example's tables, by default over those in `data/example`."""

import sys
from pathlib import Path

from .company import example_tables

folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "example"
folder.mkdir(parents=True, exist_ok=True)
for name, table in example_tables().items():
    table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    print(f"{name}.csv: {len(table):,} rows")
