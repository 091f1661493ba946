"""How often a part can be ordered, and how long a plan stands before the next one replaces it."""

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.items import given
from spareflow.settings import Settings
from spareflow.settings.policy import PolicySettings
from spareflow.tables.frames import Frames

_GAPS, _LONGEST_GAP_DAYS = 5, 100
"""So many of the latest gaps between runs show the rhythm. A longer one is a pause."""


def review_days_of(items: pd.DataFrame, settings: PolicySettings) -> Floats:
    """Between each item's chances to order: the company's rhythm, or its supplier's if that is slower."""
    return np.asarray(np.fmax(given(items, "review_days"), settings.review_days))


def review_wait_days(items: pd.DataFrame, settings: PolicySettings) -> tuple[Floats, Floats]:
    """Mean and standard deviation of the wait for the next chance to order, beyond that for the night."""
    days = review_days_of(items, settings)
    return (days - 1) / 2, np.sqrt((days**2 - 1) / 12)


def days_until_next_plan(tables: Frames, settings: Settings) -> int:
    """From `policy.replan_days` or `previous_kpis_history`. No plan is acted on before the next chance to order."""
    today, runs = pd.Timestamp(settings.plan_date), tables["previous_kpis_history"]
    dates = pd.Series([*sorted(runs.loc[runs["as_of"] < today, "as_of"].unique()), today])
    gaps = dates.diff().dt.days.dropna().tail(_GAPS)
    gaps = gaps[gaps <= _LONGEST_GAP_DAYS]
    usual = int(gaps.quantile(0.5, interpolation="lower")) if len(gaps) else 1
    return max(settings.policy.replan_days or usual, settings.policy.review_days)
