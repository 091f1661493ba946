from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import poisson

from fleet_simulation import NOW, last_buy_parts
from pipeline import TO_THE_ORDERS, run_steps
from spareflow.fleet.demand_range import DemandRange
from spareflow.fleet.last_buy import plan_last_buys
from spareflow.settings.model import Settings

pytestmark = pytest.mark.long

END = pd.Timestamp("2030-12-31")


def months(quantities):
    periods = pd.date_range(end=f"{NOW - 1}-12-01", periods=len(quantities), freq="MS")
    return pd.DataFrame({"part_id": "P", "period": periods, "quantity": quantities})


def steady(on_hand=0, on_order=0, backordered=0, **columns):
    """Ten a month, and five more years of support."""
    stock = pd.DataFrame({"part_id": ["P"], "on_hand": on_hand, "on_order": on_order, "backordered": backordered})
    parts = last_buy_parts(["P"], **{"support_end_date": END, **columns})
    return {"parts": parts, "demand": months([10] * 48), "stock": stock}


def buy(result):
    return result["last_time_buy"].query("chosen").iloc[0]


def test_a_part_with_no_fleet_is_bought_from_its_own_history(plan):
    result = plan(steady())
    row = buy(result)
    assert (row["basis"], row["stage"], row["remaining_demand"]) == ("history", "due", pytest.approx(600))
    assert row["low"] < 600 < row["quantity"] < row["high"]
    assert result["fleet_forecast"]["demand"].tolist() == pytest.approx([120] * 5)
    assert {"last_buy_due", "last_buy_from_history"} <= set(result["findings"]["kind"])
    policy = result["method_policies"].iloc[0]
    assert (policy["reorder_point"], policy["order_quantity"]) == (-1, row["quantity"])
    assert policy["yearly_demand"] == pytest.approx(120)
    assert policy["average_stock_value"] == pytest.approx(10 * (row["quantity"] - 60))


def test_the_buy_is_net_of_the_position_in_whole_lots_and_is_not_repeated(plan):
    target = buy(plan(steady()))["target_stock"]
    result = plan(steady(on_hand=target - 20, on_order=12, backordered=4, min_order_quantity=25, order_multiple=10))
    assert buy(result)[["need", "quantity"]].tolist() == [12, 30]
    assert "need 12, rounded up to 30" in result["method_needs"]["reason"].item()
    assert plan(steady(on_order=target))["method_needs"].empty


@pytest.mark.parametrize(
    ("last_order_date", "stage"), [("2025-12-31", "closed"), ("2026-01-01", "due"), ("2027-01-01", "later")]
)
def test_only_a_buy_that_is_due_is_proposed(plan, last_order_date, stage):
    result = plan(steady(on_hand=100, last_order_date=pd.Timestamp(last_order_date)))
    assert buy(result)["stage"] == stage
    assert len(result["method_needs"]) == (stage == "due")
    assert len(result["method_policies"]) == (stage != "later")
    shortfall = result["findings"].query("kind == 'last_buy_shortfall'")["value_at_risk"].tolist()
    assert shortfall == ([pytest.approx(500 * 10)] if stage == "closed" else [])


@pytest.mark.parametrize("end", [pd.NaT, pd.Timestamp("9999-12-31")])
def test_support_is_assumed_where_no_end_is_given(plan, end):
    row = buy(plan(steady(support_end_date=end), support_years=3))
    assert row["support_end"] == pd.Timestamp("2029-01-31")
    assert row["remaining_demand"] == pytest.approx(370)
    assert "assumed end of support" in row["reason"]


def test_a_placeholder_is_no_last_order_date(plan):
    assert plan(steady(last_order_date=pd.Timestamp("9999-12-31")))["last_time_buy"].empty


def test_chance_gaps_in_slow_steady_demand_do_not_pass_for_a_decline(plan):
    rng, part_ids = np.random.default_rng(0), [f"P{number}" for number in range(400)]
    periods = months([0] * 36)["period"]
    demand = pd.DataFrame(
        {"part_id": np.repeat(part_ids, 36), "period": np.tile(periods, 400), "quantity": rng.poisson(0.5, 36 * 400)}
    )
    buys = plan({"parts": last_buy_parts(part_ids, support_end_date=END), "demand": demand})["last_time_buy"]
    assert buys["remaining_demand"].mean() == pytest.approx(30, 0.05)
    assert (buys["quantity"] >= rng.poisson(30, 400)).mean() >= 0.87


def test_a_clear_decline_goes_on_and_a_rise_does_not(plan):
    falling = 1_000 * np.exp(-0.3 * (np.arange(-48, 60) + 0.5) / 12)
    assert buy(plan({**steady(), "demand": months(falling[:48].round())}))["remaining_demand"] == pytest.approx(
        falling[48:].sum(), 0.01
    )
    rising = months([5] * 12 + [10] * 12 + [20] * 12)
    assert buy(plan({**steady(), "demand": rising}))["remaining_demand"] == pytest.approx(20 * 60)


@pytest.mark.parametrize(
    "tables",
    [
        {"demand": months([5] * 12 + [0] * 39)},
        {"demand": months([])},
        {"parts": last_buy_parts(["P"], support_end_date=pd.Timestamp("2025-06-30"))},
    ],
    ids=["dead", "never sold", "support over"],
)
def test_nothing_is_bought_where_nothing_is_expected(plan, tables):
    result = plan({**steady(), **tables})
    assert buy(result)["remaining_demand"] < 0.1
    assert result["method_needs"].empty
    assert result["method_policies"]["part_id"].tolist() == ["P"]


@pytest.mark.parametrize(
    "columns",
    [
        {"unit_cost": 0.0},
        {"unit_cost": 0.0, "lost_sale_cost": 0.0},
        {"unit_cost": 0.0, "lost_sale_cost": 5.0},
        {"lost_sale_cost": 0.0},
    ],
)
def test_degenerate_costs_give_a_quantity_of_the_right_size(plan, columns):
    assert 300 < buy(plan(steady(**columns)))["quantity"] < 1_200


@pytest.mark.parametrize("lost_sale_cost", [5.0, 20.0, 300.0])
def test_the_quantity_has_the_least_cost_of_leftover_and_shortage(plan, lost_sale_cost):
    """With a certain mean the demand is Poisson. A unit left over costs its price of 10 and 5 years' holding at 20%."""
    tables = plan(steady(lost_sale_cost=lost_sale_cost))
    certain = {
        "remaining_demand": 40.0,
        "sd_log_below": 0.0,
        "sd_log_above": 0.0,
        "dispersion": 1.0,
        "holding_years": 5.0,
    }
    tables["remaining_demand"] = tables["remaining_demand"].assign(**certain)
    result = plan_last_buys.run(tables, Settings(as_of=date(NOW, 1, 1)))
    units = np.arange(120)
    chance, gap = poisson.pmf(units, 40), units[:, None] - units
    best = np.argmin((20 * gap.clip(min=0) - lost_sale_cost * gap.clip(max=0)) @ chance)
    assert buy(result)["quantity"] == best
    assert result["method_policies"]["expected_fill_rate"].item() == pytest.approx(
        np.minimum(units, best) @ chance / 40, 1e-4
    )


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.floats(0, 1e7), st.floats(0, 1), st.floats(0, 1), st.floats(0, 1e4), st.floats(0, 1), st.floats(1, 3))
def test_more_service_never_takes_less_stock(expected, below, above, dispersion, least, greatest):
    shares = np.linspace(0.05, 0.999, 40)
    values = (expected, below, above, dispersion, expected * least, expected * greatest)
    demand = DemandRange(*(np.full(len(shares), value) for value in values))
    assert (np.diff(demand.quantile(shares)) >= 0).all()
    low, high = demand.ends()
    assert low[0] - 1e-6 <= expected * least <= expected * greatest <= high[0] + 1e-6


def ordered(tables):
    result = run_steps(tables, {"as_of": f"{NOW}-01-01"}, TO_THE_ORDERS)
    return result["purchase_order_lines"].set_index("part_id"), result


@pytest.mark.parametrize(("price", "is_taken"), [(5.0, True), (9.9, False)])
def test_a_price_break_is_taken_where_the_larger_buy_costs_less(price, is_taken):
    breaks = pd.DataFrame({"part_id": ["P"], "min_quantity": 1_000, "unit_cost": price})
    lines, result = ordered(steady() | {"price_breaks": breaks})
    expected = [1_000, 5_000] if is_taken else [buy(result)["need"], 10 * buy(result)["need"]]
    assert lines.loc["P", ["quantity", "value"]].tolist() == buy(result)[["quantity", "value"]].tolist() == expected


def test_a_last_buy_reaches_only_to_the_day_on_which_a_successor_takes_over():
    tables = steady()
    tables["parts"] = pd.concat([tables["parts"], last_buy_parts(["Q"], last_order_date=pd.NaT)])
    links = pd.DataFrame({"old_part_id": ["P"], "new_part_id": "Q", "effective_date": pd.Timestamp("2027-01-01")})
    assert buy(ordered(tables | {"supersessions": links})[1])["remaining_demand"] == pytest.approx(120)


def test_no_ordinary_lot_outlasts_the_end_of_support():
    """Three months are 30 units. The economic lot is a year's."""
    cheap = {"last_order_date": pd.NaT, "unit_cost": 1.0}
    assert ordered(steady(**cheap))[0].loc["P", "quantity"] >= 120
    assert 30 <= ordered(steady(**cheap, support_end_date=pd.Timestamp("2026-03-31")))[0].loc["P", "quantity"] <= 42
