"""The case of Hong, Ahn and Hong (2001)."""

from math import exp, gamma

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline import ROOT, plan_folder
from spareflow.fleet import fit_scrap
from spareflow.fleet.fitment import FittedParts, link_fitment
from spareflow.fleet.installed_base import build_fleets
from spareflow.fleet.renewal import WEAR
from spareflow.tables import CATALOGUE

FOLDER = ROOT / "data" / "muffler"
FLEET, TABLE = pd.read_csv(FOLDER / "fleet.csv"), pd.read_csv(FOLDER / "scrap.csv")


def closed_form(shipped, shares, alpha, beta, years):
    fleet = pd.DataFrame({"model": "A", "year": 2001 + np.arange(len(shipped)), "shipped": shipped})
    table = pd.DataFrame({"model": "A", "age_years": 1 + np.arange(len(shares)), "scrap_share": shares})
    scrap = fit_scrap(fleet, scrap=table)
    fitment, _ = link_fitment(CATALOGUE["fitment"].conform(pd.DataFrame({"model": ["A"], "part_id": "P"})), fleet)
    tables = {"fleet": CATALOGUE["fleet"].conform(fleet), "models": CATALOGUE["models"].empty()}
    tables |= {"scrap_fits": scrap.fits, "scrap_curves": scrap.curves}
    parts = FittedParts.of(fitment, build_fleets(tables, 2100, 1), 1)
    logs = np.log([[alpha, gamma(1 + 1 / alpha) / beta]])
    return parts.exposure(2001.0 + np.arange(years + 1)).demand(np.array([0]), np.array([WEAR]), logs)[0]


def cohort_recursion(shipped, shares, alpha, beta, years):
    """Equations 4 to 8: cars by their own age and their part's, moved on a year at a time."""
    alive = [*(1 - np.cumsum([0, *shares])), *[0.0] * years]
    cars, demand = {}, []
    for year in range(years):
        cars[0, 0] = shipped[year] if year < len(shipped) else 0
        older = {}
        for (age, part_age), count in cars.items():
            stays = count * alive[age + 1] / alive[age] if alive[age] > 1e-12 else 0.0
            lasts = exp((beta * part_age) ** alpha - (beta * (part_age + 1)) ** alpha)
            older[age + 1, part_age + 1] = stays * lasts
            older[age + 1, 0] = older.get((age + 1, 0), 0.0) + stays * (1 - lasts)
        cars = older
        demand.append(sum(count for (_, part_age), count in cars.items() if part_age == 0))
    return demand


@pytest.fixture(scope="module")
def result(fleet_steps):
    return plan_folder(FOLDER, steps=fleet_steps)


@pytest.mark.parametrize(
    ("basis", "alpha", "beta", "remaining"),
    [("demand", 2.706, 0.10714, 205_908), ("mean_life", 4.031, 0.12954, 271_788)],
)
def test_fits_and_remaining_demand(result, basis, alpha, beta, remaining):
    fit = result["life_fits"].set_index("basis").loc[basis]
    assert (fit["shape"], 1 / fit["scale"], fit["status"]) == (
        pytest.approx(alpha, 2e-4),
        pytest.approx(beta, 2e-4),
        "ok",
    )
    assert result["last_time_buy"].set_index("basis").loc[basis, "remaining_demand"] == pytest.approx(remaining, 1e-4)
    forecast = result["fleet_forecast"].query("basis == @basis")
    expected = cohort_recursion(FLEET["shipped"], TABLE["scrap_share"], alpha, beta, 19)
    assert forecast["year"].tolist() == list(range(2007, 2020))
    assert forecast["demand"].tolist() == pytest.approx(expected[6:], 1e-3)
    assert result["fitted_demand"].query("basis == @basis")["fitted"].tolist() == pytest.approx(expected[:6], 2e-3)


def test_the_free_fit_beats_the_papers(result):
    papers = closed_form(FLEET["shipped"], TABLE["scrap_share"], 2.376, 0.106, 6)
    assert np.sum((papers - pd.read_csv(FOLDER / "demand.csv")["quantity"]) ** 2) == pytest.approx(5.416e7, 1e-3)
    assert result["life_fits"].set_index("basis").loc["demand", "squared_error"] == pytest.approx(3.4415e7, 1e-4)


@pytest.mark.parametrize(("alpha", "beta", "printed"), [(2.376, 0.106, 200_195), (3.428, 0.128, 265_820)])
def test_the_papers_parameters_give_its_totals(alpha, beta, printed):
    assert closed_form(FLEET["shipped"], TABLE["scrap_share"], alpha, beta, 25)[6:].sum() == pytest.approx(
        printed, 0.01
    )


@settings(derandomize=True, deadline=None, max_examples=15)
@given(
    st.lists(st.integers(1, 10_000), min_size=1, max_size=6),
    st.lists(st.floats(0.05, 1), min_size=3, max_size=12),
    st.floats(0.5, 8),
    st.floats(0.05, 2),
)
def test_the_closed_form_equals_the_cohort_recursion(shipped, weights, alpha, beta):
    shares = np.array(weights) / sum(weights)
    expected = cohort_recursion(shipped, shares, alpha, beta, 20)
    assert closed_form(shipped, shares, alpha, beta, 20) == pytest.approx(expected, rel=1e-8, abs=1e-7)


def test_one_basis_is_chosen_and_its_range_spans_both(result):
    buys = result["last_time_buy"]
    (chosen,) = buys[buys["chosen"]].itertuples()
    assert chosen.basis == "mean_life"
    assert "too young to show a whole life" in chosen.reason
    assert chosen.low <= buys["remaining_demand"].min() < chosen.remaining_demand < chosen.quantity < chosen.high
    assert result["method_needs"]["quantity"].tolist() == [chosen.quantity]


def test_totals_alone_give_the_papers_constant_share_and_ask_for_the_tail():
    scrap = fit_scrap(FLEET)
    assert (-np.diff(scrap.curves["survival"][:6], prepend=1)).round(3).tolist() == [0.018] * 6
    assert scrap.fits["status"].tolist() == ["tail_assumed"]
    assert "Give scrap shares for older ages" in scrap.findings.query("severity == 'high'")["message"].item()


def test_young_ages_from_totals_and_the_rest_from_the_table():
    scrap = fit_scrap(FLEET, scrap=TABLE[TABLE["age_years"] > 6])
    assert scrap.curves["source"][:15].tolist() == ["totals"] * 6 + ["table"] * 9
    assert scrap.curves["survival"][:15].tolist() == pytest.approx(
        (1 - TABLE["scrap_share"].cumsum()).tolist(), abs=0.003
    )
    assert scrap.fits[["evidence", "status"]].to_numpy().tolist() == [["table+totals", "ok"]]
