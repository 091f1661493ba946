"""Choosing a model's constants by how well they would have predicted the later history from the earlier."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from spareflow.demand.sales import Sales

_MOST_PARTS = 5_000
_MOST_LINES = 400_000
_MOST_CASES = 16_000
_MOST_CUTS = 40


@dataclass(frozen=True)
class Constant:
    """A constant's usual value, how far the data may plausibly move it (one standard deviation), and its bounds."""

    usual: float
    doubt: float
    low: float
    high: float


@dataclass(frozen=True)
class Fold:
    """The history before a cut, and the lines that followed it."""

    past: Sales
    part: NDArray[np.int64]
    quantity: NDArray[np.int64]
    days: float


def horizon_days(sales: Sales) -> float:
    """How far ahead a policy commits stock: two typical lead times, at least a quarter, and within the history."""
    lead_days = np.median(sales.lead_time_days)
    return float(max(min(max(2 * lead_days, 91), sales.end_day / 4), 7))


def folds(sales: Sales) -> list[Fold]:
    """The latest cuts, on an even sample of the parts where there are many."""
    sold = np.flatnonzero(sales.lines_seen)
    stride = int(np.ceil(max(len(sold) / _MOST_PARTS, len(sales.orders.part) / _MOST_LINES, 1)))
    sampled = np.zeros(sales.part_count, dtype=np.bool_)
    sampled[sold[::stride]] = True
    horizon = horizon_days(sales)
    sample = sales.of_lines(sampled[sales.orders.part])
    most = int(np.clip(_MOST_CASES // max(sampled.sum(), 1), 3, _MOST_CUTS))
    found, stop = [], sales.end_day
    for cut in sales.cuts(horizon, sales.end_day / 5, most):
        past, later = sample.before(cut), sample.orders.between(cut, stop)
        if len(past.orders.part):
            found.append(Fold(past, later.part, later.quantity, stop - cut))
        stop = cut
    return found


def tune(loss: Callable[[dict[str, float]], float], constants: dict[str, Constant]) -> dict[str, float]:
    """Least `loss`, a negative log likelihood, under normal priors: thin evidence leaves the usual values."""
    usual, doubt, low, high = np.array([[c.usual, c.doubt, c.low, c.high] for c in constants.values()]).T

    def named(moves: NDArray[np.float64]) -> dict[str, float]:
        return dict(zip(constants, (usual + doubt * moves).tolist(), strict=True))

    scale = max(abs(loss(named(np.zeros(len(usual))))), 1.0) / 20
    result = minimize(
        lambda moves: (loss(named(moves)) + moves @ moves / 2) / scale,
        np.zeros(len(usual)),
        method="L-BFGS-B",
        bounds=list(zip((low - usual) / doubt, (high - usual) / doubt, strict=True)),
        options={"maxiter": 40, "ftol": 2e-6, "eps": 1e-5},
    )
    return named(result.x)


def usual_values(constants: dict[str, Constant]) -> dict[str, float]:
    return {name: constant.usual for name, constant in constants.items()}


def standard_log_cost(sales: Sales) -> NDArray[np.float64]:
    """How dear each part is beside the others that sell, in standard deviations; 0 where it has no price."""
    priced = sales.unit_cost > 0
    log_cost = np.log(np.where(priced, sales.unit_cost, 1))
    peers = log_cost[priced & (sales.lines_seen > 0)]
    if not len(peers):
        return np.zeros(sales.part_count)
    return np.where(priced, np.clip((log_cost - peers.mean()) / max(peers.std(), 0.5), -3, 3), 0)
