"""New parts: like another part, or like the company's earlier new parts, until their own sales take over."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Floats
from spareflow.core.findings import part_findings
from spareflow.core.items import ITEM, among, part_positions, places
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.model import Demand
from spareflow.demand.pace import stretch_edges
from spareflow.demand.sales import Sales
from spareflow.tables.dated import LAUNCHES
from spareflow.tables.shared import DISCONTINUED

FIRST_DAYS = 91
_SLOW_START_DAYS = 90
"""A part that first sold sooner after the start of the history was there before it."""
_FEWEST_PEERS, _CATEGORY_PRIOR = 10, 5.0
_LIKE_CV, _MOST_VARIANCE = 0.5, 4.0
_LEAST_BELIEF = 0.05
"""Once other parts have less of a say, the part is forecast as any other is."""


def is_new(parts: pd.DataFrame, as_of: date) -> Flags:
    """Whether a part is said to be new: it is like another, or went on sale within a year, or will."""
    age_days = (pd.Timestamp(as_of) - parts["first_sale_date"]).dt.days
    return np.asarray((age_days < DAYS_PER_YEAR) | (age_days.isna() & parts["like_part_id"].notna()))


@dataclass(frozen=True)
class Peers:
    """By part: what the earlier new parts of its category and price sold in their first months."""

    yearly_demand: Floats
    variance: float
    """Of that rate, over its square."""
    line_size: Floats

    @classmethod
    def of(cls, sales: Sales) -> "Peers | None":
        """A regression of the logarithm on that of the cost, with each category's mean shrunk toward none."""
        is_peer = (sales.first_day > _SLOW_START_DAYS) & (sales.first_day <= sales.end_day - FIRST_DAYS)
        if is_peer.sum() < _FEWEST_PEERS:
            return None
        part = sales.orders.part
        is_early = sales.line_day < sales.first_day[part] + FIRST_DAYS
        lines, units = (
            np.bincount(part, is_early * each, sales.part_count)[is_peer] for each in (1, sales.orders.quantity)
        )
        price, category = np.log(sales.unit_cost.clip(1e-3)), sales.category + 1
        price = price.clip(price[is_peer].min(), price[is_peer].max()) - price[is_peer].mean()

        def fitted(values: Floats) -> Floats:
            logs, own = np.log(values), price[is_peer]
            line = logs.mean() + price * (own @ logs) / (own @ own + 1)
            apart, count = (
                np.bincount(category[is_peer], each, category.max() + 1) for each in (logs - line[is_peer], None)
            )
            found = np.exp(line + (apart / (count + _CATEGORY_PRIOR))[category])
            return np.asarray(found * np.mean(values / found[is_peer]))

        mean = fitted(units.astype(np.float64))
        variance = float(np.clip(np.var(units / mean[is_peer]) - np.mean(1 / lines), _LIKE_CV**2, _MOST_VARIANCE))
        return cls(mean * DAYS_PER_YEAR / FIRST_DAYS, variance, fitted(units / lines))


def with_launches(
    demand: Demand, parts: pd.DataFrame, sales: Sales, as_of: date
) -> tuple[Demand, pd.DataFrame, pd.DataFrame]:
    """The demand, `launches` and findings. `parts` are those of `sales`.

    The rate has a gamma prior from the other parts, which its own lines then outweigh.
    """
    today = pd.Timestamp(as_of)
    new = parts.assign(place=np.arange(len(parts)))[is_new(parts, as_of) & (parts["method"] != DISCONTINUED)]
    if new.empty or demand.rates.empty:
        return demand, LAUNCHES.empty(), _without_a_model(new)
    first_sale = np.where(sales.lines_seen > 0, sales.first_ordinal + sales.first_day - as_of.toordinal(), np.nan)
    start = np.nan_to_num(np.fmin((new["first_sale_date"] - today).dt.days, first_sale[new["place"]]))
    new = new.assign(start=start, like=part_positions(new["like_part_id"], demand.rates[ITEM]))
    new = new[new["start"] > -DAYS_PER_YEAR]
    new["like"] = new["like"].mask(new["like_part_id"] == new[ITEM], -1)
    peers = Peers.of(sales) if (new["like"] < 0).any() else None
    unknown = new[
        (new["like"] < 0) & (new["like_part_id"].notna() | (peers is None and sales.lines_seen[new["place"]] == 0))
    ]
    new = new[(new["like"] >= 0) | (peers is not None)]
    like, place, start = (new[name].to_numpy() for name in ("like", "place", "start"))
    prior = demand.by_stretch(like, as_of)[0] * new["like_factor"].fillna(1.0).to_numpy()[:, None]
    variance, has_like = np.full(len(new), _LIKE_CV**2), like >= 0
    if peers:
        by_size = np.argsort(sizes := demand.column("size_mean"))
        like = np.where(
            has_like, like, by_size[sizes[by_size].searchsorted(peers.line_size[place]).clip(max=len(sizes) - 1)]
        )
        prior[~has_like], variance[~has_like] = peers.yearly_demand[place][~has_like, None], peers.variance
    edges = stretch_edges(as_of)
    expected = np.average(prior, 1, np.diff(edges))
    lines_due = expected / demand.column("size_mean")[like] * (-start).clip(0) / DAYS_PER_YEAR
    lines = sales.lines_seen[place]
    # A part that sells far more than was expected must not wait for its expected lines.
    belief = 1 / (1 + variance * np.maximum(lines_due, lines))
    kept = (belief >= _LEAST_BELIEF) | (lines == 0)
    is_unsold = kept & ~among(new[ITEM], demand.rates[ITEM])
    own_rate = demand.by_stretch(places(new, demand.rates), as_of)[0] * ~is_unsold[:, None]
    units = (belief[:, None] * prior + (1 - belief[:, None]) * own_rate) * (
        (edges[1:] - start[:, None]) / np.diff(edges)
    ).clip(0, 1)
    demand = demand.with_unsold(new[ITEM][is_unsold], _LIKE_CV, like[is_unsold])
    part = places(new[kept], demand.rates)
    doubt = np.maximum(1 / (1 / variance + lines), (1 - belief) ** 2 * demand.rate_variance[places(new, demand.rates)])
    demand = demand.paced(part, as_of, units[kept], np.broadcast_to(doubt[kept, None], units[kept].shape))
    told = {
        "first_sale_date": today + pd.to_timedelta(np.floor(start), "D"),
        "expected_demand": expected,
        "own_share": 1 - belief,
    }
    launches = new.assign(**told, like_part_id=new["like_part_id"].where(has_like))[kept]
    return demand, launches[LAUNCHES.column_names], _without_a_model(unknown)


def _without_a_model(parts: pd.DataFrame) -> pd.DataFrame:
    lacking = (parts["like_part_id"] + " has no demand to go by").fillna(
        "too few earlier new parts show how it may sell"
    )
    messages = [f"It is new, and {what}. Give it a like_part_id that sells." for what in lacking]
    return part_findings("launch_without_model", "high", parts[ITEM], messages, 0)
