"""Small synthetic inputs in the shapes of real exports, each with its answer worked out by hand.

In `expected.toml` a part has a number, or its least and most. `flags` is text that an exception must hold.
"""

import tomllib
from pathlib import Path

import pytest

from pipeline import plan_folder

CASES = sorted((Path(__file__).parent / "field_cases").iterdir())
COLUMNS = {
    "ordered": ("order_proposals", "quantity"),
    "position": ("stock_positions", "position"),
    "lead_time_days": ("lead_times", "mean_days"),
    "yearly_demand": ("policies", "yearly_demand"),
}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_the_plan_is_right(case):
    expected, plan = tomllib.loads((case / "expected.toml").read_text()), plan_folder(case)
    expected.pop("may_stop_naming", None)
    assert expected
    if "flags" in expected:
        assert plan["exceptions"]["message"].str.contains(expected.pop("flags"), regex=False).any()
    for name, by_part in expected.items():
        table, column = COLUMNS.get(name, ("demand" if len(plan["demand"]) else "orders", "quantity"))
        found = plan[table].groupby("part_id")[column].sum()
        for part, wanted in by_part.items():
            least, most = wanted if isinstance(wanted, list) else (wanted, wanted)
            assert least <= found.get(part, 0) <= most, (name, part)
