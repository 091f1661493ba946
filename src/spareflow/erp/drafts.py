"""Which drafts to write tonight, and what buyers did with the earlier ones. It is the same for every ERP."""

from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.published_run import PublishedRun
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.core.wording import exact
from spareflow.erp.interface import Erp, Live
from spareflow.exports.supplier_names import digest
from spareflow.plan.decisions import LASTS_DAYS
from spareflow.tables.feedback import ERP_DRAFTS
from spareflow.tables.frames import Frames

_KEPT = pd.Timedelta(days=180)
_ROUTE = ["part_id", "from_site_id", "site_id"]


def live_input(erp: Erp, records: Frames, drafts: pd.DataFrame, as_of: date) -> Live:
    """The ERP's tables, with the buyers' changes to the earlier `drafts` as `decisions`."""
    tables, drafts = erp.input_tables(records, as_of), _brought_up_to_date(drafts, erp, pd.Timestamp(as_of))
    decisions = _decisions(drafts[drafts["from_site_id"].isna() & drafts["decided_on"].notna()], tables)
    return Live(erp.name, {**tables, **({"decisions": decisions} if len(decisions) else {})}, drafts)


def _brought_up_to_date(drafts: pd.DataFrame, erp: Erp, today: pd.Timestamp) -> pd.DataFrame:
    """Only while a document is a draft. An order that is cancelled later was more likely dropped by its supplier."""
    drafts = drafts[drafts["date"] > today - _KEPT].reset_index(drop=True)
    if (open_ := drafts[drafts["state"] != "confirmed"]).empty:
        return drafts
    now = erp.drafts_now(open_).set_axis(open_.index)
    is_news, is_as_written = ~np.isclose(now["kept"], open_["kept"]), np.isclose(now["kept"], open_["quantity"])
    now["decided_on"] = open_["decided_on"].mask(is_news, today).mask(is_as_written)
    now["by"] = open_["by"].mask(is_news, now["by"]).mask(is_as_written)
    return ERP_DRAFTS.conform(pd.concat([drafts.drop(open_.index), open_.assign(**now)]).sort_index())


def _decisions(changed: pd.DataFrame, tables: Frames) -> pd.DataFrame:
    """A changed quantity is an `order` that has been placed. What was taken off is not proposed again for a while."""
    if changed.empty:
        return changed
    notes = [
        f"{line.document}: {exact(line.quantity)} changed to {exact(line.kept)}"
        if line.kept
        else f"{line.document}: {exact(line.quantity)} cancelled or deleted"
        for line in changed.itertuples()
    ]
    changed = changed.assign(note=notes)
    # Dated so that the purchase itself spends it: an order that is not spent would be bought again.
    placed = pd.concat([tables["purchases"], tables["draft_purchases"]]).groupby("part_id")["order_date"].max()
    orders = changed[changed["kept"] > 0].join(placed, on="part_id", how="inner")
    day = np.minimum(orders["date"], orders["order_date"].dt.normalize())
    orders = orders.assign(action="order", quantity=orders["kept"], date=day, until=day, site_id=None)
    skips, sales = changed[changed["kept"] < changed["quantity"]], tables["orders"]
    sales = sales[sales["order_date"] > sales["order_date"].max() - pd.Timedelta(days=DAYS_PER_YEAR)]
    per_day = sales.groupby("part_id")["quantity"].sum().reindex(skips["part_id"]).to_numpy() / DAYS_PER_YEAR
    # A smaller lot of a fast part may be used up within the week.
    days = (skips["kept"] / per_day).where(lambda days: days > 0, np.inf).clip(1, LASTS_DAYS["skip"]).astype(int)
    until = skips["decided_on"] + pd.to_timedelta(days - 1, "D")
    skips = skips.assign(action="skip", quantity=np.nan, date=skips["decided_on"], until=until)
    return pd.concat([orders, skips])[["date", "part_id", "site_id", "action", "quantity", "until", "by", "note"]]


def lines_to_write(run: PublishedRun) -> pd.DataFrame:
    """The published orders and transfers, in which no held part is; less a transfer that was struck this week."""
    tables, today = run.tables, pd.Timestamp(run.as_of)
    references = tables["purchase_orders"][["supplier", "site_id", "reference"]]
    bought = tables["purchase_order_lines"].dropna(subset="supplier").merge(references)
    moved, earlier = tables["transfer_proposals"].rename(columns={"to_site_id": "site_id"}), tables["erp_drafts"]
    is_fresh = earlier["decided_on"] > today - pd.Timedelta(days=LASTS_DAYS["skip"])
    struck = earlier[is_fresh & (earlier["kept"] < earlier["quantity"]) & (earlier["state"] != "confirmed")]
    moved = moved[~pd.MultiIndex.from_frame(moved[_ROUTE]).isin(pd.MultiIndex.from_frame(struck[_ROUTE]))]
    # The plan has counted the transfers that are written, so a further one on that day gets another reference.
    written = earlier[earlier["date"] == today].groupby(_ROUTE[1:])["reference"].nunique()
    routes = zip(moved["from_site_id"], moved["site_id"], strict=True)
    keys = (digest(repr((*route, int(written.get(route, 0))))) for route in routes)
    moved = moved.assign(reference=pd.array([f"SF-{today:%Y%m%d}-T{key[:8].upper()}" for key in keys], "str"))
    columns = ["reference", *_ROUTE, "supplier", "quantity", "unit_price", "due_date"]
    lines = pd.concat([bought, moved], ignore_index=True)[columns]
    return lines.assign(date=today, state="draft", kept=lines["quantity"])


def with_written(drafts: pd.DataFrame, written: pd.DataFrame) -> pd.DataFrame:
    """A document that was deleted and written again has the same reference, and another id."""
    both = pd.concat([drafts, written.filter(ERP_DRAFTS.column_names)], ignore_index=True)
    return ERP_DRAFTS.conform(both.drop_duplicates(list(ERP_DRAFTS.key)))
