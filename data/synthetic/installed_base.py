"""Engines in service, simulated one by one, and the parts that wear out on them."""

from dataclasses import dataclass
from math import gamma
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .parts import BEARINGS, CASTINGS, CONTROLS, FORGINGS, FUEL, PUMPS, PartsList, Supplier
from .timeline import DAY_ZERO, TODAY, next_working_day

Years = NDArray[np.float64]
NOW = 2026

# First year, engines shipped each year, and the Weibull shape and scale (years) of an engine's life.
ENGINES = {
    "K17": (2016, (120, 260, 380, 420, 360, 240, 90, 0, 0, 0), 2.6, 16.0),
    "K21": (2004, (20, 35, 50, 70, 90, 80, 75, 85, 90, 80, 70, 65, 60, 50, 45, 40, 30, 30, 25, 20, 15, 10), 3.0, 19.0),
    "K32": (2018, (30, 60, 85, 120, 160, 200, 230, 260), 3.0, 21.0),
}


@dataclass(frozen=True)
class WearPart:
    engine: str
    description: str
    cost: float
    supplier: Supplier
    shape: float
    """Weibull shape of its life: 1 for accidents, and infinite for a fixed interval."""
    mean_life_years: float
    per_engine: int = 1
    capture_rate: float = 1.0
    life_is_stated: bool = True
    has_workshop_records: bool = False
    last_order_date: str | None = None
    method: str | None = None

    def lives(self, rng: np.random.Generator, count: int) -> Years:
        return self.mean_life_years / gamma(1 + 1 / self.shape) * rng.exponential(size=count) ** (1 / self.shape)


WEAR_PARTS = (
    WearPart("K17", "Governor control board", 240, CONTROLS, 3.2, 9, last_order_date="2026-01-30"),
    WearPart("K17", "Alarm display panel", 130, CONTROLS, 2.4, 11, life_is_stated=False, last_order_date="2026-02-13"),
    WearPart("K17", "회전수 릴레이", 45, CONTROLS, 2.8, 8, 1, 0.7, True, True, last_order_date="2026-02-27"),
    WearPart("K17", "Oil mist detector head", 190, CONTROLS, 2.0, 12, last_order_date="2026-09-30"),
    WearPart("K17", "Fuel feed pump", 610, FUEL, 2.5, 10, capture_rate=0.6, has_workshop_records=True),
    WearPart("K21", "Vibration damper", 1450, BEARINGS, 3.5, 12, capture_rate=0.8, has_workshop_records=True),
    WearPart("K21", "Turning gear guard", 170, CASTINGS, 1.0, 40, life_is_stated=False),
    WearPart("K21", "Coupling element", 380, PUMPS, float("inf"), 5, capture_rate=0.5),
    WearPart("K32", "Sea water pump", 880, PUMPS, 2.2, 6, capture_rate=0.8),
    WearPart("K32", "Turbocharger bearing", 340, BEARINGS, 3.0, 5, 2, 0.6, has_workshop_records=True),
    WearPart("K32", "Camshaft segment", 760, FORGINGS, 2.5, 9, per_engine=2, method="schedule"),
)


def add_installed_base(parts: PartsList) -> dict[str, pd.DataFrame]:
    """The evidence on scrap differs: a table for K17, counts by age for K21, totals and a table's tail for K32."""
    rng = parts.rng
    service = {engine: _service_spans(rng, engine) for engine in ENGINES}
    fitment, lifetimes = [], []
    for wear_part in WEAR_PARTS:
        part_id = _add_part(parts, wear_part)
        failures = _failure_times(rng, wear_part, *service[wear_part.engine])
        days = ((failures - DAY_ZERO.year) * TODAY / (NOW - DAY_ZERO.year))[failures >= DAY_ZERO.year].astype(int)
        parts.sell(part_id, next_working_day(days[rng.random(len(days)) < wear_part.capture_rate]), 1)
        fitment.append(_fitment_row(part_id, wear_part))
        if wear_part.has_workshop_records:
            lifetimes.append(_workshop_records(rng, part_id, wear_part, *service[wear_part.engine]))
    order_book = pd.DataFrame({"model": "K32", "year": [2026, 2027, 2028], "shipped": [270, 270, 250]})
    return {
        "fitment": pd.DataFrame(fitment),
        "fleet": pd.concat([*(_yearly_totals(engine, *spans) for engine, spans in service.items()), order_book]),
        "fleet_ages": _counts_by_age("K21", *service["K21"]),
        "scrap": pd.concat([_scrap_table("K17"), _scrap_table("K32").query("age_years > 8")]),
        "lifetimes": pd.concat(lifetimes),
    }


def _add_part(parts: PartsList, wear_part: WearPart) -> str:
    part_id = parts.add(wear_part.engine, wear_part.description, wear_part.cost, wear_part.supplier)
    row = parts.rows[part_id]
    row["method"] = wear_part.method
    if wear_part.last_order_date:
        row["last_order_date"], row["support_end_date"] = wear_part.last_order_date, "2029-12-31"
        row["lost_sale_cost"] = round(4 * row["unit_cost"])
    return part_id


def _service_spans(rng: np.random.Generator, engine: str) -> tuple[Years, Years]:
    first_year, shipments, shape, scale_years = ENGINES[engine]
    shipped = np.repeat(first_year + np.arange(len(shipments)), shipments) + rng.random(sum(shipments))
    return shipped, shipped + scale_years * rng.weibull(shape, len(shipped))


def _failure_times(rng: np.random.Generator, wear_part: WearPart, shipped: Years, scrapped: Years) -> Years:
    clock, end = np.repeat(shipped, wear_part.per_engine), np.repeat(scrapped, wear_part.per_engine).clip(max=NOW)
    failures = []
    while len(clock):
        clock = clock + wear_part.lives(rng, len(clock))
        clock, end = clock[clock < end], end[clock < end]
        failures.append(clock)
    return np.sort(np.concatenate(failures))


def _fitment_row(part_id: str, wear_part: WearPart) -> dict[str, Any]:
    mode = {1.0: "accident", float("inf"): "interval"}.get(wear_part.shape, "wear")
    life_column = "replacement_interval_years" if mode == "interval" else "mean_life_years"
    return {
        "model": wear_part.engine,
        "part_id": part_id,
        "quantity_per_unit": wear_part.per_engine,
        "capture_rate": wear_part.capture_rate,
        "failure_mode": mode,
        life_column: wear_part.mean_life_years if wear_part.life_is_stated else None,
    }


def _workshop_records(
    rng: np.random.Generator, part_id: str, wear_part: WearPart, shipped: Years, scrapped: Years
) -> pd.DataFrame:
    """The life of the part first fitted to each of 120 engines, censored where it still works."""
    watched_years = rng.choice(scrapped.clip(max=NOW) - shipped, 120, replace=False)
    lives = wear_part.lives(rng, len(watched_years))
    records = pd.DataFrame(
        {
            "part_id": part_id,
            "age": np.minimum(lives, watched_years).round(1).clip(min=0.1),
            "failed": (lives < watched_years).astype(int),
        }
    )
    return records.value_counts().sort_index().reset_index().assign(age_unit="years")


def _yearly_totals(engine: str, shipped: Years, scrapped: Years) -> pd.DataFrame:
    first_year, shipments, _, _ = ENGINES[engine]
    years = np.arange(first_year, NOW)
    registered = [np.sum((shipped < year + 1) & (scrapped >= year + 1)) for year in years]
    return pd.DataFrame({"model": engine, "year": years, "shipped": shipments, "registered": registered})


def _counts_by_age(engine: str, shipped: Years, scrapped: Years) -> pd.DataFrame:
    ages = NOW - shipped[scrapped >= NOW].astype(int)
    counts = np.bincount(ages, minlength=NOW - ENGINES[engine][0] + 1)[1:]
    return pd.DataFrame(
        {"model": engine, "year": NOW - 1, "age_years": 1 + np.arange(len(counts)), "registered": counts}
    )


def _scrap_table(engine: str) -> pd.DataFrame:
    _, _, shape, scale_years = ENGINES[engine]
    ages = np.arange(1, 31)
    # Engines ship all through the year, so they are half a year old at the end of their first.
    scrapped = 1 - np.exp(-(((ages - 0.5) / scale_years) ** shape))
    shares = np.diff(scrapped.round(4), prepend=0).round(4)
    return pd.DataFrame({"model": engine, "age_years": ages, "scrap_share": shares})
