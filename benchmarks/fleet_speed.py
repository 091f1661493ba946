"""The time to fit, validate and forecast 5,000 synthetic parts of 50 models."""

import sys
import time
from datetime import date
from pathlib import Path

from spareflow.core.steps import Workspace
from spareflow.settings import Settings
from spareflow.tables import CATALOGUE
from spareflow.tasks import fleet, prepare

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from fleet_simulation import NOW, random_world


def seconds(models, parts_per_model):
    tables, _ = random_world(7, models, parts_per_model, history_years=8)
    settings = Settings(as_of=date(NOW, 1, 1))
    given = Workspace({name: CATALOGUE[name].conform(rows) for name, rows in tables.items()})
    prepared, start = given.run(prepare.STEPS, settings), time.perf_counter()
    prepared.run(fleet.STEPS, settings)
    return time.perf_counter() - start


if __name__ == "__main__":
    seconds(3, 3)
    print(f"5,000 parts of 50 models, with the validation: {seconds(50, 100):.1f} s. Target: under 10 s")
