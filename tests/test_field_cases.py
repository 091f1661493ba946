"""Small synthetic inputs in the shapes of real exports, each with its answer worked out by hand.

In `expected.toml` a part, or PART@SITE, has a number, or its least and most. `flags` is text that an exception must
hold, and `holds` the parts that are held. With `may_stop_naming`, the run may instead stop with that text, or hold the
parts. A case of folders night1, night2... must stop on all but the first.
"""

import tomllib
from pathlib import Path

import pytest

from pipeline import plan_folder
from spareflow import InputError
from spareflow.settings import Settings
from spareflow.tasks.audit import AUDIT, stop_unless_frames_are_sound
from spareflow.tasks.holds import stop_if_much_is_held

pytestmark = pytest.mark.long

FOLDERS = sorted((Path(__file__).parent / "field_cases").iterdir())
NIGHTS = [case for case in FOLDERS if (case / "night1").exists()]
COLUMNS = {
    "ordered": ("order_proposals", "quantity"),
    "order_value": ("order_proposals", "value"),
    "repaired": ("repair_proposals", "quantity"),
    "position": ("stock_positions", "position"),
    "site_position": ("site_positions", "position", "site_id"),
    "transferred_to": ("transfer_proposals", "quantity", "to_site_id"),
    "unit_cost": ("planned_parts", "unit_cost"),
    "lead_time_days": ("lead_times", "mean_days"),
    "reorder_point": ("policies", "reorder_point"),
    "yearly_demand": ("policies", "yearly_demand"),
}
HELD_BESIDES = {
    # Nothing gives a lead time for the rags, and this export does not say that they are not stocked.
    **{f"odoo-19-{name}": {"N9"} for name in ("german", "move-lines", "moves", "spanish")},
    # Without movement types, some of its lines may be receipts.
    "erp-file-names": {"K-100", "K-200"},
    "one-off-project": {"A", "C"},
    "receipts-as-demand": {"A"},
}


def planned(case):
    plan = plan_folder(case)
    stop_unless_frames_are_sound(plan["export_audit"])
    stop_if_much_is_held(plan, Settings(), "")
    return plan


def figures(plan, name):
    table, column, *site = COLUMNS.get(name, ("demand" if len(plan["demand"]) else "orders", "quantity"))
    rows = plan[table]
    return rows[column].groupby(rows["part_id"] + ("@" + rows[site[0]] if site else "")).sum()


@pytest.mark.parametrize("case", [case for case in FOLDERS if case not in NIGHTS], ids=lambda case: case.name)
def test_the_plan_is_right(case):
    expected = tomllib.loads((case / "expected.toml").read_text(encoding="utf-8"))
    excuse = expected.pop("may_stop_naming", None)
    assert expected
    try:
        plan, stop = planned(case), None
    except InputError as error:
        plan, stop = None, str(error)
    if stop:
        assert excuse, stop
        assert excuse in stop
        return
    assert set(plan["held_lines"]["part_id"]) == {*expected.pop("holds", ()), *HELD_BESIDES.get(case.name, ())}
    if "flags" in expected:
        assert plan["exceptions"]["message"].str.contains(expected.pop("flags"), regex=False).any()
    for name, by_part in expected.items():
        found = figures(plan, name)
        for part, wanted in by_part.items():
            least, most = wanted if isinstance(wanted, list) else (wanted, wanted)
            assert least <= found.get(part, 0) <= most, (name, part)


@pytest.mark.parametrize("case", NIGHTS, ids=lambda case: case.name)
def test_each_later_night_stops(case):
    first, *later = sorted(case.glob("night*"))
    good = planned(first)
    for night in later:
        with pytest.raises(InputError, match="The audit stopped"):
            stop_unless_frames_are_sound(plan_folder(night, steps=[AUDIT], previous=good)["export_audit"])


def test_transport_orders_only_take_what_is_ordered_off_the_transfers():
    case = FOLDERS[0].with_name("transport-orders")
    whole, without = (
        plan_folder(case),
        plan_folder(case, {"sources.purchases.exclude": {"Purchasing Doc. Type": ["UB"]}}),
    )
    for table in ("lead_times", "site_policies"):
        assert whole[table].equals(without[table]), table
    assert figures(whole, "ordered").equals(figures(without, "ordered"))
    assert figures(whole, "position").equals(figures(without, "position"))
    # Two orders of ten are open, both for SP-1001.
    ordered = {"SP-1001@2000": 10, "SP-1001@3000": 10}
    sent, otherwise = figures(whole, "transferred_to"), figures(without, "transferred_to")
    assert {*ordered, *sent.index} <= set(otherwise.index)
    for shelf, units in otherwise.items():
        assert sent.get(shelf, 0) == max(units - ordered.get(shelf, 0), 0), shelf
