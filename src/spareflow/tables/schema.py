"""How a table is declared, and how a frame is held to its declaration."""

from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from spareflow.tables.empty_columns import arrow_nulls, pandas_nulls

Kind = Literal["text", "integer", "number", "flag", "date", "time"]
Role = Literal["input", "working", "published"]

ARROW_TYPES: dict[Kind, pa.DataType] = {
    "text": pa.string(),
    "integer": pa.int64(),
    "number": pa.float64(),
    "flag": pa.bool_(),
    "date": pa.date32(),
    "time": pa.timestamp("us"),
}
ROWS_FOR_THREADS = 50_000
"""With fewer, handing Arrow's work to its threads takes longer than doing it."""
MANY_ROWS = 200_000
"""From so many, a frame's empty columns take no memory."""
_FEW_COLUMNS = 16
_NOISE, _NOISE_OF_LARGEST = 1e-9, 1e-12
"""How far rounding may take a number past its bound: so far, and further by this share of its column's largest."""


class SchemaError(Exception):
    """A step made a table that breaks its declaration: a fault in Spareflow, not in the input."""


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    meaning: str
    unit: str = ""
    optional: bool = False
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    spellings: tuple[str, ...] = ()
    coded: bool = False
    """Held as a categorical, because looking up each text of millions of rows would be most of a step's time."""

    @property
    def is_period(self) -> bool:
        """Whether it is a date that may be written as the name of a month, week or year."""
        return self.kind == "date" and self.name in ("period", "month")

    @property
    def arrow_type(self) -> pa.DataType:
        return pa.dictionary(pa.int32(), ARROW_TYPES[self.kind]) if self.coded else ARROW_TYPES[self.kind]


@dataclass(frozen=True)
class Table:
    """`grain` says what one row is. Rows are unique on `key`, where there is one."""

    name: str
    role: Role
    grain: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]
    finer_key: tuple[str, ...] = ()
    """Optional columns that tell rows of one key apart."""

    @cached_property
    def _names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    @property
    def column_names(self) -> list[str]:
        return list(self._names)

    @property
    def row_key(self) -> list[str]:
        """An input row that names a site is one of its own."""
        by_site = self.key and "site_id" in self.column_names and "site_id" not in self.key
        return [*self.key, *self.finer_key, *(["site_id"] if by_site else [])]

    def column(self, name: str) -> Column:
        return self.columns[self._names.index(name)]

    @cached_property
    def arrow_schema(self) -> pa.Schema:
        return pa.schema([(column.name, column.arrow_type) for column in self.columns])

    def empty(self) -> pd.DataFrame:
        return self._no_rows.copy()

    @cached_property
    def _no_rows(self) -> pd.DataFrame:
        return self.to_frame(self.arrow_schema.empty_table())

    def conform(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The frame as the next step would read it: checked, typed, and with absent optional columns empty."""
        return self.to_frame(self.to_arrow(frame))

    def to_arrow(self, frame: pd.DataFrame) -> pa.Table:
        """Raises SchemaError on an undeclared column, a gap, a value out of bounds or a repeated key.

        A number that misses its bound, or a whole number, by rounding noise alone is put on it.
        """
        if undeclared := [name for name in frame.columns.tolist() if name not in self._names]:
            raise SchemaError(f"{self.name} has undeclared columns {undeclared}")
        arrays = [self._checked_array(column, frame) for column in self.columns]
        table = pa.table(arrays, schema=self.arrow_schema)
        self.check_key(table)
        return table

    def check_key(self, table: pa.Table) -> None:
        if not self.key or len(table) < 2 or _is_long_and_ascending(table, self.key):
            return
        if len(table.group_by(self.row_key, use_threads=len(table) >= ROWS_FOR_THREADS).aggregate([])) < len(table):
            raise SchemaError(f"{self.name} repeats its key {self.key}")

    def in_key_order(self, table: pa.Table) -> pa.Table:
        key = self.key or self._names
        return table if _is_long_and_ascending(table, key) else table.sort_by([(name, "ascending") for name in key])

    def to_frame(self, table: pa.Table) -> pd.DataFrame:
        """Dates become datetime64[us], and optional integers float64, so that a gap is NaN."""
        if len(table) < MANY_ROWS or not (empty := [one for one in self.columns if _is_spare(one, table)]):
            return self._to_frame(table)
        frame = self._to_frame(table.drop_columns([column.name for column in empty]))
        columns = dict(frame.items()) | {column.name: pandas_nulls(len(table), column.arrow_type) for column in empty}
        return pd.DataFrame({name: columns[name] for name in table.column_names}, copy=False)

    def _to_frame(self, table: pa.Table) -> pd.DataFrame:
        for position, name in enumerate(table.column_names):
            if name not in self._names:
                continue
            column = self.column(name)
            if column.kind == "date":
                table = table.set_column(position, name, table[name].cast(pa.timestamp("us")))
            elif column.kind == "integer" and column.optional:
                table = table.set_column(position, name, table[name].cast(pa.float64()))
        # With a block for each column nothing is copied, but pandas warns of a frame that has a hundred.
        apart = len(table) >= MANY_ROWS and table.num_columns <= _FEW_COLUMNS
        return table.to_pandas(use_threads=len(table) >= ROWS_FOR_THREADS, split_blocks=apart)

    def _checked_array(self, column: Column, frame: pd.DataFrame) -> pa.Array:
        is_given = column.name in frame and (
            len(frame) < MANY_ROWS or not column.optional or frame[column.name].count()
        )
        try:
            array = pa.array(frame[column.name], from_pandas=True) if is_given else None
            is_empty = array is None or array.null_count == len(array)
            array = arrow_nulls(len(frame), column.arrow_type) if is_empty else _denoised(column, array)
            array = array if array.type == column.arrow_type else array.cast(column.arrow_type)
        except pa.ArrowException as error:
            raise SchemaError(f"{self.name}.{column.name} is not {column.kind}: {error}") from error
        if fault := _fault(column, array):
            raise SchemaError(f"{self.name}.{column.name} {fault}")
        return array


def _is_long_and_ascending(table: pa.Table, key: tuple[str, ...]) -> bool:
    """Most steps write their rows in key order, and comparing neighbours is quicker than hashing or sorting."""
    if len(table) < ROWS_FOR_THREADS or any(pa.types.is_dictionary(table[name].type) for name in key):
        return False
    rises = pa.scalar(False)
    for column in (table[name] for name in reversed(key)):
        rises = pc.or_(pc.less(column[:-1], column[1:]), pc.and_(pc.equal(column[:-1], column[1:]), rises))
    return bool(pc.all(rises, skip_nulls=False).as_py())


def _is_spare(column: Column, table: pa.Table) -> bool:
    """Whether it is empty, and of a kind that pandas can hold without memory."""
    is_there = column.name in table.column_names and column.kind != "flag" and not column.coded
    return is_there and table[column.name].null_count == len(table)


def _denoised(column: Column, array: pa.Array) -> pa.Array:
    if column.kind not in ("integer", "number") or not pa.types.is_floating(array.type):
        return array
    if column.kind == "number" and column.minimum is None and column.maximum is None:
        return array
    values = array.to_numpy(zero_copy_only=False)
    low = -np.inf if column.minimum is None else column.minimum
    high = np.inf if column.maximum is None else column.maximum
    legal = np.clip(np.rint(values) if column.kind == "integer" else values, low, high)
    if np.array_equal(legal, values, equal_nan=True) or np.isinf(values).any():
        return array
    is_noise = np.abs(legal - values) <= _NOISE + _NOISE_OF_LARGEST * np.nanmax(np.abs(values))
    return pa.array(np.where(is_noise, legal, values), from_pandas=True)


def _fault(column: Column, array: pa.Array) -> str | None:
    if array.null_count and not column.optional:
        return f"is empty or NaN in {array.null_count} rows"
    if array.null_count == len(array):
        return None
    if column.kind == "number" and not pc.all(pc.is_finite(array)).as_py():
        return "is not finite"
    if column.minimum is not None and pc.min(array).as_py() < column.minimum:
        return f"falls to {pc.min(array).as_py()}, below {column.minimum}"
    if column.maximum is not None and pc.max(array).as_py() > column.maximum:
        return f"rises to {pc.max(array).as_py()}, above {column.maximum}"
    if column.choices and (unknown := set(pc.unique(array).drop_null().to_pylist()) - set(column.choices)):
        return f"holds {sorted(unknown)}, not one of {column.choices}"
    return None


def declared_in(module: ModuleType) -> list[Table]:
    """The tables that a module of the catalogue names, in their order there."""
    return [value for value in vars(module).values() if isinstance(value, Table)]
