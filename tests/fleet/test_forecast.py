"""Fits and forecasts against fleets simulated machine by machine."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from fleet_simulation import NOW, Machines, last_buy_parts, monthly_demand, random_world
from spareflow.errors import InputError
from spareflow.fleet import fit_scrap, forecast_fleet_demand
from spareflow.fleet.forecast import forecast_parts
from spareflow.settings.fleet import FleetSettings

pytestmark = pytest.mark.long

YOUNG, OLD = "young", "old"
# Shape, mean life in years, and what fitment says about the part on each of its models.
PARTS = {
    "filter": (3.0, 0.3, {YOUNG: {}}),
    "pad": (2.0, 1.5, {YOUNG: {"quantity_per_unit": 4}}),
    "pump": (2.5, 6.0, {YOUNG: {"mean_life_years": 6.0}}),
    "copied": (2.5, 4.0, {YOUNG: {"capture_rate": 0.4}}),
    "shared": (3.5, 5.0, {YOUNG: {"quantity_per_unit": 2}, OLD: {"capture_rate": 0.5}}),
    "mirror": (1.0, 20.0, {OLD: {"failure_mode": "accident"}}),
    "belt": (np.inf, 3.0, {YOUNG: {"replacement_interval_years": 3.0}}),
}


@pytest.fixture(scope="module")
def world():
    rng = np.random.default_rng(0)
    fleets = {
        YOUNG: Machines.ship(rng, YOUNG, 2017, [2_000, 5_000, 3_000, 4_000, 1_000], 3.0, 14.0),
        OLD: Machines.ship(rng, OLD, 2008, [3_000] * 6, 2.5, 15.0),
    }
    sales = {
        part_id: np.concatenate(
            [
                fleets[model].sales(rng, shape, life, row.get("quantity_per_unit", 1), row.get("capture_rate", 1))
                for model, row in rows.items()
            ]
        )
        for part_id, (shape, life, rows) in PARTS.items()
    }
    fitment = [
        {"model": model, "part_id": part_id, **row} for part_id in PARTS for model, row in PARTS[part_id][2].items()
    ]
    tables = {name: pd.concat(fleet.tables("table")[name] for fleet in fleets.values()) for name in ("fleet", "scrap")}
    demand = pd.concat(monthly_demand(part_id, times, 2008) for part_id, times in sales.items())
    return {**tables, "fitment": pd.DataFrame(fitment), "parts": last_buy_parts(list(PARTS)), "demand": demand}, sales


@pytest.fixture(scope="module")
def result(plan, world):
    return plan(world[0])


def chosen(result):
    return result["last_time_buy"].query("chosen").set_index("part_id")


def only(tables, part_id, **replaced):
    kept = {name: tables[name][tables[name]["part_id"] == part_id] for name in ("parts", "fitment", "demand")}
    return {**tables, **kept, **replaced}


@pytest.mark.parametrize("part_id", PARTS)
def test_known_parameters_and_remaining_demand_are_recovered(result, world, part_id):
    shape, life, _ = PARTS[part_id]
    fit = result["life_fits"].query("basis == 'demand'").set_index("part_id").loc[part_id]
    assert fit["status"] == "ok"
    assert fit["mean_life"] == pytest.approx(life, 0.03)
    assert np.isnan(fit["shape"]) if np.isinf(shape) else fit["shape"] == pytest.approx(shape, 0.15)
    assert chosen(result).loc[part_id, "remaining_demand"] == pytest.approx(np.sum(world[1][part_id] >= NOW), 0.05)


def test_the_90_percent_range_holds_the_truth_85_to_95_percent_of_the_time(plan):
    """benchmarks/fleet_ranges.py does the same on more fleets, for each kind of evidence."""
    tables, truth = random_world(0, models=90, parts_per_model=3, history_years=8)
    buys = truth.join(chosen(plan(tables)), on="part_id")
    assert 0.85 <= buys["true_remaining"].between(buys["low"], buys["high"]).mean() <= 0.95


@pytest.mark.parametrize("kind", ["orders", "months", "years", "fiscal years"])
def test_history_that_starts_late_and_stops_in_mid_year(plan, world, kind):
    tables, sales = world
    first = 2020.25 if kind == "fiscal years" else 2020
    months = monthly_demand("pad", sales["pad"], first, 2025.5)
    history = {"demand": months}
    if kind == "orders":
        history = {"demand": months[:0], "orders": months.rename(columns={"period": "order_date"})}
        history["orders"].loc[len(months)] = ["pad", pd.Timestamp("2025-06-30"), 1]
    elif kind != "months":
        years = months.groupby(months.index // 12).agg({"part_id": "first", "period": "first", "quantity": "sum"})
        # The last total is for the year to date, and says so: that of an unfinished year would be left out.
        ends = (years["period"] + pd.DateOffset(years=1)).clip(upper=pd.Timestamp("2025-07-01"))
        days = (ends - years["period"]).dt.days
        history = {"demand": years.assign(period_days=days)}
    result = plan(only(tables, "pad", **history), as_of="2025-07-01")
    assert result["life_fits"]["mean_life"].item() == pytest.approx(1.5, 0.02)
    assert result["fitted_demand"]["actual"].sum() == pytest.approx(months["quantity"].sum(), abs=1)
    rest_of_year = np.sum((sales["pad"] >= 2025.5) & (sales["pad"] < 2026))
    assert result["fleet_forecast"].set_index("year").loc[2025, "demand"] == pytest.approx(rest_of_year, 0.03)


def test_the_forecast_stops_with_support_and_months_add_up_to_years(plan, world):
    tables, sales = world
    result = plan(only(tables, "pad", parts=last_buy_parts(["pad"], support_end_date=pd.Timestamp("2029-06-30"))))
    forecast = result["fleet_forecast"]
    assert forecast["year"].tolist() == [2026, 2027, 2028, 2029]
    supported = np.sum((sales["pad"] >= NOW) & (sales["pad"] < 2029.5))
    assert chosen(result)["remaining_demand"].item() == pytest.approx(supported, 0.02)
    assert chosen(result)["remaining_demand"].item() == pytest.approx(forecast["demand"].sum())
    assert result["fleet_demand"]["demand"][:36].sum() == pytest.approx(forecast["demand"][:3].sum())


def test_the_fleet_is_followed_only_where_it_backtests_better(plan, world, result):
    assert result["fleet_backtests"].set_index("part_id").loc[["pad", "mirror"], "follows_fleet"].all()
    level = monthly_demand("mirror", np.arange(2021, NOW, 1 / 1200) + 1e-5, 2021)
    result = plan(only(world[0], "mirror", demand=level))
    assert result["fleet_backtests"]["history_error"].item() == 0
    assert result["fleet_demand"]["follows_fleet"].tolist() == [False] * 60


def test_a_known_life_or_observed_lives_forecast_without_any_history(plan, world):
    tables, sales = world
    ages = 12 * 6 / 0.8873 * np.random.default_rng(2).weibull(2.5, 2_000)
    lifetimes = pd.DataFrame({"part_id": "pump", "age": ages, "failed": True, "age_unit": "months"})
    result = plan(only(tables, "pump", demand=tables["demand"][:0], lifetimes=lifetimes))
    buys, truth = result["last_time_buy"].set_index("basis"), np.sum(sales["pump"] >= NOW)
    assert buys["chosen"].to_dict() == {"lifetimes": True, "mean_life": False}
    assert buys["remaining_demand"].tolist() == pytest.approx([truth] * 2, 0.04)
    assert result["life_fits"]["status"].tolist() == ["too_few_periods", "ok", "shape_uncertain"]


def test_lives_that_differ_by_model(plan, world):
    tables, _ = world
    fitment = pd.DataFrame(
        {"model": [YOUNG, OLD] * 2, "part_id": ["both", "both", "a", "b"], "mean_life_years": [2, 8] * 2}
    )
    fitment["failure_mode"] = "accident"
    parts = last_buy_parts(["a", "b", "both"])
    remaining = chosen(plan({**tables, "fitment": fitment, "parts": parts, "demand": tables["demand"][:0]}))[
        "remaining_demand"
    ]
    assert remaining["both"] == pytest.approx(remaining["a"] + remaining["b"])


def test_a_known_life_that_the_demand_contradicts_is_not_used(plan, world):
    tables = only(world[0], "pump")
    result = plan({**tables, "fitment": tables["fitment"].assign(mean_life_years=1.0)})
    assert result["life_fits"].set_index("basis").loc["mean_life", "status"] == "poor_fit"
    assert result["last_time_buy"]["basis"].tolist() == ["demand"]
    assert "capture_rate" in result["findings"].query("kind == 'fit_not_trusted'")["message"].item()


@pytest.mark.parametrize(
    ("times", "status"),
    [
        ([], "no_failures"),
        ([2025.9], "too_few_failures"),
        ([2019.1, 2021.3, 2023.2, 2025.9], "too_few_failures"),
        (np.arange(2008, 2014, 0.01), "poor_fit"),
    ],
)
def test_demand_that_cannot_carry_a_fit_falls_back_on_history(plan, world, times, status):
    tables, sales = world
    demand = pd.concat([monthly_demand("filter", np.array(times), 2008), monthly_demand("pad", sales["pad"], 2008)])
    result = plan({**tables, "demand": demand})
    fit = result["life_fits"].set_index("part_id").loc["filter"]
    assert fit["status"] == status
    assert np.isnan(fit["shape"])
    assert chosen(result).loc["filter", "basis"] == "history"
    assert chosen(result).loc["filter", "remaining_demand"] < 5
    assert {"fit_not_trusted", "last_buy_from_history"} <= set(result["findings"].query("part_id == 'filter'")["kind"])


def test_demand_that_outlives_its_fleet_is_not_forecast_as_none(plan):
    tables = {
        "fleet": pd.DataFrame({"model": ["M"], "year": 2010, "shipped": 1_000}),
        "scrap": pd.DataFrame({"model": "M", "age_years": range(1, 11), "scrap_share": 0.1}),
        "fitment": pd.DataFrame({"model": ["M"], "part_id": "P"}),
        "parts": last_buy_parts(["P"], support_end_date=pd.Timestamp("2027-12-31")),
        "demand": monthly_demand("P", np.arange(2021, NOW, 1 / 120) + 1e-5, 2021),
    }
    assert chosen(plan(tables))["remaining_demand"].item() == pytest.approx(240)


def test_lumpy_demand_still_contradicts_a_known_life_that_is_far_out(plan, world):
    tables = only(world[0], "pump")
    lumps = monthly_demand("pump", np.repeat([2021.0, 2022.4, 2023.7, 2025.95], 400), 2021)
    result = plan(
        {**tables, "demand": lumps, "fitment": tables["fitment"].assign(mean_life_years=1e6, failure_mode="accident")}
    )
    assert result["life_fits"].set_index("basis").loc["mean_life", "status"] == "poor_fit"


def test_a_recent_fall_away_from_the_fit_is_reported_and_widens_the_range(plan, world, result):
    tables = only(world[0], "mirror")
    demand = tables["demand"]
    halved = demand.assign(quantity=demand["quantity"].mask(demand["period"] >= "2025", demand["quantity"] // 2))
    fallen = plan({**tables, "demand": halved})
    assert "demand_leaves_fit" in set(fallen["findings"]["kind"]) - set(result["findings"]["kind"])
    assert chosen(fallen)["low"].item() < 0.6 * chosen(result).loc["mirror", "remaining_demand"]


def test_records_that_start_late_for_one_part_are_not_read_as_zeros(plan, world):
    tables, sales = world
    demand = pd.concat([monthly_demand("filter", sales["filter"], 2022.6), monthly_demand("pad", sales["pad"], 2008)])
    result = plan({**tables, "demand": demand})
    assert result["life_fits"].set_index("part_id").loc["filter", "mean_life"] == pytest.approx(0.3, 0.02)
    assert result["findings"].query("kind == 'history_starts_late'")["part_id"].tolist() == ["filter"]


def test_a_successor_inherits_the_fitment(plan, world, result):
    links = pd.DataFrame({"old_part_id": ["pad"], "new_part_id": "pads", "factor": 2.0})
    replaced = plan(only(world[0], "pad", parts=last_buy_parts(["pad", "pads"]), supersessions=links))
    expected = 2 * chosen(result).loc["pad", "remaining_demand"]
    assert chosen(replaced)["remaining_demand"].to_dict() == {"pads": pytest.approx(expected, 0.01)}


@pytest.mark.parametrize(("shipped", "in_use"), [(600, 600), (1_200, 900)])
def test_this_years_shipments_are_to_date_or_planned(plan, shipped, in_use):
    """In July, 600 after last year's 1,200 are all out; of 1,200, on average 900 are in the second half."""
    tables = {
        "fleet": pd.DataFrame({"model": "M", "year": [2025, 2026], "shipped": [1_200, shipped]}),
        "scrap": pd.DataFrame({"model": "M", "age_years": range(1, 6), "scrap_share": [0, 0, 0, 0, 1]}),
        "fitment": pd.DataFrame({"model": ["M"], "part_id": "P", "failure_mode": "accident", "mean_life_years": 1}),
    }
    forecast = plan(tables, as_of="2026-07-01")["fleet_forecast"]
    assert forecast["demand"].iloc[0] == pytest.approx((1_200 + in_use) / 2, 0.001)


def test_a_part_alone_gets_exactly_the_life_fit_that_it_gets_among_others(result):
    own = ("fleet_fitment", "fleet_periods", "forecast_parts")
    for part_ids in (["filter", "belt"], ["shared"], ["mirror"], []):
        shard = {**result, **{name: result[name][result[name]["part_id"].isin(part_ids)] for name in own}}
        alone = forecast_parts(shard, date(NOW, 1, 1), FleetSettings())
        for name in ("life_fits", "fleet_forecast", "fleet_demand", "fleet_backtests"):
            among = result[name][result[name]["part_id"].isin(part_ids)].reset_index(drop=True)
            pd.testing.assert_frame_equal(alone[name][among.columns], among, check_dtype=False, check_exact=True)


def test_from_a_notebook(world, result):
    tables, _ = world
    arguments = tables["fleet"], fit_scrap(tables["fleet"], scrap=tables["scrap"]), tables["fitment"]
    forecast = forecast_fleet_demand(*arguments, result["fleet_periods"], as_of=date(NOW, 1, 1))
    pd.testing.assert_frame_equal(forecast.life_fits, result["life_fits"])
    with pytest.raises(InputError, match="rows for empty periods"):
        forecast_fleet_demand(*arguments, result["fleet_periods"].drop(index=3), as_of=date(NOW, 1, 1))
