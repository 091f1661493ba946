"""Rows of `purchases` that buy nothing: transfers between own sites, repair orders and drafts."""

import pandas as pd

from spareflow.core.items import among
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.rules.context import Context
from spareflow.ingest.rules.labels import means
from spareflow.ingest.rules.purchases import document
from spareflow.ingest.rules.sites import as_listed
from spareflow.tables import INPUT_TABLES


def with_transfers_marked(lines: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """By its type, or as its supplier is one of the sites. A plant whose stock is not planned is a supplier."""
    stock = context.frames.get("stock", INPUT_TABLES["stock"].empty())
    own = pd.Series((stock if context.sites is None else context.sites)["site_id"].dropna().unique(), dtype="str")
    is_typed = means(lines, "transfer")
    if own.empty:
        return lines.assign(_transfer=is_typed, sender=None)
    # SAP writes a plant as `1000 Central store`.
    names = [as_listed(one, own) for one in (lines["supplier"], lines["supplier"].str.replace(" .*", "", regex=True))]
    is_whole, is_code = (among(name, own) for name in names)
    is_code = is_code & (is_typed | (ledger.is_report and len(own) > 1))
    is_outside = names[1].str.fullmatch(r"\w?\d{3,4}").fillna(False).to_numpy(bool)
    sender = names[0].where(is_whole, names[1].where(is_code))
    return lines.assign(_transfer=is_whole | is_code | (is_typed & ~is_outside), sender=sender)


def with_transfers_apart(lines: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """What the movements do not show as sent still lies at the sender, unless the stock table has it in transit."""
    is_transfer = means(lines, "transfer")
    rows, sent = lines[is_transfer & (lines["open_quantity"] > 0) & ~means(lines, "draft")], context.apart["dispatches"]
    if len(rows) and "reference" in sent and "order_id" in rows:
        units = sent.groupby([document(sent["reference"]), "part_id"])["quantity"].sum()
        units = units.reindex(pd.MultiIndex.from_arrays([document(rows["order_id"]), rows["part_id"]])).fillna(0)
        on_the_way = (units.to_numpy() - rows["quantity"] + rows["open_quantity"]).clip(0, rows["open_quantity"])
        context.apart["in_transit"] = rows.assign(quantity=on_the_way)
    if len(rows) and (sites := context.sites) is not None:
        parents = rows["site_id"].map(sites.set_index("site_id")["supplied_by"])
        open_ = rows["open_quantity"]
        rows = rows.assign(from_site_id=rows["sender"].fillna(parents), to_site_id=rows["site_id"], quantity=open_)
        key, listed = ["part_id", "to_site_id"], context.frames.get("transfers", INPUT_TABLES["transfers"].empty())
        is_new = ~pd.MultiIndex.from_frame(rows[key]).isin(pd.MultiIndex.from_frame(listed[key]))
        is_placed = rows[["from_site_id", "to_site_id"]].notna().all(axis=1)
        context.moved.append(("transfers", rows.assign(unsent=open_)[is_new & is_placed], "taken from purchases"))
    return ledger.drop(lines, is_transfer, "excluded", "transfers between your own sites")


def with_repairs_and_drafts_apart(lines: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    still_open = lines.assign(quantity=lines["open_quantity"])[lines["open_quantity"] > 0]
    context.apart["in_repair"] = still_open[means(still_open, "repair") & ~means(still_open, "draft")]
    drafts = still_open[means(still_open, "draft") & ~means(still_open, "repair")]
    drafts = drafts.assign(order_date=drafts["order_date"].fillna(drafts.get("draft_date", drafts["order_date"])))
    context.moved.append(("draft_purchases", drafts, "taken from purchases"))
    lines = ledger.drop(lines, means(lines, "repair"), "excluded", "repair orders, whose open units are in repair")
    return ledger.drop(lines, means(lines, "draft"), "excluded", "still a draft")
