"""The sites with their gaps filled, and each row's place among them."""

from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.arrays import Integers
from spareflow.core.findings import finding
from spareflow.core.items import part_positions
from spareflow.core.site_tree import MOST_LEVELS, MOST_SHELVES, site_depths
from spareflow.core.wording import counted, name_some
from spareflow.errors import InputError
from spareflow.settings.plan import CostSettings

USUAL_TRANSFER_DAYS = 1.0


def plan_sites(
    sites: pd.DataFrame, costs: CostSettings, part_count: int = 0
) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    depth = site_depths(sites)
    if (depth < 0).any():
        raise InputError(
            f"sites, column supplied_by: no chain leads from {name_some(sites['site_id'][depth < 0])} to a site that "
            "buys. Leave the cell empty for one."
        )
    if (too_deep := depth >= MOST_LEVELS).any():
        raise InputError(
            f"sites, column supplied_by: the chain to {name_some(sites['site_id'][too_deep])} has more than "
            f"{MOST_LEVELS} sites. Leave out those that only pass goods on, and add their days to transfer_days."
        )
    if len(sites) * part_count > MOST_SHELVES:
        raise InputError(
            f"{part_count:,} parts at {len(sites):,} sites are more than the {MOST_SHELVES:,} pairs that a plan can "
            "have. Plan some of the parts, or some of the sites, from a folder of their own."
        )
    sites = sites.iloc[np.argsort(depth, kind="stable")].reset_index(drop=True)
    draws = sites["supplied_by"].notna()
    untimed = sites["site_id"][draws & sites["transfer_days"].isna()]
    message = f"sites gives no transfer_days for {name_some(untimed)}, so one day was assumed. Fill them in."
    filled = sites.assign(
        transfer_days=sites["transfer_days"].fillna(USUAL_TRANSFER_DAYS).where(draws),
        transfer_cost=sites["transfer_cost"].fillna(costs.order_cost).where(draws),
    )
    return filled, [finding("missing_transfer_days", "high", message)] if len(untimed) else []


def site_places(site_ids: pd.Series, sites: pd.DataFrame) -> Integers:
    """A row that names no site is the first one's, as is every row of a company without sites."""
    return part_positions(site_ids, sites["site_id"]).clip(0) if len(sites) > 1 else np.zeros(len(site_ids), np.int64)


def site_names(places: Integers, sites: pd.DataFrame) -> pd.Categorical:
    """Empty for a company without sites."""
    codes = places if len(sites) else np.full(len(places), -1, np.int8)
    return pd.Categorical.from_codes(codes, pd.Index(sites["site_id"]))


def sites_without_stock(stock: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """`stock` has each row's `site`."""
    bare = sites["site_id"][~np.isin(np.arange(len(sites)), stock["site"])]
    message = f"stock has no row for {name_some(bare)}. If those shelves are empty, give one row with a quantity of 0."
    return finding("site_without_stock", "high", message).iloc[: int(len(stock) > 0 and len(bare) > 0)]


def overdue_transfers(transfers: pd.DataFrame, as_of: date) -> list[pd.DataFrame]:
    late = transfers[transfers["due_date"] < pd.Timestamp(as_of)]
    message = (
        f"{counted(len(late), 'transfer')} to {name_some(late['to_site_id'])} ({name_some(late['part_id'])}) "
        "should have arrived, and still count as on their way. Chase them, or book their receipt."
    )
    return [finding("overdue_transfer", "medium", message)] if len(late) else []
