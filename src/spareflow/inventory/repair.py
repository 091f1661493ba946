"""Repair loops: a share of the failed units comes back, and only the rest is bought."""

from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats


def repair_terms(parts: pd.DataFrame) -> tuple[Floats, Floats]:
    """The share of each part's demand that comes back, and the days that takes."""
    terms = parts.reindex(columns=["repair_share", "repair_days", "base_repair_share", "base_repair_days"])
    central, days, local, local_days = np.nan_to_num(terms.to_numpy(np.float64)).T
    share = local + (1 - local) * central
    return share, (local * local_days + (share - local) * days) / np.where(share > 0, share, 1)


def as_resupplied(parts: pd.DataFrame) -> pd.DataFrame:
    """The parts as a policy meets them, whose position counts the units in repair.

    The units away depend only on their mean time away (Palm's theorem), which takes the lead time's place; and only
    the share that is bought brings purchases.
    """
    share, days = repair_terms(parts)
    if not share.any():
        return parts
    bought = {name: parts[name] * (1 - share) for name in ("lead_time_days", "lead_time_sd_days", "order_cost")}
    return parts.assign(**bought | {"lead_time_days": bought["lead_time_days"] + share * days})


def repairs_in_words(part: Any) -> str:
    if not part.repair_share > 0:
        return ""
    return f" {part.repair_share:.0%} come back from repair after {part.repair_days:.0f} days, and are not bought."
