"""The queries in the manual, run as written against the example."""

import re

import duckdb
import pytest

from pipeline import ROOT
from spareflow.storage import open_run

QUERIES = re.findall(r"```sql\n(.*?)```", (ROOT / "docs/bi.md").read_text(encoding="utf-8"), re.DOTALL)


def test_each_query_agrees_with_the_runs_own_figures(example_out, monkeypatch):
    monkeypatch.chdir(example_out)
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        suppliers, classes, excess, budget, urgent, trend, savings = (connection.sql(query).df() for query in QUERIES)
    tables = open_run(example_out).tables
    kpis = tables["kpis"].set_index("name")["value"]
    assert suppliers["value"].sum() == pytest.approx(kpis["proposal_value"])
    assert classes["planned_value"].sum() == pytest.approx(kpis["average_stock_value"])
    assert len(urgent) == (tables["exceptions"]["severity"] == "high").sum() > 0
    assert list(trend["order_fill_rate"]) == [kpis["expected_order_fill_rate"]]
    assert list(savings["saving"]) == pytest.approx([kpis["backtest_saving"]])
    assert budget["spend"].sum() == pytest.approx(kpis["projected_spend"])
    assert excess["excess_value"].sum() == pytest.approx(kpis["excess_value"])
