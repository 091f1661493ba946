"""Correcting the model's promise by what its plans achieved when the history was replayed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

from spareflow.core.arrays import Floats
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.settings.policy import PolicySettings
from spareflow.tables.reorder import MEASURES

_LADDER = np.concatenate([[0], expit(np.linspace(-9, 4, 53)), [1]])
"""The miss rates at which the correction is kept, evenly spaced in log odds."""
_MISSES_TO_BELIEVE = 15.0
"""Replays with this many lost orders count as much as the model does."""
_REPLAYS_TO_BELIEVE = 1
"""With this many replays, good news counts for half."""
_LEAST_BEARING = 0.1
_NEAR_BEST = 1.2
"""An unreachable target gives way to the cheapest plan that loses at most this many times the least possible."""


@dataclass(frozen=True)
class Evidence:
    """Plans made at one cut, from the most generous to the leanest: the share modelled to be lost, and lost in fact."""

    modelled: Floats
    replayed: Floats
    orders: float
    """How many equal orders would say as much: few, where a few lines hold most of the units or the value."""
    weight: float = 1.0
    """How far it speaks for tonight's plan, beside the replay that does most."""

    def on_ladder(self) -> Floats:
        order = np.argsort(self.modelled)
        modelled, replayed = self.modelled[order], self.replayed[order]
        beyond_help = max(replayed[0] - modelled[0], 0)
        return np.asarray(np.interp(_LADDER, np.r_[0, modelled, 1], np.r_[beyond_help, replayed, 1]))


@dataclass(frozen=True)
class Calibration:
    """The share of orders, units or value that will be lost at each share that the model expects."""

    modelled: Floats
    corrected: Floats

    @classmethod
    def from_replays(cls, evidence: Sequence[Evidence], seasons_seen: float = 1.0) -> "Calibration":
        """With no evidence the model is taken at its word.

        Until every season has been seen twice, a few replays more often flatter a plan than wrong it. So far, the
        promise leans up to one standard error toward the worse of them, and good news is discounted: the demand
        model allows for the seasons that it has not seen, and the replays would undo that.
        """
        if not evidence:
            return cls(_LADDER, _LADDER)
        curves = np.array([piece.on_ladder() for piece in evidence])
        weights = np.array([piece.weight for piece in evidence])
        mean, count = np.average(curves, 0, weights), weights.sum()
        replayed = mean + (1 - seasons_seen) * np.sqrt(np.average((curves - mean) ** 2, 0, weights) / max(count - 1, 1))
        return _toward(replayed, _belief(evidence, replayed) * np.where(replayed < _LADDER, seasons_seen, 1))

    def beside(self, own: Sequence[Evidence], other: Sequence[Evidence]) -> "Calibration":
        """Of another measure, which must tell the same story: what the replays lost of it when they lost as much of
        this one as is now expected. `own` and `other` are the two measures of the same replays.
        """
        curves = []
        for ours, theirs in zip(own, other, strict=True):
            expected = np.interp(ours.modelled, self.modelled, self.corrected)
            both = (np.r_[0, np.sort(piece.replayed), 1] for piece in (ours, theirs))
            curves.append(replace(theirs, replayed=np.interp(expected, *both)).on_ladder())
        if not curves:
            return self
        replayed = np.average(curves, 0, [piece.weight for piece in other])
        return _toward(replayed, _belief(other, replayed))

    @classmethod
    def from_table(cls, table: pd.DataFrame, measure: str) -> "Calibration":
        rows = table[table["measure"] == measure].sort_values("modelled_miss_rate")
        if rows.empty:
            return cls.from_replays([])
        return cls(rows["modelled_miss_rate"].to_numpy(), rows["miss_rate"].to_numpy())

    def table(self, measure: str) -> pd.DataFrame:
        return pd.DataFrame({"measure": measure, "modelled_miss_rate": self.modelled, "miss_rate": self.corrected})

    def promise(self, modelled_fill_rate: ArrayLike) -> Floats:
        return np.asarray(1 - np.interp(1 - np.asarray(modelled_fill_rate), self.modelled, self.corrected))

    def aim(self, target: float, best_modelled_fill_rate: float) -> float:
        """The modelled fill rate that delivers `target`, or comes near the best there is if none does."""
        least_miss = 1 - float(self.promise(best_modelled_fill_rate))
        miss = 1 - target if least_miss < 1 - target else min(least_miss * _NEAR_BEST, (1 + least_miss) / 2)
        below = min(int(np.searchsorted(self.corrected, miss, "right")), len(self.corrected) - 1)
        span = slice(below - 1, below + 1)
        return 1 - float(np.interp(miss, self.corrected[span], self.modelled[span]))


def _belief(evidence: Sequence[Evidence], replayed: Floats) -> Floats:
    misses = sum(piece.orders * piece.weight for piece in evidence) * np.maximum(replayed, _LADDER)
    count = sum(piece.weight for piece in evidence)
    caution = np.where(replayed < _LADDER, count / (count + _REPLAYS_TO_BELIEVE), 1)
    return np.asarray(misses / (misses + _MISSES_TO_BELIEVE) * caution)


def _toward(replayed: Floats, belief: Floats) -> Calibration:
    return Calibration(_LADDER, np.clip(np.maximum.accumulate(_LADDER + (replayed - _LADDER) * belief), 0, 1))


def bearing_on(today: float, cut_day: float, end_day: float) -> float:
    """How far a replay speaks for a plan made `today`; all are days of the history.

    A plan that met a season for the first time erred in a way that one with a year of history does not. So such days
    count only if the same time of year is about to come again.
    """
    if today < DAYS_PER_YEAR:
        return 1.0
    days = np.arange(cut_day, end_day)
    comes_again = (days - today) % DAYS_PER_YEAR < len(days)
    return max(float(np.mean((days >= DAYS_PER_YEAR) | comes_again)), _LEAST_BEARING)


def calibrate(
    evidence: Sequence[Mapping[str, Evidence]], settings: PolicySettings, seasons_seen: float
) -> pd.DataFrame:
    """The table `calibration`, from each replay's evidence by measure. What has a target is corrected with caution."""
    of = {measure: [replay[measure] for replay in evidence] for measure in MEASURES}
    aimed = {name: Calibration.from_replays(of[name], seasons_seen) for name in (settings.measure, *settings.targets)}
    lead = settings.measure
    return pd.concat([(aimed.get(name) or aimed[lead].beside(of[lead], of[name])).table(name) for name in MEASURES])
