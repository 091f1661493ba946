"""What the manual tells a BI user, held to the catalogue and to the example's run."""

import re

import duckdb
import pytest

from network_cases import branches
from pipeline import ROOT
from plan_inputs import planned
from spareflow.exports.dictionary import PARTS_LIST, STARTING_TABLES, starting_tables
from spareflow.storage import open_run
from spareflow.tables import PUBLISHED_TABLES

PAGE = (ROOT / "docs/bi.md").read_text(encoding="utf-8")
QUERIES = re.findall(r"```sql\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture(scope="module")
def tables(example_out):
    return open_run(example_out).tables


@pytest.fixture
def kpis(tables):
    return tables["kpis"].set_index("name")["value"]


@pytest.fixture
def ask(example_out, monkeypatch):
    monkeypatch.chdir(example_out)
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        yield lambda query: connection.sql(query).df()


def test_the_page_starts_with_the_dictionarys_tables():
    assert starting_tables() in PAGE.split("\n## ")[1], "copy the table from docs/data-dictionary.md"


@pytest.mark.parametrize("name", STARTING_TABLES)
def test_the_keys_and_joins_hold_in_the_example(tables, name):
    rows, key, parts = tables[name], list(PUBLISHED_TABLES[name].key), tables[PARTS_LIST]["part_id"]
    assert len(rows)
    assert not (key and rows.duplicated(key).any())
    if key == ["part_id"]:
        assert sorted(rows["part_id"]) == sorted(parts)
    elif "part_id" in key:
        assert rows["part_id"].isin(parts).all()


def test_each_query_agrees_with_the_runs_own_figures(ask, tables, kpis):
    suppliers, urgent, budget, trend = map(ask, QUERIES)
    assert suppliers["on_hand"].sum() == pytest.approx(kpis["stock_on_hand_value"])
    assert suppliers["planned"].sum() == pytest.approx(kpis["average_stock_value"])
    assert suppliers["to_order"].sum() == pytest.approx(kpis["proposal_value"])
    assert len(urgent) == (tables["exceptions"]["severity"] == "high").sum() > 0
    assert budget["spend"].sum() == pytest.approx(kpis["projected_spend"])
    assert list(trend["order_fill_rate"]) == [kpis["expected_order_fill_rate"]]
    assert list(trend["value_fill_rate"]) == [kpis["expected_value_fill_rate"]]


def test_three_tables_hold_the_same_orders_and_the_projection_includes_them(tables, kpis):
    for name in ("purchase_order_lines", "purchase_orders", "order_proposals"):
        assert tables[name]["value"].sum() == pytest.approx(kpis["proposal_value"])
    ordered = tables["order_proposals"].set_index("part_id")["value"]
    first_month = tables["projection"].groupby("part_id")["spend"].first()
    assert (first_month[ordered.index] >= ordered - 0.01).all()


def test_lines_join_their_orders_only_if_empty_keys_match(ask, tables):
    query = """FROM 'latest/purchase_order_lines.parquet' l JOIN 'latest/purchase_orders.parquet' o
        ON l.supplier {0} o.supplier AND l.site_id {0} o.site_id"""
    assert len(ask(query.format("IS NOT DISTINCT FROM"))) == len(tables["purchase_order_lines"])
    assert ask(query.format("=")).empty


def test_one_alternative_is_chosen_for_each_part(tables):
    for name in ("last_time_buy", "safety_stock_choice"):
        assert tables[name]["part_id"].duplicated().any()
        assert (tables[name].groupby("part_id")["chosen"].sum() == 1).all()


@pytest.mark.long
def test_the_sites_add_up_to_the_totals():
    stock = "part_id,site_id,on_hand; P00,HQ,5; P00,N,3; P01,S,2"
    result = planned({"policy": {"shortage": "wait"}}, **branches(parts=4, days=80) | {"stock": stock})
    for total, by_site, column in (
        ("policies", "site_policies", "average_stock_value"),
        ("stock_positions", "site_positions", "on_hand"),
    ):
        assert result[by_site][column].sum() == pytest.approx(result[total][column].sum())
        assert result[total][column].sum() > 0
