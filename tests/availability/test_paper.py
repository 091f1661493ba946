"""The published figures of Kim and Kim (2014)."""

from pathlib import Path

import pandas as pd
import pytest

import plain_availability as plain
from pipeline import ROOT, plan_folder
from spareflow.availability import compare_fleet_sizes, fleet_availability, greedy_stock, plan_availability

CASE = ROOT / "data/availability"
TABLE_2 = plain.paper_parts(CASE)
PUBLISHED = pd.read_csv(Path(__file__).with_name("published.csv"))
BEST_KNOWN = {50: 2235, 60: 2646, 70: 3111, 80: 3700, 90: 4630, 95: 5520, 96: 5803, 97: 6166, 98: 6675}
TABLE_4 = {55: 4662, 60: 3783, 65: 3264, 70: 2898, 75: 2608}


def test_two_part_example():
    def availability(parts, stocks):
        models, parts, fitment = plain.as_frames(parts, 10)
        return fleet_availability(models, parts.assign(max_stock=stocks), fitment)["M"]

    first, second = availability([TABLE_2[1]], [2]), availability([TABLE_2[2]], [3])
    together = availability(TABLE_2[1:3], [2, 3])
    assert [first, second, together, first * second] == pytest.approx([0.7737, 0.7741, 0.6275, 0.5989], abs=5e-5)


def test_tables_3_and_4_part_for_part():
    found = greedy_stock(*(pd.read_csv(CASE / f"{name}.csv") for name in ("models", "parts", "fitment")))
    pd.testing.assert_frame_equal(found, PUBLISHED)


def test_the_case_meets_every_target_at_no_more_than_the_best_known_cost():
    run = plan_folder(CASE)
    summary = run["availability_summary"].set_index("model")
    limits = [*BEST_KNOWN.values(), *TABLE_4.values()]
    for (model, row), limit in zip(summary.iterrows(), limits, strict=True):
        stocks = run["availability_plan"].set_index("model").loc[model, "max_stock"]
        size = row["fleet_size"]
        assert row["cost_bound"] <= row["cost"] == stocks @ [part["cost"] for part in TABLE_2] <= limit
        assert row["availability"] >= row["target_availability"]
        if model in ("K50-A50", "K50-A90", "K75-A67"):
            dense = [plain.backorders(part, stock, size) for part, stock in zip(TABLE_2, stocks, strict=True)]
            assert row["availability"] == pytest.approx(plain.availability(dense, size), abs=1e-9)
    policies = run["policies"].merge(run["availability_plan"][["part_id", "max_stock"]])
    assert len(policies) == 14 * 24
    assert (policies["reorder_point"] + policies["order_quantity"] == policies["max_stock"]).all()


def test_the_curve_passes_through_table_3():
    curve = plan_availability(*plain.as_frames(TABLE_2, 50, target_availability=0.9)).curve
    assert (curve[["cost", "availability"]].diff()[1:] > 0).all(axis=None)
    assert curve["cost"][curve["chosen"]].tolist() == [4630]
    for percent, cost in BEST_KNOWN.items():
        point = curve[curve["availability"] <= percent / 100].iloc[-1]
        further = (percent - 100 * point["availability"]) * point["cost_per_point"]
        assert point["cost"] + further == pytest.approx(cost, rel=0.002)


@pytest.mark.parametrize("percent", [50, 80, 98])
def test_a_budget_of_the_best_known_cost_buys_its_target(percent):
    frames = plain.as_frames(TABLE_2, 50, availability_budget=BEST_KNOWN[percent])
    row = plan_availability(*frames, curve=False).summary.iloc[0]
    assert row["cost"] <= BEST_KNOWN[percent]
    assert row["availability"] >= percent / 100


def test_fleet_sizes_give_table_4_and_the_cheapest_size():
    sizes = compare_fleet_sizes(*plain.as_frames(TABLE_2, 55, required_running=50, machine_cost=100))
    sizes = sizes.set_index("fleet_size")
    for size, cost in TABLE_4.items():
        assert cost - 5 <= sizes["spares_cost"][size] <= cost
    assert (sizes["availability"] * sizes.index >= 50).all()
    assert (sizes["total_cost"] == sizes["spares_cost"] + 100 * (sizes.index - 55)).all()
    # A machine saves 104 of spares between 60 and 65, and 73 between 65 and 70.
    (best,) = sizes.index[sizes["chosen"]]
    assert 60 < best < 65
    assert sizes["total_cost"][best - 1] >= sizes["total_cost"][best] <= sizes["total_cost"][best + 1]
