"""Where a season or a trend is used: only where it predicted unseen stretches better than a flat rate did."""

from typing import NamedTuple

import numpy as np

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.demand.validation import Cases, noise_of


class Bar(NamedTuple):
    """What a group of parts must show. Between the two shares the forecasts are blended, so that neither jumps in."""

    luck: float
    """The log likelihood that tuning, and choosing among many groups, may gain by chance."""
    least_share: float
    """Of the flat model's error, to be saved beyond that."""
    full_share: float


# These values are judgements, and are not fitted.
_OF_ALL, _OF_A_CATEGORY, _OF_A_PART = Bar(12, 0.005, 0.015), Bar(12, 0.04, 0.08), Bar(12, 0.3, 0.5)


def verdict_on(cases: Cases, values: dict[str, float], sampled: Flags, category: Integers) -> Floats:
    """From 0 to 1 for each part. `cases` are of the `sampled` parts, which speak for the range and their category."""
    weight = cases.weight / noise_of(cases)
    flat = weight * cases.errors(cases.fair_flat_rate)
    gain = flat - weight * cases.errors(cases.predicted(values).rate)
    part, cut = np.flatnonzero(sampled)[cases.part], np.unique(cases.cut, return_inverse=True)[1]

    def belief(group_of_part: Integers, bar: Bar) -> Floats:
        group, groups, cuts = group_of_part[part], group_of_part.max() + 1, cut.max() + 1
        gains, errors = (np.bincount(group * cuts + cut, of, groups * cuts).reshape(-1, cuts) for of in (gain, flat))
        # One month, such as that of a strike, must not decide.
        others = np.arange(cuts) != gains.argmax(axis=1, keepdims=True)
        share = ((gains * others).sum(axis=1) - bar.luck) / (errors * others).sum(axis=1).clip(1e-9)
        return np.asarray(np.interp(share, [bar.least_share, bar.full_share], [0, 1])[group_of_part])

    of_category = belief(category + 1, _OF_A_CATEGORY) * (category >= 0)
    of_all, of_part = belief(np.zeros_like(category), _OF_ALL), belief(np.arange(len(category)), _OF_A_PART)
    return np.asarray(np.max([of_all, of_category, of_part], axis=0))
