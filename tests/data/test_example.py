"""The example is what its generator makes, hangs together as real books would, and exercises every model."""

import subprocess
import sys

import pandas as pd
import pytest

from pipeline import NOT_IN_THE_EXAMPLES, ROOT
from spareflow.tables import CATALOGUE, network
from spareflow.tables.schema import declared_in
from spareflow.tables.shared import METHODS

EXAMPLE = ROOT / "data/example"
NOT_SHOWN = ("service_classes", "events", "closures", "bom", "decisions")
INPUTS = [name for name, table in CATALOGUE.items() if table.role == "input" and name not in NOT_SHOWN]
TERMS = ("suppliers", "price_breaks", "part_suppliers")
VARIANTS = {
    "network": INPUTS,
    "example": [
        name for name in INPUTS if name not in ("sites", "transfers", "fleet_sites", "draft_purchases", *TERMS)
    ],
}


def given(name):
    return pd.read_csv(EXAMPLE / f"{name}.csv")


@pytest.fixture
def published(example_out):
    return lambda name: pd.read_parquet(example_out / f"latest/{name}.parquet")


@pytest.mark.parametrize(("variant", "names"), VARIANTS.items())
def test_the_folder_holds_its_input_tables_and_nothing_else_and_is_small(variant, names):
    files = list((ROOT / "data" / variant).iterdir())
    assert {file.name for file in files} == {"spareflow.toml", *(f"{name}.csv" for name in names)}
    assert sum(file.stat().st_size for file in files) < 1_000_000


def test_the_generator_makes_the_committed_files(tmp_path):
    subprocess.run([sys.executable, "-m", "data.synthetic", tmp_path], cwd=ROOT, check=True, capture_output=True)
    for path in (f"{variant}/{name}.csv" for variant, names in VARIANTS.items() for name in names):
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / path), pd.read_csv(ROOT / "data" / path))


def test_what_is_on_order_is_the_open_purchases():
    stock, purchases = given("stock").set_index("part_id"), given("purchases")
    still_open = purchases[purchases["receipt_date"].isna()].groupby("part_id")["quantity"].sum()
    assert still_open.to_dict() == stock["on_order"][stock["on_order"] > 0].to_dict()


def test_stock_is_what_receipts_and_sales_leave_of_a_modest_opening_stock():
    def total(rows):
        return rows.groupby("part_id")["quantity"].sum().reindex(stock.index, fill_value=0)

    stock = given("stock").set_index("part_id")
    sold = total(given("orders").query("status != 'cancelled'")) + total(given("demand"))
    opening = stock["on_hand"] - stock["backordered"] + sold - total(given("purchases").dropna())
    # Sales are four years', so this is between a month owed and a year in stock beyond the supplier's minimum.
    minimum = given("parts").set_index("part_id")["min_order_quantity"].fillna(0)
    assert opening.between(-sold / 48, sold / 4 + minimum)[sold > 200].all()


def test_no_row_is_rejected_and_every_method_plans_some_parts(published):
    assert published("rejected_rows").empty
    assert set(published("policies")["method"]) == set(METHODS)
    proposed = published("order_proposals").merge(published("policies"), on="part_id")
    assert set(proposed["method"]) == set(METHODS)


def test_every_table_that_a_first_run_can_fill_has_rows(published):
    names = [name for name, table in CATALOGUE.items() if table.role == "published"]
    of_a_network = {table.name for table in declared_in(network)}
    of_terms = {"planned_suppliers", "planned_breaks", "other_suppliers", "deferred_lines"}
    assert {name for name in names if published(name).empty} <= NOT_IN_THE_EXAMPLES | of_a_network | of_terms


def test_the_provisioning_budget_binds(published):
    plan, budget = published("provisioning_plan"), given("models")["provisioning_budget"].max()
    assert plan["value"].sum() <= budget < (plan["value"] / plan["quantity"] * plan["cap"]).sum()


def test_the_twelve_kits_and_the_late_supplier_are_found(published):
    assert published("dependence_groups")["group_id"].nunique() == 12
    lead_times = published("lead_times").merge(given("parts"), on="part_id")
    lateness = (lead_times["mean_days"] / lead_times["lead_time_days"]).groupby(lead_times["supplier"]).mean()
    assert lateness["Fictive Fuel Systems"] == pytest.approx(1.35, abs=0.07)
    assert lateness["Sample Seals"] == pytest.approx(1, abs=0.07)
