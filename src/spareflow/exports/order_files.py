"""Tonight's orders as files: one for each supplier, and those that Odoo and ERPNext import as drafts."""

import re
from pathlib import Path

import pandas as pd
import pyarrow as pa

from spareflow.core.published_run import PublishedRun
from spareflow.exports import listings
from spareflow.exports.csv_file import write_csv

_LONGEST_NAME = 40


def write_order_files(run: PublishedRun, folder: Path) -> None:
    """Nothing is written where there is nothing to order."""
    lines = listings.order_lines(run).rows.reset_index(drop=True)
    if lines.empty:
        return
    (folder / "suppliers").mkdir(parents=True, exist_ok=True)
    lines = lines.assign(due_date=lines["due_date"].dt.strftime("%Y-%m-%d"))
    columns = ["supplier", "site_id", "part_id", "description", "quantity", "unit_price", "value", "due_date"]
    plain = _table(lines[columns].round({"value": 6}))
    for name, rows in lines.groupby(lines["supplier"].map(_file_names(lines["supplier"]))).indices.items():
        write_csv(plain.take(rows), folder / "suppliers" / f"{name}.csv")
    named = lines[lines["supplier"] != listings.NO_SUPPLIER]
    for name, rows in {"odoo": _for_odoo(named, run), "erpnext": _for_erpnext(named, run)}.items():
        if len(rows):
            # Odoo would read a byte-order mark as part of the first field's name.
            write_csv(_table(rows), folder / f"{name}.csv", with_mark=False)


def _file_names(suppliers: pd.Series) -> dict[str, str]:
    """Letters and digits of any script, so that no name leaves the folder; and none twice, whatever the case."""
    names: dict[str, str] = {}
    taken = {"con", "prn", "aux", "nul", *(f"{port}{number}" for port in ("com", "lpt") for number in range(10))}
    for supplier in sorted(suppliers.unique()):
        name = stem = "-".join(re.findall(r"[^\W_]+", supplier.casefold()))[:_LONGEST_NAME].strip("-") or "supplier"
        number = 1
        while name in taken:
            number += 1
            name = f"{stem}-{number}"
        names[supplier] = name
        taken.add(name)
    return names


def _for_odoo(lines: pd.DataFrame, run: PublishedRun) -> pd.DataFrame:
    """The fields of `purchase.order`. Noon, because Odoo reads a time in the user's zone."""
    origin = f"Spareflow {run.as_of}" + (" for " + lines["site_id"]).fillna("")
    order = {"partner_id": lines["supplier"], "origin": origin, "date_order": f"{run.as_of} 12:00:00"}
    line = {"product_id": "part_id", "product_qty": "quantity", "price_unit": "unit_price"}
    fields = {f"order_line/{field}": lines[name] for field, name in line.items()}
    return _first_rows(order, lines).assign(**fields, **{"order_line/date_planned": lines["due_date"] + " 12:00:00"})


def _for_erpnext(lines: pd.DataFrame, run: PublishedRun) -> pd.DataFrame:
    """The fields of a Purchase Order, whose own date must not be after any of its lines'."""
    earliest = lines.groupby(["supplier", "site_id"], dropna=False)["due_date"].transform("min")
    order = {"supplier": lines["supplier"], "transaction_date": str(run.as_of), "schedule_date": earliest}
    order |= {"set_warehouse": lines["site_id"]} if lines["site_id"].notna().any() else {}
    line = {"item_code": "part_id", "qty": "quantity", "rate": "unit_price", "schedule_date": "due_date"}
    return _first_rows(order, lines).assign(**{f"items.{field}": lines[name] for field, name in line.items()})


def _first_rows(order: dict[str, object], lines: pd.DataFrame) -> pd.DataFrame:
    """Both systems take a row whose order's own fields are empty for a further line of the order above it."""
    return pd.DataFrame(order, lines.index).mask(lines.duplicated(["supplier", "site_id"]), axis=0)


def _table(rows: pd.DataFrame) -> pa.Table:
    return pa.Table.from_pandas(rows, preserve_index=False)
