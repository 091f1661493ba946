import datetime as dt
import os
import subprocess
import sys
import tomllib

import numpy as np
import openpyxl
import pandas as pd
import pytest

from pipeline import ROOT, publish_folder
from spareflow import InputError
from spareflow.explain.notices import notices
from spareflow.exports import write_workbook
from spareflow.notebook import plan_from_frames
from spareflow.plan import compare_runs, explain_part
from spareflow.report import render_report
from spareflow.settings import load_settings
from spareflow.storage import open_run
from spareflow.tables import PUBLISHED_TABLES

pytestmark = pytest.mark.long

EXAMPLE = ROOT / "data/example"
SETTINGS = {"as_of": "2026-01-01"}


def frames_in(folder):
    return {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}


def assert_same_tables(one, other, but=()):
    assert list(one.tables) == list(PUBLISHED_TABLES)
    for name in PUBLISHED_TABLES.keys() - set(but):
        first, second = (run.tables[name].drop(columns="run_id") for run in (one, other))
        pd.testing.assert_frame_equal(first, second, check_exact=True, obj=name)


def shop():
    """Three synthetic parts with a year of orders, all as text."""
    days = pd.date_range("2025-01-02", "2025-12-31", freq="3D")
    line = np.arange(len(days))
    orders = {"order_id": line, "order_date": days, "part_id": 101 + line % 3, "quantity": 1 + line % 4}
    tables = {
        "parts": {"part_id": [101, 102, 103], "unit_cost": [1.234, 200, 35], "lead_time_days": [30, 60, 14]},
        "orders": orders,
        "stock": {"part_id": [101, 102, 103], "on_hand": [0, 4, 50]},
    }
    return {name: pd.DataFrame(columns).astype(str) for name, columns in tables.items()}


@pytest.fixture(scope="module")
def example():
    return plan_from_frames(frames_in(EXAMPLE), tomllib.loads((EXAMPLE / "spareflow.toml").read_text()))


@pytest.fixture(scope="module")
def plain():
    return plan_from_frames(shop(), SETTINGS)


def test_the_example_gives_the_nightly_runs_tables_and_manifest(example, example_out):
    night = open_run(example_out)
    assert_same_tables(example, night)
    own = {"run_id", "created_at"}
    assert {key for key, value in example.manifest.items() if value != night.manifest[key]} - own == set()
    assert {"settings", "input_rows", "table_rows", "skipped_steps"} <= example.manifest.keys()
    assert set(example.tables["kpis_history"]["run_id"]) == {example.run_id}


def test_the_result_is_explained_rendered_and_compared_like_a_stored_run(example, example_out, tmp_path):
    night = open_run(example_out)
    assert explain_part(example, "K17-1007") == explain_part(night, "K17-1007")
    comparison = compare_runs(night, example)
    assert [len(comparison.settings), len(comparison.policies), len(comparison.proposals)] == [0, 0, 0]
    assert example.run_id in render_report(example)
    write_workbook(example, tmp_path / "plan.xlsx")
    books = [openpyxl.load_workbook(folder / "plan.xlsx") for folder in (tmp_path, example_out / "latest")]
    ours, theirs = ({sheet.title: sheet.max_row for sheet in book} for book in books)
    assert ours == theirs


@pytest.fixture
def totals(tmp_path):
    """Monthly totals that reach into January 2026."""
    months = pd.period_range("2024-01", "2026-01", freq="M")
    rows = [(part, str(month), 5 + (at + part) % 7) for part in (101, 102, 103) for at, month in enumerate(months)]
    folder = tmp_path / "input"
    folder.mkdir()
    pd.DataFrame(rows, columns=["part_id", "period", "quantity"]).to_csv(folder / "demand.csv", index=False)
    for name in ("parts", "stock"):
        shop()[name].to_csv(folder / f"{name}.csv", index=False)
    (folder / "spareflow.toml").write_text("as_of = 2026-01-12")
    return folder


def test_a_month_that_is_not_over_is_left_out_as_at_night(totals, tmp_path):
    run, night = plan_from_frames(frames_in(totals), load_settings(totals)), publish_folder(totals, tmp_path / "out")
    assert_same_tables(run, open_run(run=night))
    assert run.manifest["skipped_steps"] == open_run(run=night).manifest["skipped_steps"] != {}
    assert [run.manifest["input_rows"]["demand"][fate] for fate in ("read", "kept", "excluded")] == [75, 72, 3]


@pytest.mark.parametrize("as_period", [pd.to_datetime, lambda text: pd.PeriodIndex(text, freq="M")])
def test_months_may_be_dates_or_periods_in_a_column_or_as_headers(totals, as_period):
    tables, settings = frames_in(totals), load_settings(totals)
    expected = plan_from_frames(tables, settings)
    long = tables["demand"].assign(period=as_period(tables["demand"]["period"]))
    for demand in (long, long.pivot(index="part_id", columns="period", values="quantity")):
        assert_same_tables(plan_from_frames(tables | {"demand": demand}, settings), expected, but=["row_counts"])


def typed(frame):
    return frame.apply(lambda column: pd.to_datetime(column) if "date" in column.name else pd.to_numeric(column))


def mixed(frame):
    values = typed(frame).astype(object)
    values.iloc[1::2] = frame.iloc[1::2]
    return values


ERP_HEADERS = {"part_id": "Material", "quantity": "Menge", "order_date": "Order Date", "on_hand": "Qty on hand"}
FORMS = {
    "numbers and real dates": typed,
    "nullable types": lambda frame: typed(frame).convert_dtypes(),
    "arrow types": lambda frame: typed(frame).convert_dtypes(dtype_backend="pyarrow"),
    "part numbers as floats": lambda frame: frame.astype({"part_id": float}),
    "date objects": lambda frame: frame.apply(lambda c: c.map(dt.date.fromisoformat) if "date" in c.name else c),
    "text objects": lambda frame: frame.astype(object),
    "mixed objects": mixed,
    "categoricals": lambda frame: typed(frame).astype("category"),
    "a named index": lambda frame: typed(frame).set_index("part_id"),
    "an index that is a column too": lambda frame: frame.set_index("part_id", drop=False),
    "a repeated index": lambda frame: frame.set_axis([7.5] * len(frame)),
    "ERP headers": lambda frame: frame.rename(columns=ERP_HEADERS),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_form_of_a_frame_changes_nothing(plain, form):
    tables = {name: FORMS[form](frame) for name, frame in shop().items()}
    assert_same_tables(plan_from_frames(tables, SETTINGS), plain)
    assert all(tables[name].equals(FORMS[form](frame)) for name, frame in shop().items())


def test_a_number_beside_text_keeps_its_value_whatever_the_decimal_mark():
    tables = shop()
    tables["parts"]["unit_cost"] = [np.float64(1.234), "1.200,50", 35]
    run = plan_from_frames(tables, SETTINGS | {"input": {"decimal": ","}})
    assert list(run.tables["planned_parts"]["unit_cost"]) == [1.234, 1200.5, 35]


@pytest.mark.parametrize("dtype", [object, "category"])
def test_bad_rows_are_rejected_by_their_place(dtype):
    tables = shop()
    quantities = tables["orders"]["quantity"].astype(object).to_list()
    quantities[2], quantities[5], quantities[6] = "many", pd.NA, 2
    tables["orders"] = tables["orders"].assign(quantity=pd.Series(quantities, dtype=dtype)).rename(lambda at: 900 - at)
    run = plan_from_frames(tables, SETTINGS)
    rejected = run.tables["rejected_rows"][["source", "row", "column"]]
    assert rejected.to_numpy().tolist() == [["orders", 3, "quantity"], ["orders", 6, "quantity"]]
    assert "rejected_rows" in set(run.tables["exceptions"]["kind"])


def test_one_frame_may_hold_the_orders_and_the_parts():
    lines = shop()["orders"].assign(unit_cost=[9, 10, 10, 10, 30] * 24 + [10, 10], lead_time_days=20)
    run = plan_from_frames({"parts": lines, "orders": lines}, SETTINGS)
    assert list(run.tables["planned_parts"]["unit_cost"]) == [10, 10, 10]


def test_without_settings_the_plan_starts_after_the_history():
    assert plan_from_frames(shop()).as_of == dt.date(2026, 1, 1)


def test_the_audit_stops_an_empty_table_unless_told_to_warn():
    tables = shop() | {"stock": shop()["stock"].head(0)}
    with pytest.raises(InputError, match=r"(?s)audit stopped.*stock has a header but no rows.*warn_only"):
        plan_from_frames(tables, SETTINGS)
    run = plan_from_frames(tables, SETTINGS | {"audit": {"warn_only": ["stock"]}})
    assert any("stock has a header but no rows" in notice for notice in notices(run))


def changed(name, change):
    return shop() | {name: change(shop()[name])}


@pytest.mark.parametrize(
    ("tables", "settings", "message"),
    [
        (shop() | {"stok": shop()["stock"]}, None, r"tables\['stok'\]: there is no such input table.*mean stock"),
        (shop() | {"policies": pd.DataFrame()}, None, "no such input table"),
        ({}, None, "under its table's name"),
        (shop()["orders"], None, "under its table's name"),
        (shop() | {"stock": "stock.csv"}, None, "of type str. Give a pandas DataFrame"),
        (shop() | {"stock": pd.DataFrame()}, None, "stock.*part_id"),
        (changed("orders", lambda rows: rows.drop(columns="order_date")), None, "order_date"),
        (changed("orders", lambda rows: rows.assign(part_id="999")), None, "122 of 122 rows cannot be used"),
        (changed("stock", lambda rows: pd.concat({"now": rows}, axis=1)), None, "2 levels"),
        ({"orders": shop()["orders"]}, None, "without a parts table"),
        (shop(), {"policy": {"targt": 0.9}}, "settings: policy.targt is not a setting. Did you mean policy.target"),
        (shop(), {"policy": {"target": 95}}, "settings: policy.target"),
        (shop(), "spareflow.toml", "Give a dict"),
        (shop(), {"sources": {"ordres": {"path": "x.csv"}}}, "Did you mean orders"),
        (shop(), {"sources": {"purchases": {"path": "x.csv"}}}, "tables has no purchases"),
        (shop(), {"sources": {"purchases": {"url_env": "NOT_SET"}}}, "tables has no purchases"),
    ],
)
def test_bad_input_names_its_mend(tables, settings, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        plan_from_frames(tables, settings)


SCRIPT = """
import pickle, sys
from spareflow.notebook import plan_from_frames

run = plan_from_frames(*pickle.load(open(sys.argv[1], "rb")))
print(len(run.tables["policies"]), sorted({"prefect", "sqlalchemy", "distributed"} & set(sys.modules)))
"""


def test_it_needs_no_prefect_and_touches_nothing_that_the_settings_name(tmp_path):
    desk = tmp_path / "desk"
    desk.mkdir()
    sources = {
        "orders": {"path": "absent/*.csv", "columns": {"quantity": "Col 4"}},
        "stock": {"url": "sqlite:///erp.db", "query": "SELECT * FROM stock"},
    }
    settings = SETTINGS | {"sources": sources, "publish": {"url": "sqlite:///plan.db"}}
    tables = changed("orders", lambda rows: rows.rename(columns={"quantity": "Col 4"}))
    pd.to_pickle((tables, settings), tmp_path / "given.pickle")
    environment = {**os.environ, "HOME": str(desk), "PREFECT_HOME": str(desk), "XDG_STATE_HOME": str(desk)}
    command = [sys.executable, "-c", SCRIPT, tmp_path / "given.pickle"]
    done = subprocess.run(command, cwd=desk, env=environment, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("3 []\n", "")
    assert list(desk.iterdir()) == []
