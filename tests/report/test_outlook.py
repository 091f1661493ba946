"""The example's winter range and known needs, as a planner meets them."""

import openpyxl
import pytest

from spareflow.plan import explain_part
from spareflow.report.outlook import year_ahead
from spareflow.storage import open_run


@pytest.fixture(scope="module")
def run(example_out):
    return open_run(str(example_out))


def test_only_the_winter_range_and_the_parts_that_follow_their_fleets_move(run):
    parts = run.tables["planned_parts"].merge(run.tables["policies"], on="part_id")
    follows = parts["part_id"].isin(run.tables["fleet_backtests"].query("follows_fleet")["part_id"])
    assert (
        parts["covered_demand"].notna().equals(parts["category"].notna() | (follows & (parts["method_x"] == "reorder")))
    )


def test_explain_draws_the_past_the_range_and_the_stock(run):
    lines = explain_part(run, "CW-1006")["Past and year ahead"][1:]
    assert [line[:7] for line in lines] == [f"{year}-{month:02}" for year in (2025, 2026) for month in range(1, 13)]
    assert lines[23].index("o") > lines[18].index("o")
    december = run.tables["demand_forecast"].query("part_id == 'CW-1006'").iloc[-1]
    assert f"({december['low']:.0f} to {december['high']:.0f})" in lines[23]
    assert "=" in lines[23]


def test_explain_lists_a_known_need(run):
    need = run.tables["known_needs"].query("state == 'later'").iloc[0]
    (text,) = explain_part(run, need["part_id"])["Known needs"]
    assert text.startswith("24 on 2026-09-07 (Dry dock, September). It will be ordered for by 2026-0")


def test_page_and_workbook_give_the_budget_of_the_projection(run, example_out):
    spend = run.tables["projection"]["spend"].sum()
    assert year_ahead(run).grids[0].as_data(1)["total"]["value"] == pytest.approx(spend)
    book = openpyxl.load_workbook(example_out / "latest/plan.xlsx", read_only=True)
    assert sum(row[1] for row in list(book["Budget"].values)[1:]) == pytest.approx(spend)
    assert {"Projection", "Known needs", "Forecast accuracy"} <= set(book.sheetnames)
