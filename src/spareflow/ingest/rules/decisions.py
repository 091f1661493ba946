"""Rows of `decisions` that decide nothing, or lack what their action needs."""

import pandas as pd

from spareflow.core.items import among
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.rules.context import Context
from spareflow.ingest.words import fold


def without_undecided(decisions: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """The workbook has a row for every line, which counts once it is filled in."""
    is_blank = (decisions["action"] == "order") & decisions["quantity"].isna()
    if ledger.header("quantity") and fold(ledger.header("quantity") or "").startswith(fold("Your quantity")):
        decisions = ledger.drop(decisions, is_blank.to_numpy(), "excluded", "lines that were left as proposed")
    for name, actions in (("quantity", ["order"]), ("part_id", ["order", "skip"]), ("kind", ["seen"])):
        lacks = (decisions["action"].isin(actions) & decisions[name].isna()).to_numpy()
        decisions = ledger.reject(decisions, lacks, name, f"no {name}", f"It is empty, and this action needs {name}.")
    # A download guards text that starts like a formula with an apostrophe.
    known = context.frames.get("parts", decisions[:0])["part_id"]
    is_guarded = decisions["part_id"].str.match("'[-=+@]", na=False) & ~among(decisions["part_id"], known)
    return decisions.assign(part_id=decisions["part_id"].mask(is_guarded, decisions["part_id"].str[1:]))
