"""Units, statuses, received quantities and validity dates mean the same in every table."""

import pytest

PARTS = {"parts.csv": "part_id,unit_cost,lead_time_days,base_unit\nA,10,28,EA\n"}
SITES = {"sites.csv": "site_id,supplied_by,transfer_days\nHUB,,\nVAN,HUB,2\n"}
ROWS = {
    "orders": ("part_id,order_date,site_id,quantity", "A,2025-05-02,VAN,3", "quantity"),
    "demand": ("part_id,period,site_id,quantity", "A,2025-04,VAN,3", "quantity"),
    "stock": ("part_id,site_id,on_hand", "A,VAN,3", "on_hand"),
    "purchases": ("part_id,order_date,due_date,quantity", "A,2025-06-01,2025-07-01,3", "open_quantity"),
    "transfers": ("part_id,from_site_id,to_site_id,quantity", "A,HUB,VAN,3", "quantity"),
    "needs": ("part_id,need_date,quantity", "A,2025-09-01,3", "quantity"),
    "schedule": ("part_id,month,demand", "A,2025-09,3", "demand"),
}


def one_row(read, table, header, value, **settings):
    columns, row, amount = ROWS[table]
    files = PARTS | SITES | {f"{table}.csv": f"{columns},{header}\n{row},{value}\n"}
    result = read(files, as_of="2025-06-15", **settings)
    return result, result.rows(table, amount)


@pytest.mark.parametrize("table", ROWS)
def test_three_dozen_are_36(read, table):
    result, amounts = one_row(read, table, "UoM", "Dozen")
    assert (amounts, result.doubted("unit_mismatch")) == ([36], {})


@pytest.mark.parametrize("table", ROWS)
def test_a_box_is_in_doubt_until_its_size_is_given(read, table):
    assert set(one_row(read, table, "UoM", "BOX")[0].doubted("unit_mismatch")) == {"A"}
    result, amounts = one_row(read, table, "UoM", "BOX", input={"unit_factors": {"BOX": 25}})
    assert (amounts, len(result["doubts"].query("kind == 'unit_mismatch'"))) == ([75], 0)


@pytest.mark.parametrize("table", ["purchases", "transfers", "needs"])
def test_only_what_has_not_arrived_is_open(read, table):
    assert one_row(read, table, "Received quantity", "1")[1] == [2]


@pytest.mark.parametrize("table", ["purchases", "transfers", "needs"])
def test_a_cancelled_line_is_not_open_and_an_unknown_status_is_in_doubt(read, table):
    assert sum(one_row(read, table, "Status", "Cancelled")[1]) == 0
    assert set(one_row(read, table, "Status", "Zq")[0].doubted("unknown_label")) == {"A"}


def test_of_several_prices_the_one_in_force_holds(read):
    breaks = (
        "part_id,min_quantity,unit_cost,Valid from,Valid to\n"
        "A,10,5,2023-01-01,2023-12-31\nA,10,8,2024-01-01,\nA,10,9,2025-01-01,\nA,10,9.5,2026-01-01,\n"
    )
    assert read(PARTS | {"price_breaks.csv": breaks}, as_of="2025-06-15").rows("price_breaks", "unit_cost") == [9]


def test_a_price_break_is_brought_to_one_unit_in_ones_own_currency(read):
    breaks = {"price_breaks.csv": "part_id,min_quantity,unit_cost,priced_per,currency\nA,200,1000,100,USD\n"}
    result = read(PARTS | breaks, input={"currency_rates": {"USD": 0.9}})
    assert result.rows("price_breaks", "min_quantity", "unit_cost") == [(200, 9)]
