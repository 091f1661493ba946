"""Sites, transfers and repairs in plain words, from a run's published tables."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from spareflow.core.published_run import PublishedRun, rows_in
from spareflow.core.wording import counted, money, percent


def is_by_site(run: PublishedRun) -> bool:
    return len(run.tables["site_summary"]) > 1


def moves_in_words(run: PublishedRun, in_money: Callable[[float], str]) -> list[str]:
    transfers, repairs, sentences = run.tables["transfer_proposals"], run.tables["repair_proposals"], []
    if len(transfers):
        excess = transfers["value"][transfers["kind"] == "excess"].sum()
        sentences.append(
            f"Transfer now: {counted(len(transfers), 'line')}, worth {in_money(transfers['value'].sum())}"
            + (f", of which {in_money(excess)} is excess that is moved before buying." if excess else ".")
        )
    if len(repairs):
        cost = f", for {in_money(repairs['cost'].sum())}" if repairs["cost"].notna().all() else ""
        units = counted(repairs["quantity"].sum(), "unit")
        away = run.tables["return_proposals"]["quantity"].sum()
        first = f" First send in the {away:,} that failed at other sites." * bool(away)
        sentences.append(f"Repair now: {units} of {counted(len(repairs), 'part')}{cost}.{first}")
    return sentences


def service_at_sites(run: PublishedRun) -> list[str]:
    rates = run.tables["site_summary"].set_index("site_id")["expected_order_fill_rate"].dropna()
    if len(rates) < 2:
        return []
    low, high = (f"{percent(rates[site])} at {site}" for site in (rates.idxmin(), rates.idxmax()))
    return [f"By site, complete orders run from {low} to {high}."]


def part_moves(run: PublishedRun, part_id: str) -> list[str]:
    transfers = [
        f"Send {line.quantity:,}{kind} from {line.from_site_id} to {line.to_site_id}, due {line.due_date:%Y-%m-%d}. "
        f"{line.reason}"
        for table, kind in (("transfer_proposals", ""), ("return_proposals", " failed"))
        for line in rows_in(run, table, part_id)
    ]
    repairs = [
        f"Repair {line.quantity:,}{'' if pd.isna(line.cost) else f' for {money(line.cost)}'}, due "
        f"{line.due_date:%Y-%m-%d}. {line.reason}"
        for line in rows_in(run, "repair_proposals", part_id)
    ]
    return transfers + repairs


def part_at_sites(run: PublishedRun, part_id: str) -> list[str]:
    if not is_by_site(run):
        return []
    policies, shelves = (
        {row.site_id: row for row in rows_in(run, name, part_id)} for name in ("site_policies", "site_positions")
    )
    return [
        f"{site}: {_shelf(shelves.get(site), run)}{policies[site].reason if site in policies else 'Not stocked here.'}"
        for site in run.tables["site_summary"]["site_id"]
        if site in policies or site in shelves
    ]


def _shelf(shelf: Any, run: PublishedRun) -> str:
    if shelf is None:
        return "none on hand. " * (len(run.tables["stock_positions"]) > 0)
    position = f", a position of {shelf.position:,}" if shelf.position != shelf.on_hand else ""
    return f"{shelf.on_hand:,} on hand{position}. "
