"""A synthetic company, written as each ERP exports it, must be planned as its tidy tables are."""

import functools
import json

import pandas as pd
import pytest

from erp_shapes.company import make_company, tidy_files
from erp_shapes.systems import SHAPES
from pipeline import TO_THE_ORDERS, plan_folder

COMPARED = {
    "order_proposals": ["part_id", "quantity", "value", "due_date"],
    "stock_positions": ["part_id", "on_hand", "on_order", "position"],
    "lead_times": ["part_id", "mean_days", "basis"],
    "policies": ["part_id", "reorder_point", "order_quantity", "yearly_demand"],
}
# What is said of any export that is old, has no costs of its own, or lies among other files.
pytestmark = [pytest.mark.long, pytest.mark.remembered]
HARMLESS = {
    "usual_handling_time",
    "stale_export",
    "cost_derived",
    "recognised_file",
    "unrecognised_file",
    "several_sites",
}


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    @functools.cache
    def plan(files, defaults):
        folder = tmp_path_factory.mktemp("export")
        for name, content in files:
            (folder / name).write_bytes(content)
        overrides = {f"defaults.{name}": value for name, value in json.loads(defaults).items()}
        # The tidy tables name no currency and no selling price, by which the assumed costs would differ.
        return plan_folder(
            folder, overrides | {"costs.order_cost": 50, "sources.parts.columns.unit_price": ""}, TO_THE_ORDERS
        )

    return lambda files, defaults: plan(tuple(files.items()), json.dumps(defaults))


@pytest.mark.parametrize("name", SHAPES)
def test_an_export_gives_the_plan_of_its_tidy_tables(plan, name):
    export = SHAPES[name](make_company())
    raw, tidy = plan(export.files, export.defaults), plan(tidy_files(export.shown), export.defaults)
    assert len(tidy["order_proposals"])
    for table, columns in COMPARED.items():
        ours, theirs = (one[table][columns].sort_values("part_id", ignore_index=True) for one in (raw, tidy))
        pd.testing.assert_frame_equal(ours, theirs, obj=table)
    assert raw["rejected_rows"].empty
    # An old draft holds its part's line, however it is exported.
    assert raw["held_lines"]["kind"].tolist() == tidy["held_lines"]["kind"].tolist() in ([], ["old_draft"])
    assert set(raw["doubts"]["kind"]) <= {*tidy["doubts"]["kind"], "several_sites"}
    assert set(raw["findings"]["kind"]) <= set(tidy["findings"]["kind"]) | HARMLESS
