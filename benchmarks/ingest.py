"""Ingest of ten million clean order lines, CSV to Parquet, beside a bare pyarrow read and write.

Usage: python benchmarks/ingest.py [FOLDER]   (default: the synthetic input of scale.py)
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pyarrow.csv
import pyarrow.parquet
from scale import write_input

from spareflow.ingest import ingest
from spareflow.settings import load_settings
from spareflow.tables import CATALOGUE

PARTS = 100_000
REPEATS = 3
TARGET = 5


def bare(folder: Path, out: Path) -> None:
    pyarrow.parquet.write_table(pyarrow.csv.read_csv(folder / "orders.csv"), out / "bare.parquet")


def spareflow(folder: Path, out: Path) -> None:
    for name, frame in ingest(str(folder), load_settings(str(folder))).tables.items():
        pyarrow.parquet.write_table(CATALOGUE[name].to_arrow(frame), out / f"{name}.parquet")


def seconds(work: Callable[[Path, Path], None], folder: Path, out: Path) -> tuple[float, float]:
    """On the clock, and on the processors."""
    wall, cpu = time.perf_counter(), time.process_time()
    work(folder, out)
    return time.perf_counter() - wall, time.process_time() - cpu


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch)
        folder = Path(sys.argv[1]) if len(sys.argv) > 1 else out / "input"
        if len(sys.argv) == 1:
            write_input(folder, PARTS)
        rounds = [(seconds(bare, folder, out), seconds(spareflow, folder, out)) for _ in range(REPEATS)]
        lines = pyarrow.parquet.read_metadata(out / "orders.parquet").num_rows
    peer, ours = (min(timings) for timings in zip(*rounds, strict=True))
    print(f"{lines:,} order lines, the best of {REPEATS} runs each")
    print(f"pyarrow read and write: {peer[0]:.2f} s ({peer[1]:.2f} s of CPU)")
    print(f"spareflow ingest and write: {ours[0]:.2f} s ({ours[1]:.2f} s of CPU)")
    print(f"ratio: {ours[0] / peer[0]:.1f} ({ours[1] / peer[1]:.1f} in CPU); target: at most {TARGET}")


if __name__ == "__main__":
    main()
