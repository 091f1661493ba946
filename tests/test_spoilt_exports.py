"""An ERP's export with one header, label or cell changed: each proposal is the clean one, is held, or the run stops."""

import random

import pytest

from erp_shapes.company import make_company
from erp_shapes.spoiling import Spoiler
from erp_shapes.systems import SHAPES
from pipeline import TO_THE_ORDERS, plan_folder
from spareflow import InputError
from spareflow.core.doubts import NEGLIGIBLE_SHARE
from spareflow.settings import load_settings
from spareflow.tasks.audit import stop_unless_frames_are_sound

pytestmark = [pytest.mark.long, pytest.mark.remembered]
SEED = 7


def wrong_lines(folder, settings, clean):
    try:
        plan = plan_folder(folder, settings, TO_THE_ORDERS)
        stop_unless_frames_are_sound(plan["export_audit"])
    except InputError:
        return {}
    parts = set(plan["planned_parts"]["part_id"])
    # Without a stock table the run says that no order is known. Another key may name the same parts.
    if plan["stock_positions"].empty or parts.isdisjoint(clean["planned_parts"]["part_id"]):
        return {}
    ours, theirs = (dict(one["order_proposals"][["part_id", "quantity"]].values) for one in (plan, clean))
    judged = {*ours, *theirs} - set(plan["held_lines"]["part_id"])
    read, right = as_read(plan), as_read(clean)

    def is_as_good(part):
        """All parts share one target and borrow for their forecasts, so a lot may move with another part's rows."""
        if part not in ours or part not in theirs:
            return False
        return read[part] == right[part] or abs(ours[part] - theirs[part]) <= max(1, NEGLIGIBLE_SHARE * theirs[part])

    return {part: (ours.get(part), theirs.get(part)) for part in judged if not is_as_good(part)}


def as_read(plan):
    """Each part's own demand, position and terms."""
    terms = ["unit_cost", "lead_time_days", "lead_time_sd_days", "min_order_quantity", "order_multiple"]
    parts = plan["planned_parts"].set_index("part_id")[terms]
    parts["position"] = plan["stock_positions"].set_index("part_id")["position"]
    parts[["units", "lines"]] = (
        plan["history"].astype({"part_id": "str"}).groupby("part_id")["quantity"].agg(["sum", "size"])
    )
    return parts.fillna(0).round(6).to_dict("index")


def changes_that_go_wrong(name, folder, pick):
    export = SHAPES[name](make_company())
    for file, content in export.files.items():
        (folder / file).write_bytes(content)
    settings = {f"defaults.{key}": value for key, value in export.defaults.items()}
    clean, rng = plan_folder(folder, settings, TO_THE_ORDERS), random.Random(f"{SEED}{name}")
    spoiler, wrong = Spoiler(folder, load_settings(overrides=settings)), {}
    for changes in (spoiler.headers(), spoiler.labels(), spoiler.cells(rng)):
        for change in pick(list(dict.fromkeys(changes)), rng):
            (folder / change.file).write_bytes(spoiler.changed(change))
            if lines := wrong_lines(folder, settings, clean):
                wrong[f"{change.file}: {change.what}"] = lines
            (folder / change.file).write_bytes(export.files[change.file])
    return wrong


@pytest.mark.parametrize("name", SHAPES)
def test_two_changes_of_each_kind_make_no_wrong_line(name, tmp_path):
    assert changes_that_go_wrong(name, tmp_path, lambda changes, rng: rng.sample(changes, min(len(changes), 2))) == {}


@pytest.mark.parametrize(
    ("name", "what"),
    [
        ("erpnext_sales_orders", ("header of amended_from", "header of unit,", "status 'Cancelled'")),
        ("shopify_all_states", ("header of on_order", "header of blocked")),
        ("business_central_quarantine", ("header of movement_type", "header of location")),
        ("sql_adventureworks", ("header of status",)),
        ("sap-en-tabs", ("movement_type '262'",)),
    ],
)
def test_the_changes_that_are_hardest_to_see_make_no_wrong_line(name, what, tmp_path):
    tried = []

    def pick(changes, _):
        tried.extend(picked := [change for change in changes if change.what.startswith(what)])
        return picked

    assert changes_that_go_wrong(name, tmp_path, pick) == {}
    assert len(tried) >= len(what)
