"""Many exports write what a document's lines share on its first line only. Its further lines are given that too."""

from collections.abc import Mapping

import numpy as np

from spareflow.ingest.ledger import Ledger
from spareflow.ingest.parsing.headers import line_mark
from spareflow.ingest.profiles.model import Report
from spareflow.ingest.sources.sheet import Cells, Positions, distinct

_OF_THE_ORDER = ("order_date", "status", "supplier")


def filled_down(
    cells: dict[str, Cells], headers: Mapping[str, str], report: Report | None, ledger: Ledger
) -> dict[str, Cells]:
    if shared := _told_by_headers(cells, headers, report) or _left_blank_below_their_order(cells):
        first_lines = _first_lines_above(cells, shared)
    else:
        shared, first_lines = _on_first_rows_only(cells)
    if not shared:
        return cells
    filled = first_lines != np.arange(len(first_lines))
    ledger.count("adjusted", "further lines of an order or item, given the values of its first line", filled.sum())
    return cells | {name: cells[name].take(first_lines) for name in shared}


def _told_by_headers(cells: Mapping[str, Cells], headers: Mapping[str, str], report: Report | None) -> list[str]:
    """The columns without the mark that the headers of lines have; else those that the report's profile names."""
    marks = {name: line_mark(header) for name, header in headers.items()}
    if (mark := marks.get("part_id")) and marks.get("quantity") == mark != marks.get("order_date", mark):
        further = cells["order_date"].empty() & cells.get("order_id", cells["order_date"]).empty()
        return [one for one in cells if marks[one] != mark and 2 * cells[one].empty()[further].sum() >= further.sum()]
    return [name for name in (report.fill_down if report else ()) if name in cells]


def _left_blank_below_their_order(cells: Mapping[str, Cells]) -> list[str]:
    """The order's own columns, if its further lines leave them all empty. A subtotal would repeat the part above it."""
    own = [name for name in _OF_THE_ORDER if name in cells]
    if not {"order_id", "order_date", "part_id"} <= cells.keys() or not (blank := cells["order_id"].empty()).any():
        return []
    parts = distinct(cells["part_id"].text)[1]
    is_plain = all(cells[name].empty()[blank].all() for name in own) and not blank[0]
    return [*own, "order_id"] if is_plain and (parts != np.roll(parts, 1))[blank].all() else []


def _first_lines_above(cells: Mapping[str, Cells], shared: list[str]) -> Positions:
    """For each row the nearest, from itself upwards, with a shared value. A row with none above it stays its own."""
    continued = np.all([cells[name].empty() for name in shared], axis=0)
    rows = np.arange(len(continued))
    above = np.maximum.accumulate(np.where(continued, -1, rows))
    return np.where(above < 0, rows, above)


def _on_first_rows_only(cells: Mapping[str, Cells]) -> tuple[list[str], Positions]:
    """The columns that every order fills on its first row and on no later one; and each row's first."""
    gappy = [name for name in _OF_THE_ORDER if "order_id" in cells and name in cells and cells[name].empty().any()]
    if not gappy or cells["order_id"].empty().any():
        return [], np.arange(0)
    _, first_rows, orders = np.unique(distinct(cells["order_id"].text)[1], return_index=True, return_inverse=True)
    is_later = first_rows[orders] != np.arange(len(orders))
    return [name for name in gappy if np.array_equal(cells[name].empty(), is_later)], first_rows[orders]
