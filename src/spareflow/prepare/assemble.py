"""Makes the tables that all models share."""

from datetime import date

import pandas as pd

from spareflow.core.calendar import CALENDAR_TABLES, OpeningDays
from spareflow.core.doubts import UNBOUNDED, doubts_of, gather_doubts
from spareflow.core.findings import gather, part_findings
from spareflow.core.items import among
from spareflow.core.purchases import is_backdated, still_to_come
from spareflow.demand.launches import is_new
from spareflow.errors import InputError
from spareflow.prepare.ahead import dated_needs
from spareflow.prepare.bom import as_components, parents_and_successors, planned_bom, with_kits_counted
from spareflow.prepare.bursts import find_bursts
from spareflow.prepare.classes import check_classes, with_classes, with_inherited
from spareflow.prepare.closures import closed_spells, plan_calendar, without_closed_days
from spareflow.prepare.dated_terms import with_terms_in_force
from spareflow.prepare.dated_totals import totals_as_lines
from spareflow.prepare.discontinued import unmet_plans
from spareflow.prepare.events import plan_events
from spareflow.prepare.evidence import latest_suppliers, lead_time_evidence
from spareflow.prepare.history import build_history
from spareflow.prepare.lead_times import doubtful_lead_times, measure_lead_times, received, without_slips
from spareflow.prepare.order_cost import with_order_cost
from spareflow.prepare.parts import (
    assume_lead_times,
    choose_methods,
    fill_defaults,
    fitted_for_availability,
    without_low_maxima,
)
from spareflow.prepare.positions import take_stock
from spareflow.prepare.projects import without_past_projects
from spareflow.prepare.recent_lines import recent_lines
from spareflow.prepare.repairs import with_repair_loops
from spareflow.prepare.sites import plan_sites
from spareflow.prepare.stockouts import doubts_of_last_buys, stockout_spells, with_ends
from spareflow.prepare.supersessions import follow_supersessions, in_effect, supplied_until
from spareflow.prepare.suppliers import other_suppliers, planned_breaks, with_supplier_terms
from spareflow.settings import Settings
from spareflow.tables import CATALOGUE, SchemaError
from spareflow.tables.dated import EVENT_PROPOSALS, SALES_APART
from spareflow.tables.frames import Frames, stack
from spareflow.tables.shared import DISCONTINUED

DATED = (
    "planned_events",
    "event_lifts",
    "event_proposals",
    "sales_apart",
    "planned_bom",
    "planned_terms",
    *CALENDAR_TABLES,
)
INPUTS = (
    *("parts", "orders", "demand", "stock", "purchases", "stockouts", "needs", "sites", "transfers"),
    *("supersessions", "models", "fitment", "schedule", "suppliers", "price_breaks", "part_suppliers"),
    *("draft_purchases", "expiring_stock", "service_classes", "events", "closures", "bom", "dated_terms"),
)


def prepare(tables: Frames, settings: Settings) -> Frames:
    """The tables that the models read, from clean input tables; any of those may be absent.

    Returns those of `tables/prepared.py`, with `planned_parts`, `history` and `positions` first among them; the events,
    closures and kits as planned; and `findings` and `doubts`.
    Raises InputError on a loop of supersessions, kits or sites, or on demand with no lead time at all.
    """
    tables = {name: _complete(name, tables.get(name)) for name in INPUTS}
    as_of, purchases = settings.plan_date, tables["purchases"]
    # Ingest has settled this for every row, with more to go on.
    if purchases["open_quantity"].isna().any():
        purchases = still_to_come(purchases, date.max if is_backdated(purchases, as_of) else as_of)
    parts, links, supersessions = parents_and_successors(tables, as_of)
    parts = parts.sort_values("part_id")
    successors, loose_ends = follow_supersessions(parts["part_id"], in_effect(supersessions, parts, as_of))
    listed = parts[among(parts["part_id"], successors.planned)].reset_index(drop=True)
    listed, planned_terms, of_lapsed = with_terms_in_force(listed, tables["dated_terms"], as_of)
    listed, classes = with_inherited(listed, parts, successors.replaced), tables["service_classes"]
    of_classes, (costs, of_costs) = check_classes(classes, parts, tables["orders"]), with_order_cost(settings, listed)
    suppliers = latest_suppliers(purchases, as_of)
    parts, low_maxima = without_low_maxima(fill_defaults(listed, suppliers, costs))
    parts["support_end_date"] = supplied_until(parts, tables["supersessions"])
    parts["method"] = choose_methods(parts, tables, as_of, settings.plan.last_buy_window_days)
    bom, like = planned_bom(links, successors), successors.locate(parts["like_part_id"])
    parts["is_kit"] = among(parts["part_id"], bom["parent_id"])
    parts["method"] = parts["method"].mask(parts["is_kit"] & (parts["method"] != DISCONTINUED), "reorder")
    parts["like_part_id"] = parts["like_part_id"].mask(like[0] >= 0, parts["part_id"].array.take(like[0]))
    sites, untimed_sites = plan_sites(tables["sites"].drop(columns="working_days"), costs, len(parts))
    history = build_history(tables["orders"], tables["demand"], successors, sites, classes, as_of)
    calendar = plan_calendar(tables, parts["supplier"], sites, history.lines)
    events = plan_events(tables["events"], parts, successors, history.lines, history.window, as_of)
    lines, of_kits, kits_twice = as_components(events.history, bom)
    lines, of_totals = totals_as_lines(lines) if len(sites) > 1 else (lines, [])
    spells, unused_spells = stockout_spells(
        with_ends(tables["stockouts"], history.lines, tables["stock"]), parts, sites, as_of
    )
    needs, past_needs = dated_needs(parts, tables, successors, as_of)

    evidence, passed_over = lead_time_evidence(purchases, listed, suppliers, as_of)
    evidence = without_closed_days(evidence, parts, calendar, as_of)
    receipts = without_slips(received(evidence, parts["part_id"], as_of), parts)
    untimed = tables["schedule"]["part_id"][tables["schedule"]["lead_time_months"].isna()]
    needed = history.demanded | among(parts["part_id"], untimed) | (parts["method"] == "availability").to_numpy()
    with_life = tables["fitment"].dropna(subset=["mean_life_years", "replacement_interval_years"], how="all")
    needed |= among(parts["part_id"], pd.concat([needs["part_id"], with_life["part_id"]]))
    needed |= among(parts["part_id"], pd.concat([bom["part_id"], events.planned["part_id"]])) | is_new(parts, as_of)
    needed &= (parts["method"] != DISCONTINUED).to_numpy() & ~parts["is_kit"].to_numpy()
    lead_times, assumptions = assume_lead_times(measure_lead_times(parts, receipts, evidence, as_of), needed)
    parts = parts.assign(lead_time_days=lead_times["mean_days"], lead_time_sd_days=lead_times["sd_days"])
    parts, of_repairs = with_repair_loops(parts, len(sites) > 1)
    parts, terms, of_terms = with_supplier_terms(parts, tables, as_of)
    breaks, of_breaks = planned_breaks(parts, tables, as_of)
    lines, projects, of_projects, project_days = without_past_projects(lines, parts, as_of)
    parts, lines, class_shares = with_classes(parts, lines, classes, costs)
    parts["has_burst"], bursts, burst_days = find_bursts(lines, parts)
    known = {"purchases": purchases, "history": lines, "history_window": history.window}
    stock = take_stock(parts, {**tables, **known}, successors, sites, as_of)
    apart = stack([events.apart, of_kits], SALES_APART.empty())
    stock = with_kits_counted(stock, parts, {**known, "planned_bom": bom, "sales_apart": apart, "dated_needs": needs})
    open_purchases = stock.open_purchases
    delivers = OpeningDays.of(
        calendar, "supplier", open_purchases["part_id"].map(parts.set_index("part_id")["supplier"])
    )
    open_purchases["expected_date"] = delivers.after(open_purchases["expected_date"], 0).astype("datetime64[us]")
    closed = closed_spells(calendar["planned_closures"], parts["part_id"][history.demanded], len(sites) > 1, as_of)
    recent, of_handling = recent_lines(tables, successors, sites, as_of)
    coming = tables["schedule"][tables["schedule"]["month"] >= pd.Timestamp(as_of.replace(day=1))]
    left_behind = [
        _rows_left_behind(successors.replaced, "schedule", coming["part_id"]),
        _rows_left_behind(successors.replaced, "fitment", fitted_for_availability(tables["models"], tables["fitment"])),
    ]
    doubts = [
        *(stock.doubts, of_lapsed, kits_twice, of_projects, doubtful_lead_times(lead_times, receipts)),
        *(doubts_of(found, "terms", "Fill in sites.transfer_days.") for found in untimed_sites),
        doubts_of(gather(of_breaks).query("kind == 'price_break_doubtful'"), "terms"),
        doubts_of(loose_ends, "terms"),
        doubts_of_last_buys(spells, parts, lines, as_of),
        doubts_of(gather(left_behind), "demand", more=UNBOUNDED),
    ]
    of_demand = [
        history.findings,
        *of_totals,
        of_handling,
        events.findings,
        calendar["findings"],
        projects,
        bursts,
        *unused_spells,
        *past_needs,
    ]
    return {
        **calendar,
        "planned_events": events.planned,
        "event_lifts": events.lifts,
        "event_proposals": stack([project_days, burst_days], EVENT_PROPOSALS.empty()).drop_duplicates("part_id"),
        "sales_apart": apart,
        "recent_lines": recent,
        "planned_bom": bom,
        "planned_terms": planned_terms,
        "planned_parts": parts[CATALOGUE["planned_parts"].column_names],
        "planned_sites": sites,
        "planned_suppliers": terms,
        "planned_breaks": breaks,
        "planned_classes": classes,
        "class_shares": class_shares,
        "other_suppliers": other_suppliers(parts, tables["part_suppliers"]),
        "replaced_parts": successors.replaced,
        "history": lines,
        "history_window": history.window,
        "stockout_spells": stack([spells, events.spells, closed], spells[:0]),
        "dated_needs": needs,
        "positions": stock.positions,
        "site_stock": stock.by_site,
        "open_purchases": open_purchases,
        "receipts": receipts,
        "lead_times": lead_times,
        "doubts": gather_doubts(doubts),
        "findings": gather(
            [
                loose_ends,
                *left_behind,
                unmet_plans(listed, tables["schedule"], as_of),
                *of_demand,
                *passed_over,
                *assumptions,
                *low_maxima,
                *untimed_sites,
                *of_repairs,
                *of_terms,
                *of_breaks,
                *of_classes,
                *of_costs,
                stock.findings,
            ]
        ),
    }


def _complete(name: str, given: pd.DataFrame | None) -> pd.DataFrame:
    """A frame from a notebook may lack optional columns; one from ingest does not, and is too large to check twice."""
    table = CATALOGUE[name]
    if given is None:
        return table.empty()
    if given.dtypes.equals(table.empty().dtypes):
        return given.reset_index(drop=True)
    try:
        return table.conform(given)
    except SchemaError as error:
        raise InputError(str(error)) from None


def _rows_left_behind(replaced: pd.DataFrame, name: str, part_ids: pd.Series) -> pd.DataFrame:
    stranded = replaced[among(replaced["part_id"], part_ids)]
    messages = [
        f"It is replaced by {new}, but still has rows in {name}, which order nothing. Move them to {new}."
        for new in stranded["new_part_id"]
    ]
    return part_findings("replaced_part_in_use", "high", stranded["part_id"], messages, 0)
