"""Service by orders and by value, waiting, and the way to the plan, wherever a run is told."""

import html

import pandas as pd
import pytest

from handmade import handmade_run
from spareflow.plan import explain_part
from spareflow.report import render_report
from spareflow.report.backtest import backtest, saving_of
from spareflow.summary import summary_lines

RELEASED = {"expected_order_fill_rate": 0.95, "average_stock_value": 900, "yearly_cost": 300}
WAITING = {"expected_value_fill_rate": 0.7, "expected_backorders": 12, "expected_wait_days": 21}
REPLAYS = {
    "policy": ["plan", "textbook", "inherited"],
    "order_fill_rate": [0.94, 0.98, 0.96],
    "value_fill_rate": [0.68, 0.68, 0.8],
    "yearly_cost": [1000, 1500, 1300],
    "verdict": ["Good.", "Dearer.", "Slower."],
}


def run_with(figures=None, policy=None, **tables):
    figures, parts = RELEASED | (figures or {}), {"part_id": ["A", "B"]}
    return handmade_run(
        manifest={"skipped_steps": {}, "settings": {"policy": policy or {}}},
        kpis={"name": list(figures), "value": list(figures.values())},
        planned_parts=parts,
        lead_times=parts,
        policies={**parts, "yearly_demand": 5.0, "reorder_point": [3, -1], "source": "override"},
        association_rules={"antecedent": ["A"], "consequent": "B"},
        **tables,
    )


def tellings(run):
    return " ".join(summary_lines(run)), html.unescape(render_report(run).split("</main>")[0].split("<main>")[1])


def test_orders_and_value_are_told_together_with_the_rules_and_the_wait():
    run = run_with(
        WAITING | {"backtest_inherited_saving": 200}, {"shortage": "wait", "review_days": 7}, backtest=REPLAYS
    )
    summary, page = tellings(run)
    for text in (summary, page):
        assert "95.0% of orders complete and 70.0% of the goods by value" in text
        assert '(shortage = "wait"). Purchases can be placed every 7 days.' in text
        assert "average about 12, and a unit that is owed waits 21 days" in text
    assert "94.0% of orders complete and 68.0% of the goods by value" in summary
    assert "From the old shelf: Slower." in summary
    assert "94.0% complete, 68.0% by value" in page
    assert "shelf left by that rule, it cost 200 a year less than carrying on" in page


def test_a_run_without_the_newer_figures_is_told_without_them():
    for text in tellings(run_with(backtest={**REPLAYS, "value_fill_rate": None})):
        assert "95.0% of orders complete." in text
        assert 'shortage = "lost"' in text
        assert "by value" not in text
        assert "nan" not in text


@pytest.mark.parametrize(
    ("measure", "gist", "plotted"),
    [("value", "at the same service by value", 0.68), ("orders", "4.0 points less", 0.94)],
)
def test_the_same_service_is_judged_on_what_the_plan_aims_for(measure, gist, plotted):
    run = run_with(WAITING, backtest={**REPLAYS, "measure": measure})
    assert gist in saving_of(run).service
    other, column = ("orders", "order_fill_rate") if measure == "value" else ("value", "value_fill_rate")
    plan, rule = run.tables["backtest"].set_index("policy").loc[["plan", "textbook"], column]
    assert saving_of(run).other_service == f"By {other} it shipped {plan:.1%}, and the rule {rule:.1%}."
    chart = backtest(run).galleries[0].views[0].charts[0]
    assert next(one.y for one in chart.series if one.name == "This plan, replayed") == [plotted]


@pytest.mark.parametrize("rule", ["lost", "partial", "wait"])
def test_an_explanation_is_true_to_the_shortage_rule(rule):
    run = run_with(policy={"shortage": rule})
    assert ("loses their sales" in str(explain_part(run, "A"))) == (rule == "lost")
    assert ("bought for each order" in str(explain_part(run, "B"))) == (rule == "wait")


@pytest.mark.parametrize(
    ("figures", "words"),
    [
        (
            {"months_to_saving": 1, "months_to_half_saving": 2},
            "by February 2026, and reaches half its full size by March 2026",
        ),
        ({"months_to_saving": 1}, "under half its full size after 2 months; the first year costs 10 more"),
        ({}, "No saving arrives in the next 2 months"),
        ({"holding_saving_settled": -40}, "costs 40 a year more to hold than today's."),
    ],
)
def test_the_way_to_the_plan_says_when_the_saving_arrives(figures, words):
    usual = {
        "excess_value_staying": 0,
        "refill_value": 0,
        "holding_saving_settled": 80,
        "holding_saving_first_year": -10,
    }
    months = {"months_ahead": [0, 1, 2], "date": pd.date_range("2026-01", periods=3, freq="MS"), "stock_value": 900.0}
    excess = {"part_id": ["A"], "position": 9, "maximum": 4, "excess_units": 5, "excess_value": 500.0}
    run = run_with(usual | figures, transition=months, excess_stock=excess)
    assert all(words in text and "is 500 in 1 part." in text for text in tellings(run))
    assert "is 5 above the plan's maximum of 4" in explain_part(run, "A")["Excess stock"][0]
