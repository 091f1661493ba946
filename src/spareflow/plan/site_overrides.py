"""A planner's decisions for single sites, and what they cost. The other sites keep the model's policies."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags
from spareflow.core.findings import part_findings
from spareflow.core.items import places
from spareflow.core.lots import lot_for
from spareflow.core.wording import money, policy
from spareflow.inventory.policy import Policy
from spareflow.network.sites import Sites
from spareflow.plan.overrides import in_force
from spareflow.tables.shared import BY_REORDER_POINT


@dataclass(frozen=True)
class SiteOverrides:
    rows: pd.DataFrame
    """Those in force of the parts that are planned site by site, each with its `part` and `site`."""
    others: pd.DataFrame

    @classmethod
    def of(cls, overrides: pd.DataFrame, best: pd.DataFrame, sites: Sites, as_of: date) -> "SiteOverrides":
        part = places(overrides, best)
        by_site = np.append(best["method"].isin(BY_REORDER_POINT), False)[part] & in_force(overrides, as_of)
        rows = overrides.assign(part=part, site=sites.places(overrides["site_id"]).clip(0))[by_site]
        return cls(rows.assign(site_id=sites.ids.array.take(rows["site"])), overrides[~by_site])

    def applied_to(self, chosen: Policy, best: pd.DataFrame, sites: Sites) -> tuple[Policy, Flags]:
        """The fleets' model has taken its own into account already."""
        at, (point, lot) = (self.rows["part"].to_numpy(), self.rows["site"].to_numpy()), np.array(chosen)
        is_overridden = np.zeros(point.shape, np.bool_)
        asked_lot = self.rows["order_quantity"].fillna(pd.Series(lot[at], self.rows.index)).clip(lower=1).to_numpy()
        lot[at] = np.where(sites.buys[at[1]], lot_for(best.iloc[at[0]], asked_lot), asked_lot)
        point[at] = self.rows["reorder_point"].fillna(pd.Series(point[at], self.rows.index))
        is_overridden[at] = True
        return Policy(point, lot), is_overridden

    def described(self, settled: Policy, chosen: pd.DataFrame, model: pd.DataFrame) -> pd.DataFrame:
        """`chosen` and `model` are the overridden parts' totals, by their places."""
        texts: dict[int, list[str]] = {}
        for row in self.rows.itertuples():
            until = "with no end date" if pd.isna(row.until) else f"until {row.until:%Y-%m-%d}"
            rule = policy(*(values[row.part, row.site] for values in settled))
            note = "" if pd.isna(row.note) else f" ({row.note})"
            texts.setdefault(row.part, []).append(f"Override at {row.site_id} {until}{note}: {rule}.")
        extra, messages = chosen["yearly_cost"] - model["yearly_cost"], []
        for ours, theirs, cost in zip(chosen.itertuples(), model.itertuples(), extra, strict=True):
            price = (
                f"Against the model's choice, holding, ordering and transfers cost {money(abs(cost))} "
                f"{'more' if cost >= 0 else 'less'} a year, and the part's fill rate is "
                f"{ours.expected_fill_rate:.1%}, not {theirs.expected_fill_rate:.1%}."
            )
            around = "Its other sites and the fleet's other parts are planned around it."
            messages.append(" ".join([*texts[ours.Index], price if ours.method == "reorder" else around]))
        return part_findings("override", "low", chosen["part_id"], messages, extra.abs())
