"""One part's burst of orders is named, and does not move the others."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pipeline import plan_folder
from plan_inputs import of_kind, prepared

pytestmark = pytest.mark.long

ROOT = Path(__file__).parents[2]
DAYS = pd.date_range("2023-01-01", "2024-12-31")


def lines(part, days):
    return pd.DataFrame({"order_date": days, "part_id": part, "quantity": 1})


@pytest.mark.parametrize(
    ("busy", "starts_with_it", "found"),
    [(["P0"], False, ["P0"]), (["P0"], True, []), ([f"P{n}" for n in range(12)], False, [])],
)
def test_a_launch_is_no_burst_and_nor_is_a_season_of_all(busy, starts_with_it, found):
    names = [f"P{n}" for n in range(12)]
    usual = [lines(name, DAYS[::7]) for name in names[starts_with_it:]]
    orders = pd.concat([*usual, *(lines(name, DAYS[500:590].repeat(2)) for name in busy)])
    result = prepared(parts=pd.DataFrame({"part_id": names, "unit_cost": 5.0, "lead_time_days": 9.0}), orders=orders)
    assert of_kind(result, "order_burst", "findings")["part_id"].tolist() == found


def test_300_more_orders_of_one_part_of_the_example_move_the_others_stock_by_under_5_percent(tmp_path):
    folder = shutil.copytree(ROOT / "data/example", tmp_path / "input")
    days = pd.Timestamp("2025-07-01") + pd.to_timedelta(np.arange(300) * 92 // 300, "D")
    burst = lines("K17-1039", days.strftime("%Y-%m-%d")).assign(order_id=[f"B{number}" for number in range(300)])
    pd.concat([pd.read_csv(folder / "orders.csv"), burst]).to_csv(folder / "orders.csv", index=False)
    calm, busy = plan_folder(ROOT / "data/example"), plan_folder(folder)
    others = "method == 'reorder' and part_id != 'K17-1039'"
    before, after = (one["policies"].query(others)["average_stock_value"].sum() for one in (calm, busy))
    assert after == pytest.approx(before, rel=0.05)
    assert of_kind(busy, "order_burst")["part_id"].tolist() == ["K17-1039"]
