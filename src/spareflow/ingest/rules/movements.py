"""From a list of stock movements to consumption: issues less their reversals. Receipts are kept to date purchases."""

import numpy as np
import pandas as pd

from spareflow.core.items import among
from spareflow.errors import InputError
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.rules.context import Context
from spareflow.ingest.rules.doubts import with_doubts_recorded
from spareflow.ingest.rules.labels import UNKNOWN_MOVEMENT, means
from spareflow.ingest.sources.sheet import Mask
from spareflow.ingest.words import settings_lines


def with_one_quantity(lines: pd.DataFrame, *_: object) -> pd.DataFrame:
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
    return bool(means(lines, "issue", "mixed", "adjustment").any())


def with_waiting_moves_apart(lines: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """A delivery that has not left is owed, in the quantity asked for. One for a later date becomes a known need."""
    if not (waits := means(lines, "awaited")).any():
        return lines
    lines = lines.assign(quantity=lines["quantity"].mask(waits, lines.get("scheduled_quantity", lines["quantity"])))
    outgoing = waits & means(lines, "issue") & ~means(lines, "receipt")
    is_later = outgoing & (lines["order_date"].dt.normalize() > pd.Timestamp(context.today)).to_numpy()
    context.apart["owed"] = lines[outgoing]
    return ledger.drop(lines, waits & ~is_later, "excluded", "moves that are not done; deliveries among them are owed")


def consumption(lines: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """The rows that are demand or undo it, above and below zero. Receipts and dispatches are kept for `purchases`."""
    if "to_location" in lines and len(lines) and not is_movement_list(lines):
        line = 'meanings = { to_location = { issue = ["YOUR LOCATION"] } }'
        raise InputError(
            f"{ledger.file}: no row under {ledger.name('to_location')} goes to a customer or into production. "
            f"Say where used parts go in spareflow.toml:{settings_lines('sources.orders', line)}"
        )
    if "remaining" in lines or context.vocabularies["orders"].reports("remaining"):
        context.apart["remaining"] = lines.assign(remaining=lines.get("remaining", lines["quantity"]))
    others = means(lines, "receipt", "receipt_reversal", "dispatch")
    if not (is_movement_list(lines) or others.any() or means(lines, "reversal", "inward", "outward").any()):
        return lines
    size = lines["quantity"].abs().to_numpy()
    written = np.select([means(lines, "outward"), means(lines, "inward")], [-size, size], lines["quantity"])
    issued = means(lines, "issue") | (means(lines, "adjustment") & means(lines, "for_job"))
    undone, unknown = means(lines, "reversal"), means(lines, UNKNOWN_MOVEMENT)
    receipts = lines.assign(quantity=np.where(means(lines, "receipt_reversal"), -size, size))
    context.apart["receipts"] = receipts[means(lines, "receipt", "receipt_reversal") & ~issued]
    context.apart["dispatches"] = receipts[means(lines, "dispatch") & (written < 0)]
    if is_movement_list(lines):
        is_signed = (written[issued] < 0).sum() >= (written[issued] > 0).sum()
        written = 0 - written if is_signed else written
        written, moved = _net_within_documents(lines, written, issued & is_signed)
        counts = issued | undone | means(lines, "mixed") | (unknown & (not is_signed and "to_location" not in lines))
        with_doubts_recorded(lines[unknown & ~counts & ~others], ledger, context)
        # A return with the sign of an issue went out too: to the supplier.
        others = others | moved | ~counts | (undone & ~issued & (written > 0) & is_signed)
        ledger.count("adjusted", "sign turned, as issues are written below zero", is_signed * (~others).sum())
    lines = lines.assign(quantity=np.where(undone, -size, written))
    return ledger.drop(lines, others, "excluded", "receipts, transfers and other movements")


def _net_within_documents(lines: pd.DataFrame, outward: np.ndarray, issued: Mask) -> tuple[np.ndarray, Mask]:
    """One kind of voucher both issues and transfers. A transfer puts back what it takes, and so nets to nothing."""
    mixed, documents = means(lines, "mixed"), lines["order_id"]
    if (issued & (outward < 0)).any():
        both_ways = set(documents[issued & (outward < 0)].dropna())
        mixed = mixed | (issued & among(documents, documents[issued & (outward > 0) & documents.isin(both_ways)]))
    if not mixed.any():
        return outward, mixed
    key = [documents.fillna(lines["order_date"].astype("str")), lines["part_id"], mixed]
    net = pd.Series(outward, lines.index).groupby(key).transform("sum").to_numpy()
    same_way = pd.Series(np.sign(outward) == np.sign(net), lines.index)
    is_first = (same_way & (same_way.groupby(key).cumsum() == 1)).to_numpy()
    return np.where(mixed, net, outward), mixed & ~(is_first & ((net > 0) | (issued & (net < 0))))


def without_amended(lines: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """ERPNext changes an order by cancelling it and making a copy, whose number gains a `-1`."""
    if "amended_from" not in lines and not context.vocabularies["orders"].reports("amended_from"):
        return lines
    earlier = lines["amended_from"] if "amended_from" in lines else lines["order_id"].str.extract(r"(.+)-\d$")[0]
    replaced = among(lines["order_id"].fillna(""), earlier.dropna())
    return ledger.drop(lines, replaced, "merged", "replaced by an amended order")
