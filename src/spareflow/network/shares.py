"""Each site's share of a part's demand. A thin record borrows from the site's share of all parts."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from scipy.special import gammaln

from spareflow.core.arrays import Flags, Floats
from spareflow.core.items import ITEM
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.outages import Outages
from spareflow.demand.sales import Sales
from spareflow.network.sites import Sites

_BORROWED_LINES = np.geomspace(0.25, 1000, 19)
"""The weights of the company's shares that are tried: from parts that each keep to one site, to all alike."""
_LEAST_OPEN_SHARE = 0.2
"""Stock-outs raise a part's rate by no more than its inverse: so little selling says little."""
_STRETCHES = 24
"""Of the history, in which the days out of stock are weighed by their age."""


@dataclass(frozen=True)
class SiteShares:
    """A row for each part."""

    share: Floats
    evidence: Floats
    size_shift: Floats
    open_share: Floats
    """Of the part's demand, what came where it could be sold."""

    def table(self, parts: pd.DataFrame, has_demand: Flags) -> pd.DataFrame:
        part, site = np.nonzero(self.share * has_demand[:, None])
        columns = {name: getattr(self, name)[part, site] for name in ("share", "evidence", "size_shift")}
        return pd.DataFrame({ITEM: parts[ITEM].array.take(part), "site": site, **columns})


def site_shares(sales: Sales, sites: Sites, outages: dict[int, Outages], half_life_days: float) -> SiteShares:
    """Dirichlet-multinomial, with the weight of the company's shares by maximum likelihood. `outages` are by site."""
    half_life_days, shape = max(half_life_days, DAYS_PER_YEAR), (sales.part_count, len(sites))
    cell = sales.orders.part * len(sites) + sales.site

    def by_cell(values: Floats) -> Floats:
        return np.asarray(np.bincount(cell, values, shape[0] * shape[1]), np.float64).reshape(shape)

    lines = by_cell(0.5 ** ((sales.end_day - sales.line_day) / half_life_days))
    is_open = np.ones(shape)
    for site, spells in outages.items():
        is_open[:, site] = _open_share(sales, spells, half_life_days)
    # Square roots, or a few busy parts would set the shares of all the slow ones.
    usual = (lines / np.sqrt(lines.sum(axis=1, keepdims=True).clip(1))).sum(axis=0)
    usual = usual / usual.sum() if usual.any() else np.full(len(sites), 1 / len(sites))
    expected = is_open * usual / (is_open @ usual).clip(1e-12)[:, None]
    borrowed = max(_BORROWED_LINES, key=lambda weight: _log_likelihood(lines, weight * expected))
    evidence = lines + borrowed * usual
    rate = usual * evidence / (expected * lines.sum(axis=1, keepdims=True) + borrowed * usual).clip(1e-12)
    share = rate / rate.sum(axis=1, keepdims=True).clip(1e-12)
    log_size = _standardised(np.log(sales.orders.quantity), sales)
    shift = _size_shifts(by_cell(np.ones(len(cell))), by_cell(log_size))
    open_share = np.where(sales.lines_seen > 0, (share * is_open).sum(axis=1), 1).clip(_LEAST_OPEN_SHARE, 1)
    shift -= (share * shift).sum(axis=1, keepdims=True)
    return SiteShares(share, evidence, shift, open_share)


def outages_by_site(spells: pd.DataFrame, parts: pd.DataFrame, sales: Sales, sites: Sites) -> dict[int, Outages]:
    days = date.fromordinal(sales.first_ordinal), date.fromordinal(sales.first_ordinal + int(sales.end_day))
    named = dict(list(spells.groupby("site_id")))
    return {
        place: Outages.from_table(named[site], parts, *days) for place, site in enumerate(sites.ids) if site in named
    }


def _open_share(sales: Sales, outages: Outages, half_life_days: float) -> Floats:
    edges = np.linspace(0, sales.end_day, _STRETCHES + 1)
    closed = outages.days_between(np.arange(sales.part_count)[:, None], edges[:-1], edges[1:]) / edges[1]
    return np.asarray(1 - np.average(closed, axis=1, weights=0.5 ** ((sales.end_day - edges[1:]) / half_life_days)))


def _log_likelihood(lines: Floats, prior: Floats) -> float:
    seen, prior = lines > 0, prior.clip(1e-9)
    in_all, by_part = prior.sum(axis=1), lines.sum(axis=1)
    by_site = gammaln(lines[seen] + prior[seen]) - gammaln(prior[seen])
    return float(by_site.sum() - (gammaln(by_part + in_all) - gammaln(in_all)).sum())


def _standardised(values: Floats, sales: Sales) -> Floats:
    part, lines = sales.orders.part, sales.lines_seen.clip(1)
    apart = values - (np.bincount(part, values, len(lines)) / lines)[part]
    return np.asarray(apart / np.sqrt(np.bincount(part, apart**2, len(lines)) / lines).clip(1e-6)[part])


def _size_shifts(lines: Floats, total: Floats) -> Floats:
    """A site's shift on all parts, and as much of a part's own as the spread between parts supports."""
    of_site = total.sum(axis=0) / (lines.sum(axis=0) + 1)
    rest = total - lines * of_site
    # By chance alone, a sum of n of a part's N standardised values has the variance n(N - n)/(N - 1).
    in_all = lines.sum(axis=1, keepdims=True)
    by_chance = lines * (in_all - lines) / (in_all - 1).clip(1)
    spread = max((rest**2 - by_chance).sum() / max((lines**2).sum(), 1), 0.0)
    return np.asarray(of_site + rest * spread / (lines * spread + 1))
