"""The slider of targets: against hand calculations, and against real reruns."""

import numpy as np
import pandas as pd
import pytest

from handmade import handmade_run
from pipeline import plan_folder
from spareflow.core.published_run import PublishedRun
from spareflow.flows.order import MODELS, with_those_needed
from spareflow.plan.policies import settle_policies
from spareflow.report.other_targets import other_targets
from spareflow.report.reorder import service
from spareflow.storage.migrations import upgraded_manifest

pytestmark = pytest.mark.long

UP_TO_THE_POLICIES = [
    *(step for step in with_those_needed(MODELS["reorder"]) if step.name != "demand_forecast"),
    settle_policies,
]


def curve_run(policy=None, source="model", first_sales=0.0, **tables):
    """Today's plan lies 1 point of orders, 5 of value, 100 of stock and 10 a year off its point on the curve."""
    parts = {"part_id": ["A", "B"]}
    return handmade_run(
        manifest={"settings": {"policy": {"objective": "order_fill_rate", "target": 0.95} | (policy or {})}},
        service_curve={
            "order_fill_rate": [0.5, 0.95, 0.98129],
            "value_fill_rate": [0.2, 0.8, 0.92],
            "stock_value": [10, 1000, 1550],
            "yearly_cost": [1, 290, 440],
            "chosen": [False, True, False],
        },
        planned_parts={**parts, "unit_cost": 5.0},
        policies={
            **parts,
            "method": ["reorder", "last_buy"],
            "source": source,
            "yearly_demand": 9.0,
            "average_stock_value": [1100, 5000],
            "yearly_cost": [300, 900],
        },
        kpis={
            "name": ["expected_order_fill_rate", "expected_value_fill_rate", "new_part_order_share"],
            "value": [0.94, 0.75, first_sales],
        },
        **tables,
    )


def test_a_stop_keeps_the_distance_of_todays_plan_from_the_curve():
    *stops, round_stop, other = service(curve_run()).slider.stops
    (today,) = (stop for stop in stops if stop.is_today)
    assert [figure.value for figure in today.figures] == ["94.0%", "75.0%", "6,100", "1,200"]
    # From 5% of misses to 2% is 93.2% of the way to 1.871%, in logarithms.
    assert (round_stop.target, round_stop.figures[2].value) == ("98%", "6,613")
    assert (other.target, other.setting) == ("98.12%", "policy.target=0.9812")
    assert [(figure.value, figure.change) for figure in other.figures] == [
        ("97.1%", "+3.1 points"),
        ("90% to 92%", "+15 to +17 points"),
        ("6,650", "+550 (+9%)"),
        ("1,350", "+150 (+12%)"),
    ]


@pytest.mark.parametrize(
    ("given", "why"),
    [
        ({"policy": {"objective": "cost"}}, 'the objective "cost"'),
        ({"policy": {"objective": "part_fill_rate"}}, 'the objective "part_fill_rate"'),
        ({"policy": {"value_target": 0.9}}, "and one for value"),
        ({"source": "override"}, "set by overrides"),
    ],
)
def test_where_the_curve_does_not_foretell_a_rerun_there_is_no_slider_and_the_page_says_why(given, why):
    section = service(curve_run(**given))
    assert section.slider is None
    assert why in section.sentences[-1]


def test_no_target_is_offered_that_first_sales_put_out_of_reach():
    run = curve_run(first_sales=0.02)
    run.tables["service_curve"].loc[0, "order_fill_rate"] = 0.8
    # At 96.08%, the others must ship 98.04%, which leaves them half of the misses.
    assert other_targets(run)[-1].target == 0.96


def test_where_sites_have_their_own_targets_the_slider_says_that_it_moves_them_all():
    section = service(curve_run(site_summary={"site_id": ["HQ", "VAN"], "target": [None, 0.85]}))
    assert len(section.slider.stops) > 2
    assert any("all sites and classes that one target" in text for text in [*section.sentences, *section.notes])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Eighty parts with ten months of orders, one of them overridden."""
    random, folder, count = np.random.default_rng(1), tmp_path_factory.mktemp("curve"), 80
    names = np.array([f"P{number}" for number in range(count)])
    part = np.repeat(np.arange(count), random.poisson(random.lognormal(2.8, 0.8, count)))
    days = pd.Timestamp("2026-01-01") - pd.to_timedelta(random.integers(1, 300, len(part)), "D")
    tables = {
        "parts": {
            "part_id": names,
            "unit_cost": random.lognormal(4, 1, count).round(2),
            "lead_time_days": random.integers(10, 90, count),
        },
        "orders": {"order_date": days, "part_id": names[part], "quantity": random.integers(1, 5, len(part))},
        "overrides": {"part_id": ["P0"], "reorder_point": 20, "order_quantity": 10},
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    return folder


@pytest.mark.parametrize(
    ("objective", "rate", "near"),
    [("order_fill_rate", 0, (0.88, 0.985)), ("order_fill_rate", 0.3, (0.993,)), ("value_fill_rate", 0.3, (0.985,))],
)
def test_the_slider_foretells_a_rerun(folder, objective, rate, near):
    def plan(target):
        tables = plan_folder(
            folder,
            {"policy.objective": objective, "policy.target": target, "costs.shortage_rate": rate},
            UP_TO_THE_POLICIES,
        )
        settings = {"policy": {"objective": objective, "target": target}}
        return PublishedRun(tables | {"kpis": tables["figures"]}, upgraded_manifest({"settings": settings}))

    today = plan(0.95)
    offered = [one for one in other_targets(today) if not one.is_today]
    for told in (min(offered, key=lambda one: abs(one.target - target)) for target in near):
        rerun = plan(told.target).figures
        assert abs(rerun["average_stock_value"] / today.figures["average_stock_value"] - 1) > 0.1
        assert told.stock_value == pytest.approx(rerun["average_stock_value"], rel=0.02)
        assert told.yearly_cost == pytest.approx(rerun["yearly_cost"], rel=0.02)
        for measure in ("order_fill_rate", "value_fill_rate"):
            low, high = getattr(told, measure)
            assert low - 0.005 <= rerun[f"expected_{measure}"] <= high + 0.005
