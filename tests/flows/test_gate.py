"""A bad export stops a whole run, and normal trade does not."""

import os
import shutil
import time
from datetime import date, timedelta

import openpyxl
import pandas as pd
import pytest

from loopback import sql
from pipeline import ROOT, plan_folder, publish_folder
from spareflow import InputError
from spareflow.cli import main
from spareflow.explain.notices import NOTICE_KINDS, notices
from spareflow.flows.order import STEPS
from spareflow.plan import explain_part
from spareflow.storage import open_run
from spareflow.summary import summary_lines

pytestmark = pytest.mark.long


def cut(file, share):
    header, *lines = file.read_text(encoding="utf-8").splitlines(keepends=True)
    file.write_text("".join([header, *lines[: round(share * len(lines))]]), encoding="utf-8")


@pytest.fixture
def example(tmp_path, example_out):
    shutil.copytree(example_out, tmp_path / "out", symlinks=True)
    return shutil.copytree(ROOT / "data/example", tmp_path / "exports")


@pytest.mark.parametrize(
    ("table", "share", "words"),
    [
        ("stock", 0.82, r"stock has no row for \d+ of the \d+ parts that held stock"),
        ("stock", 0, "stock is empty"),
        ("stock", None, "stock is missing"),
        ("orders", 0, "orders is empty"),
        ("orders", 0.82, "orders has lost"),
        ("orders", 0.998, "It now ends on 2025-12-2"),
        ("demand", 0.82, "demand has lost"),
    ],
)
def test_the_example_with_an_export_cut_short_is_stopped(example, tmp_path, table, share, words):
    cut(example / f"{table}.csv", share) if share is not None else (example / f"{table}.csv").unlink()
    with pytest.raises(InputError, match=words):
        publish_folder(example, tmp_path / "out")


def test_the_gate_stops_every_night_until_it_is_mended_or_accepted(
    small_input, tmp_path, postgres_url, webhook, prefect_api, capsys
):
    with (small_input / "spareflow.toml").open("a") as settings:
        settings.write(f"webhook_url = '{webhook.url}'\n[publish]\nurl = '{postgres_url}'\n")
    out = tmp_path / "out"
    good, command = open_run(run=publish_folder(small_input, out)).run_id, ["run", str(small_input), "--out", str(out)]
    cut(small_input / "stock.csv", 1 / 3)
    for night in (1, 2):
        assert main(command) == 2
        assert len(webhook.bodies) == night
    said = capsys.readouterr().err
    assert all(words in said for words in ("no row for 2 of the 2 parts", good, "--accept", 'warn_only = ["stock"]'))
    assert "no row for 2 of the 2 parts" in webhook.bodies[0]["text"]
    (small_input / "spareflow.toml").rename(tmp_path / "aside")
    assert main(command) == 2
    assert "defaults apply" in webhook.bodies[2]["text"]
    (tmp_path / "aside").rename(small_input / "spareflow.toml")
    assert main(["check", str(small_input), "--out", str(out)]) == 2
    assert "a run would stop. stock has no row for 2 of the 2 parts" in capsys.readouterr().out
    assert (
        open_run(run=publish_folder(small_input, out, trial=True)).tables["export_audit"].verdict.iloc[-1] == "failed"
    )
    assert [(open_run(out).run_id,)] == sql(postgres_url, "SELECT DISTINCT run_id FROM policies") == [(good,)]

    assert main([*command, "--accept"]) == 0
    assert sql(postgres_url, "SELECT \"table\" FROM export_audit WHERE verdict = 'failed'") == [("stock",)]
    accepted = open_run(out)
    (notice,) = notices(accepted)
    assert "no row for 2 of the 2 parts" in notice
    assert notice in summary_lines(accepted)[0]
    assert notice in explain_part(accepted, "A")["About this run"]
    assert notice in (out / "latest/report.html").read_text(encoding="utf-8").partition('class="answers"')[0]
    assert openpyxl.load_workbook(out / "latest/plan.xlsx")["Summary"]["A3"].value == notice
    assert notices(open_run(run=publish_folder(small_input, out))) == []


@pytest.mark.parametrize("setting", [{"audit.warn_only": ["stock"]}, {"audit.max_lost_share": 1}])
def test_a_setting_accepts_a_loss_for_good_and_its_parts_are_still_named(small_input, tmp_path, setting):
    publish_folder(small_input, tmp_path / "out")
    cut(small_input / "stock.csv", 1 / 3)
    run = open_run(run=publish_folder(small_input, tmp_path / "out", setting))
    assert "(B, C)" in "".join(notices(run)) or set(run.tables["doubts"].part_id) == {"B", "C"}
    assert run.manifest["kind"] == "night"


def test_a_first_run_stops_on_an_empty_export_but_not_on_an_unused_template(small_input, tmp_path):
    assert main(["init", str(tmp_path / "templates"), "--empty"]) == 0
    shutil.copytree(small_input, tmp_path / "templates", dirs_exist_ok=True)
    for _ in range(2):
        assert len(open_run(run=publish_folder(tmp_path / "templates", tmp_path / "out")).tables["policies"]) == 3
    cut(small_input / "orders.csv", 0)
    with pytest.raises(InputError, match="orders has a header but no rows"):
        publish_folder(small_input, tmp_path / "first")


@pytest.mark.parametrize(
    ("gone", "words"), [("input/spareflow.toml", "defaults apply"), ("out/latest/manifest.json", "start anew")]
)
def test_settings_or_a_last_run_that_are_gone_stop_the_run(small_input, tmp_path, gone, words):
    publish_folder(small_input, tmp_path / "out")
    (tmp_path / gone).unlink()
    with pytest.raises(InputError, match=words):
        publish_folder(small_input, tmp_path / "out")
    assert words in notices(open_run(run=publish_folder(small_input, tmp_path / "out", accept=True)))[0]


def test_another_business_in_the_same_folder_is_noted_and_not_compared(small_input, example, tmp_path):
    run = open_run(run=publish_folder(small_input, tmp_path / "out", {"as_of": "2025-12-01"}))
    assert (run.manifest["kind"], ["other parts" in notice for notice in notices(run)]) == ("night", [True])


def test_a_stock_file_far_older_than_the_history_is_noticed_on_the_first_night(small_input, tmp_path):
    assert notices(open_run(run=publish_folder(small_input, tmp_path / "out"))) == []
    os.utime(small_input / "stock.csv", (0, time.mktime((2025, 11, 15, 12, 0, 0, 0, 0, 0))))
    (notice,) = notices(open_run(run=publish_folder(small_input, tmp_path / "out")))
    assert "stock.csv was written on 2025-11-15" in notice


@pytest.mark.parametrize("nights", [6, 30])
def test_nights_of_normal_trade_never_trip_the_gate(nights, tmp_path):
    """The example's own last month, at its most awkward: a rolling window, and no row for an empty shelf."""
    folder = shutil.copytree(ROOT / "data/example", tmp_path / "exports")
    orders = pd.read_csv(folder / "orders.csv", parse_dates=["order_date"])
    purchases = pd.read_csv(folder / "purchases.csv", parse_dates=["order_date", "due_date", "receipt_date"])
    shelves = pd.read_csv(folder / "stock.csv", index_col="part_id")["on_hand"]
    only_told = ("backtest_plans", "fleet_sizes", "service_curve", "projection", "changes")
    only_told += ("demand_forecast", "demand_history", "purchase_advice", "scorecard")
    steps, night, sold_out = [step for step in STEPS if step.name not in only_told], None, set()
    noticed = []
    for day in pd.date_range(date(2026, 1, 1) - timedelta(29), periods=nights):
        yesterday = day - pd.Timedelta(days=1)
        arriving = purchases.receipt_date.isna() & (purchases.due_date <= yesterday + pd.Timedelta(days=29))
        purchases.loc[arriving, "receipt_date"] = yesterday
        shelves = shelves.add(purchases[arriving].groupby("part_id").quantity.sum(), fill_value=0)
        sold = orders[orders.order_date == yesterday].groupby("part_id").quantity.sum()
        sold_out |= set(shelves.index[(shelves > 0) & (shelves <= sold.reindex(shelves.index))])
        shelves = shelves.sub(sold, fill_value=0).clip(lower=0)
        shelves[shelves > 0].rename("on_hand").rename_axis("part_id").to_csv(folder / "stock.csv")
        orders[orders.order_date.between(day - pd.Timedelta(days=1000), yesterday)].to_csv(
            folder / "orders.csv", index=False
        )
        purchases.to_csv(folder / "purchases.csv", index=False)
        night = plan_folder(folder, {"as_of": day.date()}, steps, night)
        assert set(night["export_audit"].verdict) == {"passed"}, day
        raised = night["exceptions"]
        noticed += raised.kind[raised.kind.isin([*NOTICE_KINDS, "held_line"])].tolist()
        placed = night["order_proposals"][["part_id", "quantity", "due_date"]].assign(order_date=day)
        purchases = pd.concat([purchases, placed], ignore_index=True)
    assert len(sold_out) > nights / 10
    assert len(night["baseline"])
    # A lot of a dear part is rightly far from a usual night's spend.
    assert noticed in (["unusual_spend"] * count for count in range(3))
