"""Which planned part stands for each part number in the input."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats, Integers
from spareflow.core.findings import part_findings
from spareflow.core.items import among, part_positions
from spareflow.errors import InputError


@dataclass(frozen=True)
class Successors:
    planned: pd.Series
    """The part numbers that are planned."""
    replaced: pd.DataFrame
    """`part_id`, the `new_part_id` at the end of its chain, and the `factor` over the whole chain."""

    def locate(self, part_ids: pd.Series) -> tuple[Integers, Floats]:
        """The position in `planned` that each number counts toward (-1 if unknown), and planned units for one of it."""
        found = part_positions(part_ids, pd.concat([self.planned, self.replaced["part_id"]]))
        heirs = part_positions(self.replaced["new_part_id"], self.planned)
        position = np.concatenate([np.arange(len(self.planned)), heirs, [-1]])
        factor = np.concatenate([np.ones(len(self.planned)), self.replaced["factor"], [1.0]])
        return position[found], factor[found]


def in_effect(supersessions: pd.DataFrame, parts: pd.DataFrame, as_of: date) -> pd.DataFrame:
    """Those that are by the day on which an order for the new part would arrive."""
    lead_days = parts.set_index("part_id")["lead_time_days"].reindex(supersessions["new_part_id"]).fillna(0).to_numpy()
    return supersessions[~((supersessions["effective_date"] - pd.Timestamp(as_of)).dt.days > lead_days)]


def supplied_until(parts: pd.DataFrame, supersessions: pd.DataFrame) -> pd.Series:
    """The end of support, or the eve of the day from which another of `parts` replaces the part."""
    later = supersessions[among(supersessions["new_part_id"], parts["part_id"])].groupby("old_part_id")
    eve = later["effective_date"].min().reindex(parts["part_id"]).set_axis(parts.index) - pd.Timedelta(days=1)
    return pd.Series(np.fmin(parts["support_end_date"], eve.astype("datetime64[us]")))


def follow_supersessions(part_ids: pd.Series, supersessions: pd.DataFrame) -> tuple[Successors, pd.DataFrame]:
    """Each chain ends at its last part that is in `part_ids`; a link beyond that is a finding."""
    factors = supersessions["factor"].fillna(1.0)
    if (void := factors <= 0).any():
        old = supersessions["old_part_id"][void].iloc[0]
        raise InputError(f"supersessions, column factor: it is 0 for {old}. Give the new units for one old unit.")
    olds, news = supersessions["old_part_id"].tolist(), supersessions["new_part_id"].tolist()
    links = dict(zip(olds, zip(news, factors.tolist(), strict=True), strict=True))
    ends = _chain_ends(links, set(part_ids.tolist()) if links else set())
    replaced = pd.DataFrame(
        [(old, *end) for old, end in sorted(ends.items()) if end], columns=["part_id", "new_part_id", "factor"]
    ).astype({"part_id": "str", "new_part_id": "str", "factor": "float64"})
    loose = sorted(old for old, end in ends.items() if not end)
    messages = [
        f"Its replacement {links[old][0]} is not in parts, so the supersession was not applied. Add it to parts."
        for old in loose
    ]
    planned = part_ids[part_positions(part_ids, replaced["part_id"]) < 0].reset_index(drop=True)
    return Successors(planned, replaced), part_findings("unknown_replacement", "medium", loose, messages, 0)


def _chain_ends(links: Mapping[str, tuple[str, float]], known: Collection[str]) -> dict[str, tuple[str, float] | None]:
    ends: dict[str, tuple[str, float] | None] = {}
    for part in links:
        path: dict[str, None] = {}
        while part in links and part not in ends:
            if part in path:
                loop = [*list(path)[list(path).index(part) :], part]
                raise InputError(
                    f"supersessions, column new_part_id: {' → '.join(loop)} is a loop. "
                    "Delete the row whose old_part_id is the part that you still buy."
                )
            path[part] = None
            part = links[part][0]
        for old in reversed(path):
            new, factor = links[old]
            if further := ends.get(new):
                ends[old] = (further[0], factor * further[1])
            else:
                ends[old] = (new, factor) if new in known else None
    return ends
