"""A network's demand totals, as order lines. The sites' totals for one period would else be so many periods."""

import numpy as np
import pandas as pd

from spareflow.core.findings import finding
from spareflow.core.wording import counted
from spareflow.demand.sales import spread_long_totals


def totals_as_lines(history: pd.DataFrame) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """Each falls on one of its days by a hash, so that it stays there from night to night."""
    if not (count := int((history["period_days"] > 0).sum())):
        return history, []
    longest_days = history["period_days"].max()
    history = spread_long_totals(history)
    hashed = pd.util.hash_pandas_object(history[["part_id", "site_id", "order_date"]], index=False).to_numpy()
    offset = hashed % history["period_days"].to_numpy().clip(1).astype(np.uint64)
    lines = history.assign(order_date=history["order_date"] + offset.astype("timedelta64[D]"), period_days=0)
    lines = lines.sort_values(["order_date", "order_number"], kind="stable", ignore_index=True)
    lines["order_number"] = np.cumsum(np.diff(lines["order_number"], prepend=-1) != 0) - 1
    message = (
        f"The {counted(count, 'demand total')} of the sites are each planned as one order on a day of its period. "
        "A site that sells a part several times in a period gets more stock than it needs: export order lines."
    )
    return lines, [finding("totals_in_a_network", "medium", message)] if longest_days > 1 else []
