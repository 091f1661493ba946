"""Rows for the `doubts` table: what the input leaves open about a part."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spareflow.tables.frames import stack
from spareflow.tables.holds import DOUBTS

Bearing = Literal["position", "demand", "terms"]
UNBOUNDED = np.inf
RECENT_DAYS = 90
"""Those that a forecast heeds most. Demand in doubt is spread over the days since its first row, but over no fewer."""
NEGLIGIBLE_SHARE = 0.005
"""So much of a part's demand moves its lot by a quarter of a percent."""


def part_doubts(
    kind: str,
    bears_on: Bearing,
    part_ids: Iterable[str | None],
    reason: ArrayLike,
    mend: ArrayLike | None = None,
    *,
    less: ArrayLike = 0.0,
    more: ArrayLike = 0.0,
    since: ArrayLike | None = None,
) -> pd.DataFrame:
    """One doubt of several parts; a part of None is every part. Other arguments are one value, or one for each part.

    `less` and `more` say how far the truth may lie below and above what was read: in units of the stock position or
    of the demand since `since`; for terms, `more` is in days of lead time. Without `mend`, the setting that accepts
    the doubt is given.
    """
    parts = pd.array(list(part_ids), "str")
    if mend is None:
        mend = f'Mend the export. If it is right, list the part, or "*" for all, in audit.accepted.{kind}.'
    rows = pd.DataFrame({"part_id": parts, "kind": kind, "bears_on": bears_on})
    values = {"less": less, "more": more, "since": np.datetime64("NaT", "us") if since is None else since}
    rows = rows.assign(**{name: np.broadcast_to(value, len(rows)) for name, value in values.items()})
    rows[["less", "more"]] = rows[["less", "more"]].astype(np.float64).replace(UNBOUNDED, np.nan)
    texts = {"reason": reason, "mend": mend}
    return rows.assign(**{name: text if isinstance(text, str) else np.asarray(text) for name, text in texts.items()})


def doubts_of(findings: pd.DataFrame, bears_on: Bearing, mend: str | None = None, **bounds: ArrayLike) -> pd.DataFrame:
    """Findings of one kind, each with its message as the reason."""
    kind = next(iter(findings["kind"]), "")
    return part_doubts(kind, bears_on, findings["part_id"], findings["message"], mend, **bounds)


def gather_doubts(doubts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return stack(list(doubts), DOUBTS.empty())
