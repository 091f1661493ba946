"""Numbers, dates and periods."""

import pytest

from spareflow.errors import InputError

LENIENT = {"max_rejected_share": 1}


@pytest.fixture
def column(read, as_csv):
    """Reads values as one column of `parts`; a rejected one comes back as `rejected`."""

    def column(name, values, header=None, separator=";", **formats):
        cost = [] if name == "unit_cost" else ["1"]
        rows = [["part_id", header or name, *["unit_cost"] * len(cost)]]
        rows += [[f"P{number}", value, *cost] for number, value in enumerate(values)]
        result = read({"parts.csv": as_csv(rows, separator)}, input=LENIENT | formats)
        found = dict(result.rows("parts", "part_id", name))
        return [found.get(f"P{number}", "rejected") for number in range(len(values))]

    return column


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (["1,234.50", "1,200", "$7", ".5", "1e3", "12,34,567.00"], [1234.5, 1200, 7, 0.5, 1000, 1234567]),
        (["1.234,50 €", "1.200", "12,- €", "1\u00a0234,5", "1,5E+02"], [1234.5, 1200, 12, 1234.5, 150]),
        (["0.125", "1.200"], [0.125, 1.2]),
        (["₩1,200,000", "3,500원", "１２"], [1_200_000, 3500, 12]),
        (["ca. 5", "5-7", "1.2.3", "12 34", "inf", "1e999", "5 boxes", "#N/A", "-1", "1_000"], ["rejected"] * 10),
    ],
)
def test_money(column, written, expected):
    assert column("unit_cost", written) == expected


@pytest.mark.parametrize(("value", "separator"), [("1,200", ";"), ("1.200", ";"), ("1,200", ","), ("1.200", ",")])
def test_a_doubtful_mark_stops_and_names_the_setting(column, value, separator):
    with pytest.raises(InputError, match=rf'(?s)parts.csv, row 3, column "unit_cost": "{value}" could be.*decimal = '):
        column("unit_cost", ["5", value], separator=separator)
    assert column("unit_cost", ["5", value], separator=separator, decimal=value[1]) == [5, 1.2]


def test_commas_between_fields_imply_decimal_points(column):
    assert column("unit_cost", ["5", "1.125"], separator=",") == [5, 1.125]


def test_a_neighbouring_column_settles_the_mark(read):
    result = read({"parts.csv": "part_id;unit_cost;moq\nA;2,50;1.200\n"})
    assert result.rows("parts", "unit_cost", "min_order_quantity") == [(2.5, 1200)]


def test_two_marks_in_a_column_stop_unless_one_is_a_rare_slip(column):
    with pytest.raises(InputError, match=r'"2\.5" and "3,5" in row 3 are written in different ways'):
        column("unit_cost", ["2.5", "3,5"])
    assert column("unit_cost", ["2.5"] * 99 + ["3,5"])[-2:] == [2.5, "rejected"]


def test_two_currencies_stop(column):
    with pytest.raises(InputError, match="different currencies"):
        column("unit_cost", ["$5", "6", "7 €"])


@pytest.mark.parametrize(
    ("header", "days"),
    [
        ("Lead time", 3),
        ("Lead Time (weeks)", 21),
        ("LeadTimeWeeks", 21),
        ("lead_time_months", 91.25),
        ("Lead time (working days)", 4.2),
        ("Lieferzeit in Wochen", 21),
        ("리드타임(개월)", 91.25),
        ("Plazo de entrega (días)", 3),
    ],
)
def test_lead_time_units_of_the_header(column, header, days):
    assert column("lead_time_days", ["3"], header) == [pytest.approx(days)]


def test_a_cells_own_unit_outranks_the_header(column):
    assert column("lead_time_days", ["2", "10 days", "n/a"], "Lead time (weeks)") == [14, 10, None]


def test_a_unit_from_the_settings(read):
    result = read({"parts.csv": "part,cost,LT\nA,1,2\n"}, sources={"parts": {"units": {"lead_time_days": "weeks"}}})
    assert result.rows("parts", "lead_time_days") == [14]


def test_shares(column):
    assert column("holding_rate", ["0.2", "25%", "20"]) == [0.2, 0.25, "rejected"]
    assert column("min_fill_rate", ["95", "1"], "Min fill rate (%)") == pytest.approx([0.95, 0.01])
    with pytest.raises(InputError, match="could be a percentage"):
        column("min_fill_rate", ["0.95"], "Min fill rate (%)")


def test_whole_numbers_and_choices(column):
    assert column("lead_time_phases", ["2.0", "2.5", "0"]) == [2, "rejected", "rejected"]
    assert column("method", ["Last Buy", "REORDER", "", "guess"]) == ["last_buy", "reorder", None, "rejected"]


def test_flags(read):
    lives = read({"lifetimes.csv": "part,Age (km),failed\nA,1,F\nA,2,S\nA,3,Yes\nA,4,0.0\nA,5,TRUE\n"})
    assert lives.rows("lifetimes", "failed") == [True, False, True, False, True]
    assert set(lives.rows("lifetimes", "age_unit")) == {"km"}
    assert read({"lifetimes.csv": "part,age,failed\nA,1,f\nA,2,t\n"}).rows("lifetimes", "failed") == [False, True]


def test_spellings_of_one_day(column):
    spellings = (
        "2024-03-05|2024/3/5|2024. 3. 5.|20240305|5-Mar-24|05MAR2024|March 5th, 2024|Tue, 5 Mar 2024|5. März 2024|"
        "5 de marzo de 2024|2024년 3월 5일|45356|45356.75|2024-03-05T23:30:00+09:00|2024-03-05 오후 3:10"
    )
    assert set(column("last_order_date", spellings.split("|"))) == {"2024-03-05"}


def test_what_is_no_date(column):
    assert column("last_order_date", ["2024-02-30", "soon", "12", "2024-03", "2024-03-05 25:00"]) == ["rejected"] * 5
    assert column("last_order_date", ["9999-12-31", "00.00.0000", "1900-01-01", "-"]) == [None] * 4


def test_one_date_decides_the_order_for_its_whole_column(column):
    assert column("last_order_date", ["03/04/2024", "13/04/2024"]) == ["2024-04-03", "2024-04-13"]
    assert column("last_order_date", ["03/04/2024", "04/13/2024"]) == ["2024-03-04", "2024-04-13"]
    assert column("last_order_date", ["03.04.2024"]) == ["2024-04-03"]


@pytest.mark.parametrize(
    ("written", "order", "first"),
    [
        (["03/04/2024", "05/04/2024"], "mdy", "2024-03-04"),
        (["24.03.05", "24.03.17"], "ymd", "2024-03-05"),
        (["13/04/2024", "04/13/2024"], "dmy", "2024-04-13"),
    ],
)
def test_a_doubtful_order_stops_and_names_the_setting(column, written, order, first):
    with pytest.raises(InputError, match=r"(?s)parts\.csv, row 2.*date_order = "):
        column("last_order_date", written)
    assert column("last_order_date", written, date_order=order)[0] == first


def test_other_days_files_settle_the_order(read):
    files = {f"orders/{n}.csv": f"date,part,qty\n{day}/04/2024 1:05 PM,A,1\n" for n, day in enumerate(["12", "13"])}
    assert read(files).rows("orders", "order_date") == ["2024-04-12 13:05", "2024-04-13 13:05"]


@pytest.mark.parametrize(
    ("periods", "start", "days"),
    [
        *((label, "2024-02-01", 29) for label in ("2024-02", "202402", "FEB24", "Feb-2024", "02/2024", "2024년 2월")),
        ("2024", "2024-01-01", 366),
        ("Q2 2024", "2024-04-01", 91),
        ("2024-W05", "2024-01-29", 7),
        ("2022-01-01|2023-01-01", "2022-01-01", 365),
        ("01/02/2024|01/03/2024", "2024-02-01", 29),
        ("02/01/2024|03/01/2024", "2024-02-01", 29),
        ("2024-02-29|2024-03-31", "2024-02-01", 29),
        ("2024-01-08|2024-01-22", "2024-01-08", 7),
        ("2024-01-08|2024-01-10", "2024-01-08", 1),
    ],
)
def test_periods(read, periods, start, days):
    text = "part,period,qty\n" + "".join(f"A,{period},1\n" for period in periods.split("|"))
    assert read({"demand.csv": text}).rows("demand", "period", "period_days")[0] == (start, days)


def test_year_and_month_in_two_columns(read):
    assert read({"demand.csv": "Part,Year,Month,Qty\nA,2024,3,5\n"}).rows("demand", "period") == ["2024-03-01"]
