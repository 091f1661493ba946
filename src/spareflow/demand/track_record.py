"""What the history shows of how often each part was ordered."""

from dataclasses import dataclass

import numpy as np

from spareflow.core.arrays import Floats
from spareflow.core.units import DAYS_PER_MONTH, DAYS_PER_WEEK, DAYS_PER_YEAR
from spareflow.demand.sales import Sales
from spareflow.demand.tuning import standard_log_cost

# These values are judgements, and are not fitted.
_BAND_EDGES = 24
"""At most so many bands of age stand in for a part's single days, so that trying a half-life is cheap."""
_SPARE_PERIODS = 2
"""The last band reaches this far beyond the history, so that the oldest line lies inside it."""
_PADDING_ONE_IN = 10
"""A tenth of the history is added to each part's age in the peers' rate, lest a new part seem very fast."""
_PEER_PRIOR_LINES = 0.5
"""Added to each part's repeats there, so that a part that sold once has a logarithm."""
_LEVEL_HALF_LIFE_DAYS = 91.0
"""The company's recent level of trade is about its last quarter's, which one holiday does not move much."""
_LEVEL_PRIOR_LINES = 100
"""Added to the lines that came and to those expected, so that a thin band stays near the usual level."""
_PARTS_FOR_HALF_A_LEVEL = 30
"""With so many equally busy parts, half of the level's logarithm is believed; with more, more."""
_LARGEST_GAP_SHAPE = 12
"""A silence is judged as if the rate were known from at most so many lines, because rates wander."""
_NEAR_ZERO = 1e-300
"""Stands in for a divisor of zero, where no part has sold twice."""


@dataclass(frozen=True)
class Record:
    """A part's clock starts at its first line, which is not counted: the time before a launch is not zero demand.

    It stands still while the part is out of stock.
    """

    lines: Floats
    """By part and band of age."""
    days: Floats
    """Likewise, with each day counted by how busy the whole company was."""
    active_rate: Floats
    """Lines a day while the part was selling."""
    repeats: Floats
    age_days: Floats
    days_silent: Floats
    peer_rate: Floats
    lateness: Floats
    """The share of the history that passed before the part first sold."""
    log_cost: Floats
    period_days: Floats
    surprise: Floats
    """The odds that the silence is death, for each death a year."""


def age_bands(sales: Sales) -> Floats:
    """Edges that widen with age, on whole periods."""
    unit = max(float(sales.part_period_days.max(initial=0)), DAYS_PER_WEEK)
    periods = np.geomspace(1, sales.end_day / unit + _SPARE_PERIODS, _BAND_EDGES)
    return np.asarray(unit * np.unique(np.append(0, np.ceil(periods))))


def track_record(sales: Sales, edges: Floats) -> Record:
    sold, part = sales.lines_seen > 0, sales.orders.part
    bands = len(edges) - 1
    age = np.maximum(sales.end_day - sales.line_day, 0)
    oldest, newest = np.zeros(sales.part_count), np.full(sales.part_count, np.inf)
    np.maximum.at(oldest, part, age)
    np.minimum.at(newest, part, age)
    band_of_day = np.minimum(np.searchsorted(edges, np.arange(int(age.max()) + 1), "right") - 1, bands - 1)
    cell = part * bands + band_of_day[age.astype(np.int64)]
    lines = np.bincount(cell, minlength=sales.part_count * bands).reshape(-1, bands)[sold].astype(np.float64)
    lines[np.arange(len(lines)), band_of_day[oldest[sold].astype(np.int64)]] -= 1
    period = sales.part_period_days[sold]
    age_days, silent = np.maximum(oldest[sold] - period / 2, 0), np.maximum(newest[sold] - period / 2, 0)
    days = np.clip(age_days[:, None] - edges[:-1], 0, np.diff(edges))
    if sales.outages:
        parts, end = np.flatnonzero(sold), sales.end_day
        days = (days - sales.outages.days_between(parts[:, None], end - edges[:-1] - days, end - edges[:-1])).clip(0)
        spans = np.array([age_days, silent])
        age_days, silent = (spans - sales.outages.days_between(parts, end - spans, end)).clip(0)
    repeats = sales.lines_seen[sold].astype(np.float64) - 1
    # A history of a few days must not turn one sale into a daily one.
    padding_days = max(sales.end_day / _PADDING_ONE_IN, DAYS_PER_MONTH - sales.end_day)
    peer_rate = np.exp(np.log((repeats + _PEER_PRIOR_LINES) / (age_days + padding_days + period)).mean())
    return Record(
        lines=lines,
        days=days * _trading_level(lines, days, edges),
        active_rate=(repeats + 1)
        / (age_days - silent + np.minimum(silent + DAYS_PER_MONTH, 1 / peer_rate + DAYS_PER_MONTH)),
        repeats=repeats,
        age_days=age_days,
        days_silent=silent,
        peer_rate=np.full(len(lines), peer_rate),
        lateness=1 - age_days / sales.end_day,
        log_cost=standard_log_cost(sales)[sold],
        period_days=period,
        surprise=_surprise(repeats, age_days - silent, silent, peer_rate),
    )


def _trading_level(lines: Floats, days: Floats, edges: Floats) -> Floats:
    """How busy each band was against the recent level, so that a holiday is not read as every part's decline."""
    own_rate = lines.sum(axis=1) / np.maximum(days.sum(axis=1), 1)
    came, expected = lines.sum(axis=0), np.einsum("i,ij->j", own_rate, days)
    recency = np.exp2(-edges[:-1] / _LEVEL_HALF_LIFE_DAYS)
    recent = (came @ recency + _LEVEL_PRIOR_LINES) / (expected @ recency + _LEVEL_PRIOR_LINES)
    # Where a few parts make up the trade, their own ups and downs are no common level.
    busy_parts = own_rate.sum() ** 2 / max(own_rate @ own_rate, _NEAR_ZERO)
    level = (came + _LEVEL_PRIOR_LINES) / (expected + _LEVEL_PRIOR_LINES) / recent
    return np.asarray(level ** (busy_parts / (busy_parts + _PARTS_FOR_HALF_A_LEVEL)))


def _surprise(repeats: Floats, active_days: Floats, days_silent: Floats, peer_rate: float) -> Floats:
    """A living part's gap has a Lomax tail."""
    rate = (repeats + 1) / (active_days + 1 / peer_rate)
    shape = np.minimum(repeats + 1, _LARGEST_GAP_SHAPE)
    return np.asarray(np.expm1(shape * np.log1p(rate * days_silent / shape)) / (rate * DAYS_PER_YEAR))


def remembered(record: Record, edges: Floats, log_half_life: float) -> tuple[Floats, Floats]:
    weights = np.exp2(-(edges[:-1] + edges[1:] - edges[1]) / 2 / np.exp(log_half_life))
    return np.einsum("ij,j->i", record.lines, weights), np.einsum("ij,j->i", record.days, weights)
