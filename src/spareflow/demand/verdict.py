"""Where a season or a trend is used: only where it predicted unseen stretches better than a flat rate did."""

from typing import NamedTuple

import numpy as np

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.demand.validation import Cases, noise_of


class Bar(NamedTuple):
    """What a group of parts must show. Between the two shares the forecasts are blended, so that neither jumps in."""

    sampling_noise: float
    """The log likelihood that tuning, and choosing among many groups, may gain by chance."""
    least_share: float
    """Of the flat model's error, to be saved beyond that."""
    full_share: float


# These values are judgements, and are not fitted.
_OF_ALL, _OF_A_CATEGORY, _OF_A_PART = Bar(12, 0.007, 0.012), Bar(12, 0.04, 0.08), Bar(12, 0.3, 0.5)
_FEW, _OF_THE_REST = 0.15, Bar(4, 0, 0.003)


def verdict_on(cases: Cases, values: dict[str, float], sampled: Flags, category: Integers) -> Floats:
    """From 0 to 1 for each part. `cases` are of the `sampled` parts, which speak for the range and their category."""
    weight = cases.weight / noise_of(cases)
    flat = weight * cases.errors(cases.fair_flat_rate)
    gain = flat - weight * cases.errors(cases.predicted(values).rate)
    part, cut = np.flatnonzero(sampled)[cases.part], np.unique(cases.cut, return_inverse=True)[1]

    def belief(group_of_part: Integers, bar: Bar, counts: Flags | bool = True) -> Floats:
        cell, shape = group_of_part[part] * (cut.max() + 1) + cut, (group_of_part.max() + 1, cut.max() + 1)
        gains, errors = (np.bincount(cell, of * counts, shape[0] * shape[1]).reshape(shape) for of in (gain, flat))
        # One month, such as that of a strike, must not decide.
        others = np.arange(shape[1]) != gains.argmax(axis=1, keepdims=True)
        share = ((gains * others).sum(axis=1) - bar.sampling_noise) / (errors * others).sum(axis=1).clip(1e-9)
        return np.asarray(np.interp(share, [bar.least_share, bar.full_share], [0, 1])[group_of_part])

    of_category = belief(category + 1, _OF_A_CATEGORY) * (category >= 0)
    own = np.maximum(of_category, belief(np.arange(len(category)), _OF_A_PART))
    everyone = np.zeros_like(category)
    of_all = belief(everyone, _OF_ALL)
    # A few seasonal parts must not carry all the flat ones with them.
    if np.mean(own[sampled] > 0) < _FEW:
        of_all = np.minimum(of_all, belief(everyone, _OF_THE_REST, own[part] == 0))
    return np.asarray(np.maximum(own, of_all))
