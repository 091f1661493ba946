import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

from plan_inputs import AS_OF, kpi, monthly, of_kind, planned, row, shop
from spareflow.inventory.policy import Policy
from spareflow.order_lines import OrderLines
from spareflow.plan.projection import project
from spareflow.purchasing.orders import propose_orders
from spareflow.settings import Settings
from spareflow.simulation import simulate

pytestmark = pytest.mark.long

TODAY = pd.Timestamp(AS_OF)


def fleet(stock, failures_a_year=12, **inputs):
    """One part at 100, and 20 a year to hold, with Poisson demand, a reorder point of 2 and a lot of 3."""
    return planned(
        parts="part_id,unit_cost,lead_time_days; A,100,45",
        models="model,fleet_size,target_availability; M,10,0.9",
        fitment=f"model,part_id,failures_per_day; M,A,{failures_a_year / 365}",
        overrides="part_id,reorder_point,order_quantity; A,2,3",
        stock=f"part_id,on_hand; A,{stock}",
        **inputs,
    )


def left_of(units, mean):
    return sum((units - sold) * stats.poisson.pmf(sold, mean) for sold in range(units))


@pytest.mark.parametrize(("excess", "failures_a_year"), [(1, 0.5), (4, 2), (20, 12), (200, 2000)])
def test_excess_runs_down_as_poisson_demand_has_it(excess, failures_a_year):
    result = fleet(5 + excess, failures_a_year)
    part, rate = row(result, "excess_stock"), row(result, "policies").yearly_demand / 365
    assert (part.maximum, part.excess_units, part.excess_value) == (5, excess, 100 * excess)
    even_odds = optimize.brentq(lambda days: stats.poisson.sf(excess - 1, rate * days) - 0.5, 0, 3650)
    assert (part.run_down_date - TODAY).days == np.ceil(even_odds)
    # The k-th unit waits k / rate on average, less what lies beyond ten years.
    beyond, _ = integrate.quad(lambda days: left_of(excess, rate * days), 3650, 30000)
    assert part.holding_cost == pytest.approx(20 * (excess * (excess + 1) / 2 / rate - beyond) / 365, rel=0.01)
    months = result["transition"].set_index("months_ahead")
    assert months.loc[12, "excess_value"] == pytest.approx(100 * left_of(excess, 365 * rate), abs=0.01)


def test_an_open_purchase_is_excess_at_once_but_costs_only_from_its_arrival():
    result = fleet(5, 0.001, purchases="part_id,quantity,order_date,due_date; A,10,2024-12-01,2025-03-15")
    part, months = row(result, "excess_stock"), result["transition"]
    assert (part.excess_units, part.excess_on_order, pd.isna(part.run_down_date)) == (10, 10, True)
    assert months["stock_value"][:5].tolist() == pytest.approx([500, 500, 500, 1500, 1500], abs=1)
    assert months["excess_value"][:5].tolist() == pytest.approx([0, 0, 0, 1000, 1000], abs=1)
    assert "months_to_saving" not in set(result["kpis"]["name"])


def test_a_short_shelf_is_filled_by_todays_proposal_and_costs_more_than_today():
    result = fleet(0, 0.001)
    months = result["transition"]
    assert result["excess_stock"].empty
    assert kpi(result, "refill_value") == 300
    assert months["refill_value"][:4].tolist() == [0, 0, 300, 0]
    assert months["holding_saving"][:4].tolist() == pytest.approx([0, 0, -60, -60], abs=0.1)
    assert kpi(result, "holding_saving_first_year") == pytest.approx(-60 * 10.5 / 12, abs=0.1)


def test_dead_stock_stays_and_a_schedules_stock_is_not_excess():
    result = planned(
        parts="part_id,unit_cost,lead_time_days; A,10,30; DEAD,50,30; PLANNED,7,30",
        demand=monthly("A", [10] * 24),
        schedule="part_id,month,demand; PLANNED,2025-02-01,5; PLANNED,2025-03-01,5",
        overrides="part_id,reorder_point,order_quantity; A,20,20",
        stock="part_id,on_hand; A,140; DEAD,4; PLANNED,10",
    )
    assert set(result["excess_stock"]["part_id"]) == {"A", "DEAD"}
    dead = row(result, "excess_stock", "DEAD")
    assert pd.isna(dead.run_down_date)
    assert dead.holding_cost == pytest.approx(10 * 0.2 * 200, rel=0.001)
    assert (kpi(result, "excess_value"), kpi(result, "excess_value_staying")) == (1200, 200)
    assert result["transition"]["stock_value"][0] == 1600
    # 100 above the maximum, at 10 a month: too soon gone to be long-term excess.
    assert abs((row(result, "excess_stock").run_down_date - TODAY).days - 304) < 30
    assert of_kind(result, "excess_stock")["part_id"].tolist() == ["DEAD"]
    # It settles at some 210 for A and none for DEAD. Half of the way is 700 less, at 100 a month.
    assert (kpi(result, "months_to_saving"), kpi(result, "months_to_half_saving")) in [(1, 7), (1, 8)]


def test_its_stock_is_the_projections():
    tables = shop(12)
    result = planned(**tables, stock=tables["parts"][["part_id"]].assign(on_hand=range(0, 120, 10)))
    months = result["projection"].merge(tables["parts"])
    at_month_ends = (months["stock"] * months["unit_cost"]).groupby(months["month"]).sum()
    assert result["transition"]["stock_value"][1:13].tolist() == pytest.approx(at_month_ends.tolist())


def test_there_is_no_way_without_a_stock_table():
    result = planned(parts="part_id,unit_cost,lead_time_days; A,10,30", demand=monthly("A", [10] * 24))
    assert result["transition"].empty


@pytest.fixture(scope="module")
def plan():
    return planned(**shop())


@pytest.mark.parametrize("shelf", ["full", "mixed", "as planned"])
def test_the_months_follow_a_simulation_from_the_same_shelf(plan, shelf):
    policies, random, copies = plan["policies"], np.random.default_rng(1), 20
    point, lot = (policies[name].to_numpy() for name in ("reorder_point", "order_quantity"))
    maximum = Policy(point, lot).maximum
    opening = {
        "full": 4 * maximum,
        "mixed": random.integers(0, 3 * maximum + 1),
        "as planned": random.integers(point + 1, maximum + 1),
    }[shelf]
    stock = pd.DataFrame({"part_id": policies["part_id"], "on_hand": opening})
    tables = plan | {"stock": stock, "positions": plan["positions"].assign(on_hand=opening, position=opening)}
    tables |= propose_orders.run(tables | {"previous_kpis_history": plan["kpis_history"][:0]}, Settings(as_of=AS_OF))
    tables["figures"] = plan["kpis"]
    # The orders below come at a known rate, with 1 to 5 units each: a mean of 3, and a mean square of 11.
    rates = plan["demand_rates"]
    tables["demand_rates"] = rates.assign(rate_cv=0.0, monthly_sd=np.sqrt(rates["yearly_demand"] / 12 / 3 * 11))
    months = project.run(tables, Settings(as_of=AS_OF))["transition"]

    lines = random.poisson(np.tile(policies["yearly_demand"] / 3 * 3.1, copies))
    part = random.permutation(np.repeat(np.arange(len(lines)), lines))
    days, sizes = np.sort(random.uniform(0, 3.1 * 365, len(part))), random.integers(1, 6, len(part))
    orders = OrderLines(starts=np.arange(len(part) + 1), day=days, part=part, quantity=sizes)
    point, lot, opening, cost = (
        np.tile(one, copies) for one in (point, lot, opening, plan["planned_parts"]["unit_cost"])
    )
    for ahead in (3, 6, 12, 24, 36):
        day = (months["date"][ahead] - TODAY).days
        replay = simulate(orders, point, lot, 30, start_day=day - 1, end_day=day, opening_stock=opening)
        assert months["stock_value"][ahead] == pytest.approx(replay.average_stock @ cost / copies, rel=0.1), ahead
