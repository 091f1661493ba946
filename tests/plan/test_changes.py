import pandas as pd
import pytest

from plan_inputs import planned, row, shop

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def first():
    return planned(**shop())


def changes_of(result, part_id="P30"):
    return result["changes"][result["changes"]["part_id"] == part_id]


def test_a_first_run_and_an_unchanged_one_have_no_changes(first):
    assert first["changes"].empty
    assert planned(None, first, **shop())["changes"].empty


@pytest.fixture(scope="module")
def second(first):
    inputs = shop()
    inputs["parts"].loc[30, "lead_time_days"] = 200
    inputs["parts"].loc[31, "unit_cost"] = 900
    inputs["parts"].loc[32, "min_order_quantity"] = 777
    inputs["parts"].loc[33, "last_order_date"] = pd.Timestamp("2025-01-20")
    inputs["orders"].loc[inputs["orders"]["part_id"] == "P34", "quantity"] *= 5
    return planned(None, first, **inputs)


@pytest.mark.parametrize(
    ("part_id", "cause", "words"),
    [
        ("P30", "lead_time", "lead time in days 30 → 200"),
        ("P31", "cost", "→ 900"),
        ("P32", "constraint", "minimum order 1 → 777"),
        ("P33", "method", "from reorder to last_buy"),
        ("P34", "demand", "yearly demand"),
    ],
)
def test_a_change_to_a_part_is_named_as_the_cause(first, second, part_id, cause, words):
    changes = changes_of(second, part_id)
    before, after = row(first, "policies", part_id), row(second, "policies", part_id)
    assert set(changes["cause"]) == {cause}
    assert words in changes["reason"].iloc[0]
    for change in changes.itertuples():
        assert (change.before, change.after) == (str(getattr(before, change.field)), str(getattr(after, change.field)))
    assert changes["stock_value_change"].sum() == pytest.approx(after.average_stock_value - before.average_stock_value)


def test_a_setting_is_named_as_the_cause(first):
    changes = planned({"policy": {"target": 0.99}}, first, **shop())["changes"]
    assert set(changes["reason"]) == {"Settings changed: policy.target 0.95 → 0.99."}


def test_an_override_is_named_when_it_starts_changes_and_ends(first):
    previous, reasons = first, []
    for override in ("400,", "500,", "500,2024-12-31"):
        previous = planned(None, previous, **shop(), overrides=f"part_id,reorder_point,until; P30,{override}")
        reasons.append(changes_of(previous)["reason"].item())
    assert reasons == ["An override now applies.", "Its override was edited.", "Its override ended or was removed."]


def test_parts_that_come_and_go():
    first = planned(parts="part_id,unit_cost; A,1; B,1")
    second = planned(None, first, parts="part_id,unit_cost; C,1", supersessions="old_part_id,new_part_id; A,C")
    assert second["changes"][["part_id", "field", "cause", "reason"]].to_numpy().tolist() == [
        ["A", "part", "removed", "Replaced by C."],
        ["B", "part", "removed", "The part is no longer in parts."],
        ["C", "part", "new", "The part was not in the previous run."],
    ]
