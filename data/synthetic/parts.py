"""The parts list as it is built up, with the suppliers' true behaviour."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Supplier:
    name: str
    quoted_days: tuple[int, ...]
    lateness: float
    """The true mean lead time over the quoted one."""
    spread: float
    """Standard deviation of the lead time's logarithm."""


SEALS = Supplier("Sample Seals", (14, 21, 28), 1.0, 0.15)
FILTERS = Supplier("Mock Filters", (14, 21), 1.05, 0.15)
FASTENERS = Supplier("가상정밀", (10, 14, 21), 1.0, 0.2)
FUEL = Supplier("Fictive Fuel Systems", (45, 60, 75), 1.35, 0.3)
BEARINGS = Supplier("Notional Bearings", (45, 60), 1.05, 0.15)
CASTINGS = Supplier("Imaginary Foundry", (90, 120, 150), 1.2, 0.2)
PUMPS = Supplier("Pretend Pumps", (35, 45, 60), 1.1, 0.2)
CONTROLS = Supplier("Dummy Controls", (60, 90), 1.1, 0.2)
FORGINGS = Supplier("Fable Forgings", (182, 213, 243, 274), 1.04, 0.09)
SUPPLIERS = {
    supplier.name: supplier
    for supplier in (SEALS, FILTERS, FASTENERS, FUEL, BEARINGS, CASTINGS, PUMPS, CONTROLS, FORGINGS)
}


@dataclass
class PartsList:
    """Parts and their true demand. Lines with the same `basket` are one customer order."""

    rng: np.random.Generator
    rows: dict[str, dict[str, Any]] = field(default_factory=dict)
    lines: list[pd.DataFrame] = field(default_factory=list)

    def add(self, prefix: str, description: str, typical_cost: float, supplier: Supplier, **columns: Any) -> str:
        """Adds a part and returns its number. Cheap parts come in packs."""
        part_id = f"{prefix}-{1000 + 10 * len(self.rows) + self.rng.integers(10)}"
        cost = typical_cost * self.rng.lognormal(0, 0.25)
        pack = int(self.rng.choice([10, 25, 50] if cost < 8 else [1, 5, 10] if cost < 40 else [1]))
        self.rows[part_id] = {
            "part_id": part_id,
            "description": description,
            "supplier": supplier.name,
            "unit_cost": round(cost, 2 if cost < 100 else 0),
            "lead_time_days": int(self.rng.choice(supplier.quoted_days)),
            "min_order_quantity": 2 * pack if pack > 1 and self.rng.random() < 0.4 else None,
            "order_multiple": pack if pack > 1 else None,
            **columns,
        }
        return part_id

    def sell(self, part_id: str, days: ArrayLike, quantities: ArrayLike, baskets: ArrayLike | None = None) -> None:
        lines = pd.DataFrame({"day": days, "part_id": part_id, "quantity": quantities, "basket": baskets})
        if len(lines):
            self.lines.append(lines)
