"""Whether a part's latest demand has left its life fit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.findings import Finding

NEARLY_A_YEAR = 0.75
DRIFT_SD = 3.0
LEAST_DRIFT_RATIO = 1.25


def period_before(edges: Floats, edge: int, years: float) -> int:
    """The latest edge at least `years` before edge number `edge`, or the first."""
    return max(int(np.searchsorted(edges, edges[edge] - years - 1e-6)) - 1, 0)


def recent_drift(actual: Floats, fitted: Floats, edges: Floats, dispersion: Floats) -> Floats:
    """The logarithm of the last year's demand over the fit's, where the gap is large and beyond chance; else 0."""
    first = period_before(edges, len(edges) - 1, NEARLY_A_YEAR)
    sold, expected = actual[:, first:].sum(axis=1), fitted[:, first:].sum(axis=1)
    log_ratio = np.log((sold + 1) / (expected + 1))
    # The square root makes the noise of a count the same at any size.
    beyond_chance = 2 * np.abs(np.sqrt(sold + 1) - np.sqrt(expected + 1)) > DRIFT_SD * np.sqrt(
        np.maximum(dispersion, 1)
    )
    return np.where(beyond_chance & (np.abs(log_ratio) > np.log(LEAST_DRIFT_RATIO)), log_ratio, 0.0)


def drift_findings(part_ids: pd.Index, drift: Floats) -> Iterator[Finding]:
    for part_id, log_ratio in zip(part_ids[drift != 0], drift[drift != 0], strict=True):
        message = (
            f"Its last year's demand was {np.exp(log_ratio):.0%} of what its life fit gives, which chance does not "
            "explain. Its forecast is scaled to that, with a wider range. Check its capture rate and its fleets."
        )
        yield Finding("demand_leaves_fit", "medium", part_id, message)
