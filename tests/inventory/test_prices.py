import numpy as np
import pandas as pd
import pytest

from spareflow.inventory.prices import cheapest_lots, price_at


def cheapest(prices, starts, order_cost, holding_rate, demand, least=1, multiple=1, most=1e9):
    terms = {"order_cost": order_cost, "holding_rate": holding_rate, "order_multiple": multiple}
    items = pd.DataFrame({"part_id": ["A"], "unit_cost": prices[0], "min_order_quantity": least, **terms})
    breaks = pd.DataFrame({"part_id": "A", "min_quantity": starts, "unit_cost": prices[1:]})
    return next(cheapest_lots(items, breaks, np.array([demand * 1.0]), np.array([most * 1.0])).itertuples())


@pytest.mark.parametrize(
    ("case", "lot"),
    [
        (([0.75, 0.72, 0.68], [400, 800], 8, 0.3, 1300), 800),
        (([20, 19.08, 18.91, 18.69], [205, 238, 799], 66, 0.25, 1234), 238),
        (([20, 19.5, 19.3], [50, 900], 50, 0.25, 400), 90.58),
        (([20, 19.5], [300], 30, 0.25, 100), 34.64),
    ],
)
def test_the_lot_is_stockpyls(case, lot):
    """As `economic_order_quantity_with_all_units_discounts` of stockpyl 1.0.2 gives it."""
    assert cheapest(*case).lot == round(lot)


@pytest.mark.parametrize("seed", range(60))
def test_the_lot_equals_brute_force(seed):
    random = np.random.default_rng(seed)
    starts = np.sort(random.choice(np.arange(1, 400), random.integers(1, 5), replace=False))
    prices = 20 * np.cumprod(np.append(1, random.uniform(0.9, 1.02, len(starts))))
    order_cost, rate, demand = random.uniform(0, 80), random.uniform(0.1, 0.4), random.uniform(5, 900)
    least, multiple, most = random.integers(1, 30), random.choice([1, 1, 5, 12]), random.integers(40, 600)

    def cost(lot):
        price = prices[sum(lot >= starts)]
        return price * demand + order_cost * demand / lot + price * rate * lot / 2

    best = min((lot for lot in range(least, most + 1) if lot % multiple == 0), key=cost)
    found = cheapest(prices, starts, order_cost, rate, demand, least, multiple, most)
    assert found.lot == best
    assert found.least_lot <= best <= found.most_lot <= most


def test_each_line_has_the_price_of_the_largest_break_that_it_reaches():
    lines = pd.DataFrame({"part_id": list("AAAB"), "unit_cost": 10.0})
    breaks = pd.DataFrame({"part_id": "A", "min_quantity": [5, 20], "unit_cost": [9, 8]})
    assert list(price_at(lines, np.array([4, 5, 25, 25]), breaks)) == [10, 9, 8, 10]
