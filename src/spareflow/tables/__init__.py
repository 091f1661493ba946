"""The catalogue: every table that goes in, passes between steps or is published, declared once."""

from spareflow.tables import (
    audit,
    availability,
    dated,
    dependence,
    evaluation,
    feedback,
    fleet,
    holds,
    inputs,
    network,
    plan,
    prepared,
    purchasing,
    reorder,
    schedule,
    shared,
)
from spareflow.tables.run_columns import KEPT_ACROSS_RUNS, history_of
from spareflow.tables.schema import Column, SchemaError, Table, declared_in

_MODULES = (
    inputs,
    audit,
    prepared,
    dated,
    plan,
    purchasing,
    holds,
    feedback,
    shared,
    reorder,
    evaluation,
    network,
    dependence,
    fleet,
    schedule,
    availability,
)
CATALOGUE: dict[str, Table] = {table.name: table for module in _MODULES for table in declared_in(module)}
CATALOGUE |= {kept: history_of(CATALOGUE[name]) for name, kept in KEPT_ACROSS_RUNS.items() if name in CATALOGUE}
INPUT_TABLES = {name: table for name, table in CATALOGUE.items() if table.role == "input"}
PUBLISHED_TABLES = {name: table for name, table in CATALOGUE.items() if table.role == "published"}

__all__ = ["CATALOGUE", "INPUT_TABLES", "PUBLISHED_TABLES", "Column", "SchemaError", "Table"]
