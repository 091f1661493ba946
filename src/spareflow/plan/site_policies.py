"""What each site's policy gives, and why the site has it."""

from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.items import ITEM, places
from spareflow.core.wording import a_year, counted, percent
from spareflow.inventory.costs import cost_rates
from spareflow.inventory.lead_time_demand import resupply_days
from spareflow.inventory.policy import NOT_STOCKED
from spareflow.inventory.prices import with_lot_terms
from spareflow.plan.settling import Settled
from spareflow.reorder.assortment import Assortment
from spareflow.tables.frames import Frames
from spareflow.tables.network import SITE_POLICIES
from spareflow.tables.reorder import FILL_RATES
from spareflow.tables.shared import BOUGHT_AS_A_WHOLE, BY_REORDER_POINT

_OPENINGS = {"model": "", "kept": "Kept from the previous run. ", "override": "Overridden. "}


def with_branches(best: pd.DataFrame, tables: Frames) -> pd.DataFrame:
    """Adds to each part that is bought as a whole what its other sites miss and cost.

    A schedule buys their stock on top of its own. A last buy's is only spread.
    """
    rows = tables["site_choices"].merge(tables["site_shares"]).assign(part=lambda rows: places(rows, best))
    parts = best.iloc[rows["part"]].set_axis(rows.index)
    value, is_extra = rows["average_stock"] * parts["unit_cost"], parts["method"] == "schedule"
    added = {"missed": rows["share"] * (1 - rows["expected_fill_rate"]), "value": value * is_extra}
    added["cost"] = rows["yearly_cost"] - value * parts["holding_rate"] * ~is_extra
    sums = pd.DataFrame(added)[parts["method"].isin(BOUGHT_AS_A_WHOLE)].groupby(rows["part"]).sum()
    sums = sums.reindex(best.index, fill_value=0.0)
    return best.assign(
        expected_fill_rate=best["expected_fill_rate"] * (1 - sums["missed"]),
        average_stock_value=best["average_stock_value"] + sums["value"],
        yearly_cost=best["yearly_cost"] + sums["cost"],
    )


def at_sites_table(assortment: Assortment, settled: Settled, join_points: Floats) -> pd.DataFrame:
    """`site_policies`."""
    sites, parts, figures = assortment.sites, settled.policies, _figures(assortment, settled)
    flow = sites.with_those_below(figures["yearly_demand"])
    is_listed = settled.policy.is_stocked | (settled.source == "override") | (flow > 0) | (figures["average_stock"] > 0)
    part, site = np.nonzero(is_listed)
    matrices = figures | settled.policy._asdict() | {"flow": flow, "source": settled.source, "join_point": join_points}
    rows = pd.DataFrame({name: values[part, site] for name, values in matrices.items()}).assign(
        part_id=parts[ITEM].array.take(part),
        site_id=sites.ids.array.take(site),
        average_stock_value=lambda rows: rows["average_stock"] * parts["unit_cost"].to_numpy()[part],
        supplied_by=sites.table["supplied_by"].array.take(site),
        method=parts["method"].array.take(part),
        is_first=site == 0,
    )
    counted_in = "lines" if assortment.settings.policy.objective == "order_fill_rate" else "units"
    reasons = [_reason(row, counted_in) for row in rows.itertuples()]
    return rows.assign(reason=pd.array(reasons, "str"))[SITE_POLICIES.column_names]


def site_summary(assortment: Assortment, site_policies: pd.DataFrame, promises: pd.DataFrame) -> pd.DataFrame:
    """`promises` has a row for each site, and a column for each measure: empty for a site without customers."""
    sites = assortment.sites.table
    by_site = site_policies.assign(stocked_parts=site_policies["reorder_point"] >= 0).groupby("site_id")
    totals = (
        by_site[["stocked_parts", "average_stock_value", "yearly_cost"]].sum().reindex(sites["site_id"], fill_value=0)
    )
    rates = {f"expected_{FILL_RATES[measure]}": promises.get(measure, np.nan) for measure in ("orders", "value")}
    return sites.assign(**rates).join(totals, on="site_id")


def _figures(assortment: Assortment, settled: Settled) -> dict[str, Floats]:
    """By part and site: as the models give them, and else as if the stock just lay there.

    Where no model gives those of the first site, it has what the others leave of the part's totals.
    """
    sites, parts, tables = assortment.sites, settled.policies, assortment.tables
    lying, lead_days = settled.policy.maximum.astype(np.float64), resupply_days(parts, assortment.settings.policy)[0]
    idle = {
        "average_stock": lying,
        "expected_fill_rate": settled.policy.is_stocked.astype(np.float64),
        "yearly_demand": np.zeros(lying.shape),
        "resupply_days": np.where(sites.buys, lead_days[:, None], sites.column("transfer_days")),
        "yearly_cost": lying * cost_rates(with_lot_terms(parts, tables["lot_terms"]))[0][:, None],
    }
    given = dict(zip(idle, sites.matrices(tables["site_choices"], parts, dict.fromkeys(idle, np.nan)), strict=True))
    if settled.at_sites:
        item = places(assortment.items, parts)
        for name, values in assortment.network.at_sites(
            settled.at_sites, parts["yearly_demand"].to_numpy()[item]
        ).items():
            given[name][item] = values
    figures = {name: np.where(np.isnan(given[name]), idle[name], given[name]) for name in idle}
    has_rest = ~parts["method"].isin(BY_REORDER_POINT).to_numpy() | (not sites.is_network)
    totals = parts.assign(
        average_stock=(parts["average_stock_value"] / parts["unit_cost"]).where(parts["unit_cost"] > 0, 0)
    )
    for name in ("average_stock", "yearly_demand", "yearly_cost"):
        figures[name][has_rest, 0] = (totals[name].to_numpy() - figures[name][:, 1:].sum(axis=1))[has_rest].clip(0)
    figures["expected_fill_rate"][has_rest, 0] = totals["expected_fill_rate"][has_rest]
    return figures


def _reason(row: Any, counted_in: str) -> str:
    buys = pd.isna(row.supplied_by) and row.method in BY_REORDER_POINT
    if row.is_first and row.method not in BY_REORDER_POINT:
        return (
            f"{_OPENINGS[row.source]}Its method, {row.method}, buys for the whole company, and the goods arrive here."
        )
    passed_on = row.flow - row.yearly_demand
    demand = [f"its customers take {a_year(row.yearly_demand)}"] * (row.yearly_demand > 0)
    demand += [f"the sites below it take {a_year(passed_on)}"] * (passed_on > 1e-9)
    text = _OPENINGS[row.source] + (" and ".join(demand) or "no demand is expected here").capitalize()
    days = counted(row.resupply_days, "day")
    supplier = "The first site" if pd.isna(row.supplied_by) else row.supplied_by
    text += f". Resupply from outside takes {days}. " if buys else f". {supplier} delivers in {days}, waits included. "
    if row.reorder_point == NOT_STOCKED and (row.method != "availability" or row.order_quantity <= 1):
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
