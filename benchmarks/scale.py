"""The whole run, CSV to published report, beside a bare pandas script, on synthetic orders.

python benchmarks/scale.py [PARTS [FOLDER]]      100 order lines a part; a tenth of the size is run too
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from datetime import timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

DAYS = 3 * 365
LINES_PER_PART = 100
KIT_SIZE = 4

OTHER_OBJECTIVES = ("value_fill_rate", "part_fill_rate", "cost")

BARE_PANDAS = """
import sys, pandas as pd
orders = pd.read_csv(sys.argv[1], parse_dates=["order_date"])
monthly = orders.groupby(["part_id", orders.order_date.dt.to_period("M")]).quantity.sum()
monthly.unstack(fill_value=0).T.pipe(lambda months: (months.mean(), months.std()))
"""


def write_input(folder: Path, parts: int, lines_per_part: int = LINES_PER_PART, kit_share: float = 1 / 8) -> None:
    """Orders of one to four lines. One in eight is a whole kit, and a twentieth of the parts are in kits."""
    rng = np.random.default_rng(0)
    part_ids = pa.array([f"P{number:07d}" for number in range(parts)])
    lines = parts * lines_per_part
    is_kit = rng.random(lines // 2 if kit_share else lines) < kit_share
    sizes = np.where(is_kit, KIT_SIZE, rng.integers(1, 4, len(is_kit)))
    order = np.repeat(np.arange(len(sizes)), sizes)[:lines]
    place = np.arange(lines) - (np.cumsum(sizes) - sizes)[order]
    in_kits = max(parts // 20 // KIT_SIZE, 1) * KIT_SIZE
    popularity = rng.lognormal(0, 1.5, parts - in_kits)
    loose = in_kits + rng.choice(parts - in_kits, lines, p=popularity / popularity.sum())
    kit = rng.integers(0, in_kits // KIT_SIZE, len(sizes))[order]
    part = np.where(is_kit[order], kit * KIT_SIZE + place, loose)
    day = np.sort(rng.integers(0, DAYS, order[-1] + 1))[order]
    tables = {
        "orders": {
            "order_id": order + 1_000_000,
            "order_date": np.datetime64("2023-01-01") + day,
            "part_id": part_ids.take(part),
            "quantity": rng.geometric(1 / rng.integers(1, 8, parts)[part]),
        },
        "parts": {
            "part_id": part_ids,
            "unit_cost": rng.lognormal(3, 1.3, parts).round(2) + 0.01,
            "lead_time_days": rng.choice([7, 14, 30, 60, 90, 180], parts),
            "supplier": [f"Supplier {number}" for number in rng.integers(0, 400, parts)],
        },
        "stock": {"part_id": part_ids, "on_hand": rng.poisson(np.bincount(part, minlength=parts) / 2 + 1)},
    }
    folder.mkdir(parents=True)
    for name, columns in tables.items():
        options = pyarrow.csv.WriteOptions(quoting_style="none")
        pyarrow.csv.write_csv(pa.table(columns), folder / f"{name}.csv", options)


def timed(*command: str | Path) -> tuple[float, float]:
    """Seconds on the clock, and the largest process's peak memory in GB."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, *command], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command[:3]} failed")
    return time.perf_counter() - started, usage.ru_maxrss / 1e6


def timed_runs(folders: dict[str, Path], out: str) -> dict[str, tuple[float, float]]:
    return {name: timed("-m", "spareflow", "run", folder, "--out", Path(out, name)) for name, folder in folders.items()}


def next_night(source: Path, folder: Path) -> Path:
    """A copy in which the oldest day has gone, the last comes again on the next, a price changes and a part is new."""
    shutil.copytree(source, folder)
    orders, parts = (pyarrow.csv.read_csv(source / f"{name}.csv") for name in ("orders", "parts"))
    first, last = pc.min_max(orders["order_date"]).values()
    options = pyarrow.csv.WriteOptions(quoting_style="none")
    pyarrow.csv.write_csv(orders.filter(pc.greater(orders["order_date"], first)), folder / "orders.csv", options)
    again = orders.filter(pc.equal(orders["order_date"], last)).to_pandas()
    again = again.assign(order_id=again["order_id"] + len(orders), order_date=last.as_py() + timedelta(days=1))
    again.loc[0, "part_id"] = "NEW"
    again.to_csv(folder / "orders.csv", mode="a", header=False, index=False)
    listed = parts.to_pandas()
    listed.loc[0, "unit_cost"] *= 1.1
    listed.loc[len(listed)] = "NEW", 25.0, 30, "Supplier 1"
    listed.to_csv(folder / "parts.csv", index=False)
    return folder


def with_lost_sale_costs(source: Path, folder: Path) -> Path:
    shutil.copytree(source, folder)
    parts = pyarrow.csv.read_csv(source / "parts.csv").to_pandas()
    parts.assign(lost_sale_cost=parts["unit_cost"]).to_csv(folder / "parts.csv", index=False)
    return folder


def measure(folder: Path, parts: int, objectives: tuple[str, ...] = ()) -> float:
    source, out = folder / f"input-{parts}", folder / f"out-{parts}-{time.time_ns()}"
    if not source.exists():
        write_input(source, parts)
    bare = statistics.median(timed("-c", BARE_PANDAS, source / "orders.csv")[0] for _ in range(3))
    seconds, memory = timed("-m", "spareflow", "run", source, "--out", out)
    page = (out / "latest/report.html").stat().st_size / 1e6
    print(f"{parts:,} parts, {parts * LINES_PER_PART:,} lines: {seconds:.1f} s, {memory:.2f} GB, report {page:.1f} MB")
    print(f"  bare pandas {bare:.1f} s, so {seconds / bare:.1f} times (at full size: at most 12 times and 4 GB)")
    later = {
        "a trial of another target": (source, "--trial", "--set", "policy.target=0.97"),
        "unchanged rerun": (source,),
        "the next night": (next_night(source, out.with_name(f"{out.name}-input")),),
    }
    for name, arguments in later.items():
        again, memory = timed("-m", "spareflow", "run", *arguments, "--out", out)
        print(f"  {name}: {again:.1f} s, {memory:.2f} GB, {again / seconds:.2f} of the first run")
    for objective in objectives:
        shutil.rmtree(out)
        given = with_lost_sale_costs(source, out.with_name(f"{out.name}-priced")) if objective == "cost" else source
        again, memory = timed("-m", "spareflow", "run", given, "--out", out, "--set", f"policy.objective={objective}")
        print(f"  a first run for {objective}: {again:.1f} s, {memory:.2f} GB, {again / seconds:.2f} of the default")
    if objectives:
        write_input(plain := out.with_name(f"{out.name}-plain"), parts, kit_share=0)
        (plain / "stock.csv").unlink()
        again, memory = timed("-m", "spareflow", "run", plain, "--out", out.with_name(f"{out.name}-plain-out"))
        print(f"  without kits or stock: {again:.1f} s, {memory:.2f} GB, {again / bare:.1f} times bare pandas")
    return seconds


if __name__ == "__main__":
    size = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    with tempfile.TemporaryDirectory() as scratch:
        where = Path(sys.argv[2] if len(sys.argv) > 2 else scratch)
        # The first run after an install compiles the inner loops, which no later night pays for.
        timed("-m", "spareflow", "run", Path(__file__).parents[1] / "data/example", "--out", Path(scratch, "warm"))
        small, large = measure(where, size // 10), measure(where, size, OTHER_OBJECTIVES)
    print(f"Ten times the work took {large / small:.1f} times as long (at most 11)")
