import numpy as np
import pandas as pd
import pytest

from spareflow.core.items import places
from spareflow.order_lines import OrderLines
from spareflow.settings import Settings
from spareflow.simulation import simulate
from spareflow.tables import CATALOGUE
from spareflow.tasks import reorder
from synthetic_demand import (
    START,
    assortment,
    day,
    history_of,
    month_start,
    monthly_lines,
    parts_named,
    plan,
    steady_company,
)

pytestmark = pytest.mark.long

DAYS = 1095


@pytest.fixture(scope="module")
def company():
    parts, _, lines = steady_company(days=12 * 365)
    return parts, [line for line in lines if line[0] < DAYS], lines


@pytest.fixture(scope="module")
def planned(company):
    return plan(*company[:2], DAYS)


def promise(tables):
    return assortment(tables).promise(tables["method_policies"])["orders"]


def policies(tables):
    return tables["method_policies"].set_index("part_id")


def test_the_promise_meets_the_target_and_is_kept_in_the_years_after(company, planned):
    parts, _, lines = company
    orders, chosen = (
        OrderLines.from_history(history_of(lines), parts["part_id"], START),
        policies(planned).loc[parts["part_id"]],
    )
    later = simulate(
        orders,
        chosen["reorder_point"],
        chosen["order_quantity"],
        parts["lead_time_days"],
        start_day=DAYS,
        end_day=12 * 365,
    )
    assert 0.95 <= promise(planned) + 1e-9 < 0.953
    assert later.order_fill_rate == pytest.approx(0.95, abs=0.015)
    assert later.average_stock @ parts["unit_cost"] == pytest.approx(chosen["average_stock_value"].sum(), rel=0.05)


def test_the_service_curve_rises_through_the_plan(planned):
    curve = planned["service_curve"]
    assert curve["yearly_cost"].is_monotonic_increasing
    assert curve["order_fill_rate"].iloc[0] < 0.5 < 0.99 < curve["order_fill_rate"].iloc[-1]
    chosen = curve[curve["chosen"]].squeeze()
    assert chosen["order_fill_rate"] == pytest.approx(0.95, abs=0.003)
    assert chosen["yearly_cost"] == pytest.approx(planned["method_policies"]["yearly_cost"].sum(), rel=0.03)


def test_a_kit_that_cannot_ship_is_not_stocked_for(company):
    parts, lines, _ = company
    parts = parts.assign(unit_cost=np.where(parts["part_id"] == "P0", 1e7, parts["unit_cost"]))
    cost_of_a_miss = {
        dependence: plan(parts, lines, DAYS, policy={"target": 0.85, "dependence": dependence})[
            "reorder_choices"
        ].set_index("part_id")["missed_line_cost"]
        for dependence in (True, False)
    }
    assert cost_of_a_miss[True]["P1"] < 0.15 * cost_of_a_miss[True]["P30"]
    assert cost_of_a_miss[False]["P1"] == pytest.approx(cost_of_a_miss[False]["P30"])


def test_a_dear_slow_part_is_stocked_only_for_its_min_fill_rate(company):
    parts, lines, _ = company
    dear = parts_named(["free choice", "vital"], unit_cost=1e6, min_fill_rate=[0, 0.97])
    lines = lines + [(when, name, 1) for name in dear["part_id"] for when in range(50, DAYS, 200)]
    found = policies(plan(pd.concat([parts, dear]), lines, DAYS))
    assert found.loc["free choice", "reorder_point"] == -1
    assert "min_fill_rate" in found.loc["free choice", "reason"]
    assert found.loc["vital", "expected_fill_rate"] >= 0.97
    assert "min_fill_rate of 97.0% sets this" in found.loc["vital", "reason"]


def test_only_reorder_parts_are_planned_but_all_are_forecast(company):
    parts, lines, _ = company
    tables = plan(parts.assign(method=np.where(parts.index < 10, "schedule", "reorder")), lines, DAYS)
    assert set(tables["method_policies"]["part_id"]) == set(parts["part_id"][10:])
    assert set(tables["demand_forecast"]["part_id"]) == set(parts["part_id"])


@pytest.mark.parametrize("objective", ["order_fill_rate", "part_fill_rate", "cost"])
def test_dead_unsold_new_and_degenerate_parts_get_sensible_policies(objective):
    names = ["dead", "unsold", "kept", "once", "new", "constant", "free", "at once", "cheap to lose"]
    parts = parts_named(names, lost_sale_cost=500.0).set_index("part_id")
    parts.loc["kept", "min_fill_rate"], parts.loc["cheap to lose", "lost_sale_cost"] = 0.9, 0.01
    parts.loc["free", ["unit_cost", "order_cost"]], parts.loc["at once", "lead_time_days"] = 0, 0
    lines = (
        monthly_lines("dead", [5] * 12) + monthly_lines("once", [0] * 30 + [2]) + monthly_lines("new", [0] * 50 + [4])
    )
    lines += [line for name in names[5:] for line in monthly_lines(name, [5] * 51)]
    tables = plan(parts.reset_index(), lines, month_start(51), policy={"objective": objective})
    found = policies(tables)
    assert sorted(found.index) == sorted(names)
    assert found.loc[["dead", "unsold", "kept"], "reorder_point"].tolist() == [-1, -1, 0]
    assert "stopped" in found.loc["dead", "reason"]
    assert "no demand" in found.loc["unsold", "reason"]
    assert found.loc[["new", "constant", "free", "at once"], "reorder_point"].between(0, 60).all()
    assert (found.loc["cheap to lose", "reorder_point"] == -1) == (objective == "cost")
    assert np.isfinite(assortment(tables).appraise(tables["method_policies"])["yearly_cost"]).all()


def test_without_history_nothing_is_stocked_or_promised():
    tables = plan(parts_named("AB"), [], 10)
    assert tables["method_policies"]["reorder_point"].tolist() == [-1, -1]
    assert assortment(tables).promise(tables["method_policies"]) == {}


def test_an_unreachable_target_gives_way_and_says_why(company):
    parts, lines, _ = company
    # Each year brings orders a hundred times larger than any before.
    shocks = [(when, f"P{10 + when % 40}", 100 ** (when // 270)) for when in range(300, DAYS, 9)]
    tables = plan(parts, lines + shocks, DAYS, policy={"target": 0.999})
    message = tables["findings"].set_index("kind").loc["target_unreachable", "message"]
    assert 0.9 < promise(tables) < 0.999
    assert "99.90% complete orders cannot be promised" in message


def test_sharded_steps_do_not_depend_on_the_shards(planned):
    settings, part_ids = Settings(as_of=day(DAYS)), planned["planned_parts"]["part_id"]
    for step in (step for step in reorder.STEPS if step.split):
        pieces = []
        for shard in part_ids[25:], part_ids[:0], part_ids[:25]:
            mine = {
                name: planned[name][planned[name]["part_id"].isin(shard)].reset_index(drop=True) for name in step.split
            }
            pieces.append(step.compute({name: planned[name] for name in step.reads} | mine, settings))
        name, table = step.writes[0], CATALOGUE[step.writes[0]]
        joined = pd.concat([table.conform(piece.get(name, table.empty())) for piece in pieces])
        pd.testing.assert_frame_equal(
            *(frame.sort_values(list(table.key), ignore_index=True) for frame in (joined, planned[name]))
        )


def test_appraisal_repeats_the_plan_and_prices_a_departure_from_it(planned):
    chosen = policies(planned).drop(["P0", "P1", "P2"]).iloc[::-1].reset_index()
    afresh = assortment(planned | {"reorder_choices": planned["reorder_choices"].iloc[:0]})
    columns = ["part_id", "expected_fill_rate", "average_stock_value", "yearly_cost"]
    pd.testing.assert_frame_equal(afresh.appraise(chosen)[columns], chosen[columns])

    def total_cost(rows):
        figures = assortment(planned).appraise(rows)
        return figures["yearly_cost"] + assortment(planned).shortage_cost(
            figures, places(rows, assortment(planned).items)
        )

    for other in chosen.assign(reorder_point=-1), chosen.assign(reorder_point=2 * chosen["reorder_point"] + 5):
        assert (total_cost(other) > total_cost(chosen))[other["reorder_point"] != chosen["reorder_point"]].all()


@pytest.mark.parametrize("objective", ["order_fill_rate", "cost"])
def test_a_policy_means_the_same_under_every_objective(objective):
    parts = parts_named(["dear", "slow to come"], unit_cost=[1e6, 50], lost_sale_cost=[1, 3.5], order_multiple=4)
    parts["lead_time_days"] = [30.0, 300]
    lines = monthly_lines("dear", [0] * 20 + [1] + [0] * 15) + monthly_lines("slow to come", [20, 80] * 18)
    found = policies(plan(parts, lines, DAYS, policy={"objective": objective, "target": 0.3}))
    assert found.loc["dear", ["reorder_point", "order_quantity"]].tolist() == [-1, 4]
    assert 0 <= found.loc["slow to come", "reorder_point"] < 600 * 300 / 365
    assert found["safety_stock"].tolist() == [0, 0]
