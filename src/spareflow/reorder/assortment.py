"""The reorder items that have sold, and all that the planner's stages know of them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.items import ITEM, given, places, rows_for
from spareflow.core.lazy import cached_property
from spareflow.core.rhythm import review_days_of
from spareflow.core.service_rules import shortage_rules
from spareflow.core.steps import Workspace
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.model import Demand
from spareflow.inventory.costs import with_shortage_costs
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
from spareflow.reorder.goals import Goal, class_lines, other_lines, site_goals
from spareflow.reorder.options import Options
from spareflow.reorder.order_mix import OrderMix
from spareflow.reorder.search import efficient_policies
from spareflow.reorder.shadow_price import Aims, Allocation, Allocator, reaching_all
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.reorder import MEASURES

PLANNED_DEMAND = ("demand_rates", "demand_sizes", "demand_cover", "site_shares", "lot_terms", "joint_lots")
DEMAND_TABLES = ("planned_parts", *PLANNED_DEMAND)
MODEL_TABLES = (*DEMAND_TABLES, "planned_sites")
"""The first can be split by part."""
CLASS_TABLES = ("planned_classes", "class_shares")
PROMISE_TABLES = (*MODEL_TABLES, *CLASS_TABLES, "recent_orders", "first_sales", "calibration")
LEAST_MISSES_LEFT = 0.5
"""Of the misses that a target allows, what is left to the parts that have sold, however many go to first sales."""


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
        items = with_shortage_costs(parts, self.settings.policy).assign(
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
    def has_own_terms(self) -> Flags:
        """Whether an item joins orders, or has its own rhythm or shortage rule: the simulator's searches know none."""
        policy = self.settings.policy
        has_own_rule = shortage_rules(self.items, policy) != policy.shortage
        return np.asarray(
            self.joint.is_joint | (review_days_of(self.items, policy) > policy.review_days) | has_own_rule
        )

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
        return self._mix_of(np.ones(len(self._lines), np.bool_), 1.0)

    def class_mix(self, name: str) -> OrderMix:
        return self._mix_of(*class_lines([name], self.tables["class_shares"], self._lines, self.items))

    @cached_property
    def usual_mix(self) -> OrderMix:
        """The orders for which `policy.target`, or their site's, holds."""
        if not (names := [goal.name for goal in self.class_goals]):
            return self.mix
        classed = class_lines(names, self.tables["class_shares"], self._lines, self.items)
        return self._mix_of(*other_lines(*classed, *self._lines[["order_number", "item"]].to_numpy().T))

    @cached_property
    def _lines(self) -> pd.DataFrame:
        lines = self.tables["recent_orders"]
        return lines.assign(item=places(lines, self.items))[lambda lines: lines["item"] >= 0]

    def _mix_of(self, kept: Flags, share: Floats | float) -> OrderMix:
        order, item = (self._lines[name].to_numpy()[kept] for name in ("order_number", "item"))
        ships_whole = shortage_rules(self.items, self.settings.policy) == "lost"
        return OrderMix(order, item, self.demand, self.items["unit_cost"].to_numpy(), ships_whole, share)

    @cached_property
    def class_goals(self) -> list[Goal]:
        """Of those with demand, from the highest target down."""
        classes = self.tables["planned_classes"].dropna(subset="target").sort_values("target", ascending=False)
        everywhere = np.ones(len(self.sites), np.bool_)
        goals = (
            Goal("class", row.service_class, row.target, self.class_mix(row.service_class), everywhere)
            for row in classes.itertuples()
        )
        return [goal for goal in goals if goal.mix.yearly_orders > 0]

    @cached_property
    def goals(self) -> list[Goal]:
        """The classes', and then the sites'. None where the objective plans each part alone."""
        policy = self.settings.policy
        if not policy.targets or self.items.empty:
            return []
        return [*self.class_goals, *site_goals(self.sites.table, policy.target, self.usual_mix)]

    def goal_fill_rates(self, outcomes: pd.DataFrame, at_sites: Appraisal | None) -> Floats:
        """As modelled, for each goal. A network's come from `at_sites`."""
        if at_sites:
            found = at_sites.miss_rate, at_sites.unit_miss_rate, self.network.share
        else:
            found = outcomes[["miss_rate"]].to_numpy(), outcomes[["unit_miss_rate"]].to_numpy(), self.flow
        unmodelled = (
            self.tables["reorder_choices"]["unmodelled_fill_rate"].sum() if "reorder_choices" in self.tables else 0
        )
        return np.array([goal.fill_rate(self.settings.policy.measure, *found) + unmodelled for goal in self.goals])

    @cached_property
    def options(self) -> Options:
        return Options(self.tables["reorder_options"], self.items)

    def efficient_policies(self, rankings: list[float]) -> Frames:
        return {
            "reorder_options": efficient_policies(self.items, self.demand, self.settings.policy, rankings, self.joint)
        }

    @cached_property
    def allocator(self) -> Allocator:
        """For all orders together."""
        allocator = Allocator(
            self.options, self.mix, self.items["shortage_cost"].to_numpy(), self.settings.policy.dependence
        )
        return allocator.weighted_for(self.aims) if self.aims else allocator

    def allocate(self, aims: Aims, class_aims: Iterable[float]) -> tuple[Allocator, Allocation]:
        """The cheapest choices in all that reach `aims` on the usual orders, and each class's aim on its own."""
        if not self.class_goals:
            return self.allocator, self.allocator.reaching(aims)
        mixes, measure = [*(goal.mix for goal in self.class_goals), self.usual_mix], self.settings.policy.measure
        every_aim = [*({measure: aim} for aim in class_aims), aims]
        plain = replace(self.allocator, order_weight=1.0, value_weight=0.0)
        allocators = [
            replace(plain, class_mix=mix).weighted_for(aim) for mix, aim in zip(mixes, every_aim, strict=True)
        ]
        return allocators[-1], reaching_all(allocators, every_aim)

    @cached_property
    def targets(self) -> dict[str, float]:
        """By measure. The target of a company's only site takes the place of `policy.target`."""
        policy, own = self.settings.policy, self.sites.table["target"].iloc[0]
        is_replaced = policy.targets and not self.sites.is_network and pd.notna(own)
        return policy.targets | {policy.measure: own} if is_replaced else policy.targets

    @cached_property
    def aims(self) -> dict[str, float]:
        """The modelled fill rates that deliver the targets."""
        return {
            name: self._aim(name, self.raised(name, target), self.usual_mix) for name, target in self.targets.items()
        }

    def aim_of(self, goal: Goal) -> float:
        return self._aim(self.settings.policy.measure, self.target_of(goal), goal.mix)

    def target_of(self, goal: Goal) -> float:
        """For the parts that have sold."""
        return goal.target if goal.kind == "class" else self.raised(self.settings.policy.measure, goal.target)

    def raised(self, measure: str, target: float) -> float:
        """What the parts that have sold must ship, for the target to hold with those that have not."""
        return min(target / max(self.sold_share(measure), 1e-9), 1 - (1 - target) * LEAST_MISSES_LEFT)

    def sold_share(self, measure: str) -> float:
        """Of the coming demand, what is not lost to a part's first sale."""
        first_sales = self.tables["first_sales"]
        return 1 - float(first_sales["share"][first_sales["measure"] == measure].sum())

    def with_unsold(self, promise: Mapping[str, float]) -> dict[str, float]:
        """What customers see of a promise for the parts that have sold."""
        return {name: rate * self.sold_share(name) for name, rate in promise.items()}

    def _aim(self, measure: str, target: float, mix: OrderMix) -> float:
        best = mix.fill_rates(self.options.table.iloc[self.options.starts[1:] - 1])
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
        """What each site's customers ask for in a year, by the objective's measure."""
        return np.array([self.mix.volume(self.settings.policy.measure, share) for share in self.network.share.T])

    def site_fill_rates(self, found: Appraisal) -> pd.DataFrame:
        """As modelled: a row for each site, and a column for each measure."""
        by_site = zip(found.miss_rate.T.copy(), found.unit_miss_rate.T, self.network.share.T, strict=True)
        return pd.DataFrame([self.mix.service(*site).fill_rates for site in by_site])

    def site_promises(self, found: Appraisal | None, promise: Mapping[str, float]) -> pd.DataFrame:
        """The same, calibrated; empty for a site without customers. An only site has the company's `promise`."""
        if found is None:
            return pd.DataFrame([promise] * (len(self.items) > 0))
        modelled = self.site_fill_rates(found)
        rates = pd.DataFrame(
            {name: self.calibration(name).promise(modelled[name]) * self.sold_share(name) for name in MEASURES}
        )
        return rates.where(pd.Series(self.site_volumes > 0), axis=0)

    def of_items(self, kept: Flags) -> "Assortment":
        if kept.all():
            return self
        parts, options = rows_for(self.tables["planned_parts"], self.items[kept]), self.tables["reorder_options"]
        tables = {"planned_parts": parts, "reorder_options": options[places(options, parts) >= 0]}
        return Assortment(Workspace({**self.tables, **tables}), self.settings)

    def calibration(self, measure: str) -> Calibration:
        return Calibration.from_table(self.tables["calibration"], measure)

    @cached_property
    def group_ids(self) -> pd.Series:
        """Of each item's dependence group, if it is in one."""
        return self.items[[ITEM]].merge(self.tables["part_links"], how="left")["group_id"]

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

    def unserved_units(self, outcomes: pd.DataFrame, value_promise: float) -> Floats:
        """A year, by item: those that the model expects not to ship at once, scaled to the promise by value."""
        service = self.mix.service_of(outcomes)
        return np.asarray(service.lost_units * (1 - value_promise) / (1 - service.fill_rates["value"] or np.inf))

    def calibrated(self, modelled: Mapping[str, float]) -> dict[str, float]:
        return {name: float(self.calibration(name).promise(rate)) for name, rate in modelled.items()}

    def promise(self, policies: pd.DataFrame) -> dict[str, float]:
        """The calibrated fill rates that `policies` give the parts that have sold, by measure; empty if it is."""
        return {} if self.items.empty else self.promise_of(self.appraise(rows_for(policies, self.items)))

    def promise_of(self, outcomes: pd.DataFrame) -> dict[str, float]:
        """The same, from each item's appraisal."""
        modelled = self.mix.fill_rates(outcomes)
        modelled["orders"] += self.tables["reorder_choices"]["unmodelled_fill_rate"].sum()
        return self.calibrated(modelled)
