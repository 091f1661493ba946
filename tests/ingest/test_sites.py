"""Which site a row belongs to."""

import pytest

from spareflow.errors import InputError

PARTS = "part_id,unit_cost,lead_time_days\nA,1,10\nB,1,10\n"
SITES = "Warehouse,Parent,Transit time\nWH,,\nNorth,wh,2\n"
STOCK = "Material,Plant,Storage location,On hand\nA,WH,0001,5\nA,WH,0002,2\nA,NORTH,0001,4\nB,NORTH,0001,9\n"


def test_without_a_sites_table_all_are_added_up_and_a_note_says_so(read):
    result = read({"parts.csv": PARTS, "stock.csv": STOCK})
    assert result.rows("stock", "part_id", "site_id", "on_hand") == [("A", None, 11), ("B", None, 9)]
    assert 'stock names 2 sites under "Plant" (NORTH, WH)' in result.finding("several_sites")


def test_with_one_each_site_keeps_its_stock_under_its_listed_name(read):
    result = read({"parts.csv": PARTS, "stock.csv": STOCK, "sites.csv": SITES})
    assert result.rows("stock", "part_id", "site_id", "on_hand") == [
        ("A", "WH", 7),
        ("A", "North", 4),
        ("B", "North", 9),
    ]
    assert result.rows("sites", "supplied_by", "transfer_days") == [(None, None), ("WH", 2)]
    assert result["findings"].empty


def test_the_column_that_names_the_sites_is_taken_and_a_shelf_lies_in_its_site(read):
    stock = "Item,Plant,Location,On hand\nA,1000,WH/Stock/Shelf 1,5\nA,1000,WH/Stock,1\nA,1000,North/Stock,4\n"
    assert read({"stock.csv": stock, "sites.csv": SITES}).rows("stock", "site_id", "on_hand") == [
        ("WH", 6),
        ("North", 4),
    ]


def test_a_wide_sheet_of_demand_keeps_its_sites(read):
    demand = "Part,Branch,2025-04,2025-05\nA,WH,1,2\nA,North,3,4\n"
    rows = read({"demand.csv": demand, "sites.csv": SITES}).rows("demand", "site_id", "quantity")
    assert sorted(rows) == [("North", 3), ("North", 4), ("WH", 1), ("WH", 2)]
    assert read({"demand.csv": demand}).rows("demand", "quantity") == [4, 6]


def test_a_return_undoes_its_own_sites_demand(read):
    orders = "order_date,part_id,quantity,Warehouse\n2025-06-01,A,3,WH\n2025-06-02,A,3,North\n2025-06-03,A,-3,WH\n"
    assert read({"orders.csv": orders, "sites.csv": SITES}).rows("orders", "site_id", "quantity") == [("North", 3)]


def test_a_file_for_each_site_needs_no_setting(read):
    files = {f"stock/{site}.csv": f"part_id,site_id,on_hand\nA,{site},3\n" for site in ("WH", "North")}
    assert sorted(read(files | {"sites.csv": SITES}).rows("stock", "site_id")) == ["North", "WH"]


def test_a_row_of_an_unknown_site_is_rejected_and_one_without_a_site_is_reported(read):
    stock = "part_id,site_id,on_hand\nA,WH,1\nA,East,2\nB,,3\n"
    result = read({"stock.csv": stock, "sites.csv": SITES}, input={"max_rejected_share": 0.5})
    assert result.rows("rejected_rows", "row", "column", "value") == [(3, "site_id", "East")]
    assert "1 row without a site counted for WH" in result.finding("no_site")
    with pytest.raises(InputError, match=r'exclude = \{ "site_id" = \["East"\] \}'):
        read({"stock.csv": stock, "sites.csv": SITES})


@pytest.mark.parametrize(
    ("files", "fault"),
    [
        (
            {"sites.csv": SITES.replace("wh", "East")},
            'sites.csv, row 3, column "Parent", value "East": It is not a site',
        ),
        ({"sites.csv": SITES.replace("WH,,", "WH,North,")}, "row 2.*No chain leads from North, WH to a site that buys"),
        (
            {"sites.csv": SITES, "stock.csv": "part_id,on_hand\nA,1\n"},
            "stock.csv, row 1: no column says which of the 2",
        ),
    ],
)
def test_a_network_that_does_not_hang_together_is_refused(read, files, fault):
    with pytest.raises(InputError, match=fault):
        read(files)


def test_an_override_for_the_site_that_buys_is_one_override_with_or_without_its_name(read):
    overrides = "part_id,site_id,reorder_point\nA,WH,3\nA,,3\nA,North,1\n"
    rows = read({"overrides.csv": overrides, "sites.csv": SITES}).rows("overrides", "site_id", "reorder_point")
    assert rows == [(None, 3), ("North", 1)]


def test_transfers_without_sites_are_kept_for_the_company(read):
    result = read({"parts.csv": PARTS, "transfers.csv": "Item,From warehouse,To warehouse,Qty\nA,WH,North,2\n"})
    assert result.rows("transfers", "part_id", "quantity") == [("A", 2)]
