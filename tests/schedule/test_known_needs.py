"""A schedule beside a demand forecast of 40 a month."""

import pandas as pd
import pytest

from pipeline import run_steps
from spareflow.tasks import prepare, schedule

MONTHS = pd.date_range("2026-01-01", periods=36, freq="MS")


def plan(listed, forecast=40, stock=(), **part):
    """The demand planned for each month, and the kinds of finding."""
    tables = {
        "parts": pd.DataFrame([{"part_id": "A", "unit_cost": 20, "lead_time_days": 14, **part}]),
        "stock": pd.DataFrame([{"part_id": "A", "on_hand": 200, **dict(stock)}]),
        "schedule": pd.DataFrame(
            {"part_id": "A", "month": MONTHS[list(listed)], "demand": listed.values(), "demand_sd": 0}
        ),
        "demand_forecast": pd.DataFrame({"part_id": "A", "month": MONTHS[:12], "mean": forecast, "low": 0, "high": 99}),
    }
    result = run_steps(tables, {"as_of": "2026-01-01"}, (*prepare.STEPS, *schedule.STEPS))
    return result["purchase_schedule"].query("variant == 'formula'"), set(result["findings"]["kind"])


@pytest.mark.parametrize(
    "listed",
    [{6: 60}, {0: 5}, {0: 5, 1: 5}, {4: 60, 5: 60, 6: 60}, {2: 9, 14: 9, 26: 9}, dict.fromkeys(range(0, 12, 2), 3)],
    ids=["one need", "this month", "two months", "an overhaul", "yearly", "small and frequent"],
)
def test_known_needs_come_on_top_of_running_demand(listed):
    months, kinds = plan(listed)
    assert months["demand"].tolist() == [40 + listed.get(month, 0) for month in range(36)]
    assert "schedule_added_to_demand" in kinds


@pytest.mark.parametrize(
    "listed",
    [dict.fromkeys(range(3), 50), dict.fromkeys(range(1, 13), 50), dict.fromkeys(range(0, 12, 2), 90)],
    ids=["from this month", "from next month", "every other month"],
)
def test_a_full_schedule_replaces_the_forecast(listed):
    months, kinds = plan(listed)
    assert months["demand"].tolist() == [listed.get(month, 0) for month in range(max(listed) + 1)]
    assert not kinds & {"schedule_added_to_demand", "schedule_below_forecast"}


@pytest.mark.parametrize("first", [3, 8])
def test_the_forecast_holds_until_a_full_schedule_begins(first):
    months, kinds = plan(dict.fromkeys(range(first, 24), 50))
    assert months["demand"].tolist() == [40] * first + [50] * (24 - first)
    assert not kinds & {"schedule_added_to_demand", "schedule_gap"}


def test_a_full_schedule_far_below_the_forecast_is_followed_and_reported():
    months, kinds = plan(dict.fromkeys(range(4), 5))
    assert months["demand"].tolist() == [5] * 4
    assert "schedule_below_forecast" in kinds


def test_a_part_that_has_all_but_died_is_left_to_its_schedule():
    assert plan({2: 60}, forecast=0.01)[0]["demand"].tolist() == [0, 0, 60]


def test_the_forecast_ends_with_support_and_a_known_need_does_not():
    months, _ = plan({4: 60}, support_end_date=pd.Timestamp("2026-02-28"))
    assert months["demand"].tolist() == [40, 40, 0, 0, 60]


def test_reserved_stock_does_not_open_the_plan():
    months, _ = plan(dict.fromkeys(range(3), 50), stock={"reserved": 120})
    assert months["stock"].iloc[0] == 200 - 120 - 50
