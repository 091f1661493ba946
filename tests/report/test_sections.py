"""What the charts are given to draw, against hand calculations."""

import math

import pandas as pd
import pytest

from handmade import handmade_run
from spareflow.report import backtest, fleet, quality, schedule, sections


def drawn(section):
    charts = section.galleries[0].views[0].charts
    return {chart.title: chart for chart in charts}


def lines(chart):
    return {line.name: line for line in chart.series if line.x}


def test_quarters_and_a_partial_last_year_are_drawn_as_yearly_rates():
    part = {"part_id": ["P"]}
    run = handmade_run(
        life_fits={**part, "shape": 2.0, "scale": 10.0, "unit": "years"},
        fitted_demand={**part, "period_start": pd.Timestamp("2025-10-01"), "actual": 92.0, "fitted": 184.0},
        fleet_forecast={"part_id": "P", "year": [2026, 2027], "demand": [500.0, 31.0]},
        last_time_buy={**part, "support_end": pd.Timestamp("2027-01-31"), "chosen": True},
    )
    charts = drawn(fleet.installed_base(run))
    demand = lines(charts["Actual, fitted and forecast demand"])
    assert demand["Actual"].y == [365]
    assert demand["Fit to demand"].y == [730, 500, 365]
    failures = lines(charts["Failure curve"])["Fit to demand"]
    assert failures.y[failures.x.index(5)] == pytest.approx(1 - math.exp(-0.25), abs=1e-4)


def test_a_fit_that_is_not_trusted_says_so_and_one_without_numbers_is_not_drawn():
    fits = {"part_id": ["P", "Q"], "shape": [2.0, None], "scale": [10.0, None], "status": ["poor_fit", "no_failures"]}
    section = fleet.installed_base(handmade_run(life_fits=fits))
    assert [view.name for view in section.galleries[0].views] == ["P"]
    assert list(lines(drawn(section)["Failure curve"])) == ["Fit to demand (not trusted)"]
    assert "0 of 2 parts" in section.sentences[0]


def test_the_service_chart_marks_the_published_plan_and_the_textbook_rule():
    run = handmade_run(
        service_curve={"order_fill_rate": [0.9, 0.95], "stock_value": [100, 160], "chosen": [False, True]},
        backtest={"policy": ["plan", "textbook"], "order_fill_rate": [0.94, 0.93], "stock_value": [150, 300]},
        policies={"part_id": ["A", "B"], "method": ["reorder", "last_buy"], "average_stock_value": [155, 900]},
        kpis={"name": ["expected_order_fill_rate"], "value": [0.945]},
    )
    points = lines(drawn(backtest.backtest(run))["Service against stock"])
    assert (points["Today's plan"].x, points["Today's plan"].y) == ([155], [0.945])
    assert (points["Textbook rule, replayed"].x, points["Textbook rule, replayed"].y) == ([300], [0.93])


def test_only_the_chosen_schedule_is_drawn_and_stressed():
    variants = {"part_id": "P", "variant": ["formula", "regression"]}
    run = handmade_run(
        safety_stock_choice={**variants, "chosen": [False, True]},
        purchase_schedule={**variants, "order_quantity": [10, 20]},
        stress_tests={**variants, "satisfied": [False, True], "lowest_stock": [-3, 4]},
    )
    months, stress = drawn(schedule.purchases(run)).values()
    assert lines(months)["Order"].y == [20]
    assert [(cell.text, cell.passed) for cells in stress.cells.values() for cell in cells] == [("4", True)]


def test_a_picker_says_how_many_it_leaves_out(monkeypatch):
    monkeypatch.setattr(sections, "VIEW_LIMIT", 2)
    run = handmade_run(life_fits={"part_id": ["P", "Q", "R"], "shape": 2.0, "scale": 10.0})
    gallery = fleet.installed_base(run).galleries[0]
    assert (len(gallery.views), gallery.left_out) == (2, "Charts cover 2 of 3 parts.")


def test_data_quality_accounts_for_every_row_and_names_what_would_turn_a_step_on():
    run = handmade_run(
        manifest={"skipped_steps": {"Planning purchases": "a `schedule` table"}},
        row_counts={"table": "orders", "outcome": ["read", "kept", "merged", "rejected"], "rows": [100, 90, 7, 3]},
    )
    section = quality.data_quality(run)
    assert section.sentences == ["100 rows read from 1 table: 90 kept, 7 merged and 3 rejected."]
    assert section.notes == ["Planning purchases did not run: it needs a schedule table."]


def test_rows_are_picked_by_every_value_given_and_a_gap_matches_none():
    rows = pd.DataFrame({"part_id": ["A", "A", "A", "B"], "chosen": pd.array([True, None, False, True], "boolean")})
    assert sections.rows_of(rows, part_id="A", chosen=True).index.tolist() == [0]
    assert sections.rows_of(rows).index.tolist() == [0, 1, 2, 3]


def test_the_fleet_the_range_and_the_stock_running_down_are_drawn():
    buy = {"remaining_demand": 100.0, "low": 50.0, "high": 150.0, "position": 20, "quantity": 110, "chosen": True}
    years = {"year": [2026, 2027], "demand": [60.0, 40.0], "installed": [900.0, 700.0], "chosen": True}
    run = handmade_run(
        fleet_forecast={"part_id": "P", **years},
        last_time_buy={"part_id": ["P"], "support_end": pd.Timestamp("2027-12-31"), "stage": "due", **buy},
    )
    charts = drawn(fleet.installed_base(run))
    assert lines(charts["Its fleet"])["In use"].y == [900, 700]
    band = lines(charts["Actual, fitted and forecast demand"])["90% range of the total"]
    assert (band.y, band.y_high) == ([30, 20], [90, 60])
    stock = lines(charts["Stock running down after the last buy"])
    assert (stock["Expected"].y, stock["90% range"].y) == ([130, 70, 30], [130, 40, 0])
