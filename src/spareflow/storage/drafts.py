"""The output folder's list of the drafts that nights wrote to an ERP, where a deleted one leaves no trace."""

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from spareflow.errors import InputError
from spareflow.storage.folder import Folder
from spareflow.tables.feedback import ERP_DRAFTS

DRAFTS = "erp_drafts.parquet"


def read_drafts(out: Folder, source: str) -> pd.DataFrame:
    """Those written to `source`. In another database, their ids would name other documents."""
    if (content := out.read_if_there(DRAFTS)) is None:
        return ERP_DRAFTS.empty()
    try:
        table = pq.read_table(pa.BufferReader(content))
    except (pa.ArrowException, OSError):
        raise InputError(
            f"{out.url(DRAFTS)} is damaged. Delete it, and earlier drafts are no longer followed."
        ) from None
    return (
        ERP_DRAFTS.to_frame(table)
        if (table.schema.metadata or {}).get(b"source") == source.encode()
        else ERP_DRAFTS.empty()
    )


def write_drafts(out: Folder, source: str, drafts: pd.DataFrame) -> None:
    sink = pa.BufferOutputStream()
    pq.write_table(ERP_DRAFTS.to_arrow(drafts).replace_schema_metadata({"source": source}), sink)
    out.write(DRAFTS, memoryview(sink.getvalue()))
