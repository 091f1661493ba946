"""Tonight's orders as files: one for each supplier, and those that Odoo and ERPNext import as drafts."""

import re
from pathlib import Path

import pandas as pd
import pyarrow as pa

from spareflow.core.items import among
from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import counted, listing, printable
from spareflow.exports import listings
from spareflow.exports.csv_file import is_harmful_formula, write_csv, write_exact_csv
from spareflow.exports.import_layouts import for_erpnext, for_odoo, lacks_warehouse
from spareflow.exports.supplier_names import file_name
from spareflow.settings.orders import OrderSettings

_FOR_SUPPLIERS = ["supplier", "site_id", "part_id", "description", "quantity", "unit_price", "value", "due_date"]
_FOR_SUPPLIERS += ["reference", "order_date", "unit", "currency"]
_MOST_PARTS_NAMED = 20
_LOOKED_UP = ["supplier", "site_id", "part_id", "unit", "company", "warehouse"]


def write_order_files(run: PublishedRun, folder: Path) -> None:
    """Nothing is written where there is nothing to order."""
    if run.tables["purchase_order_lines"].empty:
        return
    lines = order_file_lines(run)
    (folder / "suppliers").mkdir(parents=True, exist_ok=True)
    plain = _table(lines[_FOR_SUPPLIERS].round({"value": 6}))
    for supplier, rows in lines.groupby("supplier").indices.items():
        write_csv(plain.take(rows), folder / "suppliers" / file_name(str(supplier)))
    if run.writes_drafts:
        # An import would undo what a buyer has done to those drafts.
        return
    if len(drafts := lines[lines["left_out"].isna()]):
        # Odoo guesses the encoding of a file without the mark. ERPNext 15 reads the mark as part of the first header.
        write_exact_csv(_table(for_odoo(drafts)), folder / "odoo.csv", with_mark=True)
        write_exact_csv(_table(for_erpnext(drafts)), folder / "erpnext.csv", with_mark=False)
    if notes := _notes(lines, run):
        (folder / "notes.txt").write_text("".join(f"{note}\n" for note in notes), encoding="utf-8")


def order_file_notes(run: PublishedRun) -> list[str]:
    """What the files for Odoo and ERPNext lack, and how to mend it."""
    is_unneeded = run.tables["purchase_order_lines"].empty or run.writes_drafts
    return [] if is_unneeded else _notes(order_file_lines(run), run)


def _notes(lines: pd.DataFrame, run: PublishedRun) -> list[str]:
    return [printable(note) for note in (*_left_out(lines), *_refusals(lines[lines["left_out"].isna()], run))]


def order_file_lines(run: PublishedRun) -> pd.DataFrame:
    """Order by order, with all that any file needs. `left_out` says why a line cannot go to an importer."""
    settings = OrderSettings.model_validate(run.manifest["settings"]["orders"])
    lines = listings.order_lines(run).rows.reset_index(drop=True)
    units = run.tables["planned_parts"].drop_duplicates("part_id").set_index("part_id")["base_unit"]
    orders = run.tables["purchase_orders"][["supplier", "site_id", "reference"]].fillna(
        {"supplier": listings.NO_SUPPLIER}
    )
    currencies = _currencies(run)
    texts = {
        "reference": lines[["supplier", "site_id"]].merge(orders, how="left")["reference"],
        "order_date": str(run.as_of),
        "due_date": lines["due_date"].dt.strftime("%Y-%m-%d"),
        "unit": lines["part_id"].map(units),
        "currency": currencies[0] if len(currencies) == 1 else None,
        "company": settings.company,
        "warehouse": lines["site_id"].map(
            lambda site: settings.warehouses.get(site) if pd.notna(site) else settings.warehouse
        ),
    }
    lines = lines.assign(**{name: pd.Series(values, lines.index, "str") for name, values in texts.items()})
    harmful = lines[_LOOKED_UP].fillna("").map(is_harmful_formula).any(axis="columns")
    why = harmful.map({True: "a name that a spreadsheet could run as a formula"}).astype("str")
    return lines.assign(left_out=why.mask(lines["supplier"] == listings.NO_SUPPLIER, "no supplier"))


def _currencies(run: PublishedRun) -> list[str]:
    """The codes that the exports and the settings give for the plan's one currency. A sign such as `$` is none."""
    parts = run.tables["planned_parts"]
    ordered = parts.loc[among(parts["part_id"], run.tables["purchase_order_lines"]["part_id"]), "currency"]
    named = {name.strip().upper() for name in (*ordered.dropna().unique(), run.currency)}
    return sorted(name for name in named if re.fullmatch("[A-Z]{3}", name))


def _left_out(lines: pd.DataFrame) -> list[str]:
    return [
        f"odoo.csv and erpnext.csv lack {counted(len(rows), 'line')} with {why}. Order from "
        f"suppliers/{file_name(str(supplier))} by hand: {listing(rows['part_id'].unique(), _MOST_PARTS_NAMED)}."
        for (why, supplier), rows in lines.groupby(["left_out", "supplier"])
    ]


def _refusals(drafts: pd.DataFrame, run: PublishedRun) -> list[str]:
    notes = []
    if parts := drafts.loc[drafts["unit"].isna(), "part_id"].nunique():
        notes.append(
            f"Odoo and ERPNext will refuse their files: no export names the unit of {counted(parts, 'part')}. Export "
            'it with the parts, or if all have the same, set base_unit under [defaults], such as base_unit = "Units".'
        )
    if drafts["currency"].isna().any():
        named = _currencies(run)
        why = f"the prices are said to be in {' and in '.join(named)}" if named else "the currency is not known"
        notes.append(
            f"Odoo and ERPNext will refuse their files: {why}. Set currency under [publish] to the code of the "
            'currency of your costs, such as currency = "EUR".'
        )
    if sites := sorted(drafts.loc[lacks_warehouse(drafts), "site_id"].unique()):
        notes.append(
            f"Odoo will refuse its file: Deliver To is not known for {', '.join(sites)}. Set warehouses under "
            f'[orders], such as warehouses = {{ "{sites[0]}" = "My Company: Receipts" }}.'
        )
    return notes


def _table(rows: pd.DataFrame) -> pa.Table:
    return pa.Table.from_pandas(rows, preserve_index=False)
