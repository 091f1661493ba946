"""What of the stock is free: not blocked, not expired and not promised."""

import datetime as dt

import numpy as np
import pandas as pd

from spareflow.core.findings import part_findings
from spareflow.core.wording import counted
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.profiles.vocabulary import Vocabulary
from spareflow.ingest.rules.labels import means
from spareflow.ingest.words import quoted
from spareflow.settings.inputs import InputSettings
from spareflow.tables.frames import Frames

_NOT_YET_USABLE = {"in_inspection": "in inspection", "in_transit": "in transit"}


def with_free_stock(
    stock: pd.DataFrame, vocabulary: Vocabulary, settings: InputSettings, ledger: Ledger
) -> pd.DataFrame:
    """`on_hand` holds what is fit for use, and `reserved` what of that is promised."""
    on_hand, reserved, unusable = stock["on_hand"], stock["reserved"].abs(), stock["unusable"].abs()
    counted_as = vocabulary.meanings("on_hand", [ledger.header("on_hand") or ""])[0]
    held = [name for name in ("blocked", "in_inspection") if name in stock]
    aside = stock[held].abs().sum(axis=1)
    # A total holds what is blocked or in inspection. Unrestricted and available stock stand beside it.
    if held and counted_as is None and (aside <= on_hand.clip(lower=0)).all():
        ledger.sources[-1].note("on_hand", f"less {' and '.join(quoted(ledger.header(name) or '') for name in held)}")
        on_hand = on_hand - aside
    if "blocked" in stock:
        unusable = unusable.add(stock["blocked"].abs(), fill_value=0)
    if counted_as == "available" and ledger.header("reserved"):
        ledger.sources[-1].note("on_hand", "with what is reserved added back")
        on_hand = on_hand + reserved.fillna(0)
    elif "available" in stock and not ledger.header("reserved"):
        reserved = _reserved_by_difference(stock, on_hand, ledger)
    for name in (name for name in settings.count_as_free if name in stock):
        on_hand = on_hand + stock[name].fillna(0)
    _warn_of_uncounted(stock, [name for name in _NOT_YET_USABLE if name not in settings.count_as_free], ledger)
    stock = stock.assign(on_hand=on_hand, reserved=reserved, unusable=unusable)
    return _set_aside(stock, pd.Series(means(stock, "blocked"), stock.index), "blocked, or not yours to use", ledger)


def _reserved_by_difference(stock: pd.DataFrame, on_hand: pd.Series, ledger: Ledger) -> pd.Series:
    difference, header = on_hand - stock["available"], quoted(ledger.header("available") or "")
    if (difference < 0).any():
        ledger.warn(
            "unused_column",
            "medium",
            f"{ledger.sources[-1].source}: the column {header} is not used, as it is more than is on hand in some "
            "rows. If stock is reserved, export that quantity too.",
        )
        return stock["reserved"]
    ledger.sources[-1].note("available", "the rest is taken as reserved")
    return (difference - stock["backordered"].fillna(0)).clip(lower=0)


def _set_aside(stock: pd.DataFrame, rows: pd.Series, why: str, ledger: Ledger) -> pd.DataFrame:
    units = stock["on_hand"].clip(lower=0).where(rows)
    ledger.count("adjusted", f"{why}, and so not on hand", (units > 0).sum())
    return stock.assign(on_hand=stock["on_hand"] - units.fillna(0), unusable=stock["unusable"].add(units, fill_value=0))


def without_expired(stock: pd.DataFrame, as_of: dt.date, ledger: Ledger) -> pd.DataFrame:
    """The date that remains is that of the part's usable batch which expires first."""
    stock = _set_aside(stock, stock["expiry_date"] < pd.Timestamp(as_of), "expired", ledger)
    dates = stock["expiry_date"].where(stock["on_hand"] > 0)
    return stock.assign(expiry_date=dates.groupby([stock["part_id"], stock["site_id"]], dropna=False).transform("min"))


def warn_of_old_file(written_on: dt.date | None, frames: Frames, stale_after_days: int, ledger: Ledger) -> None:
    """Stock has no dates, but a file cannot know of the demand that came after it was written."""
    dates = [
        frames[name][when].max() for name, when in (("orders", "order_date"), ("demand", "period")) if name in frames
    ]
    last = max((day.date() for day in dates if pd.notna(day)), default=None)
    if written_on and last and (days := (last - written_on).days) > stale_after_days:
        ledger.warn(
            "stale_stock",
            "high",
            f"stock: {ledger.sources[-1].source} was written on {written_on}, {counted(days, 'day')} before the "
            "history ends. Check that the export still runs.",
        )


def less_blocked_in_ledger(
    stock: pd.DataFrame, movements: pd.DataFrame, vocabulary: Vocabulary, ledger: Ledger
) -> pd.DataFrame:
    """Business Central's item list adds up every location. What is left of each receipt shows where it lies."""
    if "location" not in movements or "location" in stock or stock["part_id"].duplicated().any():
        return stock
    places = list(movements["location"].dropna().unique())
    blocked = [
        place
        for place, meaning in zip(places, vocabulary.meanings("location", places), strict=True)
        if meaning == "blocked"
    ]
    lying = movements["remaining"].where(movements["location"].isin(blocked)).groupby(movements["part_id"]).sum()
    units = np.minimum(stock["part_id"].map(lying).fillna(0), stock["on_hand"]).clip(lower=0)
    ledger.count("adjusted", "less what the list of movements shows in quarantine", (units > 0).sum())
    return stock.assign(on_hand=stock["on_hand"] - units, unusable=stock["unusable"].add(units, fill_value=0))


def _warn_of_uncounted(stock: pd.DataFrame, names: list[str], ledger: Ledger) -> None:
    for name in (name for name in names if name in stock):
        units = stock.groupby("part_id")[name].sum().loc[lambda units: units > 0]
        messages = [
            f"{part}: {amount:,g} {_NOT_YET_USABLE[name]} did not count as stock. If such stock becomes usable, "
            f'add "{name}" to input.count_as_free.'
            for part, amount in units.items()
        ]
        ledger.part_findings.append(part_findings("stock_not_counted", "medium", units.index, messages, 0.0))
