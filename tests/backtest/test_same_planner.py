"""The backtest replays the very policies that a run on the day of its cut publishes."""

import numpy as np
import pandas as pd
import pytest

from pipeline import plan_folder, publish_folder
from spareflow.backtest.run import backtest_of
from spareflow.settings import load_settings
from spareflow.storage import open_run
from spareflow.tasks import prepare
from synthetic_demand import day, month_start, steady_company

pytestmark = pytest.mark.long


def order_lines(folder):
    """With kits, parts of another method, a part that never sold, and silent days before most cuts."""
    parts, _, lines = steady_company(part_count=50)
    rows = [(day(int(when)), name, quantity, rest[-1] if rest else None) for when, name, quantity, *rest in lines]
    orders = pd.DataFrame(rows, columns=["order_date", "part_id", "quantity", "order_id"]).query("part_id != 'P7'")
    orders[pd.to_datetime(orders["order_date"]).dt.day_of_week < 4].to_csv(folder / "orders.csv", index=False)
    parts = parts.assign(status=np.where(parts.index % 10 == 9, "discontinued", None), lost_sale_cost=90)
    parts[["part_id", "unit_cost", "lead_time_days", "lost_sale_cost", "status"]].to_csv(
        folder / "parts.csv", index=False
    )


def monthly_totals(folder):
    order_lines(folder)
    orders = pd.read_csv(folder / "orders.csv").query(f"order_date < '{day(month_start(35))}'")
    totals = orders.groupby(["part_id", orders["order_date"].str[:7].rename("period")])["quantity"].sum()
    totals.to_csv(folder / "demand.csv")
    (folder / "orders.csv").unlink()


@pytest.mark.parametrize(
    ("write_input", "policy"),
    [
        (order_lines, {}),
        (order_lines, {"objective": "cost"}),
        (monthly_totals, {"shortage": "wait", "review_days": 7, "value_target": 0.9}),
    ],
)
def test_the_replayed_policies_are_those_published_on_that_day(write_input, policy, tmp_path):
    (folder := tmp_path / "input").mkdir()
    write_input(folder)
    overrides = {"policy": policy}
    backtest = backtest_of(
        plan_folder(folder, overrides, prepare.STEPS), load_settings(str(folder), overrides=overrides)
    )
    replayed = backtest.table.iloc[0]
    publish_folder(folder, tmp_path / "out", overrides | {"as_of": replayed["first_day"].date().isoformat()})
    then = open_run(tmp_path / "out").tables
    assert len(then["backtest"]), "the earlier run must have had a calibration of its own"
    assert len(backtest.policies) > 40
    published = backtest.policies[["part_id"]].merge(then["policies"])[backtest.policies.columns]
    pd.testing.assert_frame_equal(backtest.policies, published)
    if "objective" not in policy:
        promise = then["kpis"].set_index("name")["value"]["expected_order_fill_rate"]
        assert replayed["promised_fill_rate"] == pytest.approx(promise, abs=1e-12)
