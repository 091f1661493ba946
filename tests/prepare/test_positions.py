import pandas as pd
import pytest

from plan_inputs import of_kind, prepared, row


@pytest.mark.parametrize(
    ("in_stock_table", "open_units", "on_order", "mismatch_value"),
    [(10, 10, 10, 0), ("", 10, 10, 0), (10, 6, 10, 40), (4, 10, 10, 60), (0, 10, 10, 100)],
)
def test_open_orders_count_once(in_stock_table, open_units, on_order, mismatch_value):
    result = prepared(
        stock=f"part_id,on_hand,on_order; A,1,{in_stock_table}",
        purchases=f"part_id,order_date,quantity,receipt_date; A,2024-12-20,{open_units},; A,2024-01-01,50,2024-01-31",
    )
    assert row(result, "positions").on_order == on_order == result["open_purchases"]["quantity"].sum()
    assert of_kind(result, "on_order_mismatch", "findings")["value_at_risk"].sum() == mismatch_value


def test_purchases_that_list_only_receipts_do_not_contradict_the_stock_table():
    result = prepared(
        stock="part_id,on_hand,on_order; A,1,5",
        purchases="part_id,order_date,quantity,receipt_date; A,2024-01-01,50,2024-01-31",
    )
    assert row(result, "positions").position == 6
    assert result["findings"].empty


def test_purchases_dated_after_as_of_count_once_and_are_reported():
    result = prepared(
        stock="part_id,on_hand; A,7",
        purchases="part_id,order_date,quantity,receipt_date; A,2025-01-05,3,; A,2024-12-20,7,2025-01-04",
    )
    assert row(result, "positions").position == 10
    assert "2 purchases" in of_kind(result, "purchases_after_as_of", "findings")["message"].item()


@pytest.mark.parametrize(
    ("ordered", "due", "expected"),
    [("2024-12-22", "2025-03-01", "2025-03-01"), ("2024-12-22", "", "2025-01-21"), ("2024-12-02", "", "2025-01-01")],
)
def test_a_purchase_is_expected_on_its_due_date_or_after_the_lead_time(ordered, due, expected):
    result = prepared(purchases=f"part_id,order_date,quantity,due_date; A,{ordered},3,{due}")
    assert row(result, "open_purchases").expected_date == pd.Timestamp(expected)


def test_an_overdue_purchase_with_an_exponential_lead_time_is_a_whole_lead_time_away():
    result = prepared(
        parts="part_id,unit_cost,lead_time_days,lead_time_phases; A,1,30,1",
        purchases="part_id,order_date,quantity,due_date; A,2022-01-01,3,2022-01-31",
    )
    assert row(result, "open_purchases").expected_date == pd.Timestamp("2025-01-31")


def test_negative_stock_is_owed():
    result = prepared(stock="part_id,on_hand,backordered; A,-3,1")
    assert row(result, "positions")[2:] == (0, 0, 4, -4)
    assert of_kind(result, "negative_stock", "findings")["value_at_risk"].tolist() == [30]


def test_fractions_round_against_the_position():
    result = prepared(
        stock="part_id,on_hand,backordered; A,2.9,0.2",
        purchases="part_id,order_date,quantity; A,2024-12-30,0.6; A,2024-12-31,0.6",
    )
    assert row(result, "positions")[2:] == (2, 1, 1, 2)
    assert "(A)" in of_kind(result, "fractional_stock", "findings")["message"].item()
