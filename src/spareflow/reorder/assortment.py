"""The reorder items that have sold, and all that the planner's stages know of them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.items import ITEM, given, places, rows_for
from spareflow.core.lazy import cached_property
from spareflow.core.rhythm import review_days_of
from spareflow.core.steps import Workspace
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.model import Demand
from spareflow.inventory.joint_lots import JointLots
from spareflow.inventory.outcomes import model_outcomes, outcome_table, with_figures
from spareflow.inventory.policy import POLICY, Policy
from spareflow.inventory.prices import with_lot_terms
from spareflow.inventory.repair import as_resupplied
from spareflow.network.model import Appraisal, Network
from spareflow.network.site_options import SiteOptions
from spareflow.network.sites import Sites, total_policy
from spareflow.order_lines import OrderLines
from spareflow.reorder.calibration import Calibration
from spareflow.reorder.options import Options
from spareflow.reorder.order_mix import OrderMix
from spareflow.reorder.search import efficient_policies
from spareflow.reorder.shadow_price import Allocator
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.reorder import MEASURES

PLANNED_DEMAND = ("demand_rates", "demand_sizes", "demand_cover", "site_shares", "lot_terms", "joint_lots")
DEMAND_TABLES = ("planned_parts", *PLANNED_DEMAND)
MODEL_TABLES = (*DEMAND_TABLES, "planned_sites")
"""The first can be split by part."""
PROMISE_TABLES = (*MODEL_TABLES, "recent_orders", "calibration")


def reorder_items(tables: Frames) -> pd.DataFrame:
    parts = tables["planned_parts"]
    return parts[parts["method"] == "reorder"].reset_index(drop=True)


@dataclass(frozen=True)
class Assortment:
    """Everything is in the order of `items`, and is read from `tables` when it is first asked for."""

    tables: Frames
    settings: Settings

    @cached_property
    def demand(self) -> Demand:
        """Stationary demand. A seasonal rate is scaled to the period in which an order placed today arrives."""
        rates = rows_for(self.tables["demand_rates"], reorder_items(self.tables))
        cover = rows_for(self.tables["demand_cover"], rates)
        demand = Demand.from_tables(rates, self.tables["demand_sizes"])
        return demand.at(places(cover, rates), cover["arrival_pace"].to_numpy(), cover["cv"].to_numpy() ** 2)

    @cached_property
    def items(self) -> pd.DataFrame:
        """`lead_pace` is the rate of demand while an order is on its way, over that when it arrives."""
        doubt = np.sqrt(self.demand.rate_variance + self.demand.column("size_mean_cv") ** 2)
        parts = as_resupplied(rows_for(self.tables["planned_parts"], self.demand.rates))
        cover = self.tables["demand_cover"]
        row = places(parts, cover)
        items = parts.assign(
            yearly_demand=self.demand.column("yearly_demand"),
            yearly_demand_cv=doubt,
            moves=row >= 0,
            lead_pace=np.append(cover["pace"] / cover["arrival_pace"], 1)[row],
            most_lot=np.append(cover["most_lot"], np.nan)[row],
        )
        if not np.isnan(keeps := given(parts, "shelf_life_days")).all():
            items["most_lot"] = np.fmin(items["most_lot"], self.units_after_arrival(keeps))
        return with_lot_terms(items, self.tables["lot_terms"])

    def units_after_arrival(self, days: Floats) -> Floats:
        """Each item's demand in so many days from a delivery: at the pace then, or the year's if that is lower."""
        yearly = np.minimum(
            rows_for(self.tables["demand_rates"], self.demand.rates)["yearly_demand"],
            self.demand.column("yearly_demand"),
        )
        return np.asarray(yearly * days / DAYS_PER_YEAR)

    @cached_property
    def joint(self) -> JointLots:
        return self.joint_lots_of(self.items)

    def joint_lots_of(self, items: pd.DataFrame, site: int = 0) -> JointLots:
        return JointLots(self.tables["joint_lots"], items, site)

    def join_points(self, items: pd.DataFrame, policy: Policy) -> Floats:
        """Of any planned parts, by part and site; NaN at a site that does not buy."""
        points = np.full(policy.reorder_point.shape, np.nan)
        for site in np.flatnonzero(self.sites.buys).tolist():
            points[:, site] = self.joint_lots_of(items, site).join_points(policy.at(site))
        return points

    @cached_property
    def has_supplier_terms(self) -> Flags:
        """Whether an item joins orders or has a rhythm of its own, which the simulator's searches do not know."""
        policy = self.settings.policy
        return np.asarray(self.joint.is_joint | (review_days_of(self.items, policy) > policy.review_days))

    def outcomes_of(self, policies: pd.DataFrame) -> pd.DataFrame:
        """`policies` are of some of the items, in their order."""
        items, demand = rows_for(self.items, policies), self.demand.of_parts(places(self.items, policies) >= 0)
        return model_outcomes(items, demand, Policy.of(policies), self.settings.policy, self.joint_lots_of(items))

    @cached_property
    def covered(self) -> pd.DataFrame:
        """The items with the demand of the days that their policies cover, for models that know only one rate."""
        return self.items.assign(yearly_demand=self.items["yearly_demand"] * self.items["lead_pace"])

    @cached_property
    def orders(self) -> OrderLines:
        return OrderLines.from_history(self.tables["history"], self.items[ITEM], self.settings.plan_date)

    @cached_property
    def mix(self) -> OrderMix:
        orders = self.tables["recent_orders"]
        item, unit_cost = places(orders, self.items), self.items["unit_cost"].to_numpy()
        ships_whole = self.settings.policy.shortage == "lost"
        return OrderMix(
            orders["order_number"].to_numpy()[item >= 0], item[item >= 0], self.demand, unit_cost, ships_whole
        )

    @cached_property
    def options(self) -> Options:
        return Options(self.tables["reorder_options"], self.items)

    def efficient_policies(self, rankings: list[float]) -> Frames:
        return {
            "reorder_options": efficient_policies(self.items, self.demand, self.settings.policy, rankings, self.joint)
        }

    @cached_property
    def allocator(self) -> Allocator:
        allocator = Allocator(self.options, self.mix, self.settings.policy.dependence)
        return allocator.weighted_for(self.aims) if self.aims else allocator

    @cached_property
    def targets(self) -> dict[str, float]:
        """By measure. The target of a company's only site takes the place of `policy.target`."""
        policy, own = self.settings.policy, self.sites.table["target"].iloc[0]
        is_replaced = policy.targets and not self.sites.is_network and pd.notna(own)
        return policy.targets | {policy.measure: own} if is_replaced else policy.targets

    @cached_property
    def aims(self) -> dict[str, float]:
        """The modelled fill rates that deliver the targets."""
        return {name: self.aim(name, target) for name, target in self.targets.items()}

    def aim(self, measure: str, target: float) -> float:
        best = self.mix.fill_rates(self.options.table.iloc[self.options.starts[1:] - 1])
        return self.calibration(measure).aim(target, best[measure])

    @cached_property
    def sites(self) -> Sites:
        return Sites.of(self.tables)

    @cached_property
    def network(self) -> Network:
        shares, joint_lots = self.tables["site_shares"], self.tables["joint_lots"]
        return Network(self.sites, self.items, self.demand, shares, self.settings.policy, joint_lots)

    @cached_property
    def _site_options(self) -> SiteOptions:
        return SiteOptions(self.tables["site_options"], self.items, len(self.sites))

    @cached_property
    def flow(self) -> Floats:
        """By item and site, the share of the item's demand that the site or those below it have."""
        return self.network.flow if self.sites.is_network else np.ones((len(self.items), 1))

    def policy_in(self, rows: Integers) -> Policy:
        """By item and site, of one row of the options for each item."""
        if self.sites.is_network:
            return self._site_options.at(rows - self.options.starts[:-1])
        return Policy(*np.array(Policy.of(self.options.table[POLICY].iloc[rows]))[..., None])

    @property
    def chosen(self) -> Policy:
        """By item and site."""
        return self.sites.policy(self.tables["site_choices"], self.rows_of("reorder_choices"))

    def appraise_at_sites(self, parts: pd.DataFrame, policy: Policy) -> tuple[pd.DataFrame, Appraisal | None]:
        """As `appraise`, for a policy by part and site; and in a network, what it gives each site.

        `parts` are reorder parts, with all of the items among them.
        """
        totals = parts[[ITEM]].assign(**total_policy(policy)._asdict())
        if not self.sites.is_network or self.items.empty:
            return self.appraise(totals), None
        found = self.network.appraise(policy.of_parts(places(self.items, parts)))
        return self.appraise(totals, found.by_part), found

    @cached_property
    def site_volumes(self) -> Floats:
        """What each site's customers ask for in a year, by the objective's measure; in orders if nothing has a cost."""
        volumes = pd.DataFrame([self.mix.volumes(share) for share in self.network.share.T])
        measure = self.settings.policy.measure
        return np.array(volumes[measure if volumes[measure].any() else "orders"])

    def site_fill_rates(self, found: Appraisal) -> pd.DataFrame:
        """As modelled: a row for each site, and a column for each measure."""
        by_site = zip(found.miss_rate.T.copy(), found.unit_miss_rate.T, self.network.share.T, strict=True)
        return pd.DataFrame([self.mix.service(*site).fill_rates for site in by_site])

    def site_promises(self, found: Appraisal | None, promise: Mapping[str, float]) -> pd.DataFrame:
        """The same, calibrated; empty for a site without customers. An only site has the company's `promise`."""
        if found is None:
            return pd.DataFrame([promise] * (len(self.items) > 0))
        modelled = self.site_fill_rates(found)
        rates = pd.DataFrame({name: self.calibration(name).promise(modelled[name]) for name in MEASURES})
        return rates.where(pd.Series(self.site_volumes > 0), axis=0)

    def of_items(self, kept: Flags) -> "Assortment":
        if kept.all():
            return self
        parts, options = rows_for(self.tables["planned_parts"], self.items[kept]), self.tables["reorder_options"]
        tables = {"planned_parts": parts, "reorder_options": options[places(options, parts) >= 0]}
        return Assortment(Workspace({**self.tables, **tables}), self.settings)

    def calibration(self, measure: str) -> Calibration:
        return Calibration.from_table(self.tables["calibration"], measure)

    def rows_of(self, table: str) -> pd.DataFrame:
        return rows_for(self.tables[table], self.items)

    def appraise(self, policies: pd.DataFrame, outcomes: pd.DataFrame | None = None) -> pd.DataFrame:
        """For each row of `policies`, its outcome and published figures, by the model that chooses policies.

        The stock of an item that has never sold just lies there. An outcome that is among `outcomes`, by default the
        planner's own, is reused.
        """
        items, policy = as_resupplied(rows_for(self.tables["planned_parts"], policies)), Policy.of(policies)
        items = with_lot_terms(items, self.tables["lot_terms"])
        idle = np.column_stack([~policy.is_stocked, policy.is_stocked, policy.maximum, np.zeros((len(items), 2))])
        unsold = outcome_table(items[ITEM].array, policy, idle, 1.0)
        known = unsold[[ITEM, *POLICY]].merge(self.tables["reorder_choices"] if outcomes is None else outcomes)
        new = rows_for(unsold[places(unsold, known) < 0], self.items)
        outcome = rows_for(
            pd.concat([known[unsold.columns], self.outcomes_of(new), unsold]).drop_duplicates(ITEM), items
        )
        yearly_demand = np.append(self.covered["yearly_demand"], 0)[places(items, self.items)]
        return with_figures(items, yearly_demand, outcome, self.settings.policy).set_axis(policies.index)

    @cached_property
    def cost_of_missing_all(self) -> Floats:
        """What it would cost each item in a year to miss all its lines, and all its units, at its prices."""
        prices = self.rows_of("reorder_choices")[["missed_line_cost", "missed_unit_cost"]].to_numpy()
        return np.asarray(prices.T * [self.demand.column("yearly_lines"), self.demand.column("yearly_demand")])

    def shortage_cost(self, outcomes: pd.DataFrame, item: Integers) -> Floats:
        """A year, at those prices. `item` is each row's place among `items`, or -1."""
        lines, units = np.pad(self.cost_of_missing_all, [(0, 0), (0, 1)])[:, item]
        return np.asarray(lines * outcomes["miss_rate"].to_numpy() + units * outcomes["unit_miss_rate"].to_numpy())

    def calibrated(self, modelled: Mapping[str, float]) -> dict[str, float]:
        return {name: float(self.calibration(name).promise(rate)) for name, rate in modelled.items()}

    def promise(self, policies: pd.DataFrame) -> dict[str, float]:
        """The calibrated fill rates that `policies` give the assortment, by measure; empty if it is."""
        return {} if self.items.empty else self.promise_of(self.appraise(rows_for(policies, self.items)))

    def promise_of(self, outcomes: pd.DataFrame) -> dict[str, float]:
        """The same, from each item's appraisal."""
        modelled = self.mix.fill_rates(outcomes)
        modelled["orders"] += self.tables["reorder_choices"]["unmodelled_fill_rate"].sum()
        return self.calibrated(modelled)
