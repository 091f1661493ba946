"""Today's transfers, returns and repairs, as the tables that people act on."""

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.calendar import Days, OpeningDays
from spareflow.core.findings import part_findings
from spareflow.core.items import ITEM
from spareflow.network.sites import Sites
from spareflow.purchasing import move_reasons
from spareflow.purchasing.requirements import Requirements
from spareflow.tables import CATALOGUE
from spareflow.tables.frames import Frames
from spareflow.tables.network import RETURN_PROPOSALS, SITE_POSITIONS

MOVE_TABLES = ("transfer_proposals", "return_proposals", "repair_proposals")


def proposed_moves(today: Requirements) -> dict[str, pd.DataFrame]:
    """The `MOVE_TABLES`, held parts included."""
    transfers, returns, repairs = (CATALOGUE[name].empty() for name in MOVE_TABLES)
    if today.sites.is_network:
        transfers, returns = _transfers(today), _returns(today)
    if today.moves.repaired.any():
        repairs = _repairs(today, returns)
    return dict(zip(MOVE_TABLES, (transfers, returns, repairs), strict=True))


def _due(today: Requirements, days: Floats) -> pd.DatetimeIndex:
    return pd.Timestamp(today.settings.plan_date) + pd.to_timedelta(np.ceil(np.round(days, 6)), "D")


def _arrival(today: Requirements, senders: pd.Series, receivers: pd.Series, days: Floats) -> Days:
    """It leaves, and comes, on a day on which someone is there."""
    sender, receiver = (OpeningDays.of(today.tables, "site_id", names) for names in (senders, receivers))
    leaves = sender.next_working_day(today.settings.plan_date)
    return np.asarray(receiver.next_working_day(leaves + np.ceil(np.round(days, 6)).astype("timedelta64[D]")))


def _transfers(today: Requirements) -> pd.DataFrame:
    sites, (part, site) = today.sites, np.nonzero(today.moves.sent)
    usual = part, sites.supplier[site], site, today.moves.sent[part, site]
    excess = (np.broadcast_arrays(*move) for move in today.moves.excess)
    part, sender, receiver, units = map(np.concatenate, zip(usual, *excess, strict=True))
    senders, receivers = today.at(part, sender), today.at(part, receiver)
    kinds = {"excess": np.arange(len(part)) >= len(site), "share": units < receivers["wanted"]}
    lines = senders[[ITEM]].assign(
        from_site_id=senders["site_id"],
        to_site_id=receivers["site_id"],
        quantity=units,
        value=units * today.shelves.unit_cost[part],
        kind=np.select(list(kinds.values()), list(kinds), "replenish"),
        due_date=_arrival(today, senders["site_id"], receivers["site_id"], sites.days_between(sender, receiver)),
    )
    reasons = map(move_reasons.of_transfer, lines.itertuples(), senders.itertuples(), receivers.itertuples())
    return lines.assign(reason=pd.array(list(reasons), "str")).sort_values("value", ascending=False, kind="stable")


def _returns(today: Requirements) -> pd.DataFrame:
    """The failed units that today's repairs need from other sites, the nearest first. A base repairs its own."""
    sites, failed = today.sites, today.shelves.awaiting_repair
    is_central = (today.sheet["repair_share"] > 0).to_numpy()[:, None]
    rows = today.at(*np.nonzero(failed * is_central * (today.moves.repaired[:, sites.buyer] > 0)))
    rows = rows.assign(days=sites.days_from_buyer[rows["site"]], buyer=sites.buyer[rows["site"]])
    rows = rows.sort_values(["days", "site"], kind="stable")
    nearer = rows.groupby(["part", "buyer"])["awaiting_repair"].cumsum() - rows["awaiting_repair"]
    units = np.minimum(today.moves.repaired[rows["part"], rows["buyer"]] - nearer, rows["awaiting_repair"])
    rows = rows.assign(quantity=units, from_site_id=rows["site_id"], to_site_id=sites.ids.array.take(rows["buyer"]))
    rows = rows[(units > 0) & (rows["site"] != rows["buyer"])]
    reasons = pd.array([move_reasons.of_return(row) for row in rows.itertuples()], "str")
    due = _arrival(today, rows["from_site_id"], rows["to_site_id"], rows["days"].to_numpy())
    return rows.assign(due_date=due, reason=reasons)[RETURN_PROPOSALS.column_names]


def _repairs(today: Requirements, returns: pd.DataFrame) -> pd.DataFrame:
    """A repair is due its time after the last of its failed units has come in."""
    rows = today.at(*np.nonzero(today.moves.repaired))
    terms = today.sheet.iloc[rows["part"]].reset_index(drop=True)
    failed = today.sites.with_those_below(today.shelves.awaiting_repair)[rows["part"], rows["site"]]
    rows = rows.assign(failed=failed, **terms[["repair_cost", "unit_cost"]])
    returned = returns.groupby(ITEM)["due_date"].max().reindex(rows[ITEM]) - pd.Timestamp(today.settings.plan_date)
    days = terms["repair_days"].fillna(terms["base_repair_days"]).to_numpy() + returned.dt.days.fillna(0).to_numpy()
    rows = rows.assign(
        due_date=_due(today, days), reason=pd.array(list(map(move_reasons.of_repair, rows.itertuples())), "str")
    )
    repairs = rows.groupby(ITEM, as_index=False).agg(
        quantity=("repaired", "sum"),
        cost=("repair_cost", "first"),
        due_date=("due_date", "first"),
        reason=("reason", " ".join),
        site_id=("site_id", "first"),
    )
    return repairs.assign(cost=repairs["cost"] * repairs["quantity"]).sort_values(
        "cost", ascending=False, kind="stable"
    )


def site_positions(today: Requirements) -> pd.DataFrame:
    to_buy = today.to_buy
    part, site = np.nonzero(np.any([*today.stock.values(), today.known_needs[1], today.moves.asked_of, to_buy], axis=0))
    rows = today.at(part, site).rename(columns={"asked_of": "asked_by_sites"}).assign(to_buy=to_buy[part, site])
    return rows[SITE_POSITIONS.column_names]


def move_figures(moved: Frames, sites: Sites) -> list[tuple[str, float, str]]:
    transfers, repairs = moved["transfer_proposals"], moved["repair_proposals"]
    of_repairs = [("repair_lines", len(repairs), "parts"), ("repair_value", repairs["cost"].sum(), "money")]
    of_transfers = [("transfer_lines", len(transfers), "lines"), ("transfer_value", transfers["value"].sum(), "money")]
    return of_repairs * (len(repairs) > 0) + of_transfers * sites.is_network


def idle_failures(today: Requirements) -> pd.DataFrame:
    idle = today.sheet[(today.sheet["awaiting_repair"] > 0) & ~today.shelves.awaiting_repair.any(axis=1)]
    messages = [
        f"{units:,} await repair, but the plan counts on no repairs of it. Check its repair_share and repair_cost."
        for units in idle["awaiting_repair"]
    ]
    return part_findings("repair_not_planned", "low", idle[ITEM], messages, idle["awaiting_repair"] * idle["unit_cost"])


def short_sites(today: Requirements) -> pd.DataFrame:
    """Sites that have nothing left for their customers, and are sent less than they ask for."""
    moves, stock = today.moves, today.stock
    there = stock["on_hand"] - stock["backordered"] - stock["reserved"] - today.known_needs[0] + stock["in_transit"]
    rows = today.at(*np.nonzero((moves.sent < moves.wanted) & ~today.sites.buys & (there + moves.sent <= 0)))
    rows = rows.assign(short=rows["wanted"] - rows["sent"], owed=-(there + moves.sent)[rows["part"], rows["site"]])
    rows = rows.assign(supplied_by=today.sites.table["supplied_by"].array.take(rows["site"]))
    texts: dict[int, list[str]] = {}
    for row in rows.itertuples():
        texts.setdefault(row.part, []).append(move_reasons.of_shortage(row))
    by_part = rows.groupby("part")[["short", "owed"]].sum()
    messages = [f"{' '.join(texts[part])} Bring the next delivery forward." for part in by_part.index]
    value = by_part["short"] * today.shelves.unit_cost[by_part.index]
    severity = np.where(by_part["owed"] > 0, "high", "medium")
    return part_findings("site_short", severity, today.sheet[ITEM].array.take(by_part.index), messages, value)
