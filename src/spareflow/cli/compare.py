"""`spareflow compare`."""

import math
from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import pandas as pd
from cyclopts import Parameter, validators
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from spareflow.core.wording import printable
from spareflow.plan import compare_runs
from spareflow.storage import open_run
from spareflow.tables.shared import DISCONTINUED

WIDTH_IN_A_PIPE = 200


def compare(
    before: str,
    after: str,
    /,
    *,
    out: str = "reports",
    top: Annotated[int, Parameter(validator=validators.Number(gte=0))] = 15,
) -> None:
    """Show what differs between two runs, such as the latest plan and a trial.

    Parameters
    ----------
    before
        A run: latest, previous, trial, a run id, or the path of a run or of an output folder.
    after
        The run to compare with it.
    out
        The folder or URL in which latest, previous, trial and run ids are looked up.
    top
        How many policies and order proposals to list, largest change first.
    """
    first, second = open_run(out, before), open_run(out, after)
    differences = compare_runs(first, second)
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = WIDTH_IN_A_PIPE
    console.print(f"Before: run {first.run_id}\nAfter:  run {second.run_id}")

    settings, policies, proposals = differences.settings, differences.policies, differences.proposals
    _show(console, _differ(settings, "setting", "settings"), "Setting", settings.fillna("unset").itertuples(False))
    _show(console, "Figures", "Figure", map(_figure, differences.kpis.itertuples()), "Change")
    _show(
        console,
        _differ(policies, "policy", "policies", top),
        "Part (reorder point / lot)",
        (
            (row.part_id, _policy(row, "before"), _policy(row, "after"), f"{row.stock_value_change:+,.0f}")
            for row in policies.head(top).itertuples()
        ),
        "Average stock value",
    )
    _show(
        console,
        _differ(proposals, "order proposal", "order proposals", top),
        "Part (units to order)",
        (
            (row.part_id, f"{row.quantity_before:,.0f}", f"{row.quantity_after:,.0f}", f"{row.value_change:+,.0f}")
            for row in proposals.head(top).itertuples()
        ),
        "Value",
    )


def _differ(rows: pd.DataFrame, one: str, many: str, top: float = math.inf) -> str:
    if len(rows) <= 1:
        return f"{'1' if len(rows) else 'No'} {one} differs"
    return f"{len(rows):,} {many} differ" + (f"; the {top} largest" if 0 < top < len(rows) else "")


def _show(console: Console, title: str, subject: str, rows: Iterable[Sequence[str]], *change: str) -> None:
    numbers = (Column(heading, justify="right", overflow="fold") for heading in ("Before", "After", *change))
    table = Table(Column(subject, overflow="fold"), *numbers, box=None, padding=(0, 0, 0, 2))
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console.print(Text(f"\n{title}", "bold"))
    if table.row_count:
        console.print(table)


def _figure(row: Any) -> tuple[str, str, str, str]:
    old, new, share = row.value_before, row.value_after, row.unit == "share"
    whole = all(math.isnan(value) or value == round(value) or abs(value) >= 100 for value in (old, new))
    form = ".2%" if share else ",.0f" if whole else ",.2f"
    change = ""
    if old != new and not math.isnan(old + new):
        relative = f" ({(new - old) / old:+.1%})" if old > 0 else ""
        change = f"{100 * (new - old):+.2f} points" if share else f"{new - old:+{form}}{relative}"
    before, after = ("none" if math.isnan(value) else format(value, form) for value in (old, new))
    return row.name, before, after, change


def _policy(row: Any, run: str) -> str:
    method, point, lot = (getattr(row, f"{name}_{run}") for name in ("method", "reorder_point", "order_quantity"))
    if pd.isna(method):
        return "not planned"
    if method == DISCONTINUED:
        return DISCONTINUED
    rule = "not stocked" if point < 0 and method == "reorder" else f"{point:,.0f} / {lot:,.0f}"
    return rule if method == "reorder" else f"{method} {rule}"
