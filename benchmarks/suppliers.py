"""Parts from suppliers with terms, beside the same synthetic input without them: the whole run, CSV to report.

python benchmarks/suppliers.py [PARTS [FOLDER]]      100 order lines a part, and 50 parts a supplier
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scale import timed_runs, write_input

PARTS_A_SUPPLIER = 50


def write_terms(plain: Path, folder: Path) -> None:
    """Every supplier has a cost for an order, half a minimum and a fifth a rhythm. A fifth of the parts have breaks."""
    rng, parts = np.random.default_rng(2), pd.read_csv(plain / "parts.csv")
    count = len(parts) // PARTS_A_SUPPLIER
    names = np.array([f"Supplier {number:04}" for number in range(count)])
    parts.assign(supplier=rng.choice(names, len(parts))).to_csv(plain / "parts.csv", index=False)
    shutil.copytree(plain, folder)
    terms = {
        "order_cost": rng.integers(30, 400, count),
        "min_order_value": rng.integers(5, 60, count) * 100 * (rng.random(count) < 0.5),
        "review_days": rng.choice([1, 7, 14], count, p=[0.8, 0.1, 0.1]),
    }
    pd.DataFrame({"supplier": names, **terms}).to_csv(folder / "suppliers.csv", index=False)
    priced = parts.sample(frac=0.2, random_state=rng)
    breaks = [
        priced[["part_id"]].assign(min_quantity=units, unit_cost=priced["unit_cost"] * share)
        for units, share in ((25, 0.97), (100, 0.93), (500, 0.9))
    ]
    pd.concat(breaks).to_csv(folder / "price_breaks.csv", index=False)


if __name__ == "__main__":
    size = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    with tempfile.TemporaryDirectory() as scratch:
        where = Path(sys.argv[2] if len(sys.argv) > 2 else scratch)
        folders = {"without terms": where / f"plain-{size}", "with terms": where / f"terms-{size}"}
        plain, with_terms = folders.values()
        if not with_terms.exists():
            write_input(plain, size)
            write_terms(plain, with_terms)
        # The first run after an install compiles the inner loops, which no later night pays for.
        write_input(Path(scratch, "few"), 200)
        write_terms(Path(scratch, "few"), Path(scratch, "few with terms"))
        timed_runs({f"{name} out": Path(scratch, name) for name in ("few", "few with terms")}, scratch)
        found = timed_runs(folders, scratch)
    for name, (seconds, memory) in found.items():
        print(f"{size:,} parts from {size // PARTS_A_SUPPLIER:,} suppliers, {name}: {seconds:.1f} s, {memory:.2f} GB")
    (without, _), (whole, _) = found.values()
    print(f"The terms added {whole / without - 1:.0%} (at most 25%)")
