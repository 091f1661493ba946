"""A verdict on each main export: whether it is emptied, zeroed, doubled, cut short or has a hole."""

from typing import Any

import pandas as pd

from spareflow.audit import history, stock
from spareflow.audit.baseline import FEWEST_LOST, Baseline, rows_that_were
from spareflow.audit.first_sight import hole, stock_cut_short
from spareflow.audit.parts import lost_parts
from spareflow.core.doubts import gather_doubts
from spareflow.core.findings import finding, gather
from spareflow.core.purchases import still_to_come
from spareflow.core.wording import counted, name_some
from spareflow.settings import Settings
from spareflow.tables.audit import AUDITED, EXPORT_AUDIT, MAIN_EXPORTS
from spareflow.tables.frames import Frames

_OF_LAST_EXPORTS = ("row_counts", "export_audit", "export_months", "replaced_parts", "demand_history", "doubts")
_OF_LAST_NIGHT = (*_OF_LAST_EXPORTS, "stock_positions", "site_positions", "policies")
READS = (*AUDITED, "stockouts", "row_counts", "baseline", *(f"previous_{name}" for name in _OF_LAST_NIGHT))
SHRUNKEN_BELOW = 0.8
FEWEST_ROWS_TO_COMPARE = 20
_COME_AND_GO = {
    *("cost_basis", "description", "category", "base_unit", "currency", "note", "until", "effective_date", "call_off"),
    *("unusable", "expiry_date", "in_transit", "in_inspection", "in_repair", "awaiting_repair"),
    *("current_reorder_point", "current_order_quantity", "current_max_stock", "shipped_date"),
}
"""Columns that are rightly empty on some nights, or that no order depends on."""


def audit_exports(tables: Frames, settings: Settings) -> Frames:
    tables = {**tables, "purchases": still_to_come(tables["purchases"], settings.plan_date)}
    baseline = Baseline.of(tables)
    months = {table: history.rows_by_month(table, tables[table]) for table in history.DATED_BY}
    read, had = rows_that_were("read", tables["row_counts"]), rows_that_were("kept", tables["previous_row_counts"])
    verdicts = []
    for table in (table for table in AUDITED if table in read or (baseline and had.get(table))):
        if baseline and had.get(table):
            fault = _loss(table, months, had[table], baseline, settings.audit.max_lost_share)
            fault = fault or _emptied_columns(table, tables)
        else:
            fault = None if baseline or had.get(table) == 0 or table not in MAIN_EXPORTS else _blank(table, read)
        if table in months and len(tables[table]):
            fault = fault or hole(table, tables, history.last_date_then(table, baseline) if baseline else None)
        verdict = "passed" if fault is None else "tolerated" if table in settings.audit.warn_only else "failed"
        row = {"table": table, "verdict": verdict, "fault": fault, "rows": len(tables[table])}
        row |= {"previous_rows": had.get(table), "filled_columns": ", ".join(_filled(tables[table], FEWEST_LOST))}
        verdicts.append(row | _marks(table, tables, baseline, settings))
    audit = pd.DataFrame(verdicts, columns=EXPORT_AUDIT.column_names)
    findings = [
        finding("audit_failed", "high", f"{fault} This plan was made from it all the same.")
        for fault in audit["fault"].dropna()
    ]
    doubts = [stock_cut_short(tables)]
    for since in audit["unchanged_since"].dropna():
        found, doubted = stock.frozen_stock(tables, since, settings.plan_date, settings.input.stale_after_days)
        findings, doubts = [*findings, found], [*doubts, doubted]
    if baseline:
        faulty = set(audit.loc[audit["fault"].notna(), "table"])
        # A buyer's list is as long as the day's work.
        findings += _shrunken(tables, faulty | {"decisions"})
        # What a person has accepted, or the settings tolerate, is not held again part by part.
        doubts += [] if faulty & {"stock", "purchases"} else stock.doubts(baseline, settings.input.stale_after_days)
        doubts += [] if faulty & set(months) else history.vanished_histories(baseline)
    return {
        "export_audit": audit,
        "export_months": pd.concat(months.values()),
        "findings": gather(findings),
        "doubts": gather_doubts(doubts),
    }


def _filled(rows: pd.DataFrame, fewest: int) -> list[str]:
    return [str(name) for name, values in rows.count().items() if values >= fewest]


def _emptied_columns(table: str, tables: Frames) -> str | None:
    before, rows = tables["previous_export_audit"], tables[table]
    filled = {
        name for names in before.loc[before["table"] == table, "filled_columns"].dropna() for name in names.split(", ")
    }
    emptied = filled & set(rows.columns) - set(_filled(rows, 1)) - _COME_AND_GO
    if not emptied or len(rows) < FEWEST_ROWS_TO_COMPARE:
        return None
    return f"{table} has no value in {name_some(emptied)}, which the last good run had."


def _blank(table: str, read: dict[str, int]) -> str | None:
    """With nothing to compare with. Beside blank tables that no export would bring, it is a template left unused."""
    are_templates = any(not rows for name, rows in read.items() if name not in AUDITED)
    if read[table] or (are_templates and any(read.values())):
        return None
    return f"{table} has a header but no rows. If you have no such table, remove its file."


def _loss(table: str, months: Frames, had_rows: int, baseline: Baseline, max_share: float) -> str | None:
    if table == "purchases":
        return stock.lost_purchases(baseline) or stock.doubled(baseline, table)
    if baseline.tables[table].empty and (table in MAIN_EXPORTS or had_rows >= FEWEST_LOST):
        read = rows_that_were("read", baseline.tables["row_counts"]).get(table)
        state = "is missing" if read is None else "has no row that counts" if read else "is empty"
        return f"{table} {state}, and had {counted(had_rows, 'row')} in the last good run."
    if table == "parts":
        return lost_parts(baseline, max_share)
    if table == "stock":
        lost = stock.lost_sites(baseline) or stock.lost_stock(baseline, max_share)
        lost = lost or stock.zeroed(baseline) or stock.doubled(baseline, table)
        has_purchases = rows_that_were("kept", baseline.tables["previous_row_counts"]).get("purchases")
        return lost or (None if has_purchases else stock.lost_purchases(baseline))
    if table not in months:
        return None
    lost = history.lost_history(table, months[table], had_rows, baseline, max_share)
    return lost or history.rewritten_history(table, months[table], baseline)


def _marks(table: str, tables: Frames, baseline: Baseline | None, settings: Settings) -> dict[str, Any]:
    """What the next run's audit needs to know of this one."""
    if table in history.DATED_BY and len(dates := tables[table][history.DATED_BY[table]]):
        return {"first_date": dates.min().normalize(), "last_date": dates.max().normalize()}
    if table != "stock" or tables["stock"].empty:
        return {}
    digest, before, today = stock.stock_digest(tables["stock"]), tables["previous_export_audit"], settings.plan_date
    same = before.loc[before["digest"] == digest, "unchanged_since"] if baseline else []
    return {"digest": digest, "unchanged_since": min([*same, pd.Timestamp(today)])}


def _shrunken(tables: Frames, left_out: set[str]) -> list[pd.DataFrame]:
    was, read = (rows_that_were("read", tables[name]) for name in ("previous_row_counts", "row_counts"))
    return [
        finding(
            "export_shrank",
            "high" if table in (*MAIN_EXPORTS, "purchases") else "medium",
            f"{table} has {counted(read.get(table, 0), 'row')}, against {rows:,} in the previous run. "
            "If the export was cut short, this plan is wrong: check it before you order.",
        )
        for table, rows in was.items()
        if table not in left_out
        and read.get(table, 0) < SHRUNKEN_BELOW * rows
        and (rows >= FEWEST_ROWS_TO_COMPARE or not read.get(table))
    ]
