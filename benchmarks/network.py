"""A network of 25 sites beside the same synthetic orders planned as one site: the whole run, CSV to report.

python benchmarks/network.py [PARTS [FOLDER]]      100 order lines a part
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scale import timed_runs, write_input

SITES, WIDE_SITES, WIDE_PARTS = 25, 500, 12


def write_network(one_site: Path, folder: Path, count: int = SITES) -> None:
    """A centre that sells too, and branches that differ in size, distance and the cost of a transfer."""
    rng = np.random.default_rng(1)
    names = np.array(["CENTRE", *(f"B{number:02}" for number in range(1, count))])
    size = rng.lognormal(0, 0.7, count)
    shutil.copytree(one_site, folder)
    branches = {"transfer_days": rng.integers(1, 6, count - 1), "transfer_cost": rng.integers(3, 12, count - 1)}
    sites = pd.DataFrame({"site_id": names[1:], "supplied_by": "CENTRE", **branches})
    pd.concat([pd.DataFrame({"site_id": names[:1]}), sites]).to_csv(folder / "sites.csv", index=False)
    orders, stock = pd.read_csv(folder / "orders.csv"), pd.read_csv(folder / "stock.csv")
    order = pd.factorize(orders["order_id"])[0]
    orders["site_id"] = rng.choice(names, order.max() + 1, p=size / size.sum())[order]
    orders.to_csv(folder / "orders.csv", index=False)
    held = np.append(size.sum(), size[1:])
    units = rng.multinomial(stock["on_hand"], held / held.sum())
    part, site = np.nonzero(units)
    shelves = {"part_id": stock["part_id"].to_numpy()[part], "site_id": names[site], "on_hand": units[part, site]}
    pd.DataFrame(shelves).to_csv(folder / "stock.csv", index=False)


if __name__ == "__main__":
    parts = int(sys.argv[1]) if len(sys.argv) > 1 else 20_000
    with tempfile.TemporaryDirectory() as scratch:
        where = Path(sys.argv[2] if len(sys.argv) > 2 else scratch)
        folders = {"one site": where / f"input-{parts}", f"{SITES} sites": where / f"network-{parts}"}
        one_site, network = folders.values()
        if not one_site.exists():
            write_input(one_site, parts)
        if not network.exists():
            write_network(one_site, network)
        # The first run after an install compiles the inner loops, which no later night pays for.
        timed_runs({name: Path(__file__).parents[1] / "data" / name for name in ("example", "network")}, scratch)
        found = timed_runs(folders, scratch)
        write_input(few := Path(scratch, "few"), WIDE_PARTS, lines_per_part=5_000)
        write_network(few, wide := Path(scratch, "wide-input"), WIDE_SITES)
        ((seconds, memory),) = timed_runs({"wide": wide}, scratch).values()
    print(f"{WIDE_PARTS} parts at {WIDE_SITES} sites: {seconds:.1f} s, {memory:.2f} GB (at most 10 s and 0.5 GB)")
    for name, (seconds, memory) in found.items():
        print(f"{parts:,} parts at {name}: {seconds:.1f} s, {memory:.2f} GB")
    (alone, _), (together, _) = found.values()
    print(f"The network took {together / alone:.1f} times as long (at most 5, in under 6 GB)")
