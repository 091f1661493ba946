"""How each way of forecasting predicted the company's own past: which to use, and how wide its range must be."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.items import among
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.fleet.age_curve import fit_age_curve
from spareflow.fleet.batch import Batch
from spareflow.fleet.demand_range import DemandRange
from spareflow.fleet.methods import ByLife, hindcast_by_age, hindcast_by_history, hindcast_by_last_year
from spareflow.fleet.outlook import WIDEST_SD_LOG
from spareflow.fleet.years import to_dates
from spareflow.tables.fleet import FIT_BASES, FLEET_TESTS
from spareflow.tables.frames import stack

METHODS = {"life_fit": "the life fit", "age_curve": "the age curve", "history": "recent demand"}
_FEWEST_TRAINING_PERIODS, _LEAST_TRAINING_SHARE = 3, 0.55
_CLEARLY_BETTER, _BEYOND_CHANCE = 0.8, 1.5
"""A method gives way to an error of this share of its own, if its own is so many times what chance would give."""
_FAILED_FACTOR, _FAILED_SD = 2.0, 3.0
_MOST_CASES, _AS_GOOD = 3000, 1.01
_JUDGED_AT = ((0.04, 0.8), (0.9, 0.0))
"""The quantile that sets each side, and the power of its forecast by which a part's loss is divided."""
_LEAST_SPREAD = 0.25
"""The upper side has at least so much, or half of the lower, unless the parts' own doubt is twice as much."""
_SPREADS = np.linspace(0, 1, 21)
"""The standard errors that are tried, of the logarithm of a year's demand."""


def hindcasts(batches: Sequence[Batch], lives: Mapping[Batch, ByLife], horizon_years: float) -> pd.DataFrame:
    """`fleet_tests`. The history is cut a year before its end, as long before it as the buys look ahead, and half that.

    Args:
        batches: All of them.
        lives: Of those that are on fleets.
        horizon_years: How far the buys look ahead.
    """
    found, done = [], set()
    for test, years in (("year", 1.0), ("horizon", horizon_years), ("half_horizon", horizon_years / 2)):
        cuts = {batch: _cut(batch.edges, years, is_capped=test != "year") for batch in batches}
        due = {batch: cut for batch, cut in cuts.items() if cut and (batch, cut) not in done}
        done |= set(due.items())
        known = [batch.observed.before(cuts[batch]) for batch in lives if cuts[batch]]
        curve = fit_age_curve(known) if due else None
        for batch, cut in due.items():
            own = {"life_fit": lives[batch].hindcast(cut)} if batch in lives else {}
            own |= {"age_curve": hindcast_by_age(batch, curve, cut)} if own and curve else {}
            own |= {"history": hindcast_by_history(batch, cut), "last_year": hindcast_by_last_year(batch, cut)}
            first, end = to_dates(batch.edges[[cut, -1]])
            labels = {"part_id": batch.part_ids, "test": test, "start": first, "end": end}
            rows = pd.DataFrame(labels).assign(actual=batch.actual[:, cut:].sum(axis=1))
            found += [
                rows.assign(method=name, forecast=one.demand, sd_log=one.sd_log, dispersion=one.dispersion).dropna()
                for name, one in own.items()
            ]
    return stack(found, FLEET_TESTS.empty())


def _cut(edges: Floats, years: float, *, is_capped: bool) -> int:
    """The edge nearest to so many years before the last; 0 if too little is known by then."""
    years = min(years, (edges[-1] - edges[0]) * (1 - _LEAST_TRAINING_SHARE)) if is_capped else years
    cut = int(np.abs(edges[:-1] - (edges[-1] - years)).argmin()) if len(edges) > 1 else 0
    return cut if cut >= _FEWEST_TRAINING_PERIODS and edges[-1] - edges[cut] > years / 2 else 0


def company_errors(tests: pd.DataFrame, methods: list[str]) -> pd.Series:
    """Of those methods, and of `chance` alone: the absolute error over the demand, where all of them had a forecast.

    A part counts by the square root of its demand.
    """
    by_method = tests.pivot(index=["part_id", "test"], columns="method", values="forecast")
    by_method = by_method.reindex(columns=methods).dropna()
    cases = (
        tests[tests["method"].isin(methods)]
        .groupby(["part_id", "test"])
        .agg({"actual": "first", "dispersion": "min"})
        .reindex(by_method.index)
    )
    weight = 1 / np.sqrt(cases["actual"] + by_method.min(axis=1) + 1)
    errors = by_method.sub(cases["actual"], axis=0).abs().assign(chance=np.sqrt(cases["actual"] * cases["dispersion"]))
    return errors.mul(weight, axis=0).sum() / (weight @ cases["actual"] or np.nan)


def choose_methods(tests: pd.DataFrame, usable: pd.DataFrame) -> pd.DataFrame:
    """By part, its `method` and the `verdict` in words. `usable` says by part and method whether there is a forecast.

    One part's errors are mostly luck, so the company's decide. The method that says more of the far future is kept
    unless a simpler one clearly beat it. A part leaves the company's choice only if that failed on it every time.
    """
    simple = company_errors(tests, ["age_curve", "history"])
    rival = "history" if simple.isna().any() or _is_beaten(simple, "age_curve", "history") else "age_curve"
    life = company_errors(tests, ["life_fit", rival])
    ranked = [rival] if _is_beaten(life, "life_fit", rival) else ["life_fit", *[rival] * bool(life.isna().any())]
    verdict = ""
    if len(errors := (simple if ranked[0] != "life_fit" and simple.notna().all() else life).drop("chance").dropna()):
        told = " and ".join(f"{METHODS[name]} by {error:.0%}" for name, error in errors.items())
        verdict = f" Tried on the past of all your parts, these were off: {told}."
    method = usable[list(dict.fromkeys([*ranked, "history"]))].idxmax(axis=1)
    own = tests.assign(failed=has_failed(tests), error=(tests["forecast"] - tests["actual"]).abs())
    own = own.groupby(["part_id", "method"], as_index=False).agg({"failed": "all", "error": "mean"})
    failed = own["part_id"][own["failed"] & (own["method"] == own["part_id"].map(method))]
    others = own[among(own["part_id"], failed) & ~own["failed"] & own["method"].isin(["age_curve", "history"])]
    others = others[(others["method"] == "history") | among(others["part_id"], usable.index[usable["age_curve"]])]
    better = others.sort_values("error").drop_duplicates("part_id")
    chosen = pd.DataFrame({"method": method, "verdict": verdict})
    chosen.loc[better["part_id"], "method"] = better["method"].to_numpy()
    chosen.loc[better["part_id"], "verdict"] = " The method that suits most of your parts failed on its own past."
    return chosen


def _is_beaten(errors: pd.Series, method: str, rival: str) -> bool:
    return bool(errors[rival] < _CLEARLY_BETTER * errors[method] and errors[method] > _BEYOND_CHANCE * errors["chance"])


def has_failed(tests: pd.DataFrame) -> pd.Series:
    """Whether a forecast was off by a factor of two, and by more than chance explains."""
    low, high = (side(tests["forecast"], tests["actual"]) for side in (np.minimum, np.maximum))
    # The square root makes the noise of a count the same at any size.
    beyond_chance = 2 * (np.sqrt(high) - np.sqrt(low)) > _FAILED_SD * np.sqrt(2 * tests["dispersion"])
    return pd.Series((high > _FAILED_FACTOR * low) & beyond_chance)


def yearly_spreads(tests: pd.DataFrame) -> dict[str, tuple[float, float]]:
    """By method: how much more doubt, below and above, would have made its ranges best by quantile loss.

    It is that of a forecast which looks a year ahead on average. A side that has seldom been passed may yet be.
    """
    found = {}
    for method, rows in tests[tests["method"] != "last_year"].groupby("method"):
        rows, best = rows.iloc[:: -(-len(rows) // _MOST_CASES)], []
        for level, power in _JUDGED_AT:
            gaps = np.array([tested_range(rows, one, one).quantile(level) for one in _SPREADS]) - rows["actual"].array
            losses = np.maximum(gaps * (1 - level), -gaps * level) @ (rows["forecast"] + 1) ** -power
            best.append(_SPREADS[np.argmax(losses <= losses.min() * _AS_GOOD)])
        least = min(max(best) / 2, _LEAST_SPREAD) * (rows["sd_log"].median() < _LEAST_SPREAD * 2)
        found[str(method)] = max(best), max(best[1], least)
    return found


def widened(sd_log: pd.Series, spread: pd.Series | float, reach_years: pd.Series) -> Floats:
    """An error that is not the model's own grows as a random walk does."""
    return np.asarray(np.minimum(np.hypot(sd_log, spread * np.sqrt(reach_years)), WIDEST_SD_LOG))


def tested_range(tests: pd.DataFrame, below: pd.Series | float, above: pd.Series | float) -> DemandRange:
    reach, forecast = (tests["end"] - tests["start"]).dt.days / DAYS_PER_YEAR / 2, tests["forecast"].to_numpy()
    sides = (widened(tests["sd_log"], spread, reach) for spread in (below, above))
    return DemandRange(forecast, next(sides), next(sides), tests["dispersion"].to_numpy(), forecast, forecast)


def with_evidence(remaining: pd.DataFrame, tests: pd.DataFrame, service_level: float) -> pd.DataFrame:
    """`remaining_demand` with ranges from the tests, and with what each method would have bought a year ago."""
    spreads = pd.DataFrame.from_dict(yearly_spreads(tests), "index", np.float64, ["below", "above"])
    remaining = remaining.assign(method=method_of(remaining["basis"]))
    for side, spread in spreads.items():
        own = remaining["method"].map(spread).fillna(0.0)
        remaining[f"sd_log_{side}"] = widened(remaining[f"sd_log_{side}"], own, remaining["reach_years"])
    year = tests[(tests["test"] == "year") & (tests["method"] != "last_year")]
    year = year.join(spreads.reindex(year["method"]).set_axis(year.index))
    evidence = year[["part_id", "method"]].assign(
        tested_from=year["start"],
        tested_forecast=year["forecast"],
        tested_buy=tested_range(year, year["below"], year["above"]).quantile(service_level),
        tested_use=year["actual"],
        test_failed=has_failed(year),
    )
    return remaining.merge(evidence, how="left", on=["part_id", "method"]).drop(columns=["method", "reach_years"])


def method_of(basis: pd.Series) -> pd.Series:
    return basis.mask(basis.isin(FIT_BASES), "life_fit")


def against_history(tests: pd.DataFrame, bases: pd.DataFrame) -> pd.DataFrame:
    """`fleet_backtests`, for parts with a `basis` on their fleet, and whether that is `chosen`."""
    years = (tests["end"] - tests["start"]).dt.days / DAYS_PER_YEAR
    tests = tests.assign(years=years, square=((tests["forecast"] - tests["actual"]) / years) ** 2)
    history = tests[tests["method"] == "last_year"][["part_id", "test", "square"]].rename(columns={"square": "rival"})
    both = tests.merge(bases.assign(method=method_of(bases["basis"]))).merge(history)
    rows = both.groupby(["part_id", "basis", "chosen"], as_index=False).agg(
        years_tested=("years", "max"), fleet_error=("square", "mean"), history_error=("rival", "mean")
    )
    rows[["fleet_error", "history_error"]] **= 0.5
    follows = rows.pop("chosen").astype(bool) & (rows["fleet_error"] < rows["history_error"])
    return rows.assign(years_tested=rows["years_tested"].round().clip(lower=1), follows_fleet=follows)
