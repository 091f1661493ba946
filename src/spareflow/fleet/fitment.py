"""Which parts sit on which fleets, with every default filled in."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.findings import Finding
from spareflow.fleet.installed_base import Exposure, Fleet
from spareflow.fleet.renewal import FAILURE_MODES, Fitments
from spareflow.tables.fleet import FLEET_FITMENT

SHORTEST_LIFE_YEARS = 0.001


def link_fitment(
    fitment: pd.DataFrame, fleet: pd.DataFrame, replaced: pd.DataFrame | None = None
) -> tuple[pd.DataFrame, list[Finding]]:
    """The table `fleet_fitment`. A replaced part's rows pass to its successor, as its demand does."""
    rows = fitment.assign(units=fitment["quantity_per_unit"].fillna(1.0) * fitment["capture_rate"].fillna(1.0))
    if replaced is not None and len(replaced):
        heirs = replaced.set_index("part_id").reindex(rows["part_id"]).set_axis(rows.index)
        rows = rows.assign(
            part_id=heirs["new_part_id"].fillna(rows["part_id"]),
            units=rows["units"] * heirs["factor"].fillna(1.0),
            inherited=heirs["new_part_id"].notna(),
        )
        rows = rows.sort_values("inherited", kind="stable").drop_duplicates(["model", "part_id"])
    machines = rows["model"].map(fleet.groupby("model")["shipped"].sum()).astype(float).fillna(0.0)
    unshipped = rows[machines == 0]
    rows = rows.assign(positions=machines * rows["units"])
    rows = rows[rows["positions"] > 0].sort_values(["part_id", "positions", "model"], ascending=[True, False, True])
    findings = list(_partly_linked(unshipped[unshipped["part_id"].isin(rows["part_id"])]))

    implied = rows["failure_mode"].mask(
        rows["failure_mode"].isna() & rows["replacement_interval_years"].notna(), "interval"
    )
    by_part = implied.groupby(rows["part_id"])
    mode = by_part.transform("first").fillna("wear")
    message = "Its fitment rows give several failure modes. The one on its largest fleet is used for all: give one."
    findings += _about(rows["part_id"][by_part.transform("nunique") > 1], message)

    life = rows["replacement_interval_years"].where(mode == "interval").fillna(rows["mean_life_years"])
    message = "Its mean life or replacement interval in fitment is 0 or next to it, and was not used. Give it in years."
    findings += _about(rows["part_id"][life < SHORTEST_LIFE_YEARS], message)
    life = life.where(life >= SHORTEST_LIFE_YEARS)
    # The harmonic mean is the one life that gives the same demand in the long run.
    sums = pd.DataFrame({"all": rows["positions"].where(life.notna()), "yearly": rows["positions"] / life})
    sums = sums.groupby(rows["part_id"]).transform("sum")
    one_life = life.groupby(rows["part_id"]).transform("nunique") == 1
    known = life.groupby(rows["part_id"]).transform("first").where(one_life, sums["all"] / sums["yearly"])
    untimed = (mode == "interval") & known.isna()
    message = "It is replaced on an interval, but fitment gives no replacement_interval_years. It is fitted as wearing."
    findings += _about(rows["part_id"][untimed], message)
    rows = rows.assign(
        failure_mode=mode.mask(untimed, "wear"), known_life_years=known, life_ratio=(life / known).fillna(1.0)
    )
    return rows[FLEET_FITMENT.column_names], findings


def _about(part_ids: pd.Series, message: str) -> list[Finding]:
    return [Finding("fleet_data", "medium", part_id, message) for part_id in part_ids.unique()]


def _partly_linked(rows: pd.DataFrame) -> Iterator[Finding]:
    for part_id, models in rows.groupby("part_id")["model"]:
        message = (
            f"It is also on {', '.join(sorted(models))}, with no shipments in fleet, so all of its demand is put down "
            "to its other models. Add the shipments."
        )
        yield Finding("fleet_data", "medium", str(part_id), message)


@dataclass(frozen=True)
class FittedParts:
    """Some parts and the fleets that they sit on, as arrays."""

    part_ids: pd.Index
    mode: Integers
    fleets: Sequence[Fleet]
    fitments: Fitments
    steps_per_year: int

    @classmethod
    def of(cls, fleet_fitment: pd.DataFrame, fleets: Mapping[str, Fleet], steps_per_year: int) -> "FittedParts":
        rows = fleet_fitment.sort_values(["part_id", "life_ratio", "model"])
        part, part_ids = pd.factorize(rows["part_id"])
        model, models = pd.factorize(rows["model"])
        starts = np.searchsorted(part, np.arange(len(part_ids) + 1))
        units, life_ratio, known = (
            np.array(rows[name], dtype=np.float64) for name in ("units", "life_ratio", "known_life_years")
        )
        mode = pd.Index(FAILURE_MODES).get_indexer(rows["failure_mode"])[starts[:-1]]
        fitments = Fitments(starts, model, units, life_ratio, known[starts[:-1]])
        return cls(part_ids, mode, [fleets[name] for name in models], fitments, steps_per_year)

    def exposure(self, edges: Floats, *, lasting_longer: bool = False) -> Exposure:
        fleets = [fleet.lasting_longer() for fleet in self.fleets] if lasting_longer else self.fleets
        return Exposure.of(fleets, self.fitments, edges, self.steps_per_year)

    @property
    def first_shipment(self) -> Floats:
        starts = np.array([fleet.start for fleet in self.fleets])
        return np.asarray(np.minimum.reduceat(starts[self.fitments.model], self.fitments.starts[:-1]))

    @property
    def has_assumed_life(self) -> Flags:
        """Whether nothing shows when the machines of one of the part's models wear out."""
        is_assumed = np.array([fleet.is_life_assumed for fleet in self.fleets])
        return np.asarray(np.logical_or.reduceat(is_assumed[self.fitments.model], self.fitments.starts[:-1]))

    def chance_in_scrapping(self, start: float, stops: Floats) -> Floats:
        """The relative variance of the years that each part's machines run from `start` to its stop."""
        part = np.repeat(np.arange(len(stops)), np.diff(self.fitments.starts))
        mean, variance = np.zeros((2, len(part)))
        for model, fleet in enumerate(self.fleets):
            rows = self.fitments.model == model
            mean[rows], variance[rows] = fleet.machine_years(start, stops[part[rows]])
        units = self.fitments.units
        return np.bincount(part, units**2 * variance) / np.maximum(np.bincount(part, units * mean) ** 2, 1e-12)
