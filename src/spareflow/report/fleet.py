"""The installed base: scrap, part lives, demand to the end of support and last-time buys."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.published_run import PublishedRun
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.core.wording import counted, money_in, number, sentence
from spareflow.exports.listings import last_time_buys, listing
from spareflow.report.charts import Axis, Bar, Bars, Chart, Colour, Curves, Series, series
from spareflow.report.sections import Grid, Section, View, part_label, rows_of, view_of_each

BASES: dict[str, tuple[str, Colour]] = {
    "demand": ("Fit to demand", "main"),
    "mean_life": ("Known mean life", "rival"),
    "lifetimes": ("Observed lives", "third"),
    "age_curve": ("Age curve", "third"),
    "history": ("Recent demand", "fourth"),
}
TRUSTED = ("ok", "shape_uncertain")


def installed_base(run: PublishedRun) -> Section | None:
    scrap, fits = run.tables["scrap_fits"], run.tables["life_fits"]
    buys = last_time_buys(run)
    if scrap.empty and fits.empty and buys.rows.empty:
        return None
    due = rows_of(buys.rows, stage="due")
    part_ids = [*due["part_id"], *buys.rows["part_id"], *fits["part_id"]]
    fit_columns = ("part_id", "basis", "shape", "scale", "mean_life", "unit", "status", "note")
    buy_columns = ("part_id", "stage", "last_order_date", "remaining_demand", "low", "high", "quantity", "value")
    evidence = ("tested_buy", "tested_use")
    return Section(
        "fleet",
        "Installed base",
        [_fits_in_words(fits), _buys_in_words(run, due), _scrap_in_words(scrap)],
        [
            view_of_each("part", part_ids, partial(_part_view, run)),
            view_of_each("model", scrap["model"], partial(_scrap_view, run)),
        ],
        [
            Grid("Last-time buys", buys.only(*buy_columns, *evidence, "reason")),
            Grid("Part lives", listing(run, "life_fits").only(*fit_columns)),
        ],
    )


def _fits_in_words(fits: pd.DataFrame) -> str:
    if fits.empty:
        return ""
    trusted = fits.loc[fits["status"].isin(TRUSTED), "part_id"].nunique()
    return f"The evidence supports a life curve for {trusted:,} of {counted(fits['part_id'].nunique(), 'part')}."


def _buys_in_words(run: PublishedRun, due: pd.DataFrame) -> str:
    if due.empty:
        return ""
    return (
        f"A last-time buy is due for {counted(len(due), 'part')}, costing {money_in(run.currency, due['value'].sum())}."
    )


def _scrap_in_words(scrap: pd.DataFrame) -> str:
    if scrap.empty:
        return ""
    lives = dict.fromkeys(number(life) for life in scrap["mean_life_years"].agg(["min", "max"]))
    return f"Machines last {' to '.join(lives)} years on average, and demand for their parts ends as they are scrapped."


def _part_view(run: PublishedRun, part_id: str) -> View:
    fits, buys = (rows_of(run.tables[name], part_id=part_id) for name in ("life_fits", "last_time_buy"))
    notes = rows_of(buys, chosen=True)["reason"] if len(buys) else fits["note"]
    charts: list[Chart] = [*_charts_over_time(run, part_id, buys), *_failure_charts(fits), _range_chart(buys)]
    return View(part_label(run, part_id), charts, " ".join(map(sentence, notes)))


def _charts_over_time(run: PublishedRun, part_id: str, buys: pd.DataFrame) -> list[Curves]:
    """Quarters, years and partial years share one axis as yearly rates, each at the middle of its period."""
    past = rows_of(run.tables["fitted_demand"], part_id=part_id)
    past = _yearly_rates(past, past["period_start"], past["period_end"], ["actual", "fitted"])
    future = rows_of(run.tables["fleet_forecast"], part_id=part_id)
    new_year = pd.Series((future["year"].to_numpy() - 1970).astype("datetime64[Y]").astype("M8[us]"), future.index)
    end = new_year + pd.DateOffset(years=1)
    if len(buys):
        end = end.clip(upper=buys["support_end"].max() + pd.Timedelta(days=1))
    future = future.assign(end=end, units=future["demand"])
    future = _yearly_rates(future, new_year.clip(lower=pd.Timestamp(run.as_of)), end, ["demand"])
    fitted = pd.concat([past, future.rename(columns={"demand": "fitted"})])[["basis", "middle", "fitted"]]
    lines = [
        series(name, "line", colour, both, "middle", "fitted")
        for basis, (name, colour) in BASES.items()
        if len(both := rows_of(fitted, basis=basis))
    ]
    actual = series("Actual", "dots", "plain", past.drop_duplicates("period_start"), "middle", "actual")
    axes = Axis("Around", scale="month"), Axis("Demand", "units a year")
    chosen, bands, stock = rows_of(future, chosen=True), [], []
    for buy in rows_of(buys, chosen=True).query("remaining_demand > 0").itertuples():
        low, high = buy.low / buy.remaining_demand, buy.high / buy.remaining_demand
        ranges = chosen.assign(low=chosen["demand"] * low, high=chosen["demand"] * high)
        bands = [series("90% range of the total", "band", BASES[buy.basis][1], ranges, "middle", "low", "high")]
        stock = [_stock_chart(run, buy, chosen)]
    machines = pd.concat([past, future])[["middle", "installed"]].drop_duplicates("middle")
    in_use = [series("In use", "line", "plain", machines, "middle", "installed")]
    return [
        Curves("Actual, fitted and forecast demand", *axes, [*bands, *lines, actual]),
        Curves("Its fleet", axes[0], Axis("On machines whose repairs come to you", "units"), in_use),
        *stock,
    ]


def _stock_chart(run: PublishedRun, buy: Any, years: pd.DataFrame) -> Curves:
    """Before any repairs come back."""
    days = pd.concat([pd.Series([pd.Timestamp(run.as_of)]), years["end"]], ignore_index=True)
    used = pd.Series(np.append(0, years["units"].cumsum()) / buy.remaining_demand)
    totals = {"left": buy.remaining_demand, "least": buy.high, "most": buy.low}
    left = {name: (buy.position + buy.quantity - used * total).clip(lower=0) for name, total in totals.items()}
    rows = pd.DataFrame({"day": days, **left})
    lines = [
        series("90% range", "band", "main", rows, "day", "least", "most"),
        series("Expected", "line", "main", rows, "day", "left"),
    ]
    return Curves("Stock running down after the last buy", Axis("On", scale="month"), Axis("Stock", "units"), lines)


def _yearly_rates(rows: pd.DataFrame, start: pd.Series, end: pd.Series, columns: list[str]) -> pd.DataFrame:
    years = (end - start).dt.days / DAYS_PER_YEAR
    rates = {name: rows[name] / years for name in columns}
    return rows.assign(middle=start + (end - start) / 2, **rates)[years > 0]


def _failure_charts(fits: pd.DataFrame) -> list[Curves]:
    """One chart for each unit of age: lives in kilometres cannot share an axis with lives in years."""
    charts = []
    for unit, same_unit in fits.dropna(subset="scale").groupby("unit"):
        ages = np.linspace(0, 2 * same_unit["scale"].max(), 61)
        lines = []
        for fit in same_unit.itertuples():
            name, colour = BASES[fit.basis]
            name += "" if fit.status in TRUSTED else " (not trusted)"
            if pd.isna(fit.shape):
                lines.append(Series(name, "line", colour, [0, fit.scale, fit.scale, ages[-1]], [0, 0, 1, 1]))
            else:
                failed = -np.expm1(-((ages / fit.scale) ** fit.shape))
                lines.append(Series(name, "line", colour, ages.round(4).tolist(), failed.round(4).tolist()))
        age = Axis("Age of the part", "" if unit == "unstated" else unit)
        charts.append(Curves("Failure curve", age, Axis("Failed by this age", "share"), lines))
    return charts


def _range_chart(buys: pd.DataFrame) -> Bars:
    rows = list(buys.itertuples())
    bars = [
        Bar(name + (", chosen" if buy.chosen else ""), buy.remaining_demand, colour, buy.low, buy.high)
        for basis, (name, colour) in BASES.items()
        for buy in rows
        if buy.basis == basis
    ]
    for buy in (buy for buy in rows if buy.chosen):
        bars.append(Bar("In stock and on order", max(buy.position, 0), "plain"))
        bars.append(Bar("To buy now" if buy.stage in ("due", "closed") else "A last buy today would be", buy.quantity))
    return Bars("Demand to the end of support, with its 90% range", "units", bars)


def _scrap_view(run: PublishedRun, model: str) -> View:
    fit, curve = (
        rows_of(run.tables["scrap_fits"], model=model).iloc[0],
        rows_of(run.tables["scrap_curves"], model=model),
    )
    curve = curve[(curve["survival"] >= 0.002) | curve["observed"].notna()]
    lines = [
        series("Used in forecasts", "line", "main", curve, "age_years", "survival"),
        series("Weibull fit", "dashes", "rival", curve, "age_years", "weibull"),
        series("Evidence", "dots", "plain", curve, "age_years", "observed"),
    ]
    chart = Curves("Scrap curve", Axis("Age of the machine", "years", "whole"), Axis("Still in use", "share"), lines)
    return View(model, [chart], f"The mean life is {number(fit['mean_life_years'])} years. {sentence(fit['note'])}")
