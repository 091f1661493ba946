"""Which purchases a lead time is learnt from. A stated lead time weighs as two receipts."""

import pandas as pd
import pytest

from plan_inputs import of_kind, prepared, row

ORDERED = pd.Timestamp("2024-01-01")
PART = "part_id,unit_cost,lead_time_days; A,1,14"


def one_order(arrived, due=None, **columns):
    dates = {"receipt_date": arrived, "due_date": due or [None] * len(arrived)}
    dates = {name: ORDERED + pd.to_timedelta(days, "D") for name, days in dates.items()}
    return pd.DataFrame({"part_id": "A", "order_date": ORDERED, "quantity": 8, **dates, **columns})


def days(result, part_id="A"):
    return row(result, "lead_times", part_id).mean_days


@pytest.mark.parametrize(
    "purchases",
    [
        one_order([14, 45, 75], due=[14, 45, 75]),
        one_order([16, None], due=[14, 45]),
        one_order([14, 105, 196]),
        one_order([200], call_off=True),
        one_order([None], due=[330], call_off=True),
    ],
    ids=["monthly", "one overdue", "quarterly without due dates", "marked", "marked and overdue"],
)
def test_call_offs_are_no_evidence(purchases):
    result = prepared(parts=PART, purchases=purchases)
    assert days(result) == 14
    assert result["receipts"].empty
    assert "(A)" in of_kind(result, "call_offs", "findings")["message"].item()


@pytest.mark.parametrize(
    "purchases", [one_order([20, 60], due=[14, 14]), one_order([20, 60]), one_order([20, 60], [20, 60], call_off=False)]
)
def test_a_split_delivery_is_evidence(purchases):
    assert days(prepared(parts=PART, purchases=purchases)) == (2 * 14 + 20 + 60) / 4


@pytest.mark.parametrize("open_quantity", [0, 3], ids=["closed", "partly delivered"])
def test_a_line_that_waits_for_no_first_delivery_is_not_overdue(open_quantity):
    purchases = f"part_id,order_date,quantity,open_quantity; A,2024-10-03,8,{open_quantity}"
    assert days(prepared(parts=PART, purchases=purchases)) == 14


@pytest.mark.parametrize(
    ("listed", "seller", "counts"),
    [
        ("Birch", "Alder", False),
        ("3M", "Alder", False),
        ("V100", "V1000", False),
        ("Supplier 1", "Supplier 10", False),
        ("Alder", "ALDER GmbH", True),
        ("Alder China", "Alder", False),
        ("100023", "0000100023 Alder", True),
        ("A.B.C.", "ABC", True),
        ("100023", "Alder", True),
        ("Birch", "", True),
        ("", "Alder", True),
    ],
)
def test_only_the_present_suppliers_receipts_count(listed, seller, counts):
    result = prepared(
        parts=f"part_id,unit_cost,lead_time_days,supplier; A,1,90,{listed}",
        purchases=f"part_id,order_date,quantity,receipt_date,supplier; A,2024-01-01,8,2024-01-07,{seller}",
    )
    assert days(result) == ((2 * 90 + 6) / 3 if counts else 90)
    assert of_kind(result, "other_supplier", "findings").empty == counts


def test_where_parts_numbers_its_suppliers_or_has_none_the_latest_purchase_says_who_it_is():
    result = prepared(
        parts="part_id,unit_cost,lead_time_days,supplier; A,1,30,100023; B,1,30,",
        purchases="""part_id,order_date,quantity,receipt_date,supplier
        A,2024-01-01,8,2024-01-04,Alder; A,2024-06-01,8,2024-07-31,Birch
        B,2024-01-01,8,2024-01-04,Alder; B,2024-06-01,8,2024-07-16,Cedar""",
    )
    assert (days(result), days(result, "B")) == ((2 * 30 + 60) / 3, (2 * 30 + 45) / 3)


def test_an_open_order_with_the_former_supplier_is_still_on_order():
    result = prepared(
        parts="part_id,unit_cost,lead_time_days,supplier; A,1,14,Birch",
        purchases="part_id,order_date,quantity,supplier; A,2024-10-03,8,Alder",
    )
    assert (days(result), row(result, "positions").on_order) == (14, 8)


def test_without_a_lead_time_or_receipts_the_due_dates_give_one():
    result = prepared(
        parts="part_id,unit_cost,lead_time_days; A,1,; B,1,9",
        purchases="""part_id,order_date,quantity,due_date,open_quantity,call_off
        A,2024-01-01,8,2024-01-21,0,; A,2024-03-01,8,2024-03-31,0,; A,2024-12-20,8,2025-03-20,8,
        A,2024-05-01,8,2024-05-01,0,; A,2024-06-01,8,2025-06-01,8,True; A,2025-02-01,8,2025-12-01,8,
        B,2024-12-20,8,2025-03-20,8,""",
    )
    # The median of 20, 30 and 90 days: not of an unset due date, a call-off or an order placed later.
    assert result["lead_times"][["mean_days", "basis"]].to_numpy().tolist() == [[30, "promised"], [9, "stated"]]
