"""What happens when a part is short, and how often orders go out, as every page and command says it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spareflow.core.arrays import Flags
from spareflow.settings.policy import PolicySettings

SHORTAGE_RULES = {
    "lost": "an order ships whole or is lost",
    "partial": "what is there ships, and the rest is lost",
    "wait": "what is there ships, and the customer waits for the rest",
}


class ServiceRules(NamedTuple):
    shortage: str = "lost"
    review_days: int = 1

    @property
    def customers_wait(self) -> bool:
        return self.shortage == "wait"

    def in_words(self) -> str:
        ordering = "every day" if self.review_days == 1 else f"every {self.review_days} days"
        return (
            f'When a part is short, {SHORTAGE_RULES[self.shortage]} (shortage = "{self.shortage}"). '
            f"Purchases can be placed {ordering}."
        )


def shortage_rules(items: pd.DataFrame, settings: PolicySettings) -> NDArray[np.str_]:
    """Each item's: that of its service class, or else the company's."""
    if "shortage" not in items or items["shortage"].isna().all():
        return np.full(len(items), settings.shortage)
    return np.asarray(items["shortage"].fillna(settings.shortage), np.str_)


def customers_wait(items: pd.DataFrame, settings: PolicySettings) -> Flags:
    return np.asarray(shortage_rules(items, settings) == "wait")
