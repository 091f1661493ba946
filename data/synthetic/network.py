"""The same company with two branches and a van, a workshop that repairs its dearest parts, and suppliers' terms."""

import numpy as np
import pandas as pd

from .company import SEED

SITES = pd.DataFrame(
    [
        ("CENTRE", None, None, None, None),
        ("NORTH", "CENTRE", 2, 8, None),
        ("SOUTH", "CENTRE", 4, 8, None),
        ("VAN", "NORTH", 1, 2, 0.85),
    ],
    columns=["site_id", "supplied_by", "transfer_days", "transfer_cost", "target"],
)
ORDER_SHARES = (0.35, 0.35, 0.22, 0.08)
STOCK_SHARES = (0.6, 0.2, 0.14, 0.06)
SUPPLIERS = pd.DataFrame(
    [
        ("Sample Seals", 120, None, None),
        ("Mock Filters", 40, 2500, None),
        ("Notional Bearings", None, 6000, None),
        ("Pretend Pumps", None, None, 28),
    ],
    columns=["supplier", "order_cost", "min_order_value", "review_days"],
)
BREAKS = ((100, 0.95), (500, 0.88))
"""Of the filters: from so many units up, that share of the price."""
DRAFT = {"quantity": 50, "order_date": "2025-12-30", "site_id": "CENTRE"}
REPAIRED = "Cylinder head, bare"


def network_tables(example: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    rng, names = np.random.default_rng(SEED + 2), SITES["site_id"].to_numpy()
    order = pd.factorize(example["orders"]["order_id"])[0]
    parts = _with_repairs(example["parts"])
    stock = _spread(example["stock"], parts, rng)
    on_their_way = stock[(stock["site_id"] == "SOUTH") & (stock["on_hand"] > 20)].head(3)
    stock.loc[on_their_way.index, "on_hand"] -= 10
    transfers = on_their_way[["part_id"]].assign(from_site_id="CENTRE", to_site_id="SOUTH", quantity=10)
    tables = example | {
        "sites": SITES,
        "parts": parts,
        "orders": example["orders"].assign(site_id=rng.choice(names, order.max() + 1, p=ORDER_SHARES)[order]),
        "demand": example["demand"].assign(site_id="CENTRE"),
        "stock": stock,
        "transfers": transfers.assign(due_date="2026-01-03"),
        "draft_purchases": parts.query("supplier == 'Sample Seals'")[["part_id", "supplier"]].head(1).assign(**DRAFT),
        "needs": example["needs"].assign(site_id="SOUTH"),
        "overrides": example["overrides"].assign(site_id=["NORTH", "CENTRE"]),
        "suppliers": SUPPLIERS,
        "price_breaks": _price_breaks(parts[parts["supplier"] == "Mock Filters"]),
        "part_suppliers": _stockist(parts[parts["supplier"] == "Imaginary Foundry"]),
        "fleet_sites": pd.DataFrame({"model": "Ferry gensets", "site_id": ["NORTH", "SOUTH"], "machines": [24, 12]}),
    }
    return {name: table.reset_index(drop=True).convert_dtypes() for name, table in tables.items()}


def _price_breaks(parts: pd.DataFrame) -> pd.DataFrame:
    prices = [
        parts[["part_id"]].assign(min_quantity=units, unit_cost=(parts["unit_cost"] * share).round(2))
        for units, share in BREAKS
    ]
    return pd.concat(prices).sort_index(kind="stable")


def _stockist(parts: pd.DataFrame) -> pd.DataFrame:
    dearer = (parts["unit_cost"] * 1.4).round()
    return parts[["part_id"]].assign(supplier="Speedy Stockist", unit_cost=dearer, lead_time_days=10)


def _with_repairs(parts: pd.DataFrame) -> pd.DataFrame:
    of_ferries = parts["part_id"].str.startswith("FG")
    is_dear = of_ferries & (parts["unit_cost"] > parts["unit_cost"][of_ferries].median())
    repaired = parts[is_dear | (parts["description"] == REPAIRED)]
    return parts.assign(
        repair_share=pd.Series(0.8, repaired.index),
        repair_days=pd.Series(30, repaired.index),
        repair_cost=(0.3 * repaired["unit_cost"]).round(),
        base_repair_share=pd.Series(0.2, parts.index[is_dear]),
        base_repair_days=pd.Series(5, parts.index[is_dear]),
    )


def _spread(stock: pd.DataFrame, parts: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """The shipyard's parts stay at the centre, as do all purchases and repairs."""
    units = rng.multinomial(stock["on_hand"].to_numpy(np.int64), STOCK_SHARES)
    stays = stock["part_id"].str.startswith("YD").to_numpy(np.bool_)
    units[stays] = np.outer(units[stays].sum(axis=1), np.eye(len(SITES), dtype=np.int64)[0])
    is_repaired = stock["part_id"].isin(parts["part_id"][parts["repair_share"].notna()])
    # Of a repaired part, the centre's share is in the workshop.
    failed = {"in_repair": units[:, 0] // 3 * is_repaired, "awaiting_repair": -(units[:, 0] * 2 // -3) * is_repaired}
    units[:, 0] *= ~is_repaired.to_numpy(np.bool_)
    centre = stock.assign(on_hand=units[:, 0], **failed, site_id="CENTRE")
    # One failed unit of each part has not left the first branch yet.
    away = pd.Series(1, centre.index[centre["awaiting_repair"] > 0])
    centre.loc[away.index, "awaiting_repair"] -= 1
    others = [
        stock[["part_id"]].assign(on_hand=units[:, site], site_id=name, awaiting_repair=away if site == 1 else None)
        for site, name in enumerate(SITES["site_id"][1:], 1)
    ]
    others = [rows[(rows["on_hand"] > 0) | rows["awaiting_repair"].notna()] for rows in others]
    return pd.concat([centre, *others]).sort_index(kind="stable").reset_index(drop=True)
