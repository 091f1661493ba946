"""The fleets' parts in a network: where their demand falls, and each site's stock in the plan."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spareflow.availability.network import NetworkSupply
from spareflow.availability.part import FREE, Part, Placement
from spareflow.availability.problem import FleetsAndParts
from spareflow.core.arrays import Floats
from spareflow.core.findings import Finding
from spareflow.core.items import places
from spareflow.core.lots import round_up_to_lot
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.core.wording import name_some
from spareflow.inventory.policy import POLICY
from spareflow.network.sites import Sites
from spareflow.tables.frames import Frames


def placed(
    problem: FleetsAndParts, parts: pd.DataFrame, shares: Floats, rules: pd.DataFrame, sites: Sites
) -> FleetsAndParts:
    """`rules` are the reorder points and lots that are not ours to choose, by part and `site`."""
    point, lot = (sites.matrix(rules.dropna(subset=name), parts, name, np.nan) for name in POLICY)
    is_reorder = (parts["method"] == "reorder").to_numpy()[:, None]
    point, lot = np.where(is_reorder & np.isnan(point), -1, point), np.nan_to_num(lot, nan=1).clip(1)
    least, multiple = (parts[name].to_numpy()[:, None] for name in ("least_lot", "order_multiple"))
    lot = np.where(sites.buys, round_up_to_lot(lot, least, multiple), lot).astype(np.int64)
    lot = np.where(is_reorder & (point < 0), 1, lot)
    fixed = np.where(np.isnan(point), FREE, point + lot).astype(np.int64)
    local = parts[["base_repair_share", "base_repair_days"]].fillna(0).to_numpy()
    at_sites = [
        replace(
            part,
            single_channel=False,
            failure_phases=1,
            fixed_stock=None if (fixed[at] == FREE).any() else int(fixed[at].sum()),
            placement=Placement(sites, shares[at], lot[at], fixed[at], *local[at]),
        )
        for at, part in enumerate(problem.parts)
    ]
    return FleetsAndParts([replace(model, single_channel=False) for model in problem.models], at_sites)


def site_rules(tables: Frames, sites: Sites, overrides: pd.DataFrame) -> pd.DataFrame:
    """The reorder parts' policies, with the `overrides` in their place."""
    chosen = tables["site_choices"][["part_id", "site", *POLICY]]
    asked = overrides[["part_id", *POLICY]].assign(site=sites.places(overrides["site_id"]).clip(0))
    return pd.concat([chosen, asked]).groupby(["part_id", "site"], as_index=False).last()


def demand_shares(
    tables: Frames, parts: pd.DataFrame, fitment: pd.DataFrame, sites: Sites
) -> tuple[Floats, list[Finding]]:
    """Failures fall where `fleet_sites` has the machines; else, like other demand, where the history had them."""
    history = tables["site_shares"]
    usual = np.bincount(history["site"], history["share"], len(sites)) if len(history) else 1.0 * ~sites.supplies
    sold = sites.matrix(history, parts, "share")
    sold = np.where(sold.any(axis=1, keepdims=True), sold, usual / usual.sum())
    machines = tables["fleet_sites"].query("machines > 0")
    machines = machines.assign(share=machines["machines"] / machines.groupby("model")["machines"].transform("sum"))
    located = fitment.merge(machines, on="model")
    units = np.zeros(sold.shape)
    at = places(located, parts), sites.places(located["site_id"])
    np.add.at(units, at, (located["failures_per_day"] * located["share"]).to_numpy())
    elsewhere = fitment[~fitment["model"].isin(machines["model"])]
    rest = np.bincount(places(elsewhere, parts), elsewhere["failures_per_day"], len(parts))
    units += sold * (rest + parts["other_demand_per_day"].to_numpy())[:, None]
    units = np.where(units.any(axis=1, keepdims=True), units, sold)
    guess = "as the demand history is" if len(history) else "evenly over the sites that supply no other"
    message = (
        f"fleet_sites does not say where the machines of {name_some(elsewhere['model'])} are, so their failures "
        f"were spread {guess}. Add their rows."
    )
    findings = [Finding("fleet_not_placed", "medium", None, message)] if len(elsewhere) else []
    return units / units.sum(axis=1, keepdims=True), findings


def stock_by_site(parts: list[Part], stock_rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of `site_choices`. `stock_rows` have the parts' costs and their `max_stock`."""
    frames = []
    for part, row in zip(parts, stock_rows.itertuples(), strict=True):
        assert part.placement is not None
        supply, lot = NetworkSupply(part, part.placement), part.placement.lot
        level = int(np.searchsorted(supply.levels.stock, row.max_stock))
        line_cost = np.where(part.placement.sites.buys, row.order_cost, part.placement.sites.column("transfer_cost"))
        stock, (own, passed_on, on_shelf) = supply.stock[level], supply.flows
        columns = {
            "site": np.arange(len(lot)),
            "reorder_point": np.maximum(stock - lot, -1),
            "order_quantity": np.where(stock >= lot - 1, lot, 1),
            "expected_fill_rate": supply.found.fill_rate[level].clip(0, 1),
            "average_stock": supply.found.on_hand[level],
            "yearly_demand": own * DAYS_PER_YEAR,
            "yearly_cost": supply.found.on_hand[level] * row.unit_cost * row.holding_rate
            + passed_on / lot * DAYS_PER_YEAR * line_cost,
            "resupply_days": supply.found.awaited[level] / np.maximum(on_shelf, 1e-300),
        }
        frames.append(pd.DataFrame({"part_id": part.part_id, **columns})[(stock > 0) | (on_shelf > 0)])
    return pd.concat(frames, ignore_index=True)


def as_totals(policies: pd.DataFrame, by_site: pd.DataFrame) -> pd.DataFrame:
    """The parts' policies with the sums of their sites', which add up to the maximum stock, and the cost of all."""
    maximum = by_site["reorder_point"] + by_site["order_quantity"]
    sums = pd.DataFrame(
        {"maximum": maximum, "lot": by_site["order_quantity"] * (maximum > 0), "cost": by_site["yearly_cost"]}
    )
    sums = sums.groupby(by_site["part_id"]).sum().reindex(policies["part_id"], fill_value=0).set_axis(policies.index)
    lot = np.minimum(sums["lot"], sums["maximum"] + 1).clip(lower=1)
    return policies.assign(reorder_point=sums["maximum"] - lot, order_quantity=lot, yearly_cost=sums["cost"])
