"""The report's slider against real reruns at the targets that it offers.

python benchmarks/other_targets.py [CASE ...]      by default, every case
"""

import sys
from pathlib import Path

from spareflow.core.published_run import PublishedRun
from spareflow.ingest import ingest
from spareflow.notebook import plan_from_frames
from spareflow.report.other_targets import other_targets
from spareflow.settings import load_settings
from spareflow.tables import INPUT_TABLES

DATA = Path(__file__).parents[1] / "data"
CASES = {
    "network": ("network", {}),
    "orders": ("example", {}),
    "waiting": ("example", {"policy.shortage": "wait"}),
    "value": ("example", {"policy.objective": "value_fill_rate", "policy.target": 0.9}),
}
NEAR_TARGETS = (0.8, 0.91, 0.98, 0.995)


def plan(folder: str, overrides: dict[str, object], *, with_own_targets: bool = False) -> PublishedRun:
    settings = load_settings(str(DATA / folder), overrides=overrides)
    tables = dict(ingest(str(DATA / folder), settings).tables)
    if "sites" in tables and not with_own_targets:
        tables["sites"] = tables["sites"].drop(columns="target")
    return plan_from_frames({name: rows for name, rows in tables.items() if name in INPUT_TABLES}, settings)


def points_outside(share: float, told: tuple[float, float]) -> float:
    return 100 * (min(max(share, told[0]), told[1]) - share)


def compare(case: str) -> None:
    folder, overrides = CASES[case]
    offered = [one for one in other_targets(plan(folder, overrides, with_own_targets=True)) if not one.is_today]
    for near in NEAR_TARGETS:
        told = min(offered, key=lambda one: abs(one.target - near))
        real = plan(folder, {**overrides, "policy.target": told.target}).figures
        print(
            f"{case:8} target {told.target:.4f}: "
            f"orders {points_outside(real['expected_order_fill_rate'], told.order_fill_rate):+.2f} points, "
            f"value {points_outside(real['expected_value_fill_rate'], told.value_fill_rate):+.2f} points, "
            f"stock {told.stock_value / real['average_stock_value'] - 1:+.1%}, "
            f"cost {told.yearly_cost / real['yearly_cost'] - 1:+.1%}",
            flush=True,
        )


if __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        compare(name)
