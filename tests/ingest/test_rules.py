"""What is merged, excluded and rejected, and the first day of the plan."""

import datetime as dt

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spareflow.errors import InputError

PARTS = "part_id,unit_cost,lead_time_days\nA,1,10\nB,2,20\n"
LENIENT = {"max_rejected_share": 1}


def orders(*lines):
    return "order_id,order_date,part_id,quantity\n" + "".join(f"{line}\n" for line in lines)


def test_stock_in_several_bins_is_added_and_said_to_be(read):
    result = read({"stock.csv": "part_id,bin,on_hand,on_order\nA,1,3,\nB,1,2,\nA,2,4,5\nB,2,2,\n"})
    assert result.rows("stock", "part_id", "on_hand", "on_order") == [("A", 7, 5), ("B", 4, None)]
    assert result.count("stock", "merged", "added") == 2
    assert not result.finding("repeated_amount")


def test_an_amount_copied_to_every_bin_is_pointed_out(read):
    assert "on_order" in read({"stock.csv": "part_id,on_hand,on_order\nA,3,10\nA,4,10\n"}).finding("repeated_amount")


def test_repeated_and_contradicting_parts(read):
    result = read({"parts.csv": PARTS + "A,1,10\nB,3,20\n"}, input=LENIENT)
    assert result.rows("parts", "part_id", "unit_cost") == [("A", 1), ("B", 2)]
    assert result.count("parts", "merged") == 1
    [(row, reason)] = result.rows("rejected_rows", "row", "reason")
    assert (row, reason[:5]) == (5, "Row 3")


def test_a_huge_cancelled_order_is_no_demand(read):
    lines = ["1,2024-03-01 08:00,A,3", "2,2024-03-05 09:15,A,80995", "3,2024-03-05 09:20,A,2"]
    result = read({"orders.csv": orders(*lines, "C4,2024-03-05 09:27,A,-80995")})
    assert result.rows("orders", "order_id", "quantity") == [("1", 3), ("3", 2)]
    assert result.count("orders", "merged") == 2


@pytest.mark.parametrize(
    ("credit", "left"),
    [
        ("1,2024-04-01,A,-2", [3, 2, 4]),
        ("9,2024-04-01,A,-2", [5, 4]),
        ("9,2024-04-01,A,-3", [5, 2, 1]),
        ("9,2024-04-01,A,-7", [4]),
        ("9,2024-04-01,A,-12", [5, 2, 4]),
        ("9,2024-04-01,B,-2", [5, 2, 4]),
        ("9,2024-02-01,A,-2", [5, 2, 4]),
        ("9,2025-04-01,A,-2", [5, 2, 4]),
        ("9,2024-03-03,A,-4", [5, 2]),
    ],
)
def test_which_line_a_return_undoes(read, credit, left):
    text = orders(credit, "1,2024-03-01,A,5", "2,2024-03-02,A,2", "3,2024-03-03 14:00,A,4")
    assert read({"orders.csv": text}).rows("orders", "quantity") == left


@settings(derandomize=True, deadline=None, database=None, max_examples=30)
@given(st.lists(st.tuples(st.sampled_from("AB"), st.integers(-9, 9)), min_size=1, max_size=20))
def test_net_demand_equals_a_running_balance(read, lines):
    lines = [*lines, *[("C", 1)] * 10]
    balance = {}
    for part, quantity in lines:
        if balance.get(part, 0) + quantity >= 0:
            balance[part] = balance.get(part, 0) + quantity
    text = orders(*(f"{day},2024-03-{day:02},{part},{quantity}" for day, (part, quantity) in enumerate(lines, 1)))
    net = read({"orders.csv": text})["orders"]
    assert (net["quantity"] > 0).all()
    assert dict(net.groupby("part_id")["quantity"].sum()) == {part: left for part, left in balance.items() if left}


def test_issues_written_as_negative_are_not_taken_for_returns(read):
    files = {"orders.csv": orders(*["1,2024-03-01,A,2-"] * 5, "2,2024-03-02,A,1")}
    with pytest.raises(InputError, match="flip_sign = true"):
        read(files)
    assert read(files, sources={"orders": {"flip_sign": True}}).rows("orders", "quantity") == [2, 2, 2, 2, 1]


def test_of_daily_snapshots_the_latest_counts_and_other_dates_are_in_doubt(read):
    days = "Date,part,qty\n2024-03-01,A,3\n2024-03-02,A,4\n"
    assert read({"stock.csv": days}).rows("stock", "on_hand") == [4]
    counted = read({"stock.csv": days + "2024-01-05,B,1\n2023-11-09,C,2\n"})
    assert counted.rows("stock", "on_hand") == [7, 1, 2]
    assert counted.doubted("stock_of_several_days") == {"A": (7, 0)}


def test_a_cancelled_status_is_demand_but_not_supply(read):
    text = "date,part,qty,status\n2024-03-01,A,2.5,Cancelled\n2024-03-02,A,1,Open\n"
    result = read({"orders.csv": text, "purchases.csv": text})
    assert result.rows("orders", "quantity") == [2.5, 1]
    assert result.rows("purchases", "quantity") == [1]


def test_a_negative_month_comes_off_earlier_ones_and_empty_ends_stay(read):
    result = read({"demand.csv": "part,2024-01,2024-02,2024-03,2024-04,2024-05\nA,0,5,-2,0,0\nB,0,0,0,0,0\n"})
    assert result.rows("demand", "period", "quantity") == [("2024-01-01", 0), ("2024-02-01", 3), ("2024-05-01", 0)]
    assert result.as_of == "2024-06-01"


def test_unknown_parts(read):
    lines = [f"1,2024-03-01,{part},1" for part in ("A", "OLD", "POST", "gift_10", "00b")]
    files = {"parts.csv": PARTS, "supersessions.csv": "old,new\nOLD,A\n", "orders.csv": orders(*lines)}
    with pytest.raises(InputError, match=r'(?s)3 of 6 rows.*exclude_parts = \["POST"'):
        read(files | {"orders.csv": orders(*lines, lines[0])})
    result = read(files, input=LENIENT | {"exclude_parts": ["POST", "gift_*"]})
    assert result.rows("orders", "part_id") == ["A", "OLD"]
    assert result.count("orders", "excluded", "not stock") == 2
    assert 'has "B"' in result.rows("rejected_rows", "reason")[0]
    assert read(files, input={"unknown_parts": "exclude"}).count("orders", "excluded") == 3


def test_the_share_of_rejected_rows_that_stops_a_run(read):
    good, bad = ["1,2024-03-01,A,1"], ["2,2024-03-01,A,lots"]
    result = read({"orders.csv": orders(*good * 19, *bad)})
    where = result.rows("rejected_rows", "table", "source", "row", "column", "value")
    assert where == [("orders", "orders.csv", 21, "quantity", "lots")]
    assert "1 row" in result.finding("rejected_rows")
    with pytest.raises(InputError, match=r'(?s)1 of 19 rows.*row 20, column "quantity".*max_rejected_share = 0\.06'):
        read({"orders.csv": orders(*good * 18, *bad)})


def test_demand_from_the_first_day_of_the_plan_is_not_used_even_to_net(read):
    text = orders("1,2024-03-31 23:59,A,5", "1,2024-04-01,A,-5", "2,2024-04-01,A,1")
    assert read({"orders.csv": text}, as_of="2024-04-01").rows("orders", "quantity") == [5]


def test_a_future_date_does_not_move_the_plan(read):
    result = read({"orders.csv": orders("1,2025-06-13,A,5", "2,2052-06-13,A,1")})
    assert (result.as_of, result.count("orders", "excluded", "future")) == ("2025-06-14", 1)
    assert result.rows("findings", "kind") == ["future_dates"]


def test_a_stray_year_does_not_stretch_the_history(read):
    lines = [f"{n},{dt.date(2020, 1, 1) + dt.timedelta(n)},A,1" for n in range(500)]
    result = read({"orders.csv": orders(*lines, "x,2002-01-05,A,1", "y,2024-01-05,A,1")})
    assert result.rows("rejected_rows", "row") == [502, 503]
    assert result.as_of == "2021-05-15"


@pytest.mark.parametrize(("stated", "as_of"), [({}, "2025-06-15"), ({"as_of": "2025-06-10"}, "2025-06-10")])
def test_a_period_that_is_not_over_is_left_out(read, stated, as_of):
    result = read({"demand.csv": "part,2025-05,2025-06,2025-07\nA,30,12,\n"}, **stated)
    assert result.rows("demand", "period", "period_days") == [("2025-05-01", 31)]
    assert (result.as_of, result.count("demand", "excluded", "not over")) == (as_of, 1)
    assert result["findings"].empty


def test_a_thin_last_period_is_left_out(read):
    text = "part,2024-01,2024-02,2024-03\n" + "".join(f"P{n},1,1,{int(n < 5)}\n" for n in range(30))
    thin = read({"demand.csv": text})
    assert "from 2024-03-01" in thin.finding("incomplete_period")
    assert max(thin.rows("demand", "period")) == "2024-02-01"
    assert not read({"demand.csv": text}, as_of="2024-03-01").finding("incomplete_period")


def test_a_stale_export(read):
    files = {"orders.csv": orders("1,2025-05-31,A,5")}
    assert "14 days before today" in read(files).finding("stale_export")
    assert "8 days" in read(files, as_of="2025-06-09").finding("stale_export")
    assert not read(files, as_of="2025-06-08").finding("stale_export")


def test_defaults_fill_gaps_only(read):
    defaults = {"lead_time_days": 30, "supplier": "Acme", "support_end_date": dt.date(2030, 1, 1)}
    result = read({"parts.csv": PARTS + "C,3,\n"}, defaults=defaults)
    assert result.rows("parts", *defaults) == [(days, "Acme", "2030-01-01") for days in (10, 20, 30)]


@pytest.mark.parametrize(
    ("defaults", "message"), [({"lead_time": 3}, "Did you mean lead_time_days"), ({"unit_cost": -1}, "below 0")]
)
def test_bad_defaults(read, defaults, message):
    with pytest.raises(InputError, match=message):
        read({"parts.csv": PARTS}, defaults=defaults)


def test_parts_from_the_order_lines_or_from_defaults_alone(read):
    lines = "".join(f"2024-03-01,A,1,{price}\n" for price in (0, 0, 2, 3, 40))
    files = {"orders.csv": f"date,part,qty,price\n{lines}2024-03-01,B,1,0\n"}
    derived = read(files, sources={"parts": {"path": "orders.csv"}})
    assert derived.rows("parts", "part_id", "unit_cost") == [("A", 3), ("B", 0)]
    assert read(files, defaults={"unit_cost": 9}).rows("parts", "part_id", "unit_cost") == [("A", 9), ("B", 9)]
