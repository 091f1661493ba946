"""Parquet files."""

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from spareflow.ingest.sources import limits
from spareflow.ingest.sources.files import unpacking
from spareflow.ingest.sources.sheet import Cells, Sheet, sheet_of_columns


def read_parquet(name: str, content: bytes) -> Sheet:
    with unpacking(name):
        file = pq.ParquetFile(pa.BufferReader(content))
        headers, metadata = file.schema_arrow.names, file.metadata
    limits.refuse_above(limits.ROWS, metadata.num_rows, name, "rows")
    limits.refuse_above(limits.CELLS, metadata.num_rows * len(headers), name, "cells")
    unpacked = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
    limits.refuse_above(limits.FILE_BYTES, unpacked, name, "bytes when unpacked")

    def column(at: int, rows: int) -> Cells:
        with unpacking(name):
            if rows < metadata.num_rows:
                return typed_cells(pa.chunked_array([next(file.iter_batches(rows, columns=[headers[at]])).column(0)]))
            return typed_cells(file.read([headers[at]]).column(0))

    return sheet_of_columns(name, "Parquet", headers, metadata.num_rows, column)


def typed_cells(values: pa.ChunkedArray) -> Cells:
    if pa.types.is_dictionary(values.type):
        values = values.cast(values.type.value_type)
    kind = values.type
    if pa.types.is_duration(kind) or pa.types.is_nested(kind):
        return Cells.from_values(values.to_pylist())
    if pa.types.is_timestamp(kind):
        values = (pc.local_timestamp(values) if kind.tz else values).cast(pa.timestamp("us"), safe=False)
    if pa.types.is_floating(kind):
        # pandas stores whole numbers as floats beside a gap; as part numbers they must not gain an exponent.
        values = pc.if_else(pc.is_nan(values), None, values)
        whole = pc.and_(pc.equal(pc.floor(values), values), pc.less(pc.abs(values), 1e18))
        integers = pc.if_else(whole, values, None).cast(pa.int64(), safe=False)
        values = pc.coalesce(integers.cast(pa.large_string()), values.cast(pa.large_string()))
    return Cells.of(values, pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))
