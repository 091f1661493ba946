"""Packs that are not a whole number of units."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from plan_inputs import monthly, planned, row

PACKS = [0.25, 0.4, 1.9, 2.5, 3.785, 7.5, 30.5, 152.4]


def test_the_order_is_the_fewest_packs_that_cover_the_need():
    # Pack, minimum and units owed; then packs, quantity and value at 10 a unit.
    cases = [
        (152.4, None, 51, 1, 152, 1524),
        (152.4, None, 153, 2, 304, 3048),
        (152.4, 200, 1, 2, 304, 3048),
        (7.5, None, 15, 2, 15, 150),
        (3.785, None, 7, 2, 7, 75.7),
        (0.4, None, 2, 5, 2, 20),
        (0.4, 1.5, 1, 5, 2, 20),
    ]
    columns = ["order_multiple", "min_order_quantity", "backordered", "packs", "quantity", "value"]
    rows = pd.DataFrame(cases, columns=columns).assign(part_id=list("ABCDEFG"))
    result = planned(
        parts=rows[["part_id", *columns[:2]]].assign(unit_cost=10, lead_time_days=14),
        stock=rows[["part_id", "backordered"]].assign(on_hand=0),
    )
    found = result["order_proposals"].sort_values("part_id")[columns[3:]]
    assert found.to_numpy(np.float64) == pytest.approx(rows[columns[3:]].to_numpy())
    reason = row(result, "order_proposals").reason
    assert reason.endswith("51 is rounded up to 152.4 for whole packs. That is 1 pack of 152.4.")


@pytest.mark.parametrize("seed", range(2))
def test_every_order_is_whole_packs_and_keeps_the_minimum(seed):
    random, names = np.random.default_rng(seed), pd.DataFrame({"part_id": [f"P{n:03}" for n in range(200)]})
    parts = names.assign(
        unit_cost=1,
        lead_time_days=14,
        order_multiple=random.choice(PACKS, 200),
        min_order_quantity=random.integers(0, 400, 200) / 10,
    )
    owed = random.integers(1, 400, 200)
    result = planned(parts=parts, stock=names.assign(on_hand=0, backordered=owed))
    orders = parts.assign(owed=owed).merge(result["order_proposals"])
    assert len(orders) == 200
    for order in orders.itertuples():
        pack, least = Fraction(str(order.order_multiple)), max(order.owed, order.min_order_quantity)
        units = int(order.packs) * pack
        assert units >= Fraction(str(least))
        assert units - pack < np.ceil(least)
        assert (order.quantity, order.value) == (int(units), pytest.approx(float(units)))


def test_a_reel_that_has_been_ordered_is_not_proposed_again():
    inputs = {
        "parts": "part_id,unit_cost,lead_time_days,order_multiple; A,20,14,152.4",
        "demand": monthly("A", [11] * 14),
        "stock": "part_id,on_hand; A,0",
    }
    assert row(planned(**inputs), "order_proposals").packs == 1
    assert planned(**inputs, purchases="part_id,order_date,quantity; A,2025-01-01,152.4")["order_proposals"].empty


def test_packs_stay_within_what_is_needed_to_the_end_of_support():
    result = planned(
        parts="part_id,unit_cost,lead_time_days,order_multiple,last_order_date,support_end_date;"
        "A,20,14,1.9,2025-06-01,2025-12-31",
        demand=monthly("A", [3] * 24),
        overrides="part_id,reorder_point,order_quantity; A,5,500",
        stock="part_id,on_hand; A,0",
    )
    need = result["last_time_buy"].query("chosen")["need"].item()
    assert row(result, "order_proposals").packs == need * 10 // 19
