"""Steps that find which parts sell together, and which carry the value."""

import numpy as np
import pandas as pd

from spareflow.core.findings import finding, gather
from spareflow.core.steps import Step, step
from spareflow.dependence import Dependence, find_kits
from spareflow.dependence.abc_classes import classify_by_value
from spareflow.dependence.groups import dependence_in
from spareflow.dependence.rules import MAX_RULES_PER_PART
from spareflow.order_lines import OrderLines
from spareflow.settings import Settings
from spareflow.tables.frames import Frames


@step(
    "dependence",
    "Finding parts that sell together",
    reads=("planned_parts", "history", "history_window"),
    writes=("association_rules", "kits", "dependence_groups", "part_links", "abc_classes", "figures", "findings"),
    settings=("rules",),
    needs=("history",),
    hint="an `orders` table with `order_id`",
)
def mine_orders(tables: Frames, settings: Settings) -> Frames:
    parts, window = tables["planned_parts"], tables["history_window"]
    orders = OrderLines.from_history(tables["history"], parts["part_id"], settings.plan_date)
    dependence = dependence_in(tables, settings, orders)
    kits = find_kits(dependence, settings.rules.max_kits)
    return {
        "association_rules": dependence.rules,
        "kits": kits,
        "dependence_groups": dependence.groups,
        "part_links": dependence.links,
        "abc_classes": classify_by_value(orders, parts, (window["end"] - window["start"]).dt.days.sum()),
        "figures": _figures(dependence, orders),
        "findings": _limits_reached(dependence, kits["kit_id"].nunique(), settings.rules.max_kits),
    }


def _figures(dependence: Dependence, orders: OrderLines) -> pd.DataFrame:
    rows = [
        ("dependence_groups", dependence.groups["group_id"].nunique(), "groups"),
        ("dependent_parts", len(dependence.groups), "parts"),
        ("rule_min_orders", dependence.min_orders, "orders"),
        ("multi_line_order_share", np.sum(np.diff(orders.starts) > 1) / max(len(orders.day), 1), "share"),
    ]
    return pd.DataFrame(rows, columns=["name", "value", "unit"])


def _limits_reached(dependence: Dependence, kit_count: int, max_kits: int) -> pd.DataFrame:
    found = []
    if dependence.crowded_parts:
        message = (
            f"{dependence.crowded_parts:,} parts each sell with more than {MAX_RULES_PER_PART} others, and only their "
            "strongest rules are listed. If transfers or stock counts are among the orders, leave them out; "
            "otherwise raise rules.min_orders."
        )
        found.append(finding("rules_limited", "low", message))
    if 0 < max_kits == kit_count:
        message = f"The list of kits stops at {max_kits:,}. Raise rules.max_kits to see any others."
        found.append(finding("kits_limited", "low", message))
    return gather(found)


STEPS: tuple[Step, ...] = (mine_orders,)
