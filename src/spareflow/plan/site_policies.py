"""Settles a network's policies site by site, and says what each gives and why."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Floats
from spareflow.core.items import ITEM, places
from spareflow.core.lazy import cached_property
from spareflow.core.wording import a_year, counted, percent
from spareflow.inventory.costs import cost_rates
from spareflow.inventory.lead_time_demand import resupply_days
from spareflow.inventory.policy import NOT_STOCKED, Policy
from spareflow.inventory.prices import with_lot_terms
from spareflow.inventory.repair import as_resupplied
from spareflow.network.model import Appraisal
from spareflow.network.search import LINES, STOCK, WAIT_DAYS
from spareflow.network.sites import Sites
from spareflow.reorder.assortment import Assortment
from spareflow.tables.shared import BY_REORDER_POINT

_OPENINGS = {"model": "", "kept": "Kept from the previous run. ", "override": "Overridden. "}


@dataclass(frozen=True)
class SitePolicies:
    """Matrices have a row for each of `parts`, which are all that are planned, and a column for each site."""

    assortment: Assortment
    parts: pd.DataFrame
    policy: Policy
    is_overridden: Flags
    is_kept: Flags
    found: Appraisal | None
    """For the assortment's items, in a network."""

    @property
    def sites(self) -> Sites:
        return self.assortment.sites

    @cached_property
    def join_points(self) -> Floats:
        return self.assortment.join_points(self.parts, self.policy)

    def table(self) -> pd.DataFrame:
        """`site_policies`."""
        figures, parts = self._figures(), self.parts
        is_listed = self.policy.is_stocked | self.is_overridden | (figures["flow"] > 0) | (figures["stock"] > 0)
        part, site = np.nonzero(is_listed)
        at = {name: values[part, site] for name, values in (figures | self.policy._asdict()).items()}
        source = np.select([self.is_overridden[part, site], self.is_kept[part, site]], ["override", "kept"], "model")
        rows = pd.DataFrame({ITEM: parts[ITEM].array.take(part), "site_id": self.sites.ids.array.take(site), **at})
        rows = rows.assign(
            source=source,
            join_point=self.join_points[part, site],
            average_stock_value=at["stock"] * parts["unit_cost"].to_numpy()[part],
            supplied_by=self.sites.table["supplied_by"].array.take(site),
            method=parts["method"].array.take(part),
        )
        counted_in = "lines" if self.assortment.settings.policy.objective == "order_fill_rate" else "units"
        reasons = [_reason(row, counted_in) for row in rows.itertuples()]
        return rows.drop(columns=["stock", "flow", "supplied_by", "method"]).assign(reason=pd.array(reasons, "str"))

    def _figures(self) -> dict[str, Floats]:
        """At first as if the first site had it all, and any stock elsewhere just lay there; then by the models."""
        parts, sites, settings = self.parts, self.sites, self.assortment.settings.policy
        holding, _ = cost_rates(with_lot_terms(parts, self.assortment.tables["lot_terms"]))
        lying = self.policy.maximum.astype(np.float64)
        figures = {
            "stock": lying,
            "expected_fill_rate": self.policy.is_stocked.astype(np.float64),
            "yearly_demand": np.zeros(lying.shape),
            "resupply_days": np.where(
                sites.buys, resupply_days(parts, settings)[0][:, None], sites.column("transfer_days")
            ),
            "yearly_cost": lying * holding[:, None],
        }
        as_one = ~parts["method"].isin(BY_REORDER_POINT).to_numpy() | (not sites.is_network)
        totals = parts.assign(
            stock=(parts["average_stock_value"] / parts["unit_cost"]).where(parts["unit_cost"] > 0, 0)
        )
        for name in figures.keys() - {"resupply_days"}:
            figures[name][as_one, 0] = totals[name][as_one]
        # Of the lines that reach a buying site, only those that cannot be repaired bring a purchase.
        order_cost = cost_rates(as_resupplied(parts.drop(columns="base_repair_share")))[1]
        line_cost = np.where(sites.buys, order_cost[:, None], sites.column("transfer_cost"))
        if self.found:
            row, network, by_site = places(self.assortment.items, parts), self.assortment.network, self.found.by_site
            missed = self.found.miss_rate if settings.objective == "order_fill_rate" else self.found.unit_miss_rate
            figures["stock"][row], figures["expected_fill_rate"][row] = by_site[..., STOCK], (1 - missed).clip(0, 1)
            figures["yearly_demand"][row] = network.share * parts["yearly_demand"].to_numpy()[row, None]
            figures["resupply_days"][row] = network.flows.days + by_site[..., WAIT_DAYS]
            costs = by_site[..., STOCK] * holding[row, None], by_site[..., LINES] * network.costs[1]
            figures["yearly_cost"][row] = np.add(*costs)
        fleet = self.assortment.tables["site_choices"].dropna(subset="average_stock")
        at = places(fleet, parts), fleet["site"].to_numpy()
        cost = fleet["average_stock"] * holding[at[0]] + fleet["yearly_lines"] * line_cost[at]
        for name, values in figures.items():
            values[at] = fleet.assign(stock=fleet["average_stock"], yearly_cost=cost)[name]
        return figures | {"flow": sites.with_those_below(figures["yearly_demand"])}


def chosen_by_site(assortment: Assortment, best: pd.DataFrame) -> Policy:
    """What the models chose. A part that none of them spreads over the sites is held at the first."""
    choices = assortment.tables["site_choices"]
    policy, alone = assortment.sites.policy(choices, best), places(best, choices) < 0
    for values, totals in zip(policy, Policy.of(best), strict=True):
        values[alone, 0] = totals[alone]
    return policy


def _reason(row: Any, counted_in: str) -> str:
    buys = pd.isna(row.supplied_by)
    if row.method not in BY_REORDER_POINT:
        return f"{_OPENINGS[row.source]}Its method, {row.method}, plans the part as a whole, and holds it here."
    passed_on = row.flow - row.yearly_demand
    demand = [f"its customers take {a_year(row.yearly_demand)}"] * (row.yearly_demand > 0)
    demand += [f"the sites below it take {a_year(passed_on)}"] * (passed_on > 1e-9)
    text = _OPENINGS[row.source] + (" and ".join(demand) or "no demand is expected here").capitalize()
    days = counted(row.resupply_days, "day")
    text += (
        f". Resupply from outside takes {days}. "
        if buys
        else f". {row.supplied_by} delivers in {days}, waits included. "
    )
    if row.reorder_point == NOT_STOCKED and (row.method == "reorder" or row.order_quantity <= 1):
        return (
            text
            + "Not stocked here"
            + (": the money gives more service elsewhere." if row.source != "override" else ".")
        )
    counted_in = counted_in if row.method == "reorder" else "units"
    rule = f"{'Buying' if buys else 'Asking for'} {row.order_quantity:,} at {row.reorder_point:,} or below"
    if row.join_point > row.reorder_point:
        rule = (
            f"Buying up to {row.reorder_point + row.order_quantity:,} at {row.reorder_point:,} or below, or at "
            f"{row.join_point:,.0f} with its supplier's other parts,"
        )
    return f"{text}{rule} fills {percent(min(row.expected_fill_rate, 0.999))} of those {counted_in} from the shelf."
