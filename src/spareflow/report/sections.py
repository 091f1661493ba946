"""What a section of the page is made of. The page shows one at a time."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import counted
from spareflow.exports.headings import title_of
from spareflow.exports.listings import Listing
from spareflow.report.charts import Chart
from spareflow.report.packing import plain
from spareflow.report.slider import Slider

VIEW_LIMIT = 60
TABLE_ROWS = 5_000


@dataclass(frozen=True)
class View:
    """The charts of one part or model."""

    name: str
    charts: list[Chart]
    caption: str = ""


@dataclass(frozen=True)
class Gallery:
    """One view at a time, chosen from a list named `picker`; `left_out` says which are not offered."""

    views: list[View]
    picker: str = ""
    left_out: str = ""


def single_view(*charts: Chart) -> Gallery:
    drawn = [chart for chart in charts if not chart.is_empty]
    return Gallery([View("", drawn)] if drawn else [])


def view_of_each(noun: str, keys: Iterable[str], make_view: Callable[[str], View]) -> Gallery:
    """`keys` come most important first, since only the first are drawn."""
    keys = list(dict.fromkeys(keys))
    made = (make_view(key) for key in keys[:VIEW_LIMIT])
    views = [View(view.name, [chart for chart in view.charts if not chart.is_empty], view.caption) for view in made]
    left_out = f"Charts cover {VIEW_LIMIT} of {counted(len(keys), noun)}." if len(keys) > VIEW_LIMIT else ""
    return Gallery([view for view in views if view.charts], noun.capitalize(), left_out)


@dataclass(frozen=True)
class Grid:
    """A table that searches and sorts. `total` names a column to add up."""

    title: str
    listing: Listing
    total: str | None = None
    row_limit: int = TABLE_ROWS
    printed_rows: int = 25

    def as_data(self, share_kept: float) -> dict[str, Any]:
        rows = self.listing.rows.head(math.ceil(self.row_limit * share_kept))
        columns = [
            {
                "name": column.name,
                "title": title_of(column),
                "kind": column.kind,
                "unit": column.unit,
                "meaning": column.meaning,
                "coded": bool(column.choices) or column.name in ("kind", "field"),
                "values": plain(rows[column.name]),
            }
            for column in self.listing.columns
            if rows[column.name].notna().any()
        ]
        return {
            "title": self.title,
            "source": self.listing.source,
            "columns": columns,
            "fullCount": len(self.listing.rows),
            "total": self.total and {"name": self.total, "value": float(self.listing.rows[self.total].sum())},
            "printedRows": self.printed_rows,
        }


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    sentences: list[str]
    galleries: list[Gallery] = field(default_factory=list)
    grids: list[Grid] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    slider: Slider | None = None
    without_scripts: list[str] = field(default_factory=list)
    """The gist of the tables, for a reader who cannot see them."""

    @property
    def filled_galleries(self) -> list[Gallery]:
        return [gallery for gallery in self.galleries if gallery.views]

    @property
    def filled_grids(self) -> list[Grid]:
        return [grid for grid in self.grids if len(grid.listing.rows)]


def rows_of(rows: pd.DataFrame, **values: object) -> pd.DataFrame:
    kept = np.ones(len(rows), np.bool_)
    for name, value in values.items():
        kept &= (rows[name] == value).to_numpy(np.bool_, na_value=False)
    return rows.take(np.flatnonzero(kept))


def part_label(run: PublishedRun, part_id: str) -> str:
    descriptions = rows_of(run.tables["planned_parts"], part_id=part_id)["description"].dropna()
    return " · ".join([part_id, *descriptions])
