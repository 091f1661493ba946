"""Spareflow beside the planner that a user would assemble: statsforecast, then stockpyl's (r, Q) and its simulator.

    PYTHONPATH=.venv/peers/stockpyl python benchmarks/assembled.py PEER_PYTHON

Both plan the same synthetic parts on two years of orders. Both plans are then replayed on the third year.
"""

import io
import subprocess
import sys
import tempfile
import time
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from scale import timed, write_input
from stockpyl.rq import r_q_eil_approximation
from stockpyl.sim import simulation
from stockpyl.supply_chain_network import single_stage_system

from spareflow.inventory.costs import cost_rates
from spareflow.order_lines import OrderLines
from spareflow.simulation import simulate
from spareflow.storage import open_run

PARTS, SIMULATED_PARTS, DAYS = 2_000, 20, 365
START, AS_OF = date(2023, 1, 1), date(2025, 1, 1)
FORECAST = """
import io, sys
import numpy as np
from statsforecast.models import IMAPA
series, out = np.load(io.BytesIO(sys.stdin.buffer.read())), io.BytesIO()
np.save(out, [IMAPA().forecast(y, h=1)["mean"][0] for y in series])
sys.stdout.buffer.write(out.getvalue())
"""


def assembled_plan(orders_file, parts, python):
    """Reorder points and lots, at the same costs as Spareflow's; and each part's mean demand a year."""
    orders = pd.read_csv(orders_file, parse_dates=["order_date"]).query("order_date < @AS_OF")
    monthly = orders.groupby(["part_id", orders["order_date"].dt.to_period("M")])["quantity"].sum()
    monthly, sent = monthly.unstack(fill_value=0).reindex(parts["part_id"], fill_value=0).to_numpy(float), io.BytesIO()
    np.save(sent, monthly)
    answer = subprocess.run([python, "-c", FORECAST], input=sent.getvalue(), stdout=subprocess.PIPE, check=True).stdout
    means, deviations = 12 * np.load(io.BytesIO(answer)), np.sqrt(12) * monthly.std(axis=1, ddof=1)
    holding, ordering = cost_rates(parts)
    terms = zip(
        holding, parts["shortage_cost"], ordering, means, deviations, parts["lead_time_days"] / DAYS, strict=True
    )
    found = np.array([r_q_eil_approximation(*one)[:2] if one[3] > 0 and one[4] > 0 else (np.nan, 1) for one in terms])
    # The model has no solution for a part whose shortages cost less than any stock of it.
    points, lots = np.nan_to_num(found[:, 0].round().clip(0), nan=-1), np.nan_to_num(found[:, 1].round()).clip(1)
    return points.astype(int), lots.astype(int), means


def seconds_to_simulate(parts, points, lots, means):
    """A year of every stocked part in stockpyl, scaled up from a sample."""
    stocked, started = np.flatnonzero(points >= 0), time.perf_counter()
    for part in stocked[-SIMULATED_PARTS:]:
        policy = {"policy_type": "rQ", "reorder_point": points[part], "order_quantity": lots[part]}
        supply = {"holding_cost": 1, "stockout_cost": 1, "shipment_lead_time": int(parts["lead_time_days"][part])}
        network = single_stage_system(demand_type="P", mean=means[part] / DAYS, **policy, **supply)
        simulation(network, DAYS, rand_seed=1, progress_bar=False, consistency_checks="N")
    return (time.perf_counter() - started) * len(stocked) / SIMULATED_PARTS


def report(name, seconds, parts, orders, points, lots):
    first = (AS_OF - START).days
    replay = simulate(orders, points, lots, parts["lead_time_days"], start_day=first, end_day=first + DAYS - 1)
    total = replay.yearly_cost(*cost_rates(parts), parts["shortage_cost"]).sum()
    unserved = replay.units_lost @ parts["unit_cost"]
    print(
        f"{name}: {seconds:.1f} s. Total cost {total:,.0f}, goods unserved {unserved:,.0f}, "
        f"shipped {replay.order_fill_rate:.1%} of orders and {replay.value_fill_rate(parts['unit_cost']):.1%} of value"
    )


def main(python):
    with tempfile.TemporaryDirectory() as scratch:
        write_input(source := Path(scratch, "input"), PARTS)
        (source / "stock.csv").unlink()
        seconds = timed("-m", "spareflow", "run", source, "--out", Path(scratch, "out"), "--as-of", str(AS_OF))[0]
        tables = open_run(Path(scratch, "out")).tables
        parts, lines = tables["planned_parts"], pd.read_csv(source / "orders.csv", parse_dates=["order_date"])
        orders = OrderLines.from_history(lines.assign(order_number=lines["order_id"]), parts["part_id"], START)
        own = parts[["part_id"]].merge(tables["policies"])
        report("Spareflow, with its report", seconds, parts, orders, own["reorder_point"], own["order_quantity"])
        started = time.perf_counter()
        points, lots, means = assembled_plan(source / "orders.csv", parts, python)
        planning = time.perf_counter() - started
    simulating = seconds_to_simulate(parts, points, lots, means)
    report(f"Assembled, of which {planning:.1f} s to plan", planning + simulating, parts, orders, points, lots)


if __name__ == "__main__":
    main(sys.argv[1])
