"""Rows for the `findings` table."""

from collections.abc import Iterable, Sequence

import pandas as pd

from spareflow.tables.shared import FINDINGS

Finding = tuple[str, str, str | None, str, float]
"""Kind, severity, part, message and value at risk."""


def findings_frame(findings: Iterable[Finding]) -> pd.DataFrame:
    return FINDINGS.conform(pd.DataFrame(list(findings), columns=FINDINGS.column_names))


def stack(frames: Sequence[pd.DataFrame], empty: pd.DataFrame) -> pd.DataFrame:
    filled = [frame for frame in frames if len(frame)]
    return pd.concat(filled, ignore_index=True) if filled else empty
