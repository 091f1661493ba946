"""Orders for later dates, needs and stock-outs, read on 15 June 2025."""

import pytest

ORDERS = """order_id,order_date,part_id,quantity,status
1,2025-06-13,A,5,
2,2025-08-01,A,7,open
2,2025-08-01,A,-2,open
3,2025-09-01,A,9,Cancelled
"""
PARTS = "part_id,unit_cost,lead_time_days,Item group\nA,1,10,Heaters\n"


@pytest.mark.parametrize("settings", [{}, {"as_of": "2025-06-15"}])
def test_orders_for_later_dates_join_the_needs(read, settings):
    result = read({"orders.csv": ORDERS, "needs.csv": "Part no,Required date,Qty\nA,2025-07-01,3\n"}, **settings)
    needs = result.rows("needs", "need_date", "quantity", "reference")
    assert needs == [("2025-07-01", 3, None), ("2025-08-01", 5, "order 2")]
    assert result.rows("orders", "quantity") == [5]
    assert "counted as known needs" in result.finding("future_dates")


@pytest.mark.parametrize("status", ["Abgebrochen", "Lost", "Expired", "Declined", "Abgelehnt", "반려", "Storniert"])
def test_a_later_order_that_was_called_off_is_no_need(read, status):
    assert read({"orders.csv": ORDERS.replace("Cancelled", status)}).rows("needs", "reference") == ["order 2"]


def test_a_plan_for_a_day_long_past_knows_no_later_order(read):
    assert "needs" not in read({"orders.csv": ORDERS.replace("06-13", "01-13")}, as_of="2025-02-01")


def test_a_spell_may_be_open_but_may_not_end_before_it_starts(read):
    spells = "SKU,From,To\nA,2025-01-06,2025-01-12\nA,2025-03-10,2025-03-01\nA,2025-06-02,\n"
    result = read({"parts.csv": PARTS, "stockouts.csv": spells}, input={"max_rejected_share": 1})
    assert result.rows("stockouts", "start_date", "end_date") == [("2025-01-06", "2025-01-12"), ("2025-06-02", None)]
    assert result.rows("rejected_rows", "row", "column") == [(3, "To")]
    assert result.rows("parts", "category") == ["Heaters"]
