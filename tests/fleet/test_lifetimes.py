import numpy as np
import pandas as pd
import pytest
from scipy.stats import CensoredData, norm, weibull_min
from statsmodels.tools.numdiff import approx_hess

from pipeline import plan_folder, shared
from spareflow.fleet import fit_lifetimes


def lives(ages, failed, **columns):
    return pd.DataFrame({"part_id": "P", "age": ages, "failed": np.array(failed, dtype=bool), **columns})


def test_meeker_and_escobar(fleet_steps):
    fits = plan_folder(shared("cases/lifetimes/input"), steps=fleet_steps)["life_fits"].set_index("part_id")
    expected = {"SHOCK-ABSORBER": [3.16047, 27_718.7], "BEARING-CAGE": [2.03532, 11_792.2], "FAN": [1.05845, 26_296.8]}
    for part_id, parameters in expected.items():
        assert fits.loc[part_id, ["shape", "scale"]].tolist() == pytest.approx(parameters, 1e-5)


@pytest.mark.parametrize(("shape", "scale"), [(0.7, 3.0), (2.0, 5e4), (8.0, 0.02)])
def test_agrees_with_scipy_and_a_numerical_hessian(shape, scale):
    rng = np.random.default_rng(1)
    true, watched = scale * rng.weibull(shape, 80), scale * rng.uniform(0.5, 1.5, 80)
    age, failed = np.minimum(true, watched), true < watched
    fit = fit_lifetimes(lives(age, failed)).iloc[0]
    peer_shape, _, peer_scale = weibull_min.fit(CensoredData.right_censored(age / scale, ~failed), floc=0)
    assert [fit["shape"], fit["scale"]] == pytest.approx([peer_shape, peer_scale * scale], 1e-3)

    def surprise(logs):
        life = weibull_min(np.exp(logs[0]), scale=np.exp(logs[1]))
        return -life.logpdf(age[failed]).sum() - life.logsf(age[~failed]).sum()

    sd = np.sqrt(np.diag(np.linalg.inv(approx_hess(np.log([fit["shape"], fit["scale"]]), surprise))))
    reach = np.log([fit["shape_high"] / fit["shape"], fit["scale_high"] / fit["scale"]])
    assert reach == pytest.approx(norm.ppf(0.95) * sd, 1e-3)


@pytest.mark.parametrize(
    ("frame", "status", "words"),
    [
        (lives([1, 2, 3, 4, 5], [0, 0, 0, 0, 1]), "too_few_failures", "1 of 5"),
        (lives([1, 2, 3, 4, 5], [1, 0, 1, 0, 0]), "too_few_failures", "2 of 5"),
        (lives([1, 2, 3], [0, 0, 0]), "no_failures", "none of its 3"),
        (lives([0, 0], [0, 0]), "no_failures", "none of its 2"),
        (lives([4], [1], count=[0]), "no_failures", "none of its 0"),
        (lives([0, 2, 3], [1, 0, 0]), "failure_at_age_zero", "too few"),
        (lives([0, 2, 3, 4, 5], [1, 1, 1, 1, 1]), "failure_at_age_zero", "at age 0"),
        (lives([1, 5], [0, 1], count=[3, 9]), "not_identified", "too alike"),
        (lives([1, 2, 3, 4], [1, 1, 1, 1], age_unit=["km", "km", "km", "hours"]), "not_identified", "do not convert"),
    ],
)
def test_lives_that_cannot_carry_a_fit_say_so(plan, frame, status, words):
    result = plan({"lifetimes": frame})
    fit = result["life_fits"].iloc[0]
    assert fit["status"] == status
    assert fit[["shape", "scale", "mean_life", "shape_high"]].isna().all()
    assert words in result["findings"].query("kind == 'fit_not_trusted' and part_id == 'P'")["message"].item()


def test_counts_calendar_units_and_new_parts_change_nothing():
    plain = fit_lifetimes(lives([1, 1, 2, 3, 4], [1, 1, 1, 0, 1], age_unit="years"))
    units = ["Months", "year", "days", "years", "years"]
    mixed = fit_lifetimes(lives([12, 2, 1095, 4, 0], [1, 1, 0, 1, 0], count=[2, 1, 1, 1, 7], age_unit=units))
    pd.testing.assert_frame_equal(mixed.drop(columns="note"), plain.drop(columns="note"))
