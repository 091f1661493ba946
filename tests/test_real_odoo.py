"""A synthetic company as a real Odoo 19 exported it, against the figures in Odoo's own records."""

import tomllib
from pathlib import Path

import pytest

from pipeline import TO_THE_ORDERS, plan_folder

pytestmark = pytest.mark.long

EXPORTS = Path(__file__).parent / "real_odoo"
TRUTH = tomllib.loads((EXPORTS / "truth.toml").read_text(encoding="utf-8"))
STOCKED = {code: part for code, part in TRUTH["parts"].items() if part["stocked"]}
HISTORIES = {"moves": "(stock.move)", "move lines": "(stock.move.line)"}


@pytest.mark.parametrize("history", HISTORIES)
@pytest.mark.parametrize("language", sorted(folder.name for folder in EXPORTS.iterdir() if folder.is_dir()))
def test_every_figure_is_odoos_own(language, history):
    others = [f"*{name}*" for name in (*HISTORIES.values(), "(sale.order)") if name != HISTORIES[history]]
    settings = {"as_of": TRUTH["as_of"], "input.ignore_files": others}
    plan = plan_folder(EXPORTS / language, settings, TO_THE_ORDERS)
    found = plan["planned_parts"].merge(plan["stock_positions"]).merge(plan["lead_times"]).set_index("part_id")
    consumed = plan["orders"].groupby("part_id")["quantity"].sum()
    assert set(found.index) == set(STOCKED)
    for code, part in STOCKED.items():
        row = found.loc[code]
        assert consumed[code] == part["consumed"], code
        for name in ("on_hand", "on_order", "position", "drafted", "unit_cost"):
            assert row[name] == part[name], (code, name)
        assert (row["method"] == "discontinued", row["made"] is True) == (part["discontinued"], part["made"]), code
        if "supplier" in part:
            assert (row["supplier"], row["stated_days"]) == (part["supplier"], part["lead_time_days"]), code
            assert row["min_order_quantity"] == max(part["min_order_quantity"], 1), code
    assert plan["held_lines"].empty, plan["held_lines"]["reason"].tolist()
    assert plan["rejected_rows"].empty
