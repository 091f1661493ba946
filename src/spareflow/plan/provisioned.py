"""A new fleet's provisioning list, as stock that the policies hold."""

import numpy as np
import pandas as pd

from spareflow.core.items import ITEM
from spareflow.inventory.policy import Policy


def with_provisioning(policy: Policy, parts: pd.DataFrame, lists: pd.DataFrame) -> tuple[Policy, pd.Series]:
    """The policy with the listed units at the first site, and each of the parts' reasons.

    A reorder part's history knows nothing of the new fleet, so the list comes on top of its level. A part that is
    stocked for availability has its fleets counted already, so the list is only a floor.
    """
    listed = lists.groupby(ITEM)["quantity"].sum().reindex(parts[ITEM], fill_value=0).to_numpy()
    held = (policy.reorder_point + policy.order_quantity).clip(0).sum(axis=1)
    more = np.select([parts["method"] == "reorder", parts["method"] == "availability"], [listed, listed - held]).clip(0)
    point, reasons = policy.reorder_point.copy(), parts["reason"].copy()
    point[:, 0] += more
    reasons[more > 0] = [
        f"Its reorder point is raised by {units:,} for a provisioning list, for as long as provisioning has its row. "
        f"Without that: {reason}"
        for units, reason in zip(more[more > 0], reasons[more > 0], strict=True)
    ]
    return Policy(point, policy.order_quantity), reasons
