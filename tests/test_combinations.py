"""Under every method, at one site and at three, nothing that a user gives is ignored in silence."""

from functools import cache

import pandas as pd
import pytest

from combinations import CASES, OF_THE_METHOD, PRICED, orders, plan
from spareflow import InputError
from spareflow.plan.settings_record import PLANNING_SECTIONS
from spareflow.settings import Settings
from spareflow.tables import INPUT_TABLES
from spareflow.tables.shared import METHODS

pytestmark = [pytest.mark.long, pytest.mark.remembered]
THE_PLAN = ("policies", "site_policies", "purchase_order_lines", "deferred_lines", "transfer_proposals")


def test_there_is_a_case_for_every_method_planning_setting_and_optional_table():
    operational = {"as_of", "seed", "input", "sources", "odoo", "defaults", "orders", "audit", "publish", "run"}
    assert Settings.model_fields.keys() - operational == set(PLANNING_SECTIONS)
    settings = {f"{name}.{key}" for name in PLANNING_SECTIONS for key in Settings().model_dump()[name]}
    assert CASES.keys() == settings | INPUT_TABLES.keys() - {"parts"}
    assert OF_THE_METHOD.keys() == set(METHODS)


def decided(result, name):
    """Without the wording, and without what only says that something does not apply."""
    rows = result[name].drop(columns="reason", errors="ignore")
    return rows[rows["kind"] != "not_applied"].reset_index(drop=True) if name == "exceptions" else rows


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("sites", [1, 3])
@pytest.mark.parametrize("method", METHODS)
def test_it_changes_the_plan_or_is_refused_or_is_said_not_to_apply(method, sites, name, plans):
    case = CASES[name]
    previous = plans(method, sites) if case.after_a_night else None
    before = plan(method, sites, case.context, previous=previous) if case.context else plans(method, sites)
    try:
        after = plan(method, sites, case.context, {name: case.value}, previous=previous)
    except InputError as refusal:
        assert name.rpartition(".")[2] in str(refusal)  # noqa: PT017
        return
    changes = any(not decided(before, one).equals(decided(after, one)) for one in case.shows_in or THE_PLAN)
    told = after["exceptions"].merge(before["exceptions"], how="left", indicator=True).query("_merge == 'left_only'")
    is_told = told.query("kind == 'not_applied'")["message"].str.startswith(f"{name} ").any()
    assert changes or is_told or (name == "models" and "model_without_parts" in set(told["kind"])), "ignored in silence"
    # A table may serve some of its parts, or some of their sites, and not others.
    assert not (changes and is_told and "." in name), "said not to apply, and does"


@pytest.mark.parametrize(
    ("sites", "context", "name", "value"),
    [
        (1, {"policy.objective": "cost"}, "policy.target", 0.6),
        (1, {"sites": "site_id,target; HQ,0.9"}, "policy.target", 0.6),
        (1, {}, "policy.solver", "hadley_whitin"),
        (1, {"policy.objective": "cost", "policy.shortage": "wait"}, "policy.dependence", False),
        (3, {"policy.objective": "part_fill_rate"}, "policy.dependence", False),
        (1, {}, "fleet.service_level", 0.5),
        (1, {}, "provisioning.penalty", 5),
    ],
)
def test_a_setting_that_others_leave_nothing_to_do_is_named_and_changes_nothing(sites, context, name, value):
    context = context | {"orders": orders().assign(site_id="HQ")} if "sites" in context else context
    before, after = (plan("reorder", sites, PRICED, context, change) for change in ({}, {name: value}))
    pd.testing.assert_frame_equal(before["policies"], after["policies"])
    assert after["exceptions"].query("kind == 'not_applied'")["message"].item().startswith(f"{name} does not apply")


@pytest.fixture(scope="module")
def plans():
    return cache(plan)
