"""The two clocks: when an evaluation is made again, and what a night does with one that stands."""

import shutil

import pandas as pd
import pytest

from pipeline import plan_differences, publish_folder
from plan_inputs import planned, run, shop
from seasonal_demand import company, forecast
from spareflow.backtest.evaluation import review_evaluation
from spareflow.storage import open_run
from spareflow.tables.evaluation import STORED_TABLES
from spareflow.tasks import prepare

NEXT_DAY = {"as_of": "2025-01-02"}


@pytest.fixture(scope="module")
def first():
    return planned(**shop(12))


def reviewed(first, settings=NEXT_DAY, **changed):
    (row,) = run([*prepare.STEPS, review_evaluation], settings, first, **shop(12) | changed)["evaluation"].itertuples()
    return row


def test_a_night_with_a_new_part_a_new_price_and_a_rolling_export_fits_and_replays_nothing(first, monkeypatch):
    for fitting in ("demand.fit.tune_arrivals", "demand.fit.tune_sizes", "demand.moving.tuned", "backtest.steps.Trial"):
        monkeypatch.setattr(f"spareflow.{fitting}", None)
    parts, orders = shop(12).values()
    parts.loc[len(parts)] = "NEW", 20.0, 30.0
    parts.loc[0, "unit_cost"] *= 1.1
    sale = pd.DataFrame({"order_date": pd.Timestamp("2025-01-01"), "part_id": ["NEW", "P11"], "quantity": 2})
    orders = pd.concat([orders[orders.order_date > orders.order_date.min()], sale])
    night = planned(NEXT_DAY, first, parts=parts, orders=orders)
    for name in STORED_TABLES:
        pd.testing.assert_frame_equal(night[name], first[name])
    assert min(len(night["backtest"]), len(night["demand_constants"])) > 0
    assert night["policies"].set_index("part_id").yearly_demand["NEW"] > 0
    assert "backtest_saving" in set(night["kpis"].name)


@pytest.mark.parametrize(
    ("settings", "is_stale"),
    [
        ({"as_of": "2025-01-28"}, False),
        ({"as_of": "2025-01-29"}, True),
        ({"as_of": "2024-12-31"}, True),
        ({"as_of": "2025-01-08", "run": {"evaluate_after_days": 7}}, True),
        (NEXT_DAY | {"policy": {"target": 0.9}}, True),
        (NEXT_DAY | {"costs": {"holding_rate": 0.3}}, True),
        (NEXT_DAY | {"forecast": {"seasons_and_trend": False}}, True),
        (NEXT_DAY | {"plan": {"spend_limit": 100}, "policy": {"replan_days": 7}}, False),
    ],
)
def test_it_is_stale_when_old_or_from_the_future_or_made_under_other_settings(first, settings, is_stale):
    assert reviewed(first, settings).evaluated_on == pd.Timestamp(settings["as_of"] if is_stale else "2025-01-01")


@pytest.mark.parametrize(
    ("change", "measure"),
    [
        (lambda parts, orders: {"orders": orders.iloc[::2]}, "history_lines"),
        (lambda parts, orders: {"orders": orders.assign(quantity=orders.quantity * 12)}, "history_value"),
        (lambda parts, orders: {"parts": parts.assign(lead_time_days=45.0)}, "lead_time_days"),
        (lambda parts, orders: {"parts": parts.assign(repair_share=0.5)}, "parts_on_terms"),
        (lambda parts, orders: {"sites": "site_id,supplied_by; HQ,; N,HQ"}, "the sites"),
    ],
)
def test_it_is_stale_when_the_business_has_plainly_changed(first, change, measure):
    row = reviewed(first, **change(**shop(12)))
    assert row.evaluated_on == pd.Timestamp("2025-01-02")
    assert measure in row.reason


@pytest.mark.parametrize("form", ["lines", "M"])
def test_stored_constants_give_the_forecast_that_fitting_them_did(form):
    tables = company(60, (30, 300)).inputs("2024-04-01", form)
    fitted = forecast(tables)
    again = forecast(tables | {"demand_constants": fitted["demand_constants"]})
    assert len(fitted["demand_pace"])
    for name in ("demand_rates", "demand_sizes", "demand_pace", "demand_constants"):
        pd.testing.assert_frame_equal(again[name], fitted[name])


@pytest.mark.usefixtures("without_documents")
def test_deleting_the_cache_changes_no_plan(small_input, tmp_path):
    publish_folder(small_input, tmp_path / "kept")
    shutil.copytree(tmp_path / "kept", tmp_path / "deleted", symlinks=True, ignore=shutil.ignore_patterns(".cache"))
    kept, deleted = (
        publish_folder(small_input, tmp_path / out, {"as_of": "2026-01-02"}) for out in ("kept", "deleted")
    )
    assert plan_differences(kept, deleted) == set()
    assert open_run(run=deleted).tables["evaluation"].evaluated_on[0] == pd.Timestamp("2026-01-01")
