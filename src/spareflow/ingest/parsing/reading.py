"""A column read in every format that it might have, and the evidence for each."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spareflow.core.lazy import cached_property
from spareflow.ingest.sources.sheet import Mask, Positions

GAPS = frozenset({"", "-", "--", "–", "—", "n/a", "n.a.", "na", "nan", "nat", "null", "none", "\\n", "<na>", "(null)"})
"""Ways to write an empty number or date. In a text column they are text."""
ERROR = r"^#(REF!|N/A|NV|VALUE!|DIV/0!|NAME\?|NULL!|NUM!|BEZUG!|WERT!|ERROR)$|^\?+$"
ONLY_SHOWN = ("description", "other_id", "category", "note", "cost_basis")

# A format survives a few typing slips against it; those rows are then rejected.
_SLIP_SHARE = 0.02


@dataclass(frozen=True)
class Reading:
    by_format: Mapping[str, NDArray[Any]]
    """Each distinct text's value in each format: NaN or NaT where it has none."""
    codes: Positions
    """Each row's place among the distinct texts."""
    gaps: Mask
    """The distinct texts that mean an empty cell."""
    usual: str | None = None
    """The format to take when nothing speaks for or against it."""
    time_of_day: NDArray[np.timedelta64] | None = field(default=None, repr=False)
    """Added to each row's date."""

    def values(self, chosen: str) -> NDArray[Any]:
        values = self.by_format[chosen][self.codes]
        return values if self.time_of_day is None else values + self.time_of_day

    def empty(self) -> Mask:
        return self.gaps[self.codes]

    @cached_property
    def possible(self) -> list[str]:
        """The formats that the column's own values allow."""
        telling = self._telling()
        if not telling.any():
            return list(self.by_format)
        rows = np.bincount(self.codes, minlength=len(self.gaps)) * telling
        return [
            name for name, values in self.by_format.items() if rows[pd.isna(values)].sum() <= _SLIP_SHARE * rows.sum()
        ]

    @property
    def proven(self) -> str | None:
        return self.possible[0] if len(self.possible) == 1 < len(self.by_format) else None

    def doubtful_row(self) -> int | None:
        """The first row whose value depends on which of the possible formats is taken."""
        first, *others = (self.by_format[name] for name in self.possible)
        differs = np.zeros(len(first), dtype=bool)
        for other in others:
            differs |= (first != other) & ~(pd.isna(first) & pd.isna(other))
        return int(differs[self.codes].argmax()) if differs.any() else None

    def contradicting_rows(self) -> list[int]:
        """For each format, the first row that rules it out."""
        telling = self._telling()
        return sorted({int((telling & pd.isna(values))[self.codes].argmax()) for values in self.by_format.values()})

    def _telling(self) -> Mask:
        unreadable = np.array([pd.isna(values) for values in self.by_format.values()])
        return np.asarray(unreadable.any(axis=0) & ~unreadable.all(axis=0))
