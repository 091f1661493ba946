"""Files that were not read, although the plan may be wrong without them."""

from collections.abc import Collection, Iterator, Mapping

import pandas as pd

from spareflow.core.doubts import UNBOUNDED, Bearing, part_doubts
from spareflow.ingest.recognising.spares import Spares
from spareflow.ingest.sources.locate import table_named

_MEND = "Name it under [sources] in spareflow.toml, or list it in input.ignore_files."
_COULD_BE: dict[str, Bearing] = {"orders": "demand", "purchases": "position", "parts": "terms"}
_COLUMNS_SEEN = 40


def doubts_of_unread(
    spares: Spares, unused: Collection[str], frames: Mapping[str, pd.DataFrame]
) -> Iterator[pd.DataFrame]:
    """One that names your parts may be the table that is missing, or the one that it is called after."""
    for name in spares.unjoined:
        yield part_doubts(
            "unrecognised_file", "terms", [None], f"{name} lacks the column by which it is joined.", _MEND
        )
    found = {table for table, rows in frames.items() if len(rows)}
    found |= {"orders", "demand"} if found & {"orders", "demand"} else set()
    lists = [frames[table] for table in ("parts", "stock", "orders", "demand") if table in frames]
    for spare in (spare for spare in spares.all if spare.file.name in unused) if unused and lists else ():
        missing = [table for table in (table_named(spare.file.name), *_COULD_BE) if table and table not in found]
        if not missing or not (sheet := spare.sheet).top:
            continue
        columns = sheet.body(0, range(min(len(sheet.top[0]), _COLUMNS_SEEN) or 1)).columns.values()
        texts = pd.concat([cells.text.to_pandas().drop_duplicates() for cells in columns])
        named = texts.str.replace(r"^\[(.+?)\] .*|^0{8,}", r"\1", regex=True)
        named = named[~named.str.fullmatch(r"\d{0,3}")]
        parts = lists[0]["part_id"][lists[0].filter(["part_id", "other_id"]).isin(set(named)).any(axis=1)].unique()
        for table in dict.fromkeys(missing):
            reason = f"{sheet.name} is not read, though it names this part, and there is no {table} table."
            bears_on = _COULD_BE.get(table, "terms")
            yield part_doubts(
                "unrecognised_file", bears_on, parts, reason, _MEND, more=0 if bears_on == "terms" else UNBOUNDED
            )
