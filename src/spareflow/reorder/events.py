"""Coming events: what they add is bought as known needs, and what they take away slows the forecast."""

from datetime import date

import numpy as np
import pandas as pd
from scipy.special import ndtri

from spareflow.core.arrays import Floats
from spareflow.core.findings import gather, part_findings
from spareflow.core.items import ITEM, among, places, rows_for
from spareflow.core.lots import in_whole_units
from spareflow.core.rhythm import review_days_of
from spareflow.core.service_rules import customers_wait
from spareflow.core.steps import step
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.kit_rates import kit_rates
from spareflow.demand.model import Demand
from spareflow.demand.pace import stretch_edges
from spareflow.network.sites import Sites
from spareflow.settings.model import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.prepared import DATED_NEEDS

EVENT = "event"
"""The `reference` of its needs."""
_GUESS_CV = 0.1
"""The doubt about the size of an event, beside chance."""
_FURTHEST_DAYS = 2 * DAYS_PER_YEAR


def _at_sites(events: pd.DataFrame, tables: Frames) -> pd.DataFrame:
    """A row for each site that an event is for, with its `share` of the part's demand."""
    sites = Sites.of(tables)
    shares = tables["site_shares"][[ITEM, "site", "share"]]
    rows = events.assign(named=sites.places(events["site_id"])).merge(shares, how="left", on=ITEM)
    rows = rows.assign(
        site=rows["site"].fillna(rows["named"].clip(lower=0)).astype(np.int64), share=rows["share"].fillna(1.0)
    )
    rows = rows[(rows["named"] < 0) | (rows["named"] == rows["site"])].reset_index(drop=True)
    return rows.assign(
        site_id=rows["site_id"].mask(pd.Series(sites.is_network, rows.index), sites.ids.array.take(rows["site"]))
    )


def with_lulls(demand: Demand, tables: Frames, as_of: date) -> Demand:
    """Slowed by the coming events whose factor is under 1."""
    events, today = tables["planned_events"], pd.Timestamp(as_of)
    events = events[(events["factor"] < 1) & (events["end_date"] >= today) & among(events[ITEM], demand.rates[ITEM])]
    if events.empty:
        return demand
    rows, edges = _at_sites(events, tables), stretch_edges(as_of)
    first, stop = ((rows[name] - today).dt.days.to_numpy()[:, None] for name in ("start_date", "end_date"))
    lost = (
        np.diff(np.clip(edges, first, stop + 1))
        / np.diff(edges)
        * (rows["share"] * (1 - rows["factor"])).to_numpy()[:, None]
    )
    by_part = pd.DataFrame(lost).groupby(places(rows, demand.rates)).sum()
    units, variance = demand.by_stretch(part := by_part.index.to_numpy(), as_of)
    return demand.paced(part, as_of, units * (1 - by_part.to_numpy()).clip(0), variance)


@step(
    "event_needs",
    "Adding the needs of events and kits",
    reads=(
        *("planned_events", "planned_bom", "dated_needs", "planned_parts", "planned_sites", "positions"),
        *("demand_rates", "demand_sizes", "demand_pace", "site_shares", "sales_apart", "history_window"),
    ),
    writes=("dated_needs", "findings"),
    settings=("policy",),
    needs=("planned_events", "planned_bom"),
)
def add_needs(tables: Frames, settings: Settings) -> Frames:
    """A kit's needs are its components' too, as much earlier as it takes to put together."""
    needs, findings = _of_events(tables, settings)
    of_kits = pd.concat([tables["dated_needs"], needs]).rename(columns={ITEM: "parent_id", "quantity": "kits"})
    of_kits = of_kits.merge(tables["planned_bom"])
    days = np.ceil(
        of_kits["parent_id"].map(tables["planned_parts"].set_index(ITEM)["lead_time_days"]).astype(np.float64)
    )
    of_kits = of_kits.assign(
        quantity=in_whole_units(of_kits["kits"] * of_kits["quantity"], of_kits[ITEM], round_up=True),
        need_date=(of_kits["need_date"] - pd.to_timedelta(days, "D")).clip(lower=pd.Timestamp(settings.plan_date)),
        reference=of_kits["parent_id"].mask(of_kits["reference"] == EVENT, EVENT),
    )
    needs = pd.concat([needs, of_kits[needs.columns]], ignore_index=True)
    return {"dated_needs": needs[needs["quantity"] > 0], "findings": findings}


def _of_events(tables: Frames, settings: Settings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A need for each week that is left of an event. The first has the event's own safety stock."""
    today, events = pd.Timestamp(settings.plan_date), tables["planned_events"]
    events = events[(events["end_date"] >= today) & ((events["start_date"] - today).dt.days < _FURTHEST_DAYS)]
    if (events := events[(events["extra_quantity"] > 0) | (events["factor"] > 1)]).empty:
        return DATED_NEEDS.empty(), gather([])
    start, stop = (events["start_date"] - today).dt.days, (events["end_date"] - today).dt.days + 1
    events = events.assign(
        start=start, first=start.clip(lower=0), stop=stop.clip(upper=_FURTHEST_DAYS), days=stop - start
    )
    rows = _at_sites(events.assign(**_usual_demand(events, tables)), tables)
    parts, usual = rows_for(tables["planned_parts"], rows), rows["per_day"] * rows["share"]
    say = usual + 1e-12 * rows["share"]
    extra = rows["extra_quantity"].fillna(0) * say / say.groupby(rows["event"]).transform("sum") / rows["days"]
    extra += usual * (rows["factor"].fillna(1) - 1).clip(lower=0)
    cover_days = parts["lead_time_days"] + review_days_of(parts, settings.policy)
    exposed, variance = extra * np.minimum(cover_days, rows["stop"] - rows["first"]), usual * cover_days * rows["lumps"]
    wider = np.sqrt(variance + exposed * rows["lumps"] + (_GUESS_CV * exposed) ** 2) - np.sqrt(variance)
    margin = max(ndtri(min(settings.policy.target, 0.999)), 0) * wider
    weeks = np.ceil((rows["stop"] - rows["start"]) / 7).astype(np.int64) - (
        gone := (rows["first"] - rows["start"]) // 7
    )
    needs = rows[[ITEM, "site_id", "first", "stop"]].loc[rows.index.repeat(weeks)]
    week = needs.groupby(level=0).cumcount().to_numpy()
    opens = (rows["start"] + 7 * gone).to_numpy()[needs.index] + 7 * week
    day = np.maximum(opens, needs["first"].to_numpy())
    units = extra.to_numpy()[needs.index] * (np.minimum(opens + 7, needs["stop"]) - day) + margin.to_numpy()[
        needs.index
    ] * (week == 0)
    so_far = np.rint(units.groupby(level=0).cumsum())
    needs = needs.assign(day=day, quantity=(so_far - so_far.groupby(level=0).shift(fill_value=0.0)).astype(np.int64))
    needs, findings = _while_it_can_be_met(needs[needs["quantity"] > 0].reset_index(drop=True), tables, settings)
    needs = needs.assign(need_date=today + pd.to_timedelta(needs["day"], "D"), reference=EVENT)
    return needs[DATED_NEEDS.column_names], findings


def _usual_demand(events: pd.DataFrame, tables: Frames) -> dict[str, Floats]:
    """Each row's demand `per_day` during its event, and its variance over its mean, as `lumps`."""
    kits = kit_rates(tables["sales_apart"], tables["history_window"]).groupby(ITEM)[["per_day", "variance"]].sum()
    per_day, variance = kits.reindex(events[ITEM]).fillna(0.0).to_numpy().T.copy()
    lumps = np.where(per_day > 0, variance / per_day.clip(1e-12), 1.0)
    demand = Demand.from_tables(tables["demand_rates"], tables["demand_sizes"], tables["demand_pace"])
    part, turn = places(events, demand.rates), events.groupby(ITEM).cumcount().to_numpy()
    for number in np.unique(turn):
        own = (turn == number) & (part >= 0)
        first, days = np.zeros(len(demand.rates)), np.ones(len(demand.rates))
        first[part[own]], days[part[own]] = events["first"][own], (events["stop"] - events["first"])[own]
        per_day[own] = (demand.over(first, days).units / days)[part[own]]
        lumps[own] = (demand.column("size_mean") * (1 - demand.chance_of_total + demand.column("size_cv") ** 2))[
            part[own]
        ]
    return {"per_day": per_day, "lumps": lumps}


def _while_it_can_be_met(needs: pd.DataFrame, tables: Frames, settings: Settings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What will be lost before an order could arrive is not bought afterwards."""
    needs = needs.sort_values("day", kind="stable", ignore_index=True)
    parts, position = rows_for(tables["planned_parts"], needs), rows_for(tables["positions"], needs)["position"]
    is_bare = (needs["day"] + 7 <= parts["lead_time_days"]) | (needs["stop"] <= parts["lead_time_days"])
    is_bare &= ~customers_wait(parts, settings.policy) & (parts["method"] == "reorder") & ~parts["is_kit"].isin([True])
    early = needs["quantity"] * is_bare
    lost = (early.groupby(needs[ITEM]).cumsum() - position.clip(lower=0)).clip(0, early)
    short = lost.groupby(needs[ITEM]).sum()[lambda units: units > 0]
    messages = [
        f"Its event comes before an order could arrive, and about {units:,} more than its position would be asked for. "
        "Those are not bought. Ask for a faster delivery, or move the event."
        for units in short
    ]
    value = (lost * parts["unit_cost"]).groupby(needs[ITEM]).sum()[short.index]
    return needs.assign(quantity=needs["quantity"] - lost), part_findings(
        "event_too_soon", "high", short.index, messages, value
    )
