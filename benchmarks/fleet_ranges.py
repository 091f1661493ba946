"""How often the 90% range of a last-time buy holds the demand that came, on fleets simulated machine by machine.

Each row is 600 synthetic parts on 150 fleets; three parts in ten have a known mean life.
"""

import sys
from pathlib import Path

import numpy as np

from spareflow.tasks import fleet, prepare

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from fleet_simulation import NOW, random_world
from pipeline import run_steps

CASES = (("table", 30), ("table", 5), ("cohorts", 8), ("totals", 8))


def main():
    print("Scrap evidence  Years of demand  In range  Below  Above  Median error: total, mean life, shape")
    for seed, (evidence, history_years) in enumerate(CASES, start=100):
        tables, truth = random_world(seed, 150, 4, history_years, (evidence,))
        result = run_steps(tables, {"as_of": f"{NOW}-01-01"}, (*prepare.STEPS, *fleet.STEPS))
        buys = truth.merge(result["last_time_buy"].query("chosen"))
        fits = truth.merge(result["life_fits"].query("basis == 'demand'"))
        below, above = (buys["true_remaining"] < buys["low"]).mean(), (buys["true_remaining"] > buys["high"]).mean()
        pairs = (
            (buys["remaining_demand"], buys["true_remaining"]),
            (fits["mean_life"], fits["true_life"]),
            (fits["shape"], fits["true_shape"]),
        )
        errors = ", ".join(f"{np.nanmedian(abs(ours / true - 1)):.1%}" for ours, true in pairs)
        print(f"{evidence:16}{history_years:15}{1 - below - above:10.1%}{below:7.1%}{above:7.1%}  {errors}")
    print("Target: 85% to 95% in range")


if __name__ == "__main__":
    main()
