"""Read a folder of CSV or Parquet files that follow the templates."""

import hashlib
import io
from datetime import date

import fsspec
import pandas as pd

from spareflow.errors import InputError
from spareflow.ingest.result import Ingested
from spareflow.settings import Settings
from spareflow.tables import CATALOGUE, INPUT_TABLES, SchemaError, Table


def input_digests(input_dir: str, settings: Settings) -> dict[str, str] | None:
    return {name: hashlib.sha256(content).hexdigest() for name, content in _files(input_dir).items()}


def ingest(input_dir: str, settings: Settings) -> Ingested:
    tables = {}
    for name, content in _files(input_dir).items():
        table = INPUT_TABLES[name.split(".")[0]]
        stream = io.BytesIO(content)
        csv = name.endswith(".csv")
        raw = pd.read_csv(stream, dtype=str, keep_default_na=False, na_values=[""]) if csv else pd.read_parquet(stream)
        try:
            tables[table.name] = table.conform(_typed(raw, table))
        except (SchemaError, ValueError) as error:
            raise InputError(f"{name}: {error}") from None
    if not tables:
        raise InputError(f"{input_dir}: no input tables were found.")
    as_of = settings.as_of or _history_end(tables)
    counts = []
    for name, frame in tables.items():
        if when := {"orders": "order_date", "demand": "period"}.get(name):
            tables[name] = frame[frame[when] < pd.Timestamp(as_of)].reset_index(drop=True)
        counts += [(name, "read", "", len(frame)), (name, "kept", "", len(tables[name]))]
        if later := len(frame) - len(tables[name]):
            counts.append((name, "excluded", "dated on or after the first day of the plan", later))
    row_counts = CATALOGUE["row_counts"]
    tables["row_counts"] = row_counts.conform(pd.DataFrame(counts, columns=row_counts.column_names))
    tables |= {name: CATALOGUE[name].empty() for name in ("rejected_rows", "findings")}
    return Ingested(tables, as_of, input_digests(input_dir, settings) or {})


def _files(input_dir: str) -> dict[str, bytes]:
    filesystem, root = fsspec.core.url_to_fs(str(input_dir))
    names = [f"{table}.{extension}" for table in INPUT_TABLES for extension in ("csv", "parquet")]
    return {name: filesystem.cat_file(f"{root}/{name}") for name in names if filesystem.isfile(f"{root}/{name}")}


def _typed(raw: pd.DataFrame, table: Table) -> pd.DataFrame:
    frame = raw[[name for name in table.column_names if name in raw]].copy()
    for name in frame:
        kind = table.column(name).kind
        if kind in ("date", "time"):
            frame[name] = pd.to_datetime(frame[name], format="ISO8601")
        elif kind != "text":
            frame[name] = pd.to_numeric(frame[name]).astype(bool if kind == "flag" else float)
    if table.name == "demand":
        yearly = (frame["period"].dt.dayofyear == 1).all()
        frame["period_days"] = 365 + frame["period"].dt.is_leap_year if yearly else frame["period"].dt.days_in_month
    return frame


def _history_end(tables: dict[str, pd.DataFrame]) -> date:
    ends = []
    if len(tables.get("orders", ())):
        ends.append(tables["orders"]["order_date"].max() + pd.Timedelta(days=1))
    if len(demand := tables.get("demand", pd.DataFrame())):
        ends.append((demand["period"] + pd.to_timedelta(demand["period_days"], unit="D")).max())
    return max(ends).date() if ends else date.today()
