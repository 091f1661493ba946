"""Holidays that move through the calendar, as a layer of the season: where each year bears out the others."""

from datetime import date
from functools import cache

import numpy as np
from holidays.countries.singapore import Singapore
from holidays.countries.south_korea import SouthKorea
from scipy import sparse

from spareflow.core.arrays import Floats, Integers
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.panel import Panel

_HOLIDAYS = {Singapore: ("Good Friday", "Chinese New Year", "Eid al-Fitr", "Diwali"), SouthKorea: ("Chuseok",)}
"""Between them, these two countries keep all five."""
_WEEKS = np.array([-21, -14, -7, 0, 7, 14])
"""The edges of the weeks that can have an effect of their own, in days from the holiday."""
_LEAST_EFFECT, _LEAST_EXPLAINED, _LEAST_SQUARES = 0.2, 0.5, 30.0
"""A holiday must move demand by this share; and the other years must explain so much of each, beyond chance."""
_BETTER_THAN_FIXED, _RIDGE = 1.5, 0.003


@cache
def _days(first_year: int, last_year: int) -> list[Integers]:
    """For each holiday, the ordinal of its first day in each year."""
    found = []
    for country, names in _HOLIDAYS.items():
        calendar = country(years=range(first_year, last_year + 1), observed=False, language="en_US")
        for name in names:
            days = np.array(sorted(day.toordinal() for day in calendar.get_named(name, "startswith")), np.int64)
            found.append(days[np.diff(days, prepend=0) > 30])
    return found


def holiday_index(panel: Panel, expected: Floats, weight: Floats, steps: int) -> Floats:
    """By part, or in one row for all, and by each of so many steps, past and ahead. It is 1 without an effect."""
    edges = panel.first_ordinal + panel.edges[0] + panel.step_days * np.arange(steps + 1)
    pool = panel.category + 1
    members = sparse.csr_array((weight, (pool, np.arange(len(pool)))))
    worth = (members @ panel.amount.sum(axis=1)) / (members**2 @ panel.amount.sum(axis=1)).clip(1e-9)
    came, wanted = (worth[:, None] * (members @ lines) for lines in (panel.amount, expected))
    came, wanted = (np.vstack([lines, lines.sum(axis=0)]) for lines in (came, wanted))
    index = np.ones((len(came), steps))
    for days in _days(*(date.fromordinal(int(edge)).year for edge in edges[[0, -1]])):
        past = days[days + _WEEKS[-1] <= edges[panel.steps]]
        if len(past) < 2:
            continue
        years, usual = np.arange(len(past)) * DAYS_PER_YEAR, wanted * index[:, : panel.steps]
        effects, gain = _effects(_shares(past, edges[: panel.steps + 1]), came, usual)
        if effects.any():
            # A season that keeps its dates can lie near a holiday.
            _, of_fixed_dates = _effects(_shares(years + (past - years).mean(), edges[: panel.steps + 1]), came, usual)
            effects *= (gain > _BETTER_THAN_FIXED * of_fixed_dates)[:, None]
            index *= (1 + effects @ _shares(days, edges).sum(axis=0).T).clip(0.1)
    # A category without an effect of its own has that of the whole range.
    index = np.where((index == 1).all(axis=1, keepdims=True), index[-1], index)[:-1]
    return np.asarray(index[:1] if (index == index[0]).all() else index[pool])


def _shares(days: Floats | Integers, edges: Floats) -> Floats:
    """By year, step and week: the share of the step that lies in that week."""
    bounds = days[:, None, None] + _WEEKS
    inside = np.diff(np.clip(edges[None, :, None], bounds[..., :-1], bounds[..., 1:]), axis=1)
    return np.asarray(inside / (edges[1] - edges[0]))


def _effects(shares: Floats, came: Floats, wanted: Floats) -> tuple[Floats, Floats]:
    """By pool and week; and by pool, the squared errors that the other years' effects take out of each year."""
    grams = np.einsum("ysa,ysb,ps->ypab", shares, shares, wanted, optimize=True)
    moments = np.einsum("ysa,ps->ypa", shares, came - wanted)
    ridge = np.eye(shares.shape[2]) * (_RIDGE * np.einsum("ypaa->p", grams) / shares.shape[2] + 1)[:, None, None]

    def solved(gram: Floats, moment: Floats) -> Floats:
        return np.asarray(np.linalg.solve(gram + ridge, moment[..., None])[..., 0])

    others = solved(grams.sum(axis=0) - grams, moments.sum(axis=0) - moments)
    gain = 2 * np.einsum("ypa,ypa->yp", others, moments) - np.einsum("ypa,ypab,ypb->yp", others, grams, others)
    squares = shares.any(axis=2) @ ((came - wanted) ** 2 / wanted.clip(1)).T
    effects = solved(grams.sum(axis=0), moments.sum(axis=0))
    is_real = (gain > 0).all(axis=0) & (
        gain.sum(axis=0) > np.maximum(_LEAST_EXPLAINED * squares.sum(axis=0), _LEAST_SQUARES)
    )
    return effects * (is_real & (np.abs(effects).max(axis=1) > _LEAST_EFFECT))[:, None], gain.sum(axis=0)
