"""A planner's decisions, and what they cost. An override sets one site, and the others keep the model's policies."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from spareflow.core import wording
from spareflow.core.findings import gather, part_findings
from spareflow.core.items import ITEM, places
from spareflow.core.lots import lot_for
from spareflow.core.wording import money
from spareflow.inventory.policy import Policy
from spareflow.network.sites import Sites
from spareflow.reorder.assortment import Assortment
from spareflow.tables.frames import Frames
from spareflow.tables.shared import BOUGHT_AS_A_WHOLE, DISCONTINUED


class Overrides:
    """Those in force on `as_of`. `best` has every planned part beside its model's policy, and orders the matrices."""

    def __init__(self, tables: Frames, best: pd.DataFrame, as_of: date) -> None:
        self._tables, self._best, self._as_of, self._sites = tables, best, as_of, Sites.of(tables)
        asked = np.array(self._sites.overridden(tables["overrides"], best, as_of))
        self._point, self._lot = np.where((best["method"] != DISCONTINUED).to_numpy()[:, None], asked, np.nan)
        self.is_set = ~(np.isnan(self._point) & np.isnan(self._lot))

    def applied_to(self, modelled: Policy) -> Policy:
        point, lot = np.where(np.isnan([self._point, self._lot]), modelled, [self._point, self._lot]).astype(np.int64)
        # A last buy's lot is all that it will ever need, and no lot to reorder.
        lacks_a_lot = (
            self.is_set[:, 0] & np.isnan(self._lot[:, 0]) & ((self._best["method"] == "last_buy") | (lot[:, 0] == 0))
        )
        lot[:, 0] = np.where(lacks_a_lot, lot_for(self._best), lot[:, 0])
        return Policy(point, lot)

    def as_sold(self, policy: Policy) -> Policy:
        """With the planners' lots rounded up to what the supplier sells, at the sites that buy."""
        lot, (part, site) = policy.order_quantity.copy(), np.nonzero(self.is_set & self._sites.buys)
        lot[part, site] = lot_for(self._best.iloc[part], lot[part, site].clip(1))
        return Policy(policy.reorder_point, lot)

    def described(
        self, assortment: Assortment, policy: Policy, settled: pd.DataFrame, appraised: pd.DataFrame
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """`settled` with the overridden parts' source and reason, and a finding for every override."""
        rows, best = self._tables["overrides"], self._best
        rows = rows.assign(part=places(rows, best), site=self._sites.places(rows["site_id"]).clip(0))
        applies = np.pad(self.is_set, [(0, 1), (0, 0)])[rows["part"], rows["site"]]
        sold = self.as_sold(policy).order_quantity
        said = [self._said(row, policy, sold[row.part, row.site]) for row in rows[applies].itertuples()]
        texts = pd.Series(said, rows["part"][applies], "str").groupby(level=0).agg(" ".join)
        ours, model = settled.loc[texts.index], best.loc[texts.index]
        messages = texts + pd.array(list(map(_price, ours.itertuples(), model.itertuples())), "str")
        extra = ours["yearly_cost"] - model["yearly_cost"]
        theirs = appraised[appraised.index.isin(ours.index)]
        choices = assortment.appraise(model.loc[theirs.index])
        more_short = np.subtract(
            *(assortment.shortage_cost(one, places(one, assortment.items)) for one in (theirs, choices))
        )
        at_stake = np.fmax(extra.abs(), extra + pd.Series(more_short, theirs.index))
        # Where only a branch is overridden, the part's own model still buys it.
        sets_the_part = texts.index[~model["method"].isin(BOUGHT_AS_A_WHOLE) | self.is_set[texts.index, 0]]
        settled = settled.copy()
        settled.loc[sets_the_part, "source"] = "override"
        settled.loc[texts.index, "reason"] = messages + " The model's reason: " + ours["reason"]
        priced = part_findings("override", "low", ours[ITEM], messages.tolist(), at_stake)
        return settled, gather([priced, _unused(rows[~applies], self._tables, self._as_of)])

    def _said(self, row: Any, policy: Policy, sold: int) -> str:
        point, lot = (values[row.part, row.site] for values in policy)
        where = f" at {self._sites.ids[row.site]}" * self._sites.is_network
        until = "with no end date" if pd.isna(row.until) else f"until {row.until:%Y-%m-%d}"
        note = "" if pd.isna(row.note) else f" ({row.note})"
        rounded = f" The supplier's minimum and multiple make a lot {sold:,}." * bool(sold != lot)
        return f"Override{where} {until}{note}: {wording.policy(point, lot)}.{rounded}"


def _price(ours: Any, model: Any) -> str:
    if model.method == "availability":
        return " The fleet's other parts are planned around it."
    extra = ours.yearly_cost - model.yearly_cost
    price = (
        f" Against the model's choice ({wording.policy(model.reorder_point, model.order_quantity)}), holding and "
        f"ordering cost {money(abs(extra))} {'more' if extra >= 0 else 'less'} a year"
    )
    if model.method == "reorder":
        return f"{price}, and the fill rate is {ours.expected_fill_rate:.1%}, not {model.expected_fill_rate:.1%}."
    return f"{price}, roughly; the fill rate shown is that of the model's choice."


def _unused(overrides: pd.DataFrame, tables: Frames, as_of: date) -> pd.DataFrame:
    heirs = tables["replaced_parts"].set_index("part_id")["new_part_id"]
    planned = pd.Index(tables["planned_parts"]["part_id"])
    kinds, messages = [], []
    for row in overrides.itertuples():
        expired = row.until < pd.Timestamp(as_of)
        kinds.append("override_expired" if expired else "override_unused")
        if expired:
            messages.append(f"Its override ended on {row.until:%Y-%m-%d} and no longer applies. Delete or extend it.")
        elif row.part_id in heirs:
            messages.append(f"Its override does nothing, as {heirs[row.part_id]} replaces it. Move it to that part.")
        elif pd.isna(row.reorder_point) and pd.isna(row.order_quantity):
            messages.append("Its override does nothing: it gives neither a reorder_point nor an order_quantity.")
        elif row.part_id in planned:
            messages.append("Its override does nothing, as the part is discontinued. Change its status to buy it.")
        else:
            messages.append("Its override does nothing, as the part is not in parts. Check the part number.")
    return part_findings("", "low", overrides["part_id"], messages, 0).assign(kind=pd.array(kinds, "str"))
