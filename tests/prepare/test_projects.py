import numpy as np
import pandas as pd
import pytest

from plan_inputs import monthly, of_kind, prepared


def weekly(quantity, weeks=60):
    return orders(pd.date_range(end="2024-12-30", periods=weeks, freq="W-MON"), quantity)


def orders(days, quantity):
    return pd.DataFrame({"part_id": "A", "order_date": pd.to_datetime(days), "quantity": quantity})


def projects(*lines, **inputs):
    if lines:
        inputs["orders"] = pd.concat(lines).sort_values("order_date")
    return of_kind(prepared(**inputs), "one_off_demand", "findings")


@pytest.mark.parametrize(
    ("days", "when"),
    [
        (["2024-06-05"], "on 2024-06-05"),
        (pd.date_range("2024-06-06", periods=5), "from 2024-06-06 to 2024-06-10"),
        (pd.date_range("2024-06-05", periods=4, freq="7D"), "from 2024-06-05 to 2024-06-26"),
    ],
    ids=["one line", "across a weekend", "over four weeks"],
)
def test_a_project_is_named_with_its_units_and_dates(days, when):
    (found,) = projects(weekly(2), orders(days, 400 // len(days))).itertuples()
    assert found.message.startswith(f"400 were asked for {when}: 77% of its demand")  # 400 of 520
    assert (found.part_id, found.severity, found.value_at_risk) == ("A", "high", 4000)


def test_a_project_stands_out_of_a_long_history():
    assert "400 were" in projects(weekly(10, weeks=200), orders(["2024-06-05"], 400))["message"].item()


def test_a_project_is_found_in_monthly_totals():
    message = projects(demand=monthly("A", [8] * 12 + [400] + [8] * 11))["message"].item()
    assert message.startswith("400 were asked for from 2024-01-01 to 2024-01-31")
    assert "no other period had more than 8" in message


@pytest.mark.parametrize(
    "lines",
    [
        [weekly(2)],
        [weekly(2), orders(["2023-12-06", "2024-12-04"], 400)],
        [weekly(2, weeks=4), orders(["2024-06-05"], 400)],
        [weekly(2), weekly(40, weeks=20)],
    ],
    ids=["steady", "once a year", "too little to compare with", "a lasting rise"],
)
def test_what_may_well_come_again_is_no_project(lines):
    assert projects(*lines).empty


def test_a_years_total_before_order_lines_is_no_project():
    total = "part_id,period,quantity,period_days; A,2023-01-01,520,365"
    assert projects(weekly(10, weeks=52), demand=total).empty


def test_chance_alone_seldom_makes_a_project():
    random, names = np.random.default_rng(0), [f"P{number:03}" for number in range(500)]
    days = pd.Timestamp("2025-01-01") - pd.to_timedelta(random.integers(1, 730, 10_000), "D")
    lines = orders(days, random.geometric(0.3, len(days))).assign(part_id=random.choice(names, len(days)))
    assert len(projects(lines, parts=pd.DataFrame({"part_id": names, "unit_cost": 1, "lead_time_days": 9}))) <= 5
