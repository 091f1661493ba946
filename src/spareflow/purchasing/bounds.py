"""How far a part's doubts could move its position and its reorder point."""

import numpy as np
import pandas as pd

from spareflow.core.doubts import NEGLIGIBLE_SHARE, RECENT_DAYS
from spareflow.core.items import ITEM, among
from spareflow.core.rhythm import review_days_of
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.core.wildcards import wildcards
from spareflow.network.sites import Sites
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.shared import BY_REORDER_POINT

PLENTY = 10**9
DEVIATIONS = 3
_FEWEST_POOLED = 5


def doubts_in_force(tables: Frames, settings: Settings) -> pd.DataFrame:
    """With a row for each part, under its successor's number, and without those that the settings accept."""
    doubts, parts = tables["doubts"], tables["planned_parts"][[ITEM]]
    of_all = doubts[doubts[ITEM].isna()].drop(columns=ITEM).drop_duplicates(["kind", "bears_on"])
    doubts = pd.concat([doubts.dropna(subset=ITEM), of_all.merge(parts, how="cross")], ignore_index=True)
    heirs = tables["replaced_parts"].set_index(ITEM).reindex(doubts[ITEM]).set_axis(doubts.index)
    doubts = doubts.assign(own=doubts[ITEM], part_id=heirs["new_part_id"].fillna(doubts[ITEM]))
    doubts[["less", "more"]] = doubts[["less", "more"]].mul(heirs["factor"].fillna(1.0), axis=0)
    for kind, patterns in settings.audit.accepted.items():
        named = doubts["own"].str.match(wildcards(patterns)) | doubts[ITEM].str.match(wildcards(patterns))
        doubts = doubts[~((doubts["kind"] == kind) & named)]
    return _with_pooled_demand(doubts.drop(columns="own"), tables["policies"][[ITEM, "yearly_demand"]])


def _with_pooled_demand(doubts: pd.DataFrame, parts: pd.DataFrame) -> pd.DataFrame:
    """Each forecast borrows from all the others, so a doubt about most parts' demand is one about every part's."""
    of_demand = doubts[doubts["bears_on"] == "demand"]
    others = parts[~among(parts[ITEM], of_demand[ITEM])]
    if len(parts) - len(others) < max(len(others), _FEWEST_POOLED):
        return doubts
    usual = of_demand.sort_values("less").iloc[[len(of_demand) // 2]]
    # A part that sells more than that one is in doubt by as large a share.
    its_demand = parts["yearly_demand"][among(parts[ITEM], usual[ITEM])].sum()
    scale, usual = (others["yearly_demand"] / (its_demand or np.inf)).clip(lower=1).to_numpy(), usual.drop(columns=ITEM)
    usual["reason"] = "Its forecast borrows from those of other parts, most of which are in doubt. " + usual["reason"]
    pooled = others[[ITEM]].merge(usual, how="cross")
    return pd.concat(
        [doubts, pooled.assign(less=pooled["less"] * scale, more=pooled["more"] * scale)], ignore_index=True
    )


def bounds_by_part(sheet: pd.DataFrame, doubts: pd.DataFrame, tables: Frames, settings: Settings) -> pd.DataFrame:
    """By part, in the order of `sheet`:

    - `less` and `more`: by how many units its position may differ;
    - `higher_point`: by how many its reorder point may be higher;
    - `any_line`, `any_move`: whether a purchase line, or a transfer or repair too, could be another in any case;
    - `is_exposed`: whether a last buy or a schedule could call for an order that it does not now.
    """
    parts = sheet.set_index(ITEM)
    days = (pd.Timestamp(settings.plan_date) - doubts["since"]).dt.days.fillna(0).clip(lower=RECENT_DAYS)
    doubts = doubts.fillna({"less": PLENTY, "more": PLENTY})
    doubts = doubts.assign(per_day=doubts[["less", "more"]].max(axis=1) / days, count=1)

    def total(bears_on: str, column: str) -> pd.Series:
        rows = doubts[doubts["bears_on"] == bears_on]
        return rows.groupby(ITEM)[column].sum().reindex(parts.index, fill_value=0).clip(upper=PLENTY)

    fixed = Sites.of(tables).overridden(tables["overrides"], sheet, settings.plan_date)
    has_point, has_lot = (pd.Series(~np.isnan(values).any(axis=1), parts.index) for values in fixed)
    per_day, extra = parts["yearly_demand"] / DAYS_PER_YEAR, total("demand", "per_day")
    of_demand, of_terms = extra > NEGLIGIBLE_SHARE * per_day, total("terms", "count") > 0
    size, wait_days = parts["size_mean"].fillna(1), parts["lead_time_days"] + review_days_of(sheet, settings.policy)

    def generous(units: pd.Series) -> pd.Series:
        """A reorder point for this mean demand in a lead time that no objective would pass."""
        return units + DEVIATIONS * np.sqrt(units * size)

    usual, point = per_day * wait_days, parts["reorder_point"]
    by_demand = np.maximum(generous(usual + extra * wait_days) - generous(usual), 1).where(of_demand, 0)
    by_terms = (generous(per_day * np.maximum(wait_days, total("terms", "more"))) - point).where(
        of_terms & (per_day > 0), 0
    )
    # Without a bound, it is enough to try an empty shelf.
    less = total("position", "less").where(lambda units: units < PLENTY, parts["position"].clip(lower=0) + 1)
    has_model = ~parts["method"].isin(BY_REORDER_POINT) & ~has_point
    to_cover = np.fmax(parts["final_target_stock"], parts["earmarked"]) * (1 + (extra / per_day).fillna(0))
    is_open = ~(parts["last_order_date"] < pd.Timestamp(settings.plan_date)) & ~among(
        parts.index, tables["method_needs"][ITEM]
    )
    return pd.DataFrame(
        {
            "less": np.ceil(less),
            "more": np.ceil(total("position", "more")),
            "higher_point": np.ceil(by_demand + by_terms.clip(lower=0)).mask(has_point | has_model, 0).clip(0, PLENTY),
            "any_line": of_terms | (of_demand & ~(has_point & has_lot)),
            "any_move": of_demand & ~has_point,
            "is_exposed": has_model & is_open & ((less > 0) | of_demand) & (parts["position"] - less < to_cover),
        }
    )
