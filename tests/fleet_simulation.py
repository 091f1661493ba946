"""Synthetic fleets, simulated machine by machine in continuous time: the truth that fleet forecasts are held to."""

from dataclasses import dataclass
from math import gamma

import numpy as np
import pandas as pd

NOW = 2026


@dataclass(frozen=True)
class Machines:
    model: str
    shipped: np.ndarray
    scrapped: np.ndarray
    shape: float
    scale_years: float

    @classmethod
    def ship(cls, rng, model, first_year, shipments, shape, scale_years):
        shipped = np.repeat(first_year + np.arange(len(shipments)), shipments) + rng.random(sum(shipments))
        return cls(model, shipped, shipped + scale_years * rng.weibull(shape, len(shipped)), shape, scale_years)

    def tables(self, evidence):
        """`fleet`, with one kind of scrap evidence: `table`, `cohorts` or `totals`."""
        cohort = self.shipped.astype(int)
        years = np.arange(cohort.min(), NOW)
        fleet = pd.DataFrame({"model": self.model, "year": years, "shipped": [np.sum(cohort == y) for y in years]})
        if evidence == "totals":
            in_use = [np.sum((cohort <= year) & (self.scrapped >= year + 1)) for year in years]
            return {"fleet": fleet.assign(registered=in_use)}
        if evidence == "cohorts":
            counts = [
                (self.model, year, year - first + 1, np.sum(self.scrapped[cohort == first] >= year + 1))
                for first in np.unique(cohort)
                for year in range(first, NOW)
            ]
            columns = ["model", "year", "age_years", "registered"]
            return {"fleet": fleet, "fleet_ages": pd.DataFrame(counts, columns=columns)}
        ages = np.arange(1, 41)
        gone = 1 - np.exp(-(((ages[:, None] - np.linspace(0.05, 0.95, 10)) / self.scale_years) ** self.shape)).mean(1)
        table = pd.DataFrame({"model": self.model, "age_years": ages, "scrap_share": np.diff(gone, prepend=0)})
        return {"fleet": fleet, "scrap": table}

    def sales(self, rng, shape, mean_life_years, per_machine=1, capture_rate=1.0):
        """When each replacement is bought. A shape of infinity is a fixed interval."""
        clock, end = np.repeat(self.shipped, per_machine), np.repeat(self.scrapped, per_machine)
        scale_years, failures = mean_life_years / gamma(1 + 1 / shape), []
        while len(clock):
            clock = clock + scale_years * rng.exponential(size=len(clock)) ** (1 / shape)
            clock, end = clock[clock < end], end[clock < end]
            failures.append(clock)
        times = np.concatenate(failures)
        return times[rng.random(len(times)) < capture_rate]


def monthly_demand(part_id, times, first_year, stop=NOW):
    months = np.floor((times[(times >= first_year) & (times < stop)] - 1970) * 12).astype(int)
    months, units = np.unique(months, return_counts=True)
    return pd.DataFrame({"part_id": part_id, "period": months.astype("datetime64[M]"), "quantity": units})


def last_buy_parts(part_ids, **columns):
    defaults = {"unit_cost": 10.0, "lead_time_days": 30.0, "last_order_date": pd.Timestamp(NOW, 1, 31)}
    return pd.DataFrame({"part_id": part_ids, **defaults, **columns})


def random_world(
    seed, models, parts_per_model, history_years=30, evidence=("table", "cohorts", "totals"), known_share=0.3
):
    """Input tables and each part's truth. Lives run from 3 months to 12 years; fleets are 8 to 20 years old."""
    rng = np.random.default_rng(seed)
    pieces, truths = {name: [] for name in ("fleet", "fleet_ages", "scrap", "demand")}, []
    for number in range(models):
        age = rng.integers(8, 21)
        shipments = (rng.uniform(0.5, 1.5, rng.integers(4, 9)) * np.exp(rng.uniform(4.5, 6.5))).astype(int)
        machines = Machines.ship(rng, f"M{number}", NOW - age, shipments, rng.uniform(2, 4), rng.uniform(13, 19))
        kind = evidence[number % len(evidence)]
        for name, frame in machines.tables(kind).items():
            pieces[name].append(frame)
        for part in range(parts_per_model):
            truth = {
                "model": machines.model,
                "part_id": f"M{number}-{part}",
                "evidence": kind,
                "fleet_age": age,
                "true_shape": rng.uniform(1.2, 4.5),
                "true_life": np.exp(rng.uniform(np.log(0.25), np.log(12))),
                "quantity_per_unit": rng.choice([1, 1, 2]),
                "capture_rate": rng.choice([1.0, 1.0, 0.6]),
            }
            times = machines.sales(rng, *list(truth.values())[-4:])
            pieces["demand"].append(monthly_demand(truth["part_id"], times, NOW - history_years))
            known_life = truth["true_life"] if rng.random() < known_share else np.nan
            truths.append({**truth, "mean_life_years": known_life, "true_remaining": np.sum(times >= NOW)})
    truth = pd.DataFrame(truths)
    tables = {name: pd.concat(frames, ignore_index=True) for name, frames in pieces.items() if frames}
    tables["fitment"] = truth[["model", "part_id", "quantity_per_unit", "capture_rate", "mean_life_years"]]
    return {**tables, "parts": last_buy_parts(truth["part_id"])}, truth
