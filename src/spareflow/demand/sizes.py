"""How many units the next line of each part will ask for.

It repeats one of the part's own past quantities, or it is new. New quantities follow a log-logistic curve with a
centre and spread shrunk toward those of similar parts, and with tails made as heavy as the company's history shows.
"""

from dataclasses import dataclass, fields
from typing import cast

import numpy as np
from scipy.special import expit, softmax

from spareflow.core.arrays import Floats, Integers
from spareflow.demand.sales import Sales
from spareflow.demand.tuning import Fold, Prior, case_names, sample_cases, standard_log_cost, tune, usual_values

_LOGISTIC_SCALE_PER_SD = np.sqrt(3) / np.pi

# These values are judgements, and are not fitted. Those that the data moves are in `_CONSTANTS`.
_LIMIT_OVER_LARGEST = 2.0
"""The curve stops at this many times the part's largest line, so that its heavy tail cannot set the stock."""
_LIMIT_AMONG_PARTS = 0.97
"""Or at this quantile of all parts' largest if that is more: a few small lines do not rule out a large one."""
_LEAST_WEIGHT = 0.01
"""Added to each line's weight, to keep a rare large order in mind long after the usual ones have faded."""
_SLOPE_PRIOR_PARTS = 10
"""As if so many parts showed no link between cost and quantity, which keeps a few from setting a steep slope."""
_LARGEST_SPREADING_CENTRE = 3
"""A log quantity, about 20 units. Beyond it the spread stops following the centre, lest bulk parts get any spread."""
_LEAST_SPREAD = 1e-3
"""The curve's scale is divided by, so it stays above zero."""
_HALVINGS_TRIED = np.array([0, 3, 8, 20])
"""How often a line's weight may halve over the whole history: from never, to where only its end counts."""
_FORGETTING_PENALTY = 2
"""Log loss added to each rate that forgets, so that old lines fade only on evidence."""
_FORGETTING_TEMPERATURE = 2
"""Divides those losses, so that the rates are blended and the choice seldom jumps."""
_MOST_CASES = 4_000
"""Pairs of a part and a cut that tuning scores; more are sampled, to bound its time."""
_SCORED_QUANTILE = 0.999
"""Thresholds stop just above this quantile of the lines, so that one freak line does not lengthen the ladder."""
_THRESHOLDS_PER_EVIDENCE = 2
"""Neighbouring thresholds tell much the same story, so their evidence is divided by this."""
_LEAST_CHANCE = 1e-6
"""No outcome is scored as less likely, so that one surprise has a bounded loss."""

_EXACT_UP_TO = 16
"""A part's own quantities are kept exactly up to here, where one unit matters."""
_CLASS_RATIO = 1.1
"""Larger ones are kept in classes a tenth apart, which bounds their number."""
_THRESHOLD_RATIO = 1.8
"""Between the quantities that are scored: a short ladder then spans small and bulk lines."""
_CLASSES, _RUNGS = 330, 56
"""Enough of each to pass 10**14 units."""
_USUAL_UP_TO = 1_000
_CLASS_TOPS = np.unique(
    np.append(np.arange(1, _EXACT_UP_TO + 1), np.floor(_EXACT_UP_TO * _CLASS_RATIO ** np.arange(_CLASSES)))
).astype(np.int64)
_THRESHOLDS = np.unique(np.floor(_THRESHOLD_RATIO ** np.arange(_RUNGS))).astype(np.int64)

# Priors, which each company's history moves. A `log_` constant is the logarithm of what its meaning says.
_CONSTANTS = {
    "log_novelty": Prior(0.7, 1, -3, 6, "Odds that the next quantity is from the curve, after one line"),
    "novelty_decay": Prior(0.8, 0.2, 0, 1, "Those odds fall as the number of lines to this power"),
    "log_centre_lines": Prior(-1, 1, -4, 3, "Lines that similar parts count for in the curve's centre"),
    "centre_shift": Prior(0, 0.15, -1, 1, "Moves the centre up by this many of the curve's scales"),
    "log_spread_lines": Prior(1, 1, -2, 5, "Lines that similar parts count for in the curve's spread"),
    "log_peer_spread": Prior(-0.5, 0.5, -4, 1, "Similar parts' standard deviation of log quantity"),
    "spread_by_centre": Prior(0, 0.2, -1, 1, "How the log of that grows with the curve's centre"),
    "spread_by_cost": Prior(0, 0.1, -1, 1, "How it grows for each standard deviation of a part's log cost"),
    "centre_by_cost": Prior(0, 0.1, -1, 1, "Adds to centre_shift for each standard deviation of log cost"),
    "log_tail_power": Prior(0, 0.2, -0.6, 0.6, "Under 1, tails are heavier than the logistic; over 1, lighter"),
    "log_widening": Prior(0, 0.2, -1, 1, "Multiplies every curve's scale"),
}


@dataclass(frozen=True)
class Sizes:
    """For each part that has sold, in order. Part k's own quantities are rows `starts[k]:starts[k + 1]`."""

    median: Floats
    spread: Floats
    tail_power: Floats
    limit: Floats
    effective_lines: Floats
    starts: Integers
    quantity: Integers
    share: Floats


@dataclass(frozen=True)
class _Evidence:
    lines: Floats
    """Kish's effective number, given the weights."""
    log_mean: Floats
    log_variance: Floats
    peer_log_mean: Floats
    log_cost: Floats


def tune_sizes(sales: Sales, folds: list[Fold]) -> dict[str, float]:
    """The constants, with `forgetting`: how often a line's weight halves in a day."""
    forgetting, values = _tuned(folds, sales.end_day) if folds else (0.0, usual_values(_CONSTANTS))
    return values | {"forgetting": forgetting}


def usual_quantity(sales: Sales, halvings_per_day: float) -> Floats:
    """For each part, the mean of its own lines."""
    weighted = _weights(sales, halvings_per_day) * sales.orders.quantity
    return np.bincount(sales.orders.part, weighted, sales.part_count).astype(np.float64)


def forecast_sizes(sales: Sales, values: dict[str, float]) -> Sizes:
    weights = _weights(sales, values["forgetting"])
    evidence = _evidence(sales, weights)
    centre, spread, novelty = _predict(evidence, values)
    row, quantity, share = _own_quantities(sales, weights)
    starts = np.searchsorted(row, np.arange(len(centre) + 1))
    largest = quantity[starts[1:] - 1]
    limit = np.maximum(_LIMIT_OVER_LARGEST * largest, np.quantile(largest, _LIMIT_AMONG_PARTS))
    tail_power = np.full(len(centre), np.exp(values["log_tail_power"]))
    return Sizes(
        np.exp(centre), spread, tail_power, limit, evidence.lines, starts, quantity, share * (1 - novelty[row])
    )


def _weights(sales: Sales, halvings_per_day: float) -> Floats:
    """Each part's add up to 1."""
    part = sales.orders.part
    latest = np.zeros(sales.part_count)
    np.maximum.at(latest, part, sales.line_day)
    weights = np.exp2((sales.line_day - latest[part]) * halvings_per_day) + _LEAST_WEIGHT
    return np.asarray(weights / np.bincount(part, weights)[part])


def _evidence(sales: Sales, weights: Floats) -> _Evidence:
    sold = sales.lines_seen > 0

    def mean(of: Floats) -> Floats:
        return np.bincount(sales.orders.part, weights * of, sales.part_count)[sold].astype(np.float64)

    log_quantity = np.log(sales.orders.quantity)
    log_mean = mean(log_quantity)
    log_cost = standard_log_cost(sales)[sold]
    # Dear parts sell in smaller quantities.
    slope = (log_cost * (log_mean - log_mean.mean())).sum() / ((log_cost**2).sum() + _SLOPE_PRIOR_PARTS)
    log_variance = np.maximum(mean(log_quantity**2) - log_mean**2, 0)
    return _Evidence(1 / mean(weights), log_mean, log_variance, log_mean.mean() + slope * log_cost, log_cost)


def _predict(evidence: _Evidence, values: dict[str, float]) -> tuple[Floats, Floats, Floats]:
    """The curve's centre and scale on the log axis, and the chance that the next quantity comes from it."""
    size = {name.removeprefix("log_"): np.exp(value) for name, value in values.items()}
    lines = evidence.lines
    known_lines = lines + size["centre_lines"]
    centre = (lines * evidence.log_mean + size["centre_lines"] * evidence.peer_log_mean) / known_lines
    peer_spread = size["peer_spread"] * np.exp(
        values["spread_by_centre"] * np.minimum(centre, _LARGEST_SPREADING_CENTRE)
    )
    peer_spread *= np.exp(values["spread_by_cost"] * evidence.log_cost)
    variance = (lines * evidence.log_variance + size["spread_lines"] * peer_spread**2) / (
        lines - 1 + size["spread_lines"]
    )
    spread = size["widening"] * _LOGISTIC_SCALE_PER_SD * np.sqrt(variance * (1 + 1 / known_lines))
    novelty = size["novelty"] / (size["novelty"] + lines ** values["novelty_decay"])
    shift = values["centre_shift"] + values["centre_by_cost"] * evidence.log_cost
    return centre + shift * spread, np.maximum(spread, _LEAST_SPREAD), novelty


def _own_quantities(sales: Sales, weights: Floats) -> tuple[Integers, Integers, Floats]:
    """Row among the parts that sold, mean quantity and weight of each class that a part has used."""
    quantity = sales.orders.quantity
    cell = _places_among(_CLASS_TOPS, quantity)
    classes = int(cell.max()) + 1
    cell += ((np.cumsum(sales.lines_seen > 0) - 1) * classes)[sales.orders.part]
    share = np.bincount(cell, weights)
    used = np.flatnonzero(share)
    mean_quantity = np.round(np.bincount(cell, weights * quantity)[used] / share[used]).astype(np.int64)
    return used // classes, mean_quantity, np.minimum(share[used], 1)


def _places_among(tops: Integers, quantity: Integers) -> Integers:
    """As `searchsorted`, which is several times slower than looking the usual quantities up."""
    places = np.searchsorted(tops, np.arange(_USUAL_UP_TO + 1)).take(quantity, mode="clip")
    large = np.flatnonzero(quantity > _USUAL_UP_TO)
    places[large] = np.searchsorted(tops, quantity[large])
    return np.asarray(places)


def _above(part: Integers, quantity: Integers, weights: Floats | None, parts: int, thresholds: Integers) -> Floats:
    """By part, the weight of all lines and then of those above each threshold."""
    columns = len(thresholds) + 1
    counts = np.bincount(part * columns + _places_among(thresholds, quantity), weights, parts * columns)
    return counts.reshape(parts, columns)[:, ::-1].cumsum(axis=1, dtype=np.float64)[:, ::-1]


class _Score:
    """Log loss of the chance that a later line exceeds each of a ladder of quantities: stock depends on those."""

    def __init__(self, folds: list[Fold], halvings_per_day: float) -> None:
        largest = max(np.quantile(fold.past.orders.quantity, _SCORED_QUANTILE) for fold in folds)
        thresholds = _THRESHOLDS[: np.searchsorted(_THRESHOLDS, largest, "right") + 1]
        pieces, own, later = [], [], []
        for fold in folds:
            past, weights = fold.past, _weights(fold.past, halvings_per_day)
            sold = past.lines_seen > 0
            pieces.append(_evidence(past, weights))
            own.append(_above(past.orders.part, past.orders.quantity, weights, len(sold), thresholds)[sold])
            later.append(_above(fold.part, fold.quantity, None, len(sold), thresholds)[sold])
        came = np.concatenate(later)
        cases = np.flatnonzero(came[:, 0])
        names = np.concatenate([case_names(fold) for fold in folds])[cases]
        weight = np.repeat([fold.weight for fold in folds], [len(piece) for piece in later])[cases]
        kept, self.weight = sample_cases(weight * came[cases, 0] / _THRESHOLDS_PER_EVIDENCE, names, _MOST_CASES)
        cases = cases[kept]
        self.evidence = _Evidence(
            *(np.concatenate([getattr(p, f.name) for p in pieces])[cases] for f in fields(_Evidence))
        )
        self.own_above = np.concatenate(own)[cases, 1:]
        self.above = came[cases, 1:] / came[cases, :1]
        # Quantities are whole, so the curve is read halfway to the next one.
        self.log_thresholds = np.log(thresholds + 0.5)

    def __call__(self, values: dict[str, float]) -> Floats:
        centre, spread, novelty = (column[:, None] for column in _predict(self.evidence, values))
        beyond = np.sinh(np.exp(values["log_tail_power"]) * np.arcsinh((self.log_thresholds - centre) / spread))
        chance = self.own_above + novelty * (expit(-beyond) - self.own_above)
        chance = np.clip(chance, _LEAST_CHANCE, 1 - _LEAST_CHANCE)
        return cast("Floats", -(self.above * np.log(chance) + (1 - self.above) * np.log1p(-chance)).sum(axis=1))


def _tuned(folds: list[Fold], history_days: float) -> tuple[float, dict[str, float]]:
    """How fast to forget, averaged by likelihood with a start for not forgetting, and the constants."""
    forgetting = _HALVINGS_TRIED / history_days
    scores = [_Score(folds, rate) for rate in forgetting]
    values = tune(scores[0], scores[0].weight, _CONSTANTS)
    loss = np.array([(score.weight * score(values)).sum() for score in scores])
    loss += _FORGETTING_PENALTY * (forgetting > 0)
    return float(softmax(-loss / _FORGETTING_TEMPERATURE) @ forgetting), values
