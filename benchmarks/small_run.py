"""The example from the command line, beside the time that its libraries take to import.

python benchmarks/small_run.py
"""

import os
import statistics
import tempfile
from pathlib import Path

from scale import timed

from spareflow.flows.server import local_server

EXAMPLE = Path(__file__).parents[1] / "data/example"
IMPORTS = "import prefect.flows, pandas, numba, scipy.stats"
REPEATS = 3


def run(out: Path, *flags: str) -> float:
    return timed("-m", "spareflow", "run", EXAMPLE, "--out", out, *flags)[0]


def report(server: str, scratch: Path) -> None:
    outs = [scratch / f"{server} {number}" for number in range(REPEATS)]
    imports = statistics.median(timed("-c", IMPORTS)[0] for _ in outs)
    first = statistics.median(run(out) for out in outs)
    what_if = statistics.median(run(out, "--trial", "--set", "policy.target=0.97") for out in outs)
    print(f"{server}: {first:.1f} s, a trial of another target {what_if:.1f} s; the imports alone {imports:.1f} s")
    print(
        f"  so {first / imports:.1f} times the imports (at most 4), and the trial {what_if / imports:.1f} (at most 2)"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        run(Path(folder, "warm"))
        report("With a temporary server", Path(folder))
        with local_server(temporary=True) as running:
            running.wait_until_ready()
            os.environ["PREFECT_API_URL"] = f"{running.url}/api"
            report("With a running server", Path(folder))
