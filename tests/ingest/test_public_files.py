"""Four public files, as their owners saved them, with the settings that the manual gives."""

import re
import tomllib

import pandas as pd
import pytest

from pipeline import ROOT, shared


@pytest.fixture
def read_public(read):
    def read_public(name):
        blocks = re.findall(r"(?s)```toml\n(.*?)```", (ROOT / "docs/your-data.md").read_text(encoding="utf-8"))
        [settings] = [block for block in blocks if f'"{name}"' in block]
        assert len(settings.splitlines()) <= 15
        return read({name: shared(f"data/{name}").read_bytes()}, **tomllib.loads(settings))

    return read_public


def test_raf_spares_equal_the_folder_prepared_from_them(read_public):
    result = read_public("raf-spares.xls")
    assert (len(result["parts"]), result.as_of, result.count("demand", "read")) == (5000, "2003-01-01", 5000 * 84)
    assert result.rows("parts", "unit_cost", "lead_time_days")[2] == (1.909, pytest.approx(11 * 365 / 12))
    prepared = pd.read_csv(shared("cases/raf/input/demand.csv"))
    ours = result["demand"].query("period < '2001-01-01'").groupby("part_id")["quantity"].sum().add_prefix("R")
    expected = prepared.groupby("part_id")["quantity"].sum()
    assert ours[expected.index].tolist() == expected.tolist()


def test_online_retail(read_public):
    result = read_public("online-retail.csv.gz")
    orders = result["orders"]
    assert result.count("orders", "read") == 541_909
    assert result["rejected_rows"].empty
    assert orders["quantity"].between(1, 10_000).all()
    assert not orders["part_id"].isin(["POST", "23843"]).any()
    assert orders["part_id"].isin(result["parts"].dropna(subset="lead_time_days")["part_id"]).all()


def test_car_parts(read_public):
    result = read_public("car-parts-monthly.csv")
    totals = pd.read_csv(shared("data/car-parts-monthly.csv"), index_col="month").sum()
    assert (len(result["parts"]), result["demand"]["period"].nunique()) == (2674, 51)
    assert dict(result["demand"].groupby("part_id")["quantity"].sum()) == dict(totals[totals > 0])


def test_scms_deliveries(read_public):
    result = read_public("scms-deliveries.csv")
    assert result.count("purchases", "read") == 10_324
    assert result["purchases"]["receipt_date"].notna().sum() == 4592 - 5
    assert result.count("purchases", "rejected") == result.count("purchases", "rejected", "received before") == 5
