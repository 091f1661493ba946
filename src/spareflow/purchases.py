"""What of each purchase is still to come."""

from datetime import date

import pandas as pd


def still_to_come(purchases: pd.DataFrame, exported_on: date) -> pd.DataFrame:
    """With `open_quantity` on every row. A receipt dated after the export is a promise, and becomes the due date."""
    promised = (purchases["receipt_date"] > pd.Timestamp(exported_on)) & (purchases["open_quantity"] != 0)
    receipt_date = purchases["receipt_date"].mask(promised)
    return purchases.assign(
        open_quantity=purchases["open_quantity"].fillna(purchases["quantity"].where(receipt_date.isna(), 0.0)),
        due_date=purchases["due_date"].mask(promised, purchases["receipt_date"]),
        receipt_date=receipt_date,
    )


def is_backdated(purchases: pd.DataFrame, as_of: date) -> bool:
    """A purchase placed after `as_of` shows that the export is later, and so are the receipts in its stock table."""
    return bool((purchases["order_date"] > pd.Timestamp(as_of)).any())
