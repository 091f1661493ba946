"""Who has a service target: each class and site that gives its own, and all other orders together."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Floats
from spareflow.core.items import places
from spareflow.reorder.order_mix import OrderMix


@dataclass(frozen=True)
class Goal:
    """Some lines at some sites, and the share of them that is to ship, by the objective's measure."""

    kind: Literal["class", "site", "rest"]
    name: str
    target: float
    mix: OrderMix
    sites: Flags

    def fill_rate(self, measure: str, miss_rate: Floats, unit_miss_rate: Floats, share: Floats) -> float:
        """As modelled; NaN without demand. The arguments are by item and site, and `share` is of each item's lines."""
        by_site = [(miss_rate[:, at].copy(), unit_miss_rate[:, at], share[:, at]) for at in np.flatnonzero(self.sites)]
        volumes = np.array([self.mix.volume(measure, site[2]) for site in by_site])
        rates = [self.mix.service(*site).fill_rates[measure] for site in by_site]
        return float(volumes @ rates / volumes.sum()) if volumes.sum() > 0 else np.nan


def site_goals(sites: pd.DataFrame, target: float, mix: OrderMix) -> Iterator[Goal]:
    """For the lines that no class's target covers. The sites without a target of their own share `target`."""
    has_own, place = sites["target"].notna().to_numpy(), np.arange(len(sites))
    for at in place[has_own]:
        yield Goal("site", sites["site_id"].iloc[at], sites["target"].iloc[at], mix, place == at)
    if not has_own.all():
        yield Goal("rest", "", target, mix, ~has_own)


def class_lines(
    names: list[str], shares: pd.DataFrame, lines: pd.DataFrame, items: pd.DataFrame
) -> tuple[Flags, Floats]:
    """Which of the recent `lines` are in these classes, and the share that they have of each item's demand."""
    rows = shares[shares["service_class"].isin(names)]
    share = np.bincount(places(rows, items) + 1, rows["share"], len(items) + 1)[1:]
    return lines["service_class"].isin(names).to_numpy(), share.clip(0, 1)


def other_lines(in_class: Flags, share: Floats, order: np.ndarray, item: np.ndarray) -> tuple[Flags, Floats]:
    """The same for the orders that have any other line. Those are complete only with their lines in a class."""
    kept = np.isin(order, order[~in_class])
    classed, mixed = (np.bincount(item, flags, len(share)) for flags in (in_class, in_class & kept))
    left = 1 - share + share * mixed / classed.clip(1)
    return kept, np.where(left > 1e-9, left, 0.0)
