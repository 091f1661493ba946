"""Files that were not read, although the plan may be wrong without them."""

from collections.abc import Collection, Iterator, Mapping

import pandas as pd

from spareflow.core.doubts import UNBOUNDED, part_doubts
from spareflow.ingest.recognising.spares import Spares
from spareflow.ingest.sources.locate import table_named

_MEND = "Name it under [sources] in spareflow.toml, or list it in input.ignore_files."
_COLUMNS_SEEN = 40


def doubts_of_unread(
    spares: Spares, unused: Collection[str], frames: Mapping[str, pd.DataFrame]
) -> Iterator[pd.DataFrame]:
    """One that names your parts may be the table that is missing, or the one that it is called after."""
    for name in spares.unjoined:
        yield part_doubts(
            "unrecognised_file", "terms", [None], f"{name} lacks the column by which it is joined.", _MEND
        )
    missing = [table for table in ("purchases", "parts") if table not in frames]
    listed = next((frames[table] for table in ("parts", "stock", "orders", "demand") if table in frames), None)
    for spare in (spare for spare in spares.all if spare.file.name in unused) if unused and listed is not None else ():
        own, sheet = table_named(spare.file.name), spare.sheet
        if not (own not in (None, *frames) or missing) or not sheet.top:
            continue
        columns = sheet.body(0, range(min(len(sheet.top[0]), _COLUMNS_SEEN) or 1)).columns.values()
        texts = pd.concat([cells.text.to_pandas().drop_duplicates() for cells in columns])
        named = texts.str.replace(r"^\[(.+?)\] .*|^0{8,}", r"\1", regex=True)
        parts = named[named.isin(listed["part_id"]) & ~named.str.fullmatch(r"\d{1,3}")].unique()
        reason = f"{sheet.name} is not read, though it names this part, and there is no {own or missing[0]} table."
        bears_on = "position" if (own or missing[0]) in ("purchases", "transfers") else "terms"
        yield part_doubts(
            "unrecognised_file", bears_on, parts, reason, _MEND, more=UNBOUNDED if bears_on == "position" else 0
        )
