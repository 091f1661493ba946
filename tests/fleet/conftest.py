import pytest

from pipeline import run_steps
from spareflow.tasks import fleet, prepare


@pytest.fixture(scope="session")
def fleet_steps():
    return (*prepare.STEPS, *fleet.STEPS)


@pytest.fixture(scope="session")
def plan(fleet_steps):
    def run(tables, as_of="2026-01-01", **settings):
        return run_steps(tables, {"as_of": as_of, "fleet": settings}, fleet_steps)

    return run
