"""Copies of Odoo's models as frames: read in pages, and then kept up to date."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spareflow.erp.odoo.client import Client

PAGE = 5_000
_LONGEST_TRANSACTION = pd.Timedelta(hours=1)
"""A record's `write_date` is when its transaction began, which may be well before others can see it."""

Domain = Sequence[Any]


@dataclass(frozen=True)
class Model:
    """The fields to read, by their type. A link to one record is among the `integers`, and is 0 where empty."""

    name: str
    integers: str = ""
    numbers: str = ""
    flags: str = ""
    texts: str = ""
    times: str = ""
    links: str = ""
    domain: Domain = ()

    def frame(self, rows: list[dict[str, Any]]) -> pd.DataFrame:
        columns: dict[str, Any] = {}
        for names, kind in ((f"id {self.integers}", np.int64), (self.numbers, float), (self.flags, bool)):
            columns |= {name: np.array([row[name] for row in rows], kind) for name in names.split()}
        for name in f"{self.texts} {self.times}".split():
            columns[name] = pd.array([row[name] or None for row in rows], "str")
        columns |= {name: pd.to_datetime(columns[name], format="ISO8601").as_unit("us") for name in self.times.split()}
        columns |= {name: pd.Series([row[name] for row in rows], dtype=object) for name in self.links.split()}
        return pd.DataFrame(columns)

    @property
    def fields(self) -> list[str]:
        return " ".join((self.integers, self.numbers, self.flags, self.texts, self.times, self.links)).split()


def read(client: Client, model: Model, also: Domain = ()) -> pd.DataFrame:
    """By id and not by offset, so that a record that is added or deleted meanwhile shifts no page."""
    pages: list[pd.DataFrame] = []
    while not pages or len(pages[-1]) == PAGE:
        domain = [*model.domain, *also, ("id", ">", int(pages[-1]["id"].iloc[-1]) if pages else 0)]
        # Without `load`, Odoo would look up the name of every linked record.
        rows = client.call(
            model.name, "search_read", domain=domain, fields=model.fields, order="id", limit=PAGE, load=""
        )
        pages.append(model.frame(rows))
    return pd.concat(pages, ignore_index=True)


def read_changes(client: Client, model: Model, earlier: pd.DataFrame | None) -> pd.DataFrame:
    """What `read` would give, from what it gave earlier. The model has `write_date` among its times."""
    # One call for a few records is quicker than the two below.
    if earlier is None or earlier["write_date"].count() < PAGE / 10:
        return read(client, model)
    newest = earlier.loc[earlier["write_date"].idxmax()]
    since = newest["write_date"] - _LONGEST_TRANSACTION
    changed = read(client, model, [("write_date", ">=", f"{since:%Y-%m-%d %H:%M:%S}")])
    if not (changed["write_date"][changed["id"] == newest["id"]] >= newest["write_date"]).any():
        # The database may have been restored from a backup, which undoes changes without a trace.
        return read(client, model)
    records = pd.concat([earlier[~earlier["id"].isin(changed["id"])], changed])
    if client.call(model.name, "search_count", domain=model.domain) != len(records):
        ids = pd.Series(client.call(model.name, "search", domain=model.domain, order="id"), dtype=np.int64)
        unknown = read(client, model, [("id", "in", ids[~ids.isin(records["id"])].tolist())])
        records = pd.concat([records[records["id"].isin(ids)], unknown])
    return records.sort_values("id", ignore_index=True)


def linked(ids: pd.Series, records: pd.DataFrame) -> pd.DataFrame:
    """The record that each id names, on the ids' own index; a row of gaps where there is none."""
    return (records.set_index("id") if "id" in records else records).reindex(ids).set_axis(ids.index)


def unique_names(names: pd.Series, records: pd.DataFrame) -> pd.Series:
    """By id. Of records with one name, the oldest active one keeps it, and the others gain their id."""
    names = names.str.replace(r"\s+", " ", regex=True).str.strip().fillna("")
    is_taken = names[records.sort_values(["active", "id"], ascending=[False, True]).index].duplicated()
    numbered = (names + " (#" + records["id"].astype("str") + ")").str.strip()
    return names.mask(is_taken | (names == ""), numbered).set_axis(records["id"])
