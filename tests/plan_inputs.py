"""Small input tables for the tests of preparing and planning, written as CSV text."""

import io
import textwrap

import numpy as np
import pandas as pd

from pipeline import run_steps
from spareflow.flows.order import STEPS
from spareflow.tables import CATALOGUE
from spareflow.tasks import prepare

AS_OF = "2025-01-01"


def table(name, rows):
    """`rows` is CSV text in which `;` also ends a line, or a frame."""
    if isinstance(rows, pd.DataFrame):
        return rows
    text = textwrap.dedent(rows).replace(";", "\n")
    columns = CATALOGUE[name].columns
    texts = {column.name: "str" for column in columns if column.kind == "text"}
    frame = pd.read_csv(io.StringIO(text), dtype=texts, skipinitialspace=True)
    for column in columns:
        if column.kind in ("date", "time") and column.name in frame:
            frame[column.name] = pd.to_datetime(frame[column.name], format="ISO8601")
    return frame


def run(steps, settings=None, previous=None, **inputs):
    tables = {name: table(name, rows) for name, rows in inputs.items()}
    return run_steps(tables, {"as_of": AS_OF, **(settings or {})}, steps, previous)


def prepared(settings=None, parts="part_id,unit_cost,lead_time_days; A,10,30; B,10,30; C,10,30", **inputs):
    return run(prepare.STEPS, settings, parts=parts, **inputs)


def row(result, name, part_id="A"):
    """The part's one row in a table."""
    (found,) = result[name][result[name]["part_id"] == part_id].itertuples()
    return found


def of_kind(result, kind, name="exceptions"):
    return result[name][result[name]["kind"] == kind]


def monthly(part_id, quantities, last="2024-12"):
    months = pd.period_range(end=last, periods=len(quantities), freq="M")
    columns = {"period": months.to_timestamp(), "quantity": quantities, "period_days": months.days_in_month}
    return pd.DataFrame({"part_id": part_id, **columns})


def planned(settings=None, previous=None, **inputs):
    """The whole pipeline."""
    return run(STEPS, settings, previous, **inputs)


def kpi(result, name):
    return result["kpis"].set_index("name")["value"][name]


def shop(parts=40, days=500, seed=0):
    """Synthetic parts and one-line orders that end on the day before `AS_OF`."""
    random = np.random.default_rng(seed)
    names = np.array([f"P{number:02}" for number in range(parts)])
    part = np.repeat(np.arange(parts), random.poisson(days * np.geomspace(0.02, 0.5, parts)))
    return {
        "parts": pd.DataFrame(
            {"part_id": names, "unit_cost": random.uniform(5, 80, parts).round(), "lead_time_days": 30.0}
        ),
        "orders": pd.DataFrame(
            {
                "order_date": pd.Timestamp(AS_OF) - pd.to_timedelta(random.integers(1, days + 1, len(part)), "D"),
                "part_id": names[part],
                "quantity": random.integers(1, 6, len(part)),
            }
        ),
    }
