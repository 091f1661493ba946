import numpy as np
import pytest

from plan_inputs import kpi, monthly, planned, row, shop
from spareflow.storage import open_run

pytestmark = pytest.mark.long

RULES = ["lost", "partial", "wait"]


def shelves(inputs):
    return inputs["parts"][["part_id"]].assign(on_hand=np.random.default_rng(1).integers(0, 90, len(inputs["parts"])))


def played(policy, on_hand, daily_lines, shortage, rng, runs=40):
    """Units ordered in a year, and the stock at its end, day by day."""
    stock, due = np.tile(on_hand.astype(float), (runs, 1)), np.zeros((400, runs, len(on_hand)))
    point, lot = policy["reorder_point"].to_numpy(), policy["order_quantity"].to_numpy().clip(1)
    position, ordered = stock.copy(), 0
    for day in range(365):
        due[day + 30] = np.ceil((point + 1 - position).clip(0) / lot) * lot
        position, ordered, stock = position + due[day + 30], ordered + due[day + 30], stock + due[day]
        lines = rng.poisson(daily_lines, stock.shape)
        for line in range(lines.max()):
            units = rng.integers(1, 6, stock.shape) * (lines > line)
            sold = {"lost": units * (units <= stock), "partial": np.minimum(units, stock), "wait": units}[shortage]
            stock, position = stock - sold, position - sold
    return ordered.mean(axis=0), stock.mean(axis=0)


@pytest.mark.parametrize("shortage", RULES)
def test_spend_and_stock_agree_with_a_simulation_from_the_same_shelf(shortage):
    inputs = shop()
    stock, cost = shelves(inputs), inputs["parts"]["unit_cost"].to_numpy()
    result = planned({"policy": {"shortage": shortage}}, **inputs, stock=stock)
    daily_lines = result["demand_rates"]["yearly_demand"].to_numpy() / 365 / 3
    ordered, left = played(result["policies"], stock["on_hand"], daily_lines, shortage, np.random.default_rng(0))
    months = result["projection"]
    assert kpi(result, "projected_spend") == pytest.approx(ordered @ cost, rel=0.05)
    assert months["spend"].sum() == pytest.approx(kpi(result, "projected_spend"))
    assert months.groupby("part_id")["stock"].last() @ cost == pytest.approx(left @ cost, rel=0.1)


@pytest.mark.parametrize("shortage", RULES)
def test_each_month_follows_from_the_last(shortage):
    inputs = shop()
    stock = shelves(inputs)
    purchases = "part_id,quantity,due_date; P03,12,2025-03-20; P39,50,2025-01-20"
    result = planned(
        {"as_of": "2025-01-10", "policy": {"shortage": shortage}}, **inputs, stock=stock, purchases=purchases
    )
    months = result["projection"]
    moved = months.eval("receipts - demand + lost").groupby(months["part_id"]).cumsum()
    opening = months["part_id"].map(stock.set_index("part_id")["on_hand"])
    assert months["stock"].to_numpy() == pytest.approx((opening + moved).to_numpy(), abs=1e-4)
    assert months["month"].nunique() == 13
    assert months["stock"].min() > -1e-6 or shortage == "wait"
    first = months.groupby("part_id").first().loc[result["order_proposals"]["part_id"], "planned_orders"]
    assert (first.to_numpy() >= result["order_proposals"]["quantity"].to_numpy()).all()


@pytest.mark.parametrize(
    "terms", ["status; A,10,30,discontinued", "last_order_date,method; A,10,30,2024-12-01,reorder"]
)
def test_a_part_that_cannot_be_bought_runs_out(terms):
    parts = f"part_id,unit_cost,lead_time_days,{terms}"
    months = planned(parts=parts, demand=monthly("A", [30] * 24), stock="part_id,on_hand; A,100")["projection"]
    assert months["planned_orders"].sum() == 0
    assert (months["demand"] - months["lost"]).sum() == pytest.approx(100, abs=1)


def test_nothing_is_ordered_after_the_last_order_date():
    parts = "part_id,unit_cost,lead_time_days,last_order_date,support_end_date; A,10,30,2025-06-15,2027-12-31"
    result = planned(parts=parts, demand=monthly("A", [30] * 24), stock="part_id,on_hand; A,100")
    orders = result["projection"].set_index("month")["planned_orders"]
    assert orders["2025-07-01":].sum() == 0
    assert orders.sum() == pytest.approx(result["last_time_buy"].query("chosen")["need"].item())


def test_without_a_stock_table_there_is_none():
    result = planned(parts="part_id,unit_cost,lead_time_days; A,10,30", demand=monthly("A", [30] * 24))
    assert result["projection"].empty
    assert row(result, "policies").reorder_point > 0


def test_the_example_is_projected_for_every_method(example_out):
    tables = open_run(str(example_out)).tables
    months = tables["projection"].merge(tables["policies"][["part_id", "method"]])
    assert {"reorder", "last_buy", "schedule", "availability"} <= set(months.query("demand > 0")["method"])
    first = months[months["month"] == months["month"].min()].set_index("part_id")["spend"]
    proposals = tables["order_proposals"].set_index("part_id")["value"]
    assert (first[proposals.index] >= proposals - 0.01).all()
