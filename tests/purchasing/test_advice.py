import pandas as pd
import pytest

from order_cases import ordered


def advice(on_hand, *purchases, **inputs):
    lines = "; ".join(["part_id,order_date,quantity,due_date", *(f"A,{line}" for line in purchases)])
    return list(ordered({"A": on_hand}, purchases=lines, **inputs)["purchase_advice"].itertuples())


def test_a_line_that_comes_as_the_plan_expects_is_left_alone():
    assert advice(25, "2024-12-27,60,2025-01-16") == []


def test_a_line_that_comes_after_the_stock_has_gone_is_brought_forward():
    """40 days' demand against 10 on hand leaves about 30 short, at 10 each. The later line is in time."""
    (line,) = advice(10, "2024-12-20,60,2025-02-10", "2024-12-28,20,2025-02-15")
    assert (line.advice, line.quantity) == ("bring_forward", 60)
    assert line.new_date < pd.Timestamp("2025-01-11")
    assert line.money_at_stake == pytest.approx(300, rel=0.1)


def test_a_line_that_is_not_needed_for_months_is_put_off():
    """230 on hand reach the reorder point of 30 after 200 days."""
    (line,) = advice(230, "2024-12-20,60,2025-01-10")
    days = (line.new_date - line.expected_date).days
    assert line.advice == "put_off"
    assert 90 <= days <= 211
    assert line.money_at_stake == pytest.approx(600 * 0.2 * days / 365)


def test_what_would_be_long_term_excess_is_cancelled_in_whole_multiples():
    """Two years use about 732, so of 200 more than the 700 on hand one box of 50 stays."""
    lines = advice(700, "2024-12-20,200,2025-01-10", parts={"order_multiple": 50})
    assert [(line.advice, line.quantity) for line in lines] == [("cancel", 150), ("put_off", 50)]
    assert lines[0].money_at_stake == 1500


def test_todays_orders_and_those_for_a_minimum_stay():
    assert advice(230, "2025-01-01,60,2025-01-21") == []
    assert advice(230, "2024-12-20,60,2025-01-10", suppliers="supplier,min_order_value; S,500") == []
