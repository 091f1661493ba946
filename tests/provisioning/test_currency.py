import pandas as pd

from pipeline import ROOT, plan_folder, run_steps
from spareflow.tasks.availability import PROVISIONING_STEPS


def test_the_list_is_the_same_in_yen():
    given = plan_folder(ROOT / "data/provisioning", steps=PROVISIONING_STEPS)
    models, parts = given["models"], given["parts"]
    in_yen = {
        "models": models.assign(provisioning_budget=models["provisioning_budget"] * 150),
        "parts": parts.assign(unit_cost=parts["unit_cost"] * 150, currency="JPY"),
    }
    dollars, yen, unscaled = (
        run_steps(
            {name: given[name] for name in ("models", "parts", "provisioning")} | changed, settings, PROVISIONING_STEPS
        )
        for changed, settings in (({}, {}), (in_yen, {}), (in_yen, {"provisioning": {"penalty": 100}}))
    )
    pd.testing.assert_series_equal(yen["provisioning_plan"]["quantity"], dollars["provisioning_plan"]["quantity"])
    assert not unscaled["provisioning_plan"]["quantity"].equals(dollars["provisioning_plan"]["quantity"])
