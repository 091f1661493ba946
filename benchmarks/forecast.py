"""Forecast error and quantile loss beside statsforecast's SBA, TSB, ADIDA and IMAPA, on two public sets of spares.

    python benchmarks/forecast.py car-parts-monthly.csv raf-spares.xls PEER_PYTHON

The files are `carparts` of the R package expsmooth, and the RAF data at github.com/danieldehaan96/spdf. statsforecast
needs an older pandas, so PEER_PYTHON is the interpreter of an environment of its own.
"""

import argparse
import io
import subprocess
import time

import numpy as np
import pandas as pd
from scipy.stats import poisson

from spareflow.demand import fit_demand
from spareflow.demand.forecast import monthly_quantiles

TEST_MONTHS = 12
RAF_MONTHS = 60
"""The later months are kept for `holdout.py`."""
LEVELS = np.array([0.5, 0.8, 0.9, 0.95, 0.99])

# TSB has no way to choose its smoothing, so it is given three tries.
PEER = """
import io, sys
import numpy as np
from statsforecast.models import ADIDA, IMAPA, TSB, CrostonSBA
series = np.load(io.BytesIO(sys.stdin.buffer.read()))
models = {"SBA": CrostonSBA(), "ADIDA": ADIDA(), "IMAPA": IMAPA()} | {f"TSB {a}": TSB(a, a) for a in (0.05, 0.1, 0.2)}
out = io.BytesIO()
np.savez(out, **{name: [model.forecast(y, h=1)["mean"][0] for y in series] for name, model in models.items()})
sys.stdout.buffer.write(out.getvalue())
"""


def car_parts(path):
    """The parts without gaps. They have no prices or lead times."""
    units = pd.read_csv(path, index_col=0).dropna(axis=1).to_numpy().T
    return units, np.ones(len(units)), np.full(len(units), 30.0)


def raf_spares(path):
    sheet = pd.read_excel(path, engine="calamine")
    lead_months, price = sheet.iloc[:, 2].to_numpy(float), sheet.iloc[:, 3].to_numpy(float)
    return sheet.iloc[:, 4 : 4 + RAF_MONTHS].to_numpy(float), price, 30 * lead_months


def spareflow_forecast(past, unit_cost, lead_time_days):
    months = pd.date_range("2000-01-01", periods=past.shape[1] + 1, freq="MS")
    part_ids = pd.Series(np.arange(len(past))).astype(str)
    parts = pd.DataFrame({"part_id": part_ids, "unit_cost": unit_cost, "lead_time_days": lead_time_days})
    month, part = np.nonzero(past.T)
    history = pd.DataFrame(
        {
            "order_number": np.arange(len(part)),
            "order_date": months[month],
            "part_id": part_ids.to_numpy()[part],
            "quantity": past[part, month].astype(int),
            "period_days": months.days_in_month[month],
        }
    )
    demand = fit_demand(parts, history, months[0].date(), months[-1].date())
    # The peers are flat, so a part with a season or a trend is scored on its year's mean.
    return demand.column("yearly_demand") / 12, monthly_quantiles(demand, LEVELS)


def peer_forecasts(past, python):
    sent = io.BytesIO()
    np.save(sent, past)
    answer = subprocess.run([python, "-c", PEER], input=sent.getvalue(), stdout=subprocess.PIPE, check=True).stdout
    means = np.load(io.BytesIO(answer))
    return {name: (mean, poisson.ppf(LEVELS, np.maximum(mean, 1e-12)[:, None])) for name, mean in means.items()}


def scores(past, later, mean, quantiles):
    """Scaled errors weigh all parts alike; the others are in units. Absolute error is taken on the year's total,
    because month by month it is least for a forecast of zero."""
    error = later - mean[:, None]
    scale = np.maximum((np.diff(past, axis=1) ** 2).mean(axis=1), 1e-9)
    shortfall = later[:, :, None] - quantiles[:, None, :]
    pinball = np.maximum(LEVELS * shortfall, (LEVELS - 1) * shortfall)
    return {
        "RMSE": np.sqrt((error**2).mean()),
        "RMSSE": np.sqrt((error**2).mean(axis=1) / scale).mean(),
        "MAE of the year": np.abs(error.sum(axis=1)).mean(),
        "quantile loss": pinball.mean(),
        "above 95%": (shortfall[:, :, 3] > 0).mean(),
    }


def compare(name, units, unit_cost, lead_time_days, python):
    sold = units[:, :-TEST_MONTHS].any(axis=1)
    past, later = units[sold, :-TEST_MONTHS], units[sold, -TEST_MONTHS:]
    start = time.process_time()
    forecasts = {"Spareflow": spareflow_forecast(past, unit_cost[sold], lead_time_days[sold])}
    seconds = time.process_time() - start
    forecasts |= peer_forecasts(past, python)
    table = pd.DataFrame({model: scores(past, later, *forecast) for model, forecast in forecasts.items()}).T
    print(
        f"{name}: {len(past):,} parts, {past.shape[1]} months known, {TEST_MONTHS} forecast; fitted in {seconds:.1f} s"
    )
    print(table.to_string(float_format="%.4f"))
    errors = table.drop(columns="above 95%")
    ratios = errors.loc["Spareflow"] / errors.drop("Spareflow").min()
    print("Over the best peer (target at most 1):", ", ".join(f"{k} {v:.3f}" for k, v in ratios.items()), end="\n\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for argument in "car_parts", "raf_spares", "peer_python":
        parser.add_argument(argument)
    arguments = parser.parse_args()
    compare("Car parts", *car_parts(arguments.car_parts), arguments.peer_python)
    compare("RAF spares", *raf_spares(arguments.raf_spares), arguments.peer_python)
