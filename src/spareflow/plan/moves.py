"""The transfers and repairs to make today, and what is then left to buy."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spareflow.core.arrays import Integers
from spareflow.core.findings import gather, part_findings
from spareflow.core.items import ITEM, among, places, rows_for
from spareflow.core.lazy import cached_property
from spareflow.core.lots import lot_for
from spareflow.core.rhythm import days_until_next_plan
from spareflow.core.steps import step
from spareflow.network.sites import Sites
from spareflow.network.transfers import Moves, Shelves, todays_moves
from spareflow.plan import move_reasons
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.prepared import PLANNED_SITES, POSITIONS
from spareflow.tables.shared import BY_REORDER_POINT

_THE_COMPANY = ""


@step(
    "moves",
    "Proposing transfers and repairs",
    reads=(
        *("planned_parts", "planned_sites", "policies", "site_policies", "positions", "site_stock"),
        *("known_needs", "previous_kpis_history", "held_lines"),
    ),
    writes=("transfer_proposals", "repair_proposals", "site_positions", "network_needs", "figures", "findings"),
    settings=("policy", "costs"),
    needs=("stock",),
)
def propose_moves(tables: Frames, settings: Settings) -> Frames:
    parts = tables["planned_parts"]
    failed = rows_for(tables["positions"], parts)["awaiting_repair"].to_numpy()
    is_repaired = (parts["repair_share"] > 0) | (parts["base_repair_share"] > 0)
    idle = parts.assign(units=failed)[(failed > 0) & ~is_repaired]
    messages = [
        f"{units:,} await repair, but the plan counts on no repairs of it. Check its repair_share and repair_cost."
        for units in idle["units"]
    ]
    findings = [part_findings("repair_not_planned", "low", idle[ITEM], messages, idle["units"] * idle["unit_cost"])]
    if tables["planned_sites"].empty:
        today = _Today(_as_one_site(tables), parts[(failed > 0) & is_repaired].reset_index(drop=True), settings)
        return {**today.repairs(), "findings": gather(findings)}
    today = _Today(tables, parts, settings)
    written = {**today.repairs(), "site_positions": today.positions()}
    if today.sites.is_network:
        transfers = today.transfers()
        figures = [("transfer_lines", len(transfers), "lines"), ("transfer_value", transfers["value"].sum(), "money")]
        figures = pd.concat([written.get("figures"), pd.DataFrame(figures, columns=["name", "value", "unit"])])
        written |= {"transfer_proposals": transfers, "network_needs": today.purchases(), "figures": figures}
        findings.append(today.shortages())
    return written | {"findings": gather(findings)}


def _as_one_site(tables: Frames) -> Frames:
    site = {"site_id": _THE_COMPANY}
    return {
        **tables,
        "planned_sites": PLANNED_SITES.conform(pd.DataFrame([site])),
        "site_policies": tables["policies"].assign(**site),
        "site_stock": tables["positions"].assign(**site),
    }


@dataclass(frozen=True)
class _Today:
    tables: Frames
    parts: pd.DataFrame
    settings: Settings

    @cached_property
    def sites(self) -> Sites:
        return Sites.of(self.tables)

    @cached_property
    def stock(self) -> dict[str, Integers]:
        rows = self.tables["site_stock"]
        rows = rows.assign(site=self.sites.places(rows["site_id"]))
        return {name: self.sites.matrix(rows, self.parts, name).astype(np.int64) for name in POSITIONS.column_names[1:]}

    @cached_property
    def needs(self) -> tuple[Integers, Integers]:
        """Those that a site must hold by now, and all that are ordered for: the rest wait at the site that buys."""
        needs = self.tables["known_needs"].assign(part=lambda rows: places(rows, self.parts))
        needs = needs[(needs["state"] == "due") & (needs["part"] >= 0)]
        site = self.sites.places(needs["site_id"]).clip(0)
        days = (needs["need_date"] - pd.Timestamp(self.settings.plan_date)).dt.days.to_numpy()
        is_near = days < np.ceil(self.sites.days_from_buyer[site]) + days_until_next_plan(self.tables, self.settings)
        near, ordered_for = np.zeros((2, len(self.parts), len(self.sites)), np.int64)
        np.add.at(near, (needs["part"], site), needs["quantity"].to_numpy() * is_near)
        np.add.at(ordered_for, (needs["part"], np.where(is_near, site, self.sites.buyer[site])), needs["quantity"])
        return near, ordered_for

    @cached_property
    def shelves(self) -> Shelves:
        """A part that its own model buys has no level at the site that buys, and passes on what is asked of it."""
        stock, parts = self.stock, self.parts
        point, lot = self.sites.policy(self.tables["site_policies"], parts)
        source = rows_for(self.tables["policies"], parts)["source"]
        has_level = (parts["method"].isin(BY_REORDER_POINT) | (source == "override")).to_numpy()
        point = np.where(has_level[:, None], point, -1)
        in_lots = (point >= 0) | (parts["method"] == "availability").to_numpy()[:, None]
        if self.settings.policy.shortage == "wait":
            in_lots |= self.sites.buys & (lot > lot_for(parts)[:, None]) & (source != "override").to_numpy()[:, None]
        is_repaired = ((parts["repair_share"] > 0) | (parts["base_repair_share"] > 0)).to_numpy()
        return Shelves(
            stock["position"] - self.needs[1],
            (stock["on_hand"] - stock["backordered"] - stock["reserved"] - self.needs[0]).clip(0),
            point,
            np.where(in_lots, lot.clip(1), 1),
            stock["awaiting_repair"] * is_repaired[:, None],
            parts["unit_cost"].to_numpy(),
            stock["in_transit"],
        )

    @cached_property
    def moves(self) -> Moves:
        line_cost = self.sites.column("transfer_cost")
        # Between two sites that buy, nothing gives a transfer's cost.
        buyers_cost = self.settings.costs.order_cost * (self.sites.buys.sum() > 1)
        return todays_moves(self.shelves, self.sites, np.where(self.sites.buys, buyers_cost, line_cost))

    def at(self, part: Integers, site: Integers) -> pd.DataFrame:
        """All that is known of each part at its site."""
        shelves, moves, ids = self.shelves, self.moves, self.sites.ids.array
        matrices = {"needed": self.needs[1], "reorder_point": shelves.reorder_point, "lot": shelves.lot}
        matrices |= {"free": shelves.free, "maximum": shelves.maximum, "own_left": shelves.left}
        matrices |= {name: getattr(moves, name) for name in ("left", "asked_of", "wanted", "repaired", "sent")}
        names = {ITEM: self.parts[ITEM].array.take(part), "site_id": ids.take(site), "part": part, "site": site}
        return pd.DataFrame(names | {name: values[part, site] for name, values in (self.stock | matrices).items()})

    def _due(self, days: np.ndarray) -> pd.DatetimeIndex:
        return pd.Timestamp(self.settings.plan_date) + pd.to_timedelta(np.ceil(np.round(days, 6)), "D")

    def positions(self) -> pd.DataFrame:
        to_buy = self.moves.wanted * self.sites.buys * self.parts["method"].isin(BY_REORDER_POINT).to_numpy()[:, None]
        part, site = np.nonzero(np.any([*self.stock.values(), self.needs[1], self.moves.asked_of, to_buy], axis=0))
        rows = self.at(part, site).rename(columns={"asked_of": "asked_by_sites"}).assign(to_buy=to_buy[part, site])
        return rows[["site_id", *POSITIONS.column_names, "needed", "asked_by_sites", "to_buy"]]

    def transfers(self) -> pd.DataFrame:
        sites, (part, site) = self.sites, np.nonzero(self.moves.sent)
        receivers, senders = self.at(part, site), self.at(part, sites.supplier[site])
        kind = np.where(receivers["sent"] < receivers["wanted"], "share", "replenish")
        frames = [self._lines(senders, receivers, receivers["sent"].to_numpy(), kind)]
        for part, sender, receiver, units in (move for move in self.moves.excess if len(move[0])):
            frames.append(
                self._lines(self.at(part, sender), self.at(part, np.full(len(part), receiver)), units, "excess")
            )
        return self._not_held(pd.concat(frames)).sort_values("value", ascending=False, kind="stable")

    def _not_held(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[~among(rows[ITEM], self.tables["held_lines"][ITEM])].reset_index(drop=True)

    def _lines(self, senders: pd.DataFrame, receivers: pd.DataFrame, units: Integers, kind: object) -> pd.DataFrame:
        lines = pd.DataFrame(
            {ITEM: senders[ITEM], "from_site_id": senders["site_id"], "to_site_id": receivers["site_id"]}
        )
        lines = lines.assign(quantity=units, value=units * self.shelves.unit_cost[senders["part"]], kind=kind)
        rows = (frame.itertuples() for frame in (lines, senders, receivers))
        reasons = [move_reasons.of_transfer(*row) for row in zip(*rows, strict=True)]
        days = self.sites.days_between[senders["site"], receivers["site"]]
        return lines.assign(due_date=self._due(days), reason=pd.array(reasons, "str"))

    def repairs(self) -> Frames:
        rows = self._not_held(self.at(*np.nonzero(self.moves.repaired)))
        if rows.empty:
            return {}
        terms = self.parts.iloc[rows["part"]].reset_index(drop=True)
        failed = self.sites.with_those_below(self.shelves.awaiting_repair)[rows["part"], rows["site"]]
        rows = rows.assign(failed=failed, **terms[["repair_cost", "unit_cost"]])
        days = terms["repair_days"].fillna(terms["base_repair_days"]).to_numpy()
        rows = rows.assign(due_date=self._due(days), reason=[move_reasons.of_repair(row) for row in rows.itertuples()])
        repairs = rows.groupby(ITEM, as_index=False).agg(
            quantity=("repaired", "sum"),
            cost=("repair_cost", "first"),
            due_date=("due_date", "first"),
            reason=("reason", " ".join),
        )
        repairs = repairs.assign(cost=repairs["cost"] * repairs["quantity"]).sort_values(
            "cost", ascending=False, kind="stable"
        )
        figures = [("repair_lines", len(repairs), "parts"), ("repair_value", repairs["cost"].sum(), "money")]
        return {"repair_proposals": repairs, "figures": pd.DataFrame(figures, columns=["name", "value", "unit"])}

    def purchases(self) -> pd.DataFrame:
        rows = self.at(*np.nonzero(((self.moves.wanted > 0) | (self.shelves.reorder_point >= 0)) & self.sites.buys))
        due = rows[rows["wanted"] > 0]
        reasons = pd.Series([move_reasons.of_purchase(row) for row in due.itertuples()], due.index, "str")
        needs = {"left": rows["left"] + rows["repaired"], "quantity": rows["wanted"], "reason": reasons}
        return rows[[ITEM, "site_id"]].assign(**needs)

    def shortages(self) -> pd.DataFrame:
        """Sites that have nothing left for their customers, and are sent less than they ask for."""
        moves, stock = self.moves, self.stock
        there = stock["on_hand"] - stock["backordered"] - stock["reserved"] - self.needs[0] + stock["in_transit"]
        rows = self.at(*np.nonzero((moves.sent < moves.wanted) & ~self.sites.buys & (there + moves.sent <= 0)))
        rows = rows.assign(short=rows["wanted"] - rows["sent"], owed=-(there + moves.sent)[rows["part"], rows["site"]])
        rows = rows.assign(supplied_by=self.sites.table["supplied_by"].array.take(rows["site"]))
        texts: dict[int, list[str]] = {}
        for row in rows.itertuples():
            texts.setdefault(row.part, []).append(move_reasons.of_shortage(row))
        by_part = rows.groupby("part")[["short", "owed"]].sum()
        messages = [f"{' '.join(texts[part])} Bring the next delivery forward." for part in by_part.index]
        value = by_part["short"] * self.shelves.unit_cost[by_part.index]
        severity = np.where(by_part["owed"] > 0, "high", "medium")
        return part_findings("site_short", severity, self.parts[ITEM].array.take(by_part.index), messages, value)
