from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from paper_orders import MIXES, as_lines, paper_orders, paper_parts
from pipeline import run_steps
from spareflow.dependence import find_dependence
from spareflow.errors import InputError
from spareflow.lost_sales import plan_lost_sales
from spareflow.order_lines import OrderLines
from spareflow.simulation import simulate
from spareflow.tables.shared import METHOD_POLICIES
from spareflow.tasks import dependence, prepare, reorder

# Table 4 of the paper, dependence considered; and the least yearly cost that a long search has found.
PAPER_POLICIES = {
    55: ([33, 20, 16], [82, 58, 47]),
    60: ([32, 24, 17], [88, 63, 50]),
    65: ([32, 27, 17], [87, 73, 45]),
    70: ([30, 28, 16], [87, 73, 48]),
}
BEST_COSTS = {55: 6093, 60: 6234, 65: 6397, 70: 6498}
SOLVERS = ["tuned", "hadley_whitin"]


@cache
def future(mix):
    return paper_orders(mix, 3000, seed=1)


def replay(orders, policies, lead_time_days=10):
    point, lot = policies["reorder_point"], policies["order_quantity"]
    return simulate(orders, point, lot, lead_time_days, start_day=180, end_day=orders.day[-1])


def true_cost(mix, policies):
    parts = paper_parts(mix)
    return replay(future(mix), policies).yearly_cost(0.2 * parts["unit_cost"], 100, parts["lost_sale_cost"]).sum()


def plan_mix(mix, **options):
    """From twenty years of orders, with the rates that they show."""
    orders = paper_orders(mix, 20, seed=0)
    parts = paper_parts(mix).assign(yearly_demand=np.bincount(orders.part, orders.quantity) / 20)
    return plan_lost_sales(parts, orders, find_dependence(orders, parts, 80, 0.45).links, **options)


def orders_of(kinds, chances, years, seed, yearly_orders=40):
    random = np.random.default_rng(seed)
    days = np.sort(random.uniform(0, 365 * years, yearly_orders * years))
    return as_lines(
        [(day, kinds[kind]) for day, kind in zip(days, random.choice(len(kinds), len(days), p=chances), strict=True)]
    )


def parts_for(orders, years, **columns):
    demand = np.bincount(orders.part, orders.quantity) / years
    terms = {
        "unit_cost": 100.0,
        "holding_rate": 0.2,
        "order_cost": 50.0,
        "lead_time_days": 30.0,
        "lost_sale_cost": 60.0,
    }
    return pd.DataFrame({"part_id": [f"P{n}" for n in range(len(demand))], "yearly_demand": demand, **terms | columns})


def test_the_pipeline_finds_four_groups_and_beats_the_papers_policies():
    frames = []
    for mix in MIXES:
        orders = paper_orders(mix, 20, seed=0)
        order = orders.order_of_line
        lines = {
            "order_id": [f"{mix}-{number}" for number in order],
            "order_date": np.datetime64("2005-01-01", "us") + (orders.day[order] * 1440).astype("timedelta64[m]"),
            "part_id": paper_parts(mix)["part_id"].to_numpy()[orders.part],
            "quantity": orders.quantity,
        }
        frames.append(pd.DataFrame(lines))
    parts = pd.concat(map(paper_parts, MIXES), ignore_index=True).drop(columns="yearly_demand")
    chosen = {
        "as_of": "2024-12-27",
        "policy": {"objective": "cost"},
        "rules": {"min_orders": 80, "min_confidence": 0.45},
    }
    steps = (*prepare.STEPS, *dependence.STEPS, *(step for step in reorder.STEPS if step.name != "backtest_plans"))
    tables = run_steps({"parts": parts, "orders": pd.concat(frames, ignore_index=True)}, chosen, steps)

    assert tables["dependence_groups"].groupby("group_id").size().tolist() == [3] * 4
    policies = tables["method_policies"].set_index("part_id")
    ours = {mix: true_cost(mix, policies.loc[paper_parts(mix)["part_id"]]) for mix in MIXES}
    paper = [true_cost(mix, {"reorder_point": r, "order_quantity": q}) for mix, (r, q) in PAPER_POLICIES.items()]
    assert paper == pytest.approx([6132, 6302, 6477, 6678], rel=0.01)
    assert sum(ours.values()) < sum(paper)
    assert all(ours[mix] <= 1.015 * BEST_COSTS[mix] for mix in MIXES)


@pytest.mark.parametrize("mix", MIXES)
def test_the_published_iteration_gains_from_the_extra_lost_sale_cost(mix):
    alone, linked = (
        true_cost(mix, plan_mix(mix, objective="cost", solver="hadley_whitin", dependence=on)) for on in (False, True)
    )
    assert BEST_COSTS[mix] < linked < 0.98 * alone


@pytest.mark.parametrize("limit", [0.05, 0.1])
@pytest.mark.parametrize("mix", MIXES)
def test_only_the_service_level_model_with_dependence_keeps_every_part_within_its_limit(mix, limit):
    def worst_loss(on):
        result = replay(future(mix), plan_mix(mix, objective="part_fill_rate", target=1 - limit, dependence=on))
        return (result.units_lost / result.units).max()

    assert 0.75 * limit < worst_loss(True) <= 1.02 * limit
    assert worst_loss(False) > 1.15 * limit


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_expected_outcome_is_what_a_long_simulation_gives(solver):
    policies = plan_mix(55, objective="part_fill_rate", solver=solver)
    result, holding = replay(future(55), policies), 0.2 * paper_parts()["unit_cost"]
    assert policies["expected_fill_rate"].tolist() == pytest.approx(1 - result.units_lost / result.units, abs=0.008)
    assert policies["yearly_cost"].tolist() == pytest.approx(result.yearly_cost(holding, 100), rel=0.04)


def test_a_lumpy_part_is_planned_about_as_well_as_by_trying_a_grid():
    lumpy = [{0: 1}, {0: 2}, {0: 50}], [0.45, 0.45, 0.1]
    history, later = orders_of(*lumpy, years=50, seed=0), orders_of(*lumpy, years=1000, seed=1)
    parts = parts_for(history, 50)

    def outcome(policies):
        result = replay(later, policies, 30)
        return result.yearly_cost(20, 50, 60)[0], result.unit_fill_rate

    grid = [{"reorder_point": [r], "order_quantity": q} for r in range(0, 150, 6) for q in (10, 25, 50, 75)]
    least = min(outcome(policies)[0] for policies in grid)
    tuned, normal = (outcome(plan_lost_sales(parts, history, objective="cost", solver=s))[0] for s in SOLVERS)
    assert tuned < 1.05 * least < normal
    tuned, normal = (outcome(plan_lost_sales(parts, history, objective="part_fill_rate", solver=s))[1] for s in SOLVERS)
    assert normal < 0.9 < 0.945 < tuned < 0.98


@pytest.mark.parametrize("min_orders", [5, 10**6], ids=["in a group too large to search", "with no rule"])
def test_units_lost_to_sixty_companions_are_counted(min_orders):
    random = np.random.default_rng(0)
    kinds = [dict(enumerate(random.integers(1, 5, 60))) for _ in range(200)]
    history, later = orders_of(kinds, None, 10, seed=0), orders_of(kinds, None, 200, seed=1)
    parts = parts_for(history, 10)
    links = find_dependence(history, parts, min_orders).links
    linked, alone = (
        plan_lost_sales(parts, history, on, objective="part_fill_rate", target=0.9) for on in (links, None)
    )
    assert replay(later, linked, 30).unit_fill_rate > 0.9
    assert replay(later, alone, 30).unit_fill_rate < 0.8


@pytest.mark.parametrize("objective", ["cost", "part_fill_rate"])
def test_policies_do_not_depend_on_the_other_parts_or_their_order(objective):
    kinds = [{0: 1, 1: 2}, {0: 3, 1: 1}, {2: 4}, {3: 1, 4: 1}]
    orders = orders_of(kinds, None, 3, seed=0)
    parts = parts_for(orders, 3, lead_time_sd_days=8.0)
    links = find_dependence(orders, parts).links
    whole = plan_lost_sales(parts, orders, links, objective=objective)

    rows = [2, 1, 0]
    history = pd.DataFrame({"order_number": orders.order_of_line, "quantity": orders.quantity})
    history["part_id"] = parts["part_id"].array.take(orders.part)
    history["order_date"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(orders.day[orders.order_of_line], "D")
    shard = OrderLines.from_history(history, parts["part_id"][rows], "2020-01-01")
    pd.testing.assert_frame_equal(
        plan_lost_sales(parts.iloc[rows], shard, links, objective=objective), whole.iloc[rows].reset_index(drop=True)
    )
    assert not plan_lost_sales(parts, orders, links, objective=objective, seed=1).equals(whole)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_lost_sale_cheaper_than_holding_is_not_stocked_unless_a_fill_rate_is_asked_for(solver):
    history, later = orders_of([{0: 1}], None, 20, seed=0), orders_of([{0: 1}], None, 500, seed=1)
    parts = parts_for(history, 20, lost_sale_cost=0.5)
    free = plan_lost_sales(parts, history, objective="cost", solver=solver).iloc[0]
    assert (free["reorder_point"], free["expected_fill_rate"], free["yearly_cost"]) == (-1, 0, 0)
    assert free["reason"].startswith("Not stocked: keeping it would cost more")
    held = plan_lost_sales(parts.assign(min_fill_rate=0.9), history, objective="cost", solver=solver)
    assert 0.895 < replay(later, held, 30).order_fill_rate < 0.97
    assert "At least 90% of its lines" in held["reason"][0]


def test_stock_cannot_rest_above_the_reorder_point_yet_below_every_order():
    orders = orders_of([{0: 12}], None, 20, seed=0, yearly_orders=4)
    policies = plan_lost_sales(parts_for(orders, 20, lead_time_days=1.0), orders, objective="part_fill_rate")
    assert policies["reorder_point"][0] >= 11


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    rows=st.lists(
        st.fixed_dictionaries(
            {
                "yearly_demand": st.sampled_from([0, 0.001, 3, 900]),
                "yearly_demand_cv": st.sampled_from([0, 3]),
                "unit_cost": st.sampled_from([0, 0.01, 1e6]),
                "order_cost": st.sampled_from([0, 50]),
                "lost_sale_cost": st.sampled_from([0, 1, 1e7]),
                "lead_time_days": st.sampled_from([0, 30, 900]),
                "lead_time_sd_days": st.sampled_from([0, 40]),
                "min_order_quantity": st.sampled_from([1, 25]),
                "order_multiple": st.sampled_from([1, 10]),
                "min_fill_rate": st.sampled_from([0, 0.9, 1]),
            }
        ),
        min_size=3,
        max_size=3,
    ),
    baskets=st.lists(st.dictionaries(st.integers(0, 2), st.sampled_from([1, 2, 5000]), min_size=1), max_size=6),
    objective=st.sampled_from(["cost", "part_fill_rate"]),
    solver=st.sampled_from(SOLVERS),
)
def test_degenerate_numbers_give_finite_policies_that_a_supplier_accepts(rows, baskets, objective, solver):
    parts, orders = pd.DataFrame(rows).assign(part_id=list("abc"), holding_rate=0.2), as_lines(list(enumerate(baskets)))
    links = find_dependence(orders, parts, 1).links
    policies = METHOD_POLICIES.conform(plan_lost_sales(parts, orders, links, objective=objective, solver=solver))
    lot, stocked = policies["order_quantity"], policies["reorder_point"] >= 0
    assert ((lot >= parts["min_order_quantity"]) & (lot % parts["order_multiple"] == 0))[stocked].all()
    assert stocked[parts["min_fill_rate"] > 0].all()
    assert not stocked[(parts["min_fill_rate"] == 0) & (parts["yearly_demand"] < 0.01)].any()
    assert not policies["reason"].str.contains(r"\b(?:nan|inf)\b").any()


@pytest.mark.parametrize("objective", ["cost", "part_fill_rate"])
def test_no_parts_give_no_policies(objective):
    assert plan_lost_sales(paper_parts().iloc[:0], as_lines([]), objective=objective).empty


def test_a_missing_lost_sale_cost_names_the_part_the_column_and_the_mend():
    parts = paper_parts().assign(lost_sale_cost=[40, None, 70])
    with pytest.raises(InputError, match=r"column lost_sale_cost.* D55-2\. .*\[defaults\]"):
        plan_lost_sales(parts, paper_orders(55, 1, seed=0), objective="cost")
