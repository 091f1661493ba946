"""Net requirements: what each part needs at each site today, whichever method plans it.

A policy asks for lots when the position falls to its reorder point; a last buy or a schedule says what the whole
company needs. Both are met from other sites' stock and from repairs first, and the rest is bought.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.calendar import CALENDAR_TABLES, OpeningDays
from spareflow.core.items import ITEM, places
from spareflow.core.lazy import cached_property
from spareflow.core.lots import lot_for, round_up_to_lot
from spareflow.core.rhythm import days_until_next_plan
from spareflow.core.service_rules import customers_wait
from spareflow.inventory.policy import NOT_STOCKED, Policy
from spareflow.inventory.repair import repair_terms
from spareflow.network.sites import Sites
from spareflow.network.transfers import Moves, Shelves, todays_moves
from spareflow.plan.decisions import decided_units
from spareflow.plan.part_sheet import SHEET_TABLES, most_needed, needs_and_stock_ahead, part_sheet
from spareflow.settings.model import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.prepared import POSITIONS
from spareflow.tables.shared import BY_REORDER_POINT

REQUIREMENT_TABLES = (
    *SHEET_TABLES,
    *(
        "site_policies",
        "site_stock",
        "method_needs",
        "overrides",
        "previous_kpis_history",
        "stock",
        "planned_decisions",
        *CALENDAR_TABLES,
    ),
)


@dataclass(frozen=True)
class Requirements:
    """Matrices have a row for each part of `sheet`, and a column for each site."""

    tables: Frames
    settings: Settings

    @cached_property
    def sheet(self) -> pd.DataFrame:
        """Without a stock table no position is known, and any order could buy what is on the shelf."""
        sheet = part_sheet(self.tables)
        return sheet if len(self.tables["stock"]) else sheet.iloc[:0]

    @cached_property
    def sites(self) -> Sites:
        return Sites.of(self.tables)

    @cached_property
    def stock(self) -> dict[str, Integers]:
        """By the columns of `positions`."""
        rows, names = self.tables["site_stock" if self.sites.are_named else "positions"], POSITIONS.column_names[1:]
        found = self.sites.matrices(rows, self.sheet, dict.fromkeys(names, 0.0))
        return {name: np.nan_to_num(values).astype(np.int64) for name, values in zip(names, found, strict=True)}

    @cached_property
    def policy(self) -> Policy:
        return self.sites.policy(self.tables["site_policies"], self.sheet)

    @cached_property
    def is_overridden(self) -> tuple[Flags, Flags]:
        """Whether a planner has set the reorder point, and the lot."""
        point, lot = self.sites.overridden(self.tables["overrides"], self.sheet, self.settings.plan_date)
        return ~np.isnan(point), ~np.isnan(lot)

    @cached_property
    def decided(self) -> Floats:
        """What a buyer has decided to buy, or NaN."""
        return decided_units(self.tables, self.sheet, self.settings.plan_date)

    @cached_property
    def by_reorder_point(self) -> Flags:
        """By part. The others are bought as their own models say."""
        return np.asarray(self.sheet["method"].isin(BY_REORDER_POINT) | self.is_overridden[0][:, 0])

    @cached_property
    def method_needs(self) -> pd.DataFrame:
        """In the order of `sheet`, and empty where a part is bought by its reorder point."""
        needs = self.tables["method_needs"].set_index(ITEM).reindex(self.sheet[ITEM]).set_axis(self.sheet.index)
        return needs.mask(pd.Series(self.by_reorder_point, needs.index), axis=0)

    @cached_property
    def known_needs(self) -> tuple[Integers, Integers]:
        """Those that a site must hold by now, and all that are ordered for: the rest wait at the site that buys."""
        needs = needs_and_stock_ahead(self.tables).assign(part=lambda rows: places(rows, self.sheet)).query("part >= 0")
        site = self.sites.places(needs["site_id"]).clip(0)
        days = (needs["need_date"] - pd.Timestamp(self.settings.plan_date)).dt.days.to_numpy()
        is_near = days < np.ceil(self.sites.days_from_buyer[site]) + days_until_next_plan(self.tables, self.settings)
        # What a last buy or a schedule has bought for a need must still be sent to its site.
        units = needs["quantity"].to_numpy() * ((needs["state"] == "due") | (is_near & (site > 0))).to_numpy()
        near, ordered_for = np.zeros((2, len(self.sheet), len(self.sites)), np.int64)
        np.add.at(near, (needs["part"], site), units * is_near)
        np.add.at(ordered_for, (needs["part"], np.where(is_near, site, self.sites.buyer[site])), units)
        return near, ordered_for

    @cached_property
    def shelves(self) -> Shelves:
        """A part that its own model buys has no level at the first site, which passes on what is asked of it."""
        stock, sheet, (point, lot) = self.stock, self.sheet, self.policy
        has_level = self.by_reorder_point[:, None] | (np.arange(len(self.sites)) > 0)
        # A part that is not stocked is bought only for what is owed, unless a price break pays.
        in_lots = (point >= 0) | (sheet["method"] == "availability").to_numpy()[:, None]
        waits = customers_wait(sheet, self.settings.policy)[:, None]
        in_lots |= waits & self.sites.buys & (lot > lot_for(sheet)[:, None]) & ~self.is_overridden[0]
        is_repaired = (repair_terms(sheet)[0] > 0)[:, None]
        is_open = OpeningDays.of(self.tables, "site_id", self.sites.ids).days_until_open(self.settings.plan_date) == 0
        # One that cannot be resupplied keeps what it has.
        is_open &= self.sites.buys | is_open[self.sites.supplier]
        return Shelves(
            left=stock["position"] - self.known_needs[1] + sheet["put_off"].to_numpy()[:, None],
            free=(stock["on_hand"] - stock["backordered"] - stock["reserved"] - self.known_needs[0]).clip(0) * is_open,
            reorder_point=np.where(has_level, point, NOT_STOCKED),
            lot=np.where((in_lots & has_level) | self.is_overridden[1], lot.clip(1), 1),
            awaiting_repair=stock["awaiting_repair"] * is_repaired,
            unit_cost=sheet["unit_cost"].to_numpy(),
            in_transit=stock["in_transit"],
            use_for_repairs=np.where(self.by_reorder_point, 0, most_needed(sheet)).astype(np.int64),
        )

    @cached_property
    def moves(self) -> Moves:
        line_cost = self.sites.column("transfer_cost")
        # Between two sites that buy, nothing gives a transfer's cost.
        buyers_cost = self.tables["planned_parts"]["order_cost"].median() if self.sites.buys.sum() > 1 else 0.0
        return todays_moves(self.shelves, self.sites, np.where(self.sites.buys, buyers_cost, line_cost))

    @cached_property
    def to_buy(self) -> Integers:
        """In the policy's lots, before the supplier's rounding."""
        units = self.moves.wanted * self.sites.buys * self.by_reorder_point[:, None]
        units[:, 0] += round_up_to_lot(self.method_needs["quantity"].fillna(0), 1, self.shelves.lot[:, 0])
        return np.asarray(units)

    @cached_property
    def _bought_ahead(self) -> dict[str, Integers]:
        """By kind: how much of a site's known needs is that."""
        rows, found = self.tables["bought_ahead"], {}
        for kind in ("closure", "price_rise"):
            own = rows[rows["kind"] == kind].groupby([ITEM, "site_id"], dropna=False, as_index=False)["quantity"].sum()
            found[f"for_{kind}"] = np.minimum(
                self.sites.matrix(own, self.sheet, "quantity"), self.known_needs[1]
            ).astype(np.int64)
        return found

    def at(self, part: Integers, site: Integers) -> pd.DataFrame:
        """All that is known of each part at its site."""
        shelves, moves = self.shelves, self.moves
        matrices = {"needed": self.known_needs[1], "reorder_point": shelves.reorder_point, "lot": shelves.lot}
        matrices |= self._bought_ahead
        matrices |= {"free": shelves.free, "maximum": shelves.maximum, "own_left": shelves.left}
        matrices |= {name: getattr(moves, name) for name in ("left", "asked_of", "wanted", "repaired", "sent")}
        names = {ITEM: self.sheet[ITEM].array.take(part), "site_id": self.sites.ids.array.take(site)}
        names |= {"part": part, "site": site, "put_off": self.sheet["put_off"].to_numpy()[part]}
        rows = pd.DataFrame(names | {name: values[part, site] for name, values in (self.stock | matrices).items()})
        return rows.assign(site_id=rows["site_id"].mask(rows["site_id"] == ""), in_network=self.sites.is_network)
