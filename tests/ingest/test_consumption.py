"""Demand from lists of movements, and quantities and costs in one unit and currency."""

import random

import pytest

from spareflow.errors import InputError
from spareflow.ingest import ingest
from spareflow.settings import Settings

PARTS = "part_id,unit_cost,lead_time_days\nA,20,14\nB,5,7\n"
ORDERS = "order_date,part_id,quantity\n2025-06-10,A,2\n2025-06-14,B,3\n"


def movements(read, header, *lines, **settings):
    return read(
        {"orders.csv": "\n".join([f"Date,Part,{header}", *(f"2025-06-14,A,{line}" for line in lines)])}, **settings
    )


@pytest.mark.parametrize(
    ("header", "lines"),
    [
        ("Movement type,Qty", ["261,-10", "262,3", "101,40", "311,-9", "311,9", "551,-2", "702,-1"]),
        ("Movement type,Qty", ["261,10", "262,3", "101,40", "311,9"]),
        ("BwA,Qty", ["201 WA für Kostenstelle,10-", "202 WR für Kostenstelle,3"]),
        ("Type,Qty", ["Issue,10", "Return,3", "Receipt,40", "Transfer out,9", "Adjustment,2"]),
        ("Transaction type,Qty", ["OUT,-10", "OUT,3", "IN,40"]),
        ("구분,Qty", ["출고,10", "반품,3", "입고,40"]),
        ("Status,Qty", ["Shipped,4", "Cancelled,3", "Quotation Sent,50", "Draft,50", "Angebot,50"]),
        ("Document type,Qty", ["Order,10", "Credit memo,3", "Quote,50"]),
    ],
)
def test_demand_is_issues_less_reversals(read, header, lines):
    result = movements(read, header, *lines)
    assert result["orders"]["quantity"].sum() == 7
    assert result["findings"].empty


@pytest.mark.parametrize("flip_sign", [False, True])
def test_the_issues_show_the_sign_whatever_the_setting(read, flip_sign):
    result = movements(read, "MvT,Qty", "261,-10", "101,40", sources={"orders": {"flip_sign": flip_sign}})
    assert result.rows("orders", "quantity") == [10]


def test_a_movement_type_of_the_companys_own_is_warned_of_until_it_has_a_meaning(read):
    result = movements(read, "MvT,Qty", "261,-10", "Z61,-4")
    assert result.rows("orders", "quantity") == [10]
    assert '"Z61"' in result.finding("unknown_label")
    meanings = {"movement_type": {"issue": ["Z61", "551"]}}
    told = movements(read, "MvT,Qty", "261,-10", "Z61,-4", "551,-1", sources={"orders": {"meanings": meanings}})
    assert told.rows("orders", "quantity") == [10, 4, 1]


def test_a_list_of_receipts_alone_is_not_passed_in_silence(read):
    assert "every row was left out" in movements(read, "MvT,Qty", "101,40").finding("empty_table")


def test_a_voucher_that_moves_stock_nets_to_what_it_issued(read):
    lines = ["Stock Entry,S1,0,-12", "Stock Entry,S1,12,0", "Stock Entry,S2,0,-5", "Stock Entry,S3,8,0"]
    text = "Date,Item,Voucher Type,Voucher #,In Qty,Out Qty\n" + "\n".join(f"2025-06-14,A,{line}" for line in lines)
    assert read({"ledger.csv": text}).rows("orders", "order_id", "quantity") == [("S2", 5)]


def test_moves_between_locations_of_unknown_names_stop(read):
    text = "Date,Reference,Product,From,To,Quantity\n2025-06-14,OUT/1,A,Lager,Asiakkaat,2\n"
    with pytest.raises(InputError, match=r"no row under \"To\" goes to a customer"):
        read({"moves.csv": text})
    meanings = {"to_location": {"issue": ["Asiakkaat"]}}
    assert read({"moves.csv": text}, sources={"orders": {"meanings": meanings}}).rows("orders", "quantity") == [2]


@pytest.mark.parametrize("seed", range(10))
def test_daily_lists_of_movements_that_overlap_give_the_issues_that_stand(read, as_csv, seed):
    rng, rows, used = random.Random(seed), [], 0
    for day in range(1, 15):
        amount, kind = rng.randint(1, 9), rng.choice(["261", "601", "101", "311", "reversed"])
        postings = (
            [("201", -amount), ("202", amount)]
            if kind == "reversed"
            else [(kind, amount * (1 if kind == "101" else -1))]
        )
        rows += [[f"2025-06-{day:02}", f"49{day}{at}", "A", *posting] for at, posting in enumerate(postings)]
        used += amount * (kind in ("261", "601"))
    header, cut = ["Posting Date", "Material Document", "Material", "MvT", "Quantity"], rng.randint(3, len(rows) - 3)
    files = {"MB51_1.csv": as_csv([header, *rows[: cut + 2]]), "MB51_2.csv": as_csv([header, *rows[cut:]])}
    assert read(files)["orders"]["quantity"].sum() == used


@pytest.mark.parametrize(
    ("header", "lines", "settings", "amounts"),
    [
        ("Qty,UOM,Conversion factor", ["2,Box,25", "3,Nos,1"], {}, [50, 3]),
        ("Qty,UOM,Base qty", ["2,Box,50", "3,Box,", "4,EA,4"], {}, [50, 75, 4]),
        ("Qty,UOM,Units per box", ["2,Box,25", "3,EA,25"], {}, [50, 3]),
        ("Qty,Units per box", ["2,25"], {}, [2]),
        ("Qty,UOM", ["2,EA", "3,PC", "4,Stück", "5,"], {}, [2, 3, 4, 5]),
        ("Qty,UOM", ["2,Dozen", "3,Box of 10", "4,Units"], {}, [24, 30, 4]),
        ("Qty,UOM,Base unit", ["500,G,KG", "2,kg,KG"], {}, [0.5, 2]),
        ("Qty,UOM", ["2,Drum", "3,Drum"], {}, [2, 3]),
        ("Qty,UOM", ["2,BOX", "3,EA"], {"box": 25}, [50, 3]),
        ("Qty,UOM", ["2,BOX", "3,EA"], {"BOX": {"A": 6, "B": 9}}, [12, 3]),
        ("Qty,UOM,Base unit", ["2,BOX,BOX", "50,EA,BOX"], {"BOX": 25}, [2, 2]),
    ],
)
def test_quantities_are_turned_into_the_stock_unit(read, header, lines, settings, amounts):
    result = movements(read, header, *lines, input={"unit_factors": settings})
    assert result.rows("orders", "quantity") == amounts
    assert result["findings"].empty


@pytest.mark.parametrize(
    "files",
    [
        {
            "orders.csv": "Date,Part,Qty,Unit\n2025-06-14,A,2,Roll\n2025-06-14,A,9,m\n"
            "2025-06-14,A,9,m\n2025-06-14,B,1,m\n"
        },
        {"parts.csv": "Part,Cost,UOM\nA,1,m\n", "purchases.csv": "Part,Qty,UOM\nA,2,Roll\n"},
        {"stock.csv": "Part,Qty,UOM\nA,1,EA\n", "demand.csv": "Part,UOM,2025-04,2025-05\nA,Roll,2,3\n"},
        {"purchases.csv": "Part,Qty,UOM\nA,2,Pallet Roll\nB,2,EA\n"},
    ],
)
def test_a_unit_without_a_factor_flags_its_part(read, files):
    [(part, kind, mend)] = read(files).rows("doubts", "part_id", "kind", "mend")
    assert (part, kind) == ("A", "unit_mismatch")
    assert mend.startswith("Give it as input.unit_factors.")
    assert 'Roll"' in mend


def test_open_and_received_boxes_and_their_price_are_converted_by_the_parts_list(read):
    parts = "Part,Cost,UOM,Purchase UOM,Conversion factor\nA,,EA,Box,25\n"
    result = read({"parts.csv": parts, "purchases.csv": "Part,Qty,Received qty,UOM,Price\nA,4,1,Box,50\n"})
    assert result.rows("purchases", "quantity", "open_quantity") == [(100, 75)]
    assert result.rows("parts", "unit_cost", "cost_basis") == [(2, "its latest purchase")]


def test_costs_in_other_currencies_are_converted_or_flagged(read):
    files = {"parts.csv": "Part,Price,Currency\nA,20,EUR\nB,55000,KRW\nC,10,usd\nD,3,€\n"}
    assert read(files).rows("doubts", "kind", "part_id") == [("currency_mismatch", "B"), ("currency_mismatch", "C")]
    result = read(files, input={"currency_rates": {"KRW": 0.0006, "USD": 0.9}})
    assert result.rows("parts", "unit_cost") == pytest.approx([20, 33, 9, 3])
    assert result["findings"].empty
    rated = read({"parts.csv": "Part,Price,Currency,Exchange rate\nA,20,EUR,1\nB,10,USD,0.9\n"})
    assert rated.rows("parts", "unit_cost") == [20, 9]


def test_currencies_written_in_the_cells_are_converted_by_the_setting(read):
    files = {"parts.csv": "Part,Price\nA,€20\nB,55000 KRW\n"}
    with pytest.raises(InputError, match="currency_rates"):
        read(files)
    assert read(files, input={"currency_rates": {"KRW": 0.0006}}).rows("parts", "unit_cost") == pytest.approx([20, 33])


def test_a_missing_cost_comes_from_stock_then_purchases_then_the_defaults(read):
    files = {
        "parts.csv": "Part,Cost\nA,\nB,0\nC,\nD,7\n",
        "stock.csv": "Part,Qty,Stock value\nA,1,10\nA,3,50\nB,0,0\nD,1,9\n",
        "purchases.csv": "Part,Date,Qty,Price,Status\nA,2025-06-01,1,99,\nB,2025-06-01,1,4,\n"
        "B,2025-05-01,1,3,\nB,2025-06-09,1,8,Draft\n",
    }
    result = read(files, defaults={"unit_cost": 1})
    expected = [(15, "its stock value"), (4, "its latest purchase"), (1, None), (7, None)]
    assert result.rows("parts", "unit_cost", "cost_basis") == expected
    assert "2 parts (A, B)" in result.finding("cost_derived")


@pytest.mark.parametrize(
    ("files", "setting"),
    [
        ({"stock.csv": "Part,Qty,Stock value\nA,1,10\nB,2,8\n"}, "lead_time_days"),
        ({"stock.csv": "Part,Qty,Stock value\nA,1,10\nB,0,0\n"}, "unit_cost"),
        ({"parts.csv": "Part,Lead time\nA,7\nB,7\n"}, "unit_cost"),
    ],
)
def test_what_no_file_gives_is_asked_for_alone(write, files, setting):
    folder = str(write(files | {"orders.csv": ORDERS}))
    with pytest.raises(InputError) as error:
        ingest(folder, Settings())
    assert [line.split()[0] for line in str(error.value).partition("[defaults]\n")[2].splitlines()] == [setting]
    assert len(ingest(folder, Settings(defaults={"unit_cost": 1, "lead_time_days": 30})).tables["parts"]) == 2


def test_padded_material_numbers_meet_their_plain_form(read):
    files = {"parts.csv": f"MATNR,STPRS\n{'4711':0>18},3\n", "MB52.csv": "Material,Unrestricted\n4711,2\n"}
    assert read(files).rows("parts", "part_id") == ["4711"]


def test_a_column_of_machines_is_no_unit_of_measure(read):
    assert movements(read, "Qty,Unit", "2,Truck 12", "3,Truck 7")["findings"].empty


def test_another_systems_movement_codes_are_not_taken_for_saps(read):
    result = movements(read, "Transaction type,Qty", "31,4", "Counter sale,3")
    assert result.rows("orders", "quantity") == [4, 3]
    assert '"31", "Counter sale"' in result.finding("unknown_label")


def test_a_list_of_movements_without_their_types_is_read_only_if_all_went_out(read):
    text = "Posting Date,Material,Quantity\n2025-06-13,A,-2\n2025-06-14,A,-3\n"
    result = read({"MB51.csv": text})
    assert result.rows("orders", "quantity") == [2, 3]
    assert "no column for movement_type" in result.finding("absent_column")
    with pytest.raises(InputError, match="add their types"):
        read({"MB51.csv": text + "2025-06-14,A,40\n"})


def test_an_issue_without_a_quantity_is_a_fault_in_a_report_too(read):
    text = "Posting Date,MvT,Material,Quantity\n2025-06-13,261,A,\n2025-06-14,261,A,-3\n"
    with pytest.raises(InputError, match=r"row 2.*It is empty"):
        read({"MB51.csv": text})


def test_without_a_parts_list_numbers_that_lost_their_zeros_are_warned_of(read):
    files = {
        "stock.csv": "Part,Qty,Stock value\n0042,1,10\nB,1,5\n",
        "purchases.csv": "Part,Qty,Price\n42,5,10\nB,1,5\n",
    }
    assert '"0042" in stock and "42" in purchases' in read(files).finding("unknown_parts")


def test_a_part_that_the_inventory_sheet_lacks_is_still_bought(read):
    inventory = "Part,Qty,Cost,Supplier,Status\nA,3,20,Alder,Obsolete\n"
    result = read({"inventory.csv": inventory, "orders.csv": ORDERS}, defaults={"unit_cost": 1})
    assert result.rows("parts", "part_id", "unit_cost", "status") == [("A", 20, "discontinued"), ("B", 1, None)]


@pytest.mark.parametrize(
    ("header", "lines"),
    [
        ("Qty,Operation", ["3,Issue", "100,Receipt", "4,Issue"]),
        ("Qty,Mvmt", ["-7,261", "100,101", "-9,311"]),
        ("Qty,Stage", ["3,Won", "4,Won", "50,Quoted"]),
        ("Qty,Packaging", ["4,EA", "0.25,Dozen"]),
    ],
)
def test_a_column_under_an_unknown_header_is_told_by_its_values(read, header, lines):
    result = movements(read, header, *lines)
    assert result["orders"]["quantity"].sum() == 7
    assert header.split(",")[1] in result.finding("recognised_column")


def test_one_telling_word_among_unknown_ones_is_warned_of(read):
    result = movements(read, "Qty,Stage", "3,Gold", "4,Silver", "50,Quoted")
    assert result["orders"]["quantity"].sum() == 57
    assert '"Stage"' in result.finding("unused_column")


@pytest.mark.parametrize(
    ("header", "lines"),
    [
        ("In,Out", ["100,", ",7"]),
        ("Type,Qty", ["Issue,-7", "Return,-5"]),
        ("Belegart,Qty", ["Auftrag,7", "Lieferschein,7", "Rechnung,7"]),
    ],
)
def test_what_came_in_went_back_or_is_listed_twice_is_no_demand(read, header, lines):
    assert movements(read, header, *lines).rows("orders", "quantity") == [7]


def test_forecasts_beside_actuals_in_a_wide_sheet_are_no_demand(read):
    text = "Part,Measure,2025-03,2025-04\nA,Actual,2,4\nA,Forecast,7,8\n"
    assert read({"demand.csv": text}).rows("demand", "quantity") == [2, 4]


def test_a_rate_that_is_quoted_the_other_way_round_is_not_applied(read):
    result = read({"parts.csv": "Part,Cost,Currency,Exchange rate\nA,20,USD,1\nB,27000,KRW,1350\n"})
    assert result.rows("parts", "unit_cost") == [20, 27000]
    assert "KRW" in result.finding("currency_mismatch")


def test_units_in_a_header_or_a_column_of_their_own(read):
    text = "Part,Cost (USD),Per,Lead time,Lead time unit\nA,200,100,2,weeks\nB,4,1,3,days\n"
    result = read({"parts.csv": text}, input={"currency_rates": {"USD": 0.5}})
    assert result.rows("parts", "unit_cost", "lead_time_days") == [(1, 14), (2, 3)]


def test_store_numbers_are_not_taken_for_movement_types(read):
    result = movements(read, "Qty,Store", "3,101", "4,201")
    assert result.rows("orders", "quantity") == [3, 4]
    assert list(result["findings"].kind) == ["several_sites"]
