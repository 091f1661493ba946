import pandas as pd
import pytest

from plan_inputs import of_kind, prepared, row
from spareflow import InputError


@pytest.mark.parametrize("links", ["A,B,2; B,C,3", "B,C,3; A,B,2"])
@pytest.mark.parametrize("listed", ["A,1,9; B,1,9; C,1,9", "C,1,9"])
def test_a_chain_rolls_history_stock_and_purchases_to_its_end(links, listed):
    result = prepared(
        parts=f"part_id,unit_cost,lead_time_days; {listed}",
        supersessions=f"old_part_id,new_part_id,factor; {links}",
        orders="order_id,order_date,part_id,quantity; 1,2024-12-01,A,1; 2,2024-12-02,B,2; 2,2024-12-02,C,1",
        stock="part_id,on_hand,on_order,backordered; A,1,,; B,10,2,1; C,100,,",
        purchases="part_id,order_date,quantity; B,2024-12-30,2",
    )
    assert result["planned_parts"]["part_id"].tolist() == ["C"]
    assert result["history"][["part_id", "quantity"]].to_numpy().tolist() == [["C", 6], ["C", 7]]
    assert result["positions"].to_numpy().tolist() == [["C", 136, 6, 3, 139, 0, 0, 0, 0, 0, 0, 0]]
    assert result["replaced_parts"].to_numpy().tolist() == [["A", "C", 6], ["B", "C", 3]]


@pytest.mark.parametrize(
    ("links", "loop"), [("A,B; B,A", "A → B → A"), ("A,A", "A → A"), ("X,A; A,B; B,C; C,A", ": A → B → C → A")]
)
def test_a_loop_is_an_error_that_names_its_parts(links, loop):
    with pytest.raises(InputError, match=f"{loop} is a loop"):
        prepared(supersessions=f"old_part_id,new_part_id; {links}")


def test_a_factor_of_zero_is_refused():
    with pytest.raises(InputError, match="factor: it is 0 for A"):
        prepared(supersessions="old_part_id,new_part_id,factor; A,B,0")


def test_a_very_long_chain():
    names = [*(f"P{number}" for number in range(3000)), "A"]
    links = pd.DataFrame({"old_part_id": names[:-1], "new_part_id": names[1:]})
    assert row(prepared(supersessions=links, stock="part_id,on_hand; P0,4"), "positions").on_hand == 4


def test_a_chain_stops_at_the_last_part_that_is_in_parts():
    result = prepared(supersessions="old_part_id,new_part_id; A,B; B,Z", stock="part_id,on_hand; A,4")
    assert row(result, "positions", "B").on_hand == 4
    assert of_kind(result, "unknown_replacement", "findings")["part_id"].tolist() == ["B"]


def test_schedule_rows_of_a_replaced_part_are_reported():
    result = prepared(supersessions="old_part_id,new_part_id; A,B", schedule="part_id,month,demand; A,2025-02-01,5")
    assert "Move them to B" in of_kind(result, "replaced_part_in_use", "findings")["message"].item()
