"""A first plan through the command, the flow and the notebook call, each in a new process.

python benchmarks/interfaces.py [PARTS]      the two examples, and synthetic orders of 100 lines a part
"""

import sys
import tempfile
from pathlib import Path

from scale import timed, write_input

DATA = Path(__file__).parents[1] / "data"
FLOW = "import sys; from spareflow.flows import replan; replan(*sys.argv[1:])"
NOTEBOOK = """
import sys, pathlib, pandas as pd
from spareflow.notebook import plan_from_frames
from spareflow.settings import load_settings
tables = {file.stem: pd.read_csv(file, dtype=str) for file in pathlib.Path(sys.argv[1]).glob("*.csv")}
plan_from_frames(tables, load_settings(sys.argv[1]))
"""

if __name__ == "__main__":
    parts = int(sys.argv[1]) if len(sys.argv) > 1 else 30_000
    with tempfile.TemporaryDirectory() as scratch:
        write_input(large := Path(scratch, f"{parts} parts"), parts)
        # The first run after an install compiles the inner loops, which no later one pays for.
        for example in ("example", "network"):
            timed("-c", NOTEBOOK, DATA / example)
        for folder in (DATA / "example", DATA / "network", large):
            out = Path(scratch, "out", folder.name)
            ways = {
                "command": timed("-m", "spareflow", "run", folder, "--out", out / "command"),
                "flow": timed("-c", FLOW, folder, out / "flow"),
                "notebook": timed("-c", NOTEBOOK, folder),
            }
            print(f"{folder.name}:", ", ".join(f"{way} {seconds:.1f} s" for way, (seconds, _) in ways.items()))
