"""Where a part's demand is heading: its season, its recent level, a damped trend, and the fading of new parts.

Its level is built up from a long memory to a short one, each correcting the last as far as it has lines to show.
A part with few lines keeps to the flat model's rate.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import cast

import numpy as np

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.lazy import cached_property
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.arrivals import LARGEST_VARIANCE
from spareflow.demand.panel import Panel
from spareflow.demand.seasons import LAYERS, POWERS
from spareflow.demand.tuning import Prior

# These values are judgements, and are not fitted. Those that the data moves are in `CONSTANTS`.
_HALF_LIVES_DAYS = {"long": 540.0, "year": 140.0, "quarter": 42.0, "month": 10.0}
_TREND_FADES_DAYS = 91.0
"""Half of all that a trend will ever add has come after this long."""
_YOUTH_DAYS = 182.0
"""What is particular to a new part halves in this time."""
_STEEPEST = 1.5
"""The log of the largest rise or fall that is carried forward or taken back."""
_LEAST_RATE = 1e-9

CONSTANTS = {
    **{name: Prior(0, 0.5, -0.1, 1.3, "The power to which this layer of the season is taken") for name in LAYERS},
    "holidays": Prior(1, 0.3, 0, 1.3, "The same for the holidays that move, once they have repeated"),
    "range_growth": Prior(0, 0.25, -0.1, 1.3, "The same for the range's growth from year to year"),
    "range_decline": Prior(0, 0.5, -0.1, 1.3, "And for its decline"),
    "repeated_category_season": Prior(0.8, 0.3, 0, 1.3, "And for a season, as far as it has repeated"),
    "repeated_own_season": Prior(0.8, 0.3, 0, 1.3, "The same"),
    "log_long_lines": Prior(0.5, 1, -3, 6, "Lines that the flat rate counts for in the long level"),
    "log_year_lines": Prior(1, 1, -3, 6, "Lines that the long level counts for in the year's"),
    "log_quarter_lines": Prior(1.5, 1, -3, 7, "Lines that the year's level counts for in the quarter's"),
    "log_month_lines": Prior(2, 1, -3, 7, "Lines that the quarter's level counts for in the month's"),
    "quarter_share": Prior(0.6, 0.3, 0, 1, "The most of the way that the level moves to the quarter's"),
    "month_share": Prior(0.4, 0.3, 0, 1, "The same for the month's"),
    "log_flat_lines": Prior(1, 1.5, -4, 7, "Lines at which a part is halfway from the flat rate to its level"),
    "blip": Prior(-0.5, 0.5, -1, 1, "How far the month's move goes on; below 0, how far it is taken back"),
    "log_blip_days": Prior(3.5, 0.7, 2, 5, "Days in which half of that happens"),
    "rising": Prior(0, 0.3, -1, 1.5, "The same for a rise of the quarter over the long level"),
    "falling": Prior(0, 0.3, -1, 1.5, "And for a fall"),
    "drift": Prior(0, 0.04, -1.5, 1, "Log of the change that all parts come to"),
    "young_drift": Prior(0, 0.3, -2, 2, "Log of the further change of a new part"),
    "log_return": Prior(-4.5, 0.7, -8, 0, "The share of the long level that a part goes back to, with time"),
}
SHARED_SEASON = {
    "range_season": Prior(0.85, 0.12, -0.1, 1.3, "Once cuts can test it: what all parts share mostly comes again"),
    "range_peaks": Prior(0.85, 0.12, -0.1, 1.3, "The same"),
    "range_decline": Prior(0.8, 0.25, -0.1, 1.3, "Parts that are fading mostly go on; a boom is less sure"),
    "category_peaks": Prior(0.6, 0.2, -0.1, 1.3, "So do a category's holidays, though less surely"),
}
DOUBTS = {
    "log_drift": Prior(-3.5, 1.5, -9, 1, "Variance that every rate has, over its square"),
    "log_far": Prior(-3, 1.5, -9, 2, "Variance that comes with time, as a trend does"),
    "log_sampling": Prior(0, 0.7, -4, 3, "Variance from few lines: this, over the lines known"),
    "log_bursts": Prior(-2, 1.5, -9, 4, "Variance of slow parts: this, over the root of lines a year"),
    "log_turning": Prior(-2, 1, -7, 2, "Variance for each squared log of the level over the long one"),
    "log_season": Prior(-2.5, 1, -7, 1, "Variance for each squared log of the season's change"),
    "log_youth": Prior(-2, 1, -7, 2, "Variance of a new part, which fades with its age"),
}


@dataclass(frozen=True)
class Known:
    """What a panel says of each part. The last axis is the parts, so that those of many cuts can be joined."""

    amount: Floats
    """By half-life."""
    open_days: Floats
    log_season: Floats
    """By layer and half-life: its mean over those days."""
    flat_rate: Floats
    age_days: Floats

    @classmethod
    def of(cls, panel: Panel, layers: list[Floats], flat_rate: Floats) -> "Known":
        half_lives = np.array(list(_HALF_LIVES_DAYS.values()))[:, None]
        weights = np.exp2((panel.middles - panel.middles[-1]) / half_lives)
        days = weights @ panel.open_days.T
        seasons = [weights @ (panel.open_days * index[:, : panel.steps]).T for index in layers]
        log_season = np.log((np.array(seasons) + _LEAST_RATE) / (days + _LEAST_RATE))
        return cls(weights @ panel.amount.T, days, log_season, flat_rate, panel.edges[-1] - panel.first_day)

    @classmethod
    def joined(cls, pieces: list["Known"]) -> "Known":
        return cls(*(np.concatenate([getattr(piece, f.name) for piece in pieces], axis=-1) for f in fields(cls)))

    def of_parts(self, kept: Flags | Integers) -> "Known":
        return Known(*(np.ascontiguousarray(getattr(self, f.name)[..., kept]) for f in fields(self)))


@dataclass(frozen=True)
class Forecast:
    rate: Floats
    """The amount a day."""
    find_causes: Callable[[], Floats]
    """For each of `DOUBTS`, how much of it applies. Tuning the rate has no need of them."""

    @cached_property
    def causes(self) -> Floats:
        return self.find_causes()

    def variance(self, doubts: dict[str, float]) -> Floats:
        """Of the rate, over its square."""
        sizes = np.exp(np.hstack([doubts[name] for name in DOUBTS]))
        return cast("Floats", np.minimum(np.einsum("d,dp->p", sizes, self.causes), LARGEST_VARIANCE))


def predict(known: Known, log_season: Floats, days_ahead: Floats | float, values: dict[str, float]) -> Forecast:
    """`log_season` is by layer, for the days in question."""
    size = {name.removeprefix("log_"): np.exp(value) for name, value in values.items()}
    powers = np.hstack([values[name] for name in POWERS])
    past_seasons = np.exp(np.einsum("l,lhp->hp", powers, known.log_season))
    season = np.exp(np.einsum("l,lp->p", powers, log_season))
    # The flat model remembers about as far back as the year's level.
    level = flat = np.maximum(known.flat_rate / past_seasons[1], _LEAST_RATE)
    levels = {}
    for place, name in enumerate(_HALF_LIVES_DAYS):
        expected = level * (known.open_days[place] * past_seasons[place])
        move = (known.amount[place] - expected) / (expected + size[f"{name}_lines"])
        level = levels[name] = level * (1 + values.get(f"{name}_share", 1.0) * move) + _LEAST_RATE
    blip = np.clip(np.log(level / levels["quarter"]), -_STEEPEST, _STEEPEST)
    trend = np.clip(np.log(levels["quarter"] / levels["long"]), -_STEEPEST, _STEEPEST)
    youth = np.exp2(-known.age_days / _YOUTH_DAYS)
    far, soon = (1 - np.exp2(-days_ahead / days) for days in (_TREND_FADES_DAYS, size["blip_days"]))
    change = soon * values["blip"] * blip + far * np.where(trend > 0, values["rising"], values["falling"]) * trend
    own = (known.amount[0] + 1) / (known.amount[0] + 1 + size["flat_lines"])
    level = own * level * np.exp(change) + (1 - own) * flat + far * size["return"] * levels["long"]
    rate = season * level * np.exp(far * (values["drift"] + values["young_drift"] * youth))

    def causes() -> Floats:
        few_lines, slowness = 1 / (known.amount[1] + 1), 1 / np.sqrt(rate * DAYS_PER_YEAR)
        moves = (blip + trend) ** 2, np.log(season / past_seasons[2]) ** 2
        return np.array(np.broadcast_arrays(1.0, far, few_lines, slowness, *moves, youth))

    return Forecast(rate, causes)
