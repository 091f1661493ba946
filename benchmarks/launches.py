"""New parts' first three months, forecast from the earlier new parts: launches.py FOLDER DATE...

FOLDER has `parts.csv` and `orders.parquet`. The parts scored are those first sold after the date. The rivals are no
demand, and the mean of all earlier new parts: as a certain figure, and with the same doubt as Spareflow's.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import gamma

from spareflow.demand.launches import FIRST_DAYS, Peers
from spareflow.demand.sales import Sales

LEVELS = np.array([0.5, 0.8, 0.9, 0.95])


def main(folder, *cuts):
    parts = pd.read_csv(Path(folder) / "parts.csv", dtype={"part_id": str})
    lines = pd.read_parquet(Path(folder) / "orders.parquet").sort_values("order_date", kind="stable")
    lines = lines.assign(order_number=np.arange(len(lines)), period_days=0).query("quantity > 0")
    first, start = lines.groupby("part_id")["order_date"].transform("min"), lines["order_date"].min()
    early = lines[(lines["order_date"] - first).dt.days < FIRST_DAYS].groupby("part_id")
    parts = parts.join(early.agg(first=("order_date", "min"), units=("quantity", "sum")), on="part_id")
    whole = parts["first"] <= lines["order_date"].max() - pd.Timedelta(days=FIRST_DAYS)
    for cut in map(pd.Timestamp, cuts):
        peers = Peers.of(Sales.from_history(parts, lines[lines["order_date"] < cut], start.date(), cut.date()))
        is_scored = (whole & (parts["first"] >= cut)).to_numpy()
        is_earlier = parts["first"].between(start + pd.Timedelta(days=90), cut - pd.Timedelta(days=FIRST_DAYS))
        real, mean = parts["units"].to_numpy()[is_scored, None], parts["units"][is_earlier].mean()
        spread = gamma.ppf(LEVELS, 1 / peers.variance, scale=peers.variance)
        ours = peers.yearly_demand[is_scored, None] * FIRST_DAYS / 365 * spread
        forecasts = {"Spareflow": ours, "none": 0, "the mean": mean, "the mean with doubt": mean * spread}
        gaps = {name: real - quantiles for name, quantiles in forecasts.items()}
        losses = (f"{name} {np.maximum(LEVELS * gap, (LEVELS - 1) * gap).mean():.0f}" for name, gap in gaps.items())
        print(f"{cut:%Y-%m-%d}, {is_scored.sum()} new parts. Quantile loss: {', '.join(losses)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
