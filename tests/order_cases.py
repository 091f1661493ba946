"""Synthetic shelves with policies that are given, for the tests of tonight's orders."""

import numpy as np
import pandas as pd

from plan_inputs import AS_OF, monthly, run, table
from spareflow.flows.order import STEPS

ONLY_TOLD = ("backtest_plans", "service_curve", "projection", "demand_forecast", "demand_history")
QUICK = [step for step in STEPS if step.name not in ONLY_TOLD]


def ordered(shelves, settings=None, parts=None, steps=QUICK, **inputs):
    """`shelves` is each part's stock. All cost 10, sell one a day and have a lot of 60 at 30, from supplier S."""
    names = list(shelves)
    terms = {"supplier": "S", "unit_cost": 10.0, "lead_time_days": 20.0, "lost_sale_cost": 10.0} | (parts or {})
    given = {
        "parts": pd.DataFrame({"part_id": names, **terms}),
        "demand": pd.concat([monthly(name, [30, 31] * 6) for name in names]),
        "stock": pd.DataFrame({"part_id": names, "on_hand": list(shelves.values())}),
        "overrides": pd.DataFrame({"part_id": names, "reorder_point": 30, "order_quantity": 60}),
    }
    tables = {name: rows for name, rows in (given | inputs).items() if rows is not None}
    return run(steps, {"policy": {"objective": "cost", "shortage": "wait"}, **(settings or {})}, **tables)


def quantities(result, name="purchase_order_lines"):
    return dict(zip(result[name]["part_id"], result[name]["quantity"], strict=True))


def as_purchases(result, earlier=None):
    lines = result["purchase_order_lines"][["part_id", "quantity", "due_date", "supplier", "site_id"]]
    placed = lines.assign(order_date=pd.Timestamp(AS_OF))
    return placed if earlier is None else pd.concat([table("purchases", earlier), placed], ignore_index=True)


def any_company(seed):
    """Its tables and settings, with every kind of term drawn at random."""
    random, count = np.random.default_rng(seed), 18
    names, suppliers = np.array([f"P{number:02}" for number in range(count)]), ["S", "T", "U", "V"]

    def sometimes(values, share=0.5):
        return np.where(random.random(len(values)) < share, values, np.nan)

    cost, rates = random.lognormal(3, 1, count).round(2), random.lognormal(-2.3, 1, count)
    parts = pd.DataFrame({"part_id": names, "unit_cost": cost, "lost_sale_cost": 2 * cost}).assign(
        supplier=pd.array(random.choice([*suppliers, None], count), "str"),
        lead_time_days=random.integers(3, 60, count),
        min_order_quantity=sometimes(random.integers(2, 20, count), 0.2),
        order_multiple=sometimes(random.choice([2, 5, 2.5], count), 0.25),
        shelf_life_days=sometimes(random.integers(30, 400, count), 0.2),
    )
    part = np.repeat(np.arange(count), random.poisson(rates * 80))
    days = pd.Timestamp(AS_OF) - pd.to_timedelta(random.integers(1, 81, len(part)), "D")
    priced = random.choice(count, 6)
    tables = {
        "parts": parts,
        "orders": pd.DataFrame(
            {"order_date": days, "part_id": names[part], "quantity": random.integers(1, 5, len(part))}
        ),
        "stock": pd.DataFrame({"part_id": names, "on_hand": (rates * random.uniform(-10, 350, count)).round()}),
        "suppliers": pd.DataFrame({"supplier": suppliers}).assign(
            order_cost=sometimes(random.uniform(20, 300, 4)),
            min_order_value=sometimes(random.uniform(300, 6000, 4), 0.7),
            review_days=sometimes(random.integers(2, 30, 4), 0.3),
        ),
        "price_breaks": pd.DataFrame({"part_id": names[priced], "min_quantity": np.arange(1, 7) * 15}).assign(
            unit_cost=cost[priced] * np.linspace(0.97, 0.75, 6)
        ),
        "purchases": pd.DataFrame({"part_id": random.choice(names, 5), "quantity": random.integers(1, 40, 5)}).assign(
            order_date=pd.Timestamp(AS_OF) - pd.to_timedelta(random.integers(1, 15, 5), "D")
        ),
    }
    if seed % 3 == 2:
        tables["sites"] = "site_id,supplied_by,transfer_days; HQ,,; N,HQ,2; W,,"
        tables["orders"]["site_id"] = random.choice(["HQ", "N", "W"], len(part))
        tables["stock"]["site_id"] = random.choice(["HQ", "N", "W"], count)
    policy = {
        "shortage": random.choice(["lost", "partial", "wait"]),
        "objective": random.choice(["order_fill_rate", "value_fill_rate", "cost", "part_fill_rate"]),
    }
    return tables, {"policy": policy, "plan": {"spend_limit": random.uniform(0, 9000) if seed % 2 else None}}
