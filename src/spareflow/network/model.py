"""Some parts at all their sites, as frames: the options worth choosing from, and what any policies give."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.items import ITEM
from spareflow.core.lazy import cached_property
from spareflow.core.service_rules import customers_wait
from spareflow.core.threads import threaded_map
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.model import Demand
from spareflow.inventory.costs import LEAST_HOLDING_COST, candidate_lots, cost_rates
from spareflow.inventory.lead_time_demand import LeadTimeDemand, resupply_days
from spareflow.inventory.outcomes import outcome_table
from spareflow.inventory.policy import NOT_STOCKED, Policy
from spareflow.network import search
from spareflow.network.delays import Flows
from spareflow.network.joining import Joining
from spareflow.network.search import FIGURES, LINES, MISS_RATE, MISSED_UNITS, OWED, STOCK, UNITS, WAIT_DAYS
from spareflow.network.sites import Sites, total_policy
from spareflow.settings.policy import PolicySettings
from spareflow.tables.purchasing import JOINT_LOTS

_PRICES = np.append(0, np.geomspace(0.1, 1e5, 55))
"""Of missing all of a part's demand for a year, over the yearly cost of its leanest stock."""
_SITES_TIMES_BANDS, _BAND_RANGE = 320, (12, 40)
"""Every site is solved under each band of its supplier's, so a wide network has fewer."""
_PARTS_AT_ONCE = 500
"""Their policies at every price and site are in memory together."""
_SHIFT_STEP, _MOST_SHIFT = 0.5, 2.0
"""Sites whose line sizes differ by less share their curves."""
_LOT_TERMS = (
    *("unit_cost", "holding_rate", "order_cost", "yearly_demand"),
    *("min_order_quantity", "order_multiple", "most_lot"),
)
_MOST_VARIANCE = 2.0
"""Of a site's load, from each cause: two points cannot stand for a wider spread."""


@dataclass(frozen=True)
class Appraisal:
    by_site: Floats
    """By part and site, the figures that `search` names."""
    by_part: pd.DataFrame
    """As rows of `reorder_options`, without a step."""

    @property
    def miss_rate(self) -> Floats:
        return self.by_site[..., MISS_RATE]

    @property
    def unit_miss_rate(self) -> Floats:
        return np.asarray((self.by_site[..., MISSED_UNITS] / self.by_site[..., UNITS]).clip(0, 1))


@dataclass(frozen=True)
class Network:
    """`items` and `demand` are as an assortment has them, and `shares` has the rows of `site_shares`."""

    sites: Sites
    items: pd.DataFrame
    demand: Demand
    shares: pd.DataFrame
    settings: PolicySettings
    joint_lots: pd.DataFrame = field(default_factory=JOINT_LOTS.empty)

    def of_parts(self, kept: Flags) -> "Network":
        items = self.items[kept].reset_index(drop=True)
        return Network(self.sites, items, self.demand.of_parts(kept), self.shares, self.settings, self.joint_lots)

    @cached_property
    def share(self) -> Floats:
        return self.sites.matrix(self.shares, self.items, "share")

    @cached_property
    def flow(self) -> Floats:
        return self.sites.with_those_below(self.share)

    @cached_property
    def joining(self) -> Joining:
        return Joining.of(self.joint_lots, self.items)

    @cached_property
    def costs(self) -> tuple[Floats, Floats]:
        holding, order_cost = cost_rates(self.items, LEAST_HOLDING_COST)
        line_cost = np.where(self.sites.buys, order_cost[:, None], self.sites.column("transfer_cost"))
        line_cost = self.joining.line_costs(line_cost, self.items["yearly_demand"].to_numpy()[:, None] * self.flow)
        return np.repeat(holding[:, None], len(self.sites), axis=1), line_cost

    @cached_property
    def lots(self) -> Floats:
        """By part and site. Only a purchase has a minimum and a multiple."""
        items, line_cost, buys = self.items, self.costs[1], self.sites.buys
        own = {name: items[name].to_numpy()[:, None] for name in _LOT_TERMS}
        terms = own | {name: np.where(buys, own[name], 1) for name in ("min_order_quantity", "order_multiple")}
        terms["most_lot"] = own["most_lot"] * np.sqrt(self.flow * line_cost / own["order_cost"].clip(1e-9))
        terms |= {"order_cost": line_cost, "yearly_demand": own["yearly_demand"] * self.flow}
        shelves = pd.DataFrame({name: np.broadcast_to(one, line_cost.shape).ravel() for name, one in terms.items()})
        lots = candidate_lots(shelves, shelves["yearly_demand"].to_numpy(), self.settings.max_lot_years)
        return self.joining.even_lots(lots.reshape(*line_cost.shape, -1))

    @cached_property
    def flows(self) -> Flows:
        sites, flow = self.sites, self.flow
        in_a_day = self.items.assign(lead_time_days=1.0, lead_time_sd_days=0.0, review_days=1)
        daily = LeadTimeDemand.of(in_a_day, self.demand, self.settings.model_copy(update={"review_days": 1}))
        lead_days, lead_sd_days = resupply_days(self.items, self.settings)
        days = np.where(sites.buys, lead_days[:, None], sites.column("transfer_days"))
        evidence = sites.with_those_below(sites.matrix(self.shares, self.items, "evidence"))
        doubt = (1 - flow).clip(0) / evidence.clip(1e-9) * (flow > 0)
        doubt = (doubt - doubt[:, sites.supplier] * ~sites.buys).clip(0, _MOST_VARIANCE)
        spread = sites.buys * ((lead_sd_days / lead_days) ** 2)[:, None] + self._variance_from_lots(days)
        shift = sites.with_those_below(self.share * sites.matrix(self.shares, self.items, "size_shift"))
        shift = np.round((shift / flow.clip(1e-12)).clip(-_MOST_SHIFT, _MOST_SHIFT) / _SHIFT_STEP) * _SHIFT_STEP
        most_lines = DAYS_PER_YEAR / np.where(sites.buys, self.settings.review_days, 1)
        variances = doubt, spread.clip(0, _MOST_VARIANCE)
        matrices = [np.ascontiguousarray(one) for one in (self.share, flow, *variances, shift, days)]
        return Flows._make([daily, sites.supplier, sites.supplies, *matrices, most_lines])

    def _variance_from_lots(self, days: Floats) -> Floats:
        """A site that asks in lots of Q rounds its demand in any stretch, with a variance of up to (Q² - 1)/6."""
        size, daily = self.demand.column("size_mean")[:, None], self.demand.over(0, 1).lines[:, None]
        economic = self.lots[..., self.lots.shape[2] // 2 + 1]
        lines = daily * self.flow * days[:, self.sites.supplier]
        rounding = (economic**2 - 1) / 6 * -np.expm1(-lines * np.minimum(6 * size / economic, 1))
        variance = np.zeros(days.shape)
        for site in np.flatnonzero(~self.sites.buys):
            variance[:, self.sites.supplier[site]] += rounding[:, site]
        return np.asarray(variance / (daily * self.flow * days * size).clip(1e-9) ** 2)

    def best_at(self, prices: Floats, stakes: Floats) -> tuple[Policy, Floats]:
        """As `search.best_at_prices`."""
        may_stock = np.asarray((self.demand.rates["pattern"] != "dead") | (self.items["min_fill_rate"] > 0)).copy()
        bands = int(np.clip(_SITES_TIMES_BANDS // len(self.sites), *_BAND_RANGE))
        found, totals = search.best_at_prices(self.flows, self.lots, self.costs, stakes, prices, may_stock, bands)
        return Policy(found[..., 0], found[..., 1]), totals

    def options(self, rankings: list[float], site_weights: Floats | None = None) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The tables `reorder_options` and `site_options`. A miss at a site counts by its weight."""
        weights = np.ones(len(self.sites)) if site_weights is None else site_weights
        stakes = [weights[:, None] * [1 - ranking, ranking, 0] for ranking in rankings]
        batch = np.arange(len(self.items)) // _PARTS_AT_ONCE
        shelves = len(self.items) * len(self.sites)
        found = threaded_map(lambda number: self.of_parts(batch == number)._options(stakes), np.unique(batch), shelves)
        by_part, by_site = (pd.concat(frames, ignore_index=True) for frames in zip(*found, strict=True))
        return by_part, by_site

    def _options(self, stakes: list[Floats]) -> tuple[pd.DataFrame, pd.DataFrame]:
        holding, order_cost = cost_rates(self.items, LEAST_HOLDING_COST)
        leanest = holding + np.sqrt(holding * order_cost * self.items["yearly_demand"].to_numpy())
        found = [self.best_at(leanest[:, None] * _PRICES, one) for one in stakes]
        point, lot = np.concatenate([np.array(policy) for policy, _ in found], axis=2)
        totals = np.concatenate([totals for _, totals in found], axis=1)
        lost = ~customers_wait(self.items, self.settings)
        point[lost, 0], lot[lost, 0] = NOT_STOCKED, self.lots[lost, :, 0]
        totals[lost, 0] = _without_sales(totals[lost, 0])
        item, column = _distinct(totals, self.items["min_fill_rate"].to_numpy())
        policy = self.joining.as_published(item, Policy(point[item, column], lot[item, column]))
        step = np.arange(len(item)) - np.searchsorted(item, item)
        before = np.where((step == 0)[:, None], np.array([NOT_STOCKED, 1])[:, None, None], np.roll(policy, 1, axis=1))
        row, site = np.nonzero(policy.differs(Policy(*before)))
        changes = {name: values[row, site] for name, values in policy._asdict().items()}
        by_site = pd.DataFrame(
            {ITEM: self.items[ITEM].array.take(item[row]), "site": site, "step": step[row]} | changes
        )
        return self._by_part(item, policy, totals[item, column]).assign(step=step), by_site

    def appraise(self, policy: Policy) -> Appraisal:
        point, lot = (np.array(values, np.int64, order="C") for values in self.joining.as_ordinary(policy))
        by_site, totals = search.appraise(self.flows, point, lot, self.costs)
        idle = ~(policy.is_stocked.any(axis=1) | customers_wait(self.items, self.settings))
        totals[idle], by_site[idle] = _without_sales(totals[idle]), _without_sales(by_site[idle])
        return Appraisal(by_site, self._by_part(np.arange(len(point)), policy, totals))

    def at_sites(self, found: Appraisal, yearly_demand: Floats) -> dict[str, Floats]:
        """The figures of `site_choices`, by part and site. `yearly_demand` is each part's, whatever its season."""
        by_site, holding, line_cost = found.by_site, cost_rates(self.items)[0][:, None], self.costs[1]
        missed = found.miss_rate if self.settings.objective == "order_fill_rate" else found.unit_miss_rate
        return {
            "expected_fill_rate": (1 - missed).clip(0, 1),
            "average_stock": by_site[..., STOCK],
            "yearly_demand": self.share * yearly_demand[:, None],
            "resupply_days": self.flows.days + by_site[..., WAIT_DAYS],
            "yearly_cost": by_site[..., STOCK] * holding + by_site[..., LINES] * line_cost,
        }

    def _by_part(self, item: Integers, policy: Policy, totals: Floats) -> pd.DataFrame:
        size, cost = totals[:, UNITS], totals[:, FIGURES]
        rows = np.column_stack(
            [totals[:, MISS_RATE].clip(0, 1), size - totals[:, MISSED_UNITS], *totals[:, [STOCK, LINES, OWED]].T]
        )
        holding, order_cost = (rate[item] for rate in cost_rates(self.items, LEAST_HOLDING_COST))
        others = (cost - holding * totals[:, STOCK] - order_cost * totals[:, LINES]).clip(0)
        table = outcome_table(self.items[ITEM].array.take(item), total_policy(policy), rows, size)
        return table.assign(yearly_cost=cost, other_cost=others)


def _without_sales(figures: Floats) -> Floats:
    """Of a part that no site stocks, where customers do not wait."""
    idle = np.zeros(figures.shape)
    idle[..., MISS_RATE], idle[..., MISSED_UNITS], idle[..., UNITS] = 1, figures[..., UNITS], figures[..., UNITS]
    return idle


def _distinct(totals: Floats, min_fill_rate: Floats) -> tuple[Integers, Integers]:
    """Part and column of the options that miss fewer lines or units than any cheaper one, from the cheapest up."""
    lines, units = totals[..., MISS_RATE], totals[..., MISSED_UNITS]
    allowed = lines <= np.maximum(1 - min_fill_rate, lines.min(axis=1))[:, None] + 1e-9
    order = np.argsort(np.where(allowed, totals[..., FIGURES], np.inf), axis=1, kind="stable")
    is_better = np.zeros(order.shape, np.bool_)
    for missed in (lines, units):
        best_so_far = np.minimum.accumulate(np.take_along_axis(missed, order, axis=1), axis=1)
        is_better |= np.diff(best_so_far, axis=1, prepend=np.inf) < 0
    item, place = np.nonzero(is_better & np.take_along_axis(allowed, order, axis=1))
    return item, order[item, place]
