import pytest

from plan_inputs import monthly, of_kind, prepared, row
from spareflow import InputError
from spareflow.prepare import prepare
from spareflow.settings import Settings


def test_method_follows_the_order_of_precedence():
    result = prepared(
        parts="""part_id,unit_cost,lead_time_days,last_order_date,method
        A,1,9,2025-01-02,reorder; B,1,9,2025-03-02,; C,1,9,2020-01-01,; D,1,9,2025-03-03,; E,1,9,,; F,1,9,,; G,1,9,,""",
        models="model,fleet_size,target_availability,availability_budget; T,5,0.9,; M,5,,100; N,5,,",
        fitment="model,part_id; T,B; T,D; M,E; N,F; N,G",
        schedule="part_id,month,demand; D,2025-02-01,1; F,2025-02-01,1",
    )
    methods = ["reorder", "last_buy", "last_buy", "availability", "availability", "schedule", "reorder"]
    assert result["planned_parts"]["method"].tolist() == methods


def test_the_last_buy_window_is_a_setting():
    parts = "part_id,unit_cost,last_order_date; A,1,2025-04-01"
    assert row(prepared({"plan": {"last_buy_window_days": 90}}, parts), "planned_parts").method == "last_buy"


def test_gaps_take_the_settings_and_the_latest_supplier():
    result = prepared(
        {"costs": {"order_cost": 7}},
        parts="part_id,unit_cost,holding_rate; A,1,0",
        purchases="part_id,order_date,quantity,supplier; A,2024-06-01,1,New; A,2024-01-01,1,Old",
    )
    part = row(result, "planned_parts")
    assert (part.order_cost, part.holding_rate, part.supplier) == (7, 0, "New")


@pytest.mark.parametrize(("given", "minimum", "multiple"), [("", 1, 1), (0, 1, 1), (0.5, 1, 1), (2.5, 2, 2), (6, 6, 6)])
def test_minimum_and_multiple_become_whole(given, minimum, multiple):
    result = prepared(parts=f"part_id,unit_cost,min_order_quantity,order_multiple; A,1,{given},{given}")
    part = row(result, "planned_parts")
    assert (part.min_order_quantity, part.order_multiple) == (minimum, multiple)


def test_a_part_without_demand_needs_no_lead_time():
    result = prepared(parts="part_id,unit_cost; A,1")
    assert row(result, "lead_times").basis == "none"
    assert result["findings"].empty


def test_a_missing_lead_time_is_assumed_and_reported():
    result = prepared(parts="part_id,unit_cost,lead_time_days; A,1,; B,1,10; C,1,20; D,1,90", demand=monthly("A", [1]))
    assert (row(result, "planned_parts").lead_time_days, row(result, "lead_times").basis) == (20, "assumed")
    assert "(A)" in of_kind(result, "missing_lead_time", "findings")["message"].item()


def test_demand_without_any_lead_time_is_refused():
    with pytest.raises(InputError, match=r"lead_time_days.*\(A\).*\[defaults\]"):
        prepared(parts="part_id,unit_cost; A,1; B,1", demand=monthly("A", [1]))


def test_no_input_makes_empty_tables():
    assert {len(table) for table in prepare({}, Settings(as_of="2025-01-01")).values()} == {0}


@pytest.mark.parametrize(
    ("minimum", "pack", "planned"),
    [("", 152.4, (1, 152)), (200, 152.4, (304, 152)), (304.8, 152.4, (304, 152)), (1.5, 0.4, (2, 1))],
)
def test_a_fractional_pack_is_planned_in_whole_units(minimum, pack, planned):
    result = prepared(parts=f"part_id,unit_cost,min_order_quantity,order_multiple; A,1,{minimum},{pack}")
    part = row(result, "planned_parts")
    assert (part.min_order_quantity, part.order_multiple, part.pack_size) == (*planned, pack)


def test_a_cancelled_line_names_no_supplier():
    purchases = "part_id,order_date,quantity,supplier; A,2024-01-01,5,Alder; A,2024-06-01,0,Birch"
    assert row(prepared(purchases=purchases), "planned_parts").supplier == "Alder"
