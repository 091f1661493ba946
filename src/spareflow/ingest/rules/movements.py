"""From a list of stock movements to consumption: issues less their reversals. Receipts are kept to date purchases."""

import numpy as np
import pandas as pd

from spareflow.errors import InputError
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.rules.labels import UNKNOWN_MOVEMENT, means
from spareflow.ingest.sources.sheet import Mask
from spareflow.ingest.words import quoted, settings_lines


def with_one_quantity(lines: pd.DataFrame) -> pd.DataFrame:
    """A ledger may have a column for each direction, or leave the quantity as entered empty."""
    if "quantity_in" not in lines and "base_quantity" not in lines:
        return lines
    quantity = lines["quantity"]
    if "quantity_in" in lines:
        # Without types, what went out is all that can be demand.
        out = quantity.fillna(0).abs()
        quantity = lines["quantity_in"].fillna(0).abs() - out if "movement_type" in lines else out
    if "base_quantity" in lines:
        quantity = quantity.where(quantity.fillna(0) != 0, lines["base_quantity"].fillna(quantity))
    return lines.assign(quantity=quantity)


def is_movement_list(lines: pd.DataFrame) -> bool:
    return bool(means(lines, "issue", "mixed").any())


def consumption(lines: pd.DataFrame, ledger: Ledger) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows that are demand or undo it, above and below zero; and the receipts, likewise."""
    if "to_location" in lines and len(lines) and not is_movement_list(lines):
        line = 'meanings = { to_location = { issue = ["YOUR LOCATION"] } }'
        raise InputError(
            f"{ledger.sources[-1].source}: no row under {quoted(ledger.header('to_location') or '')} "
            "goes to a customer "
            f"or into production. Say where used parts go in spareflow.toml:{settings_lines('sources.orders', line)}"
        )
    if not (
        is_movement_list(lines) or means(lines, "reversal", "receipt", "receipt_reversal", "inward", "outward").any()
    ):
        return lines, lines.iloc[:0]
    size = lines["quantity"].abs().to_numpy()
    written = np.select([means(lines, "outward"), means(lines, "inward")], [-size, size], lines["quantity"])
    issued, undone = means(lines, "issue"), means(lines, "reversal")
    received = means(lines, "receipt", "receipt_reversal")
    receipts = lines.assign(quantity=np.where(means(lines, "receipt_reversal"), -size, size))[received & ~issued]
    others = received
    if is_movement_list(lines):
        is_signed = (written[issued] < 0).sum() >= (written[issued] > 0).sum()
        written = 0 - written if is_signed else written
        written, moved = _net_within_documents(lines, written)
        counts = issued | undone | means(lines, "mixed") | (means(lines, UNKNOWN_MOVEMENT) & (not is_signed))
        # A return with the sign of an issue went out too: to the supplier.
        others = received | moved | ~counts | (undone & ~issued & (written > 0) & is_signed)
        ledger.count("adjusted", "sign turned, as issues are written below zero", is_signed * (~others).sum())
    lines = lines.assign(quantity=np.where(undone, -size, written))
    return ledger.drop(lines, others, "excluded", "receipts, transfers and other movements"), receipts


def _net_within_documents(lines: pd.DataFrame, outward: np.ndarray) -> tuple[np.ndarray, Mask]:
    """One kind of voucher both issues and transfers. A transfer puts back what it takes, and so nets to nothing."""
    mixed = means(lines, "mixed")
    if not mixed.any():
        return outward, mixed
    documents = [lines["order_id"].fillna(lines["order_date"].astype("str")), lines["part_id"], mixed]
    groups = pd.Series(outward, lines.index).groupby(documents)
    net, is_first = groups.transform("sum").to_numpy(), groups.cumcount().to_numpy() == 0
    return np.where(mixed, net, outward), mixed & ~(is_first & (net > 0))


def without_amended(lines: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """ERPNext changes an order by cancelling it and making a copy."""
    if "amended_from" not in lines:
        return lines
    replaced = lines["order_id"].isin(lines["amended_from"].dropna()).to_numpy()
    return ledger.drop(lines, replaced, "merged", "replaced by an amended order")
