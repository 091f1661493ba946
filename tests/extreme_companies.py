"""Small companies whose costs, rates, sizes and lead times are extreme, but legal."""

import numpy as np
import pandas as pd

AS_OF = pd.Timestamp("2026-01-01")
OBJECTIVES = ("order_fill_rate", "value_fill_rate", "part_fill_rate", "cost")
SHORTAGES = ("lost", "partial", "wait")


def extreme_company(seed, objective, shortage, *, is_network):
    """The input tables, and the settings."""
    random = np.random.default_rng(seed)
    count, days = random.choice([1, 2, 12]), random.choice([1, 20, 200, 800])

    def each(*values):
        return random.choice(values, count)

    parts = pd.DataFrame(
        {
            "part_id": [f"P{number}" for number in range(count)],
            "unit_cost": each(0, 1e-6, 0.01, 20, 20, 1e5, 1e10),
            "lead_time_days": each(0, 0.01, 1, 14, 400, 7300),
            "lead_time_sd_days": each(np.nan, np.nan, 0, 0.01, 300),
            "order_cost": each(np.nan, np.nan, 0, 1e-6, 1e7),
            "holding_rate": each(np.nan, np.nan, 0, 1e-6, 2),
            "lost_sale_cost": each(0, 1e-6, 10, 1e9),
            "min_order_quantity": each(np.nan, np.nan, np.nan, 1e6),
            "order_multiple": each(np.nan, np.nan, np.nan, 1000),
            "min_fill_rate": each(np.nan, np.nan, np.nan, 0, 0.9999, 1),
            "supplier": each("Alder", "Birch"),
        }
    )
    lines = each(1, 2, 5, 30, 1000)
    size, spread = np.repeat(each(1, 1, 7, 300, 1e6), lines), np.repeat(each(0, 0.1, 2), lines)
    day = random.integers(days, size=lines.sum())
    orders = pd.DataFrame(
        {
            "order_date": AS_OF - pd.to_timedelta(day + 1, "D"),
            "part_id": np.repeat(parts["part_id"].to_numpy(), lines),
            "quantity": np.ceil(size * random.lognormal(0, spread)).clip(max=1e7),
            "order_id": [f"{one}-{random.integers(3)}" for one in day],
        }
    )
    tables = {"parts": parts, "orders": orders, "stock": parts[["part_id"]].assign(on_hand=each(0, 3, 1e9))}
    if random.random() < 0.3:
        terms = {"order_cost": random.choice([0, 1e-6, 100, 1e7]), "min_order_value": random.choice([0, 500, 1e9])}
        tables["suppliers"] = pd.DataFrame({"supplier": ["Alder"], **terms})
    if random.random() < 0.2:
        cheaper = {"min_quantity": each(2, 1e6), "unit_cost": parts["unit_cost"] * each(0.01, 0.999)}
        tables["price_breaks"] = parts[["part_id"]].assign(**cheaper)
    if random.random() < 0.2:
        parts[["repair_share", "repair_days"]] = np.column_stack([each(0, 0.5, 1), each(0, 30, 7300)])
    if random.random() < 0.2:
        parts["shelf_life_days"] = each(np.nan, 1, 7300)
    if is_network:
        sites = ["Hub", "North", "South"]
        transfers = {"transfer_days": random.choice([0, 2, 400], 3), "transfer_cost": random.choice([0, 5, 1e6], 3)}
        tables["sites"] = pd.DataFrame({"site_id": sites, "supplied_by": [None, "Hub", sites[seed % 2]], **transfers})
        if random.random() < 0.3:
            tables["sites"]["target"] = random.choice([np.nan, 0.01, 0.9999], 3)
        orders["site_id"] = random.choice(sites, len(orders), p=random.dirichlet([0.5] * 3))
        tables["stock"]["site_id"] = each(*sites)
    if random.random() < 0.4:
        months = orders.assign(period=orders["order_date"].dt.strftime("%Y-%m"))
        key = ["part_id", "period", *["site_id"] * is_network]
        tables["demand"] = months.groupby(key, as_index=False)["quantity"].sum()
        del tables["orders"]
    target, review_days = random.choice([0.01, 0.9, 0.9999]), random.choice([1, 1, 7, 365])
    policy = {"objective": objective, "shortage": shortage, "target": float(target), "review_days": int(review_days)}
    if objective == "order_fill_rate" and random.random() < 0.3:
        policy["value_target"] = float(random.choice([0.01, 0.9999]))
    is_classical = (shortage, review_days) == ("lost", 1) and not tables.keys() & {"suppliers", "sites"}
    if objective in ("part_fill_rate", "cost") and is_classical and random.random() < 0.5:
        policy["solver"] = "hadley_whitin"
    # Its extreme prices are meant, and their lines must be worked out and not held.
    audit = {"accepted": {"price_break_doubtful": ["*"]}}
    return tables, {"as_of": AS_OF.date(), "policy": policy, "audit": audit}
