import numpy as np
import pandas as pd
import pytest

from plan_inputs import AS_OF, of_kind, prepared, row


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
    assert row(result, "positions")[2:8] == (0, 0, 4, -4, 0, 0)
    assert of_kind(result, "negative_stock", "findings")["value_at_risk"].tolist() == [30]


def test_fractions_round_against_the_position():
    result = prepared(
        stock="part_id,on_hand,backordered; A,2.9,0.2",
        purchases="part_id,order_date,quantity; A,2024-12-30,0.6; A,2024-12-31,0.6",
    )
    assert row(result, "positions")[2:8] == (2, 1, 1, 2, 0, 0)
    assert "(A)" in of_kind(result, "fractional_stock", "findings")["message"].item()


@pytest.mark.parametrize(
    ("on_hand", "reserved", "position"), [(30, 28, 2), (3, 10, -7), (2.5, 2.5, 0), (2.9, 0.2, 2), (2.1, 0.2, 1)]
)
def test_reserved_stock_is_not_free(on_hand, reserved, position):
    stock = row(prepared(stock=f"part_id,on_hand,reserved; A,{on_hand},{reserved}"), "positions")
    assert (stock.on_hand, stock.position) == (int(on_hand), position)


@pytest.mark.parametrize(
    ("expiry", "on_hand", "unusable"), [("2024-12-31", 0, 45), (AS_OF, 0, 45), ("2026-01-01", 40, 5), ("", 40, 5)]
)
def test_stock_counts_unless_it_expires_unused_before_an_order_could_come(expiry, on_hand, unusable):
    stock = row(prepared(stock=f"part_id,on_hand,unusable,expiry_date; A,40,5,{expiry}"), "positions")
    assert (stock.on_hand, stock.position, stock.unusable) == (on_hand, on_hand, unusable)


def test_what_was_reserved_of_an_expired_batch_is_still_owed():
    result = prepared(stock="part_id,on_hand,reserved,expiry_date; A,40,6,2024-06-30")
    assert row(result, "positions").position == -6


def test_reserved_and_unusable_stock_pass_to_the_successor():
    result = prepared(
        stock="part_id,on_hand,reserved,unusable; A,5,2,1; B,10,1,",
        supersessions="old_part_id,new_part_id,factor; A,B,2",
    )
    assert row(result, "positions", "B")[2:8] == (20, 0, 0, 15, 5, 2)


@pytest.mark.parametrize(
    ("arrived", "open_quantity", "on_order"),
    [
        ("", "", 50),
        ("", 0, 0),
        ("", 20, 20),
        ("2024-12-20", "", 0),
        ("2024-12-20", 20, 20),
        (AS_OF, "", 0),
        ("2025-01-02", "", 50),
        ("2025-01-02", 20, 20),
        ("2025-01-02", 0, 0),
    ],
)
def test_on_order_is_what_is_still_to_come(arrived, open_quantity, on_order):
    purchases = f"part_id,order_date,quantity,receipt_date,open_quantity; A,2024-12-10,50,{arrived},{open_quantity}"
    assert row(prepared(purchases=purchases), "positions").on_order == on_order


@pytest.mark.parametrize(
    ("due", "kept_due"), [("", "2025-02-10"), ("2025-01-20", "2025-02-10"), ("2024-12-20", "2024-12-20")]
)
def test_a_receipt_date_to_come_is_the_expected_arrival_and_hides_no_missed_due_date(due, kept_due):
    result = prepared(purchases=f"part_id,order_date,quantity,receipt_date,due_date; A,2024-12-10,5,2025-02-10,{due}")
    line = row(result, "open_purchases")
    assert (line.expected_date, line.due_date) == (pd.Timestamp("2025-02-10"), pd.Timestamp(kept_due))
    assert result["findings"].empty


@pytest.mark.parametrize(("arrived", "severity"), [("2025-01-04", "medium"), ("2024-12-30", "low")])
def test_a_receipt_taken_as_made_after_as_of_is_a_warning(arrived, severity):
    result = prepared(purchases=f"part_id,order_date,quantity,receipt_date; B,2025-01-05,3,; A,2024-12-20,7,{arrived}")
    assert row(result, "positions").on_order == 0
    assert of_kind(result, "purchases_after_as_of", "findings")["severity"].item() == severity


@pytest.mark.parametrize("seed", range(3))
def test_the_position_adds_up(seed):
    random, names = np.random.default_rng(seed), [f"P{number:02}" for number in range(50)]
    columns = ["on_hand", "backordered", "reserved", "unusable"]
    stock = pd.DataFrame(random.integers(0, 20, (50, 4)), columns=columns).assign(part_id=names)
    expired = random.random(50) < 0.3
    stock["expiry_date"] = pd.to_datetime(np.where(expired, "2024-06-30", "2026-06-30"))
    purchases = pd.DataFrame(
        {"part_id": random.choice(names, 120), "quantity": 10, "open_quantity": random.integers(0, 11, 120)}
    )
    parts = pd.DataFrame({"part_id": names, "unit_cost": 1, "lead_time_days": 9})
    found = prepared(parts=parts, stock=stock, purchases=purchases)["positions"]
    to_come = purchases.groupby("part_id")["open_quantity"].sum().reindex(names, fill_value=0).to_numpy()
    assert found["position"].equals(found.eval("on_hand + on_order - backordered - reserved"))
    # Where the backorders are just what is reserved beyond the stock, they are the same units.
    owed = stock["backordered"].mask(stock.eval("backordered == reserved - on_hand"), 0)
    assert found["position"].equals(stock["on_hand"] * ~expired + to_come - owed - stock["reserved"])
    assert (found["on_hand"] + found["unusable"]).equals(stock["on_hand"] + stock["unusable"])
