from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fleet_simulation import Machines
from pipeline import plan_folder, shared
from spareflow.fleet import fit_scrap
from spareflow.settings.fleet import FleetSettings


def fleet(shipped, registered=None, first_year=2001):
    years = first_year + np.arange(len(shipped))
    return pd.DataFrame({"model": "M", "year": years, "shipped": shipped, "registered": registered})


def table(shares):
    return pd.DataFrame({"model": "M", "age_years": list(shares), "scrap_share": list(shares.values())})


def counts(*rows):
    return pd.DataFrame(rows, columns=["year", "age_years", "registered"]).assign(model="M")


def test_national_fleets(fleet_steps):
    result = plan_folder(shared("cases/national-fleets/input"), steps=fleet_steps)
    fits = result["scrap_fits"].set_index("model")
    assert fits.loc["Germany", ["shape", "scale_years"]].tolist() == pytest.approx([2.305, 17.74], 3e-4)
    assert fits.loc["United Kingdom", ["shape", "scale_years"]].tolist() == pytest.approx([3.835, 16.76], 3e-4)
    assert (result["scrap_curves"].groupby("model")["survival"].diff().dropna() <= 0).all()


def test_cohorts_are_averaged_as_in_equation_10():
    scrap = fit_scrap(fleet([100, 200]), fleet_ages=counts((2001, 1, 90), (2002, 1, 160), (2002, 2, 70)))
    assert scrap.curves["survival"][:2].tolist() == pytest.approx([(0.9 + 0.8) / 2, 0.7])


def test_imports_are_shown_but_survival_still_falls_from_one():
    rows = [(2004, 1, 105), (2004, 2, 80), (2004, 3, 90), (2004, 4, 40)]
    curves = fit_scrap(fleet([100] * 4), fleet_ages=counts(*rows)).curves
    assert curves["observed"][:4].tolist() == pytest.approx([1.05, 0.8, 0.9, 0.4])
    assert curves["survival"][:4].tolist() == pytest.approx([1.0, 0.85, 0.85, 0.4])


@pytest.mark.parametrize("evidence", ["table", "cohorts", "totals"])
def test_each_kind_of_evidence_recovers_a_simulated_fleet(evidence):
    machines = Machines.ship(np.random.default_rng(0), "M", 2010, [5_000] * 6, 3.0, 12.0)
    scrap = fit_scrap(**machines.tables(evidence))
    ages = scrap.curves["age_years"].to_numpy()
    assert scrap.curves["survival"].to_numpy() == pytest.approx(np.exp(-(((ages - 0.5) / 12) ** 3)), abs=0.015)
    assert scrap.fits[["evidence", "status"]].to_numpy().tolist() == [[evidence, "ok"]]


@pytest.mark.parametrize("given_ages", [range(1, 12), range(7, 16), [1, 2, 3, 9, 10, 11, 12]])
def test_a_partial_table_is_completed_by_its_weibull(given_ages):
    survival = np.exp(-((np.arange(30) / 10) ** 2.5))
    scrap = fit_scrap(fleet([100]), scrap=table({age: survival[age - 1] - survival[age] for age in given_ages}))
    assert scrap.fits[["shape", "scale_years"]].iloc[0].tolist() == pytest.approx([2.5, 10], 1e-4)
    assert scrap.curves["survival"][:20].tolist() == pytest.approx(survival[1:21], abs=1e-4)


def test_no_evidence_assumes_the_setting_and_says_so():
    scrap = fit_scrap(fleet([100, 0]), settings=FleetSettings(machine_life_years=20))
    assert scrap.fits["mean_life_years"].item() == pytest.approx(20)
    assert scrap.findings[["kind", "severity"]].to_numpy().tolist() == [["scrap_tail_unseen", "high"]]


def test_a_few_scrapped_machines_do_not_pass_for_a_tail():
    scrap = fit_scrap(fleet([30] * 8, [30, 60, 90, 120, 150, 179, 207, 233]))
    assert scrap.fits["status"].item() == "tail_assumed"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"fleet": fleet([100]), "scrap": table({1: 0.5, 2: 0.5, 3: 0.5})}, "add up to 1.50"),
        ({"fleet": fleet([100, 100], [500, 550])}, "More machines were registered in 2001"),
        ({"fleet": fleet([100]), "fleet_ages": counts((2001, 5, 40))}, "years with no shipments"),
        ({"fleet": fleet([100, 100, 100]).drop(index=1)}, "no row for 2002"),
        ({"fleet": fleet([100, 90], [99, 180]), "as_of": date(2002, 7, 1)}, "end of 2002 or later"),
        ({"fleet": fleet([100, 90]), "as_of": date(2003, 1, 1)}, "assume no more"),
    ],
)
def test_doubtful_input_is_reported(arguments, words):
    assert fit_scrap(**arguments).findings["message"].str.contains(words).sum() == 1


@settings(derandomize=True, deadline=None, max_examples=20)
@given(
    st.lists(st.tuples(st.integers(0, 1000), st.none() | st.integers(0, 3000)), min_size=1, max_size=8),
    st.dictionaries(st.integers(1, 120), st.floats(0, 1), max_size=4),
    st.dictionaries(st.integers(1, 10), st.integers(0, 1500), max_size=5),
)
def test_any_evidence_gives_a_falling_curve(years, shares, by_age):
    ages = counts(*[(2008, age, count) for age, count in by_age.items()])
    scrap = fit_scrap(fleet(*zip(*years, strict=True)), fleet_ages=ages, scrap=table(shares))
    assert (np.diff(scrap.curves["survival"], prepend=1) <= 0).all()
    fit = scrap.fits.iloc[0]
    assert fit["shape_low"] <= fit["shape"] <= fit["shape_high"] < 200
