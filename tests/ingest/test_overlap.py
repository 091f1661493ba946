"""Several files of one table."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spareflow.errors import InputError

lines_of_a_day = st.lists(st.tuples(st.sampled_from("AB"), st.integers(1, 2)), max_size=4)


@settings(derandomize=True, deadline=None, database=None, max_examples=25)
@given(st.lists(lines_of_a_day, min_size=2, max_size=6), st.integers(1, 4), st.booleans())
def test_rolling_exports_give_each_true_line_once(read, as_csv, days, window, numbered):
    """Each night's file holds the last few days, and only the morning of the newest."""
    lines = [[(f"2024-03-0{n + 1}", part, qty, n) for part, qty in day] for n, day in enumerate(days)] + [[]]
    header = ["date", "part", "qty", "order" if numbered else "remark"]
    files = {}
    for night in range(len(lines)):
        whole_days = [line for day in lines[max(0, night - window) : night] for line in day]
        files[f"orders/{night}.csv"] = as_csv([header, *whole_days, *lines[night][:2]])
    expected = [line[:3] for day in lines for line in day]
    assert read(files).rows("orders", "order_date", "part_id", "quantity") == expected


def test_the_later_export_of_a_line_wins(read):
    header = "order,date,part,qty,status\n"
    files = {
        "orders/31.01.2024.csv": header + "1,2024-01-30,A,5,open\n",
        "orders/01.02.2024.csv": header + "1,2024-01-30,A,4,shipped\n",
        "purchases/1.csv": "part,date,qty,received\nA,2024-01-02,9,\n",
        "purchases/2.csv": "part,date,qty,received\nA,2024-01-02,9,2024-02-01\n",
        "demand/1.csv": "part,month,qty\nA,2024-01,3\n",
        "demand/2.csv": "part,month,qty\nA,2024-01,8\n",
    }
    result = read(files)
    assert result.rows("orders", "quantity", "status") == [(4, "shipped")]
    assert result.rows("purchases", "receipt_date") == ["2024-02-01"]
    assert result.rows("demand", "quantity") == [8]


def test_branches_that_agree_on_a_line_by_chance_keep_it(read):
    files = {
        f"orders/{branch}.csv": "date,part,qty\n" + "".join(f"2024-03-01,{part},1\n" for part in parts)
        for branch, parts in {"north": "ABCD", "south": "AXYZ"}.items()
    }
    assert len(read(files)["orders"]) == 8
    assert len(read(files, sources={"orders": {"overlapping": True}})["orders"]) == 7


def test_only_the_latest_stock_counts_in_all_its_warehouses(read):
    files = {
        "stock/east-20240301.csv": "part,qty\nA,50\nGONE,1\n",
        "stock/east-20240302.csv": "part,qty\nA,3\n",
        "stock/west-20240302.csv": "part,qty\nA,4\n",
    }
    assert read(files).rows("stock", "part_id", "on_hand") == [("A", 7)]


def test_undated_stock_files_need_the_setting(read):
    files = {"stock/1.csv": "part,qty\nA,3\n", "stock/2.csv": "part,qty\nA,4\n"}
    with pytest.raises(InputError, match="overlapping = false"):
        read(files)
    for overlapping, on_hand in ((False, 7), (True, 4)):
        assert read(files, sources={"stock": {"overlapping": overlapping}}).rows("stock", "on_hand") == [on_hand]


def test_names_that_do_not_show_the_latest(read):
    with pytest.raises(InputError, match="year first"):
        read({"stock/01-02-2024.csv": "part,qty\nA,3\n", "stock/02-01-2024.csv": "part,qty\nA,4\n"})
