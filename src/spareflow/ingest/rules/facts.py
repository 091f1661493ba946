"""One rule for each fact that any table may state: its unit, price unit, currency, validity and what has arrived."""

import numpy as np
import pandas as pd

from spareflow.core.items import among
from spareflow.core.wording import counted, name_some
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.parsing.measures import currency_code
from spareflow.ingest.profiles.columns import readable_table
from spareflow.ingest.rules.context import Context
from spareflow.ingest.rules.labels import means
from spareflow.ingest.rules.units import own_factor
from spareflow.ingest.words import quoted
from spareflow.tables.inputs import DATED_TERMS
from spareflow.tables.shared import DISCONTINUED

_LARGEST_PACK = 100
# Only between currencies this far apart do the prices show which way a rate is meant.
_PLAINLY_UNLIKE = 50


def in_stock_units(frame: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    if frame.columns.intersection(["unit", "unit_factor", "base_quantity"]).empty:
        return frame
    factor = unit_factors(frame, "unit", ledger, context) if "unit" in frame else own_factor(frame).fillna(1.0)
    ledger.count("adjusted", "turned into the unit in which the part is stocked", (factor != 1).sum())
    amounts = [one for one in readable_table(ledger.table).columns if one.unit == "units" and one.name in frame]
    scaled = {one.name: (frame[one.name] * factor).round(0 if one.kind == "integer" else 9) for one in amounts}
    prices = {name: frame[name] / factor for name in ("unit_cost", "unit_price", "price") if name in frame}
    return frame.assign(**scaled, **prices)


def unit_factors(frame: pd.DataFrame, column: str, ledger: Ledger, context: Context) -> pd.Series:
    """A unit of unknown size is taken as one, and its rows are in doubt."""
    factor = context.units.factors(frame, column, ledger.table)
    for unit, rows in frame[factor.isna()].groupby(column):
        reason = (
            f"{ledger.file} has {counted(len(rows), 'row')} in {quoted(unit)}, of parts that are stocked in another "
            f"unit ({name_some(rows['part_id'])}). No factor is known."
        )
        mend = f"Give it as input.unit_factors.{quoted(unit)}, for all parts or by part."
        ledger.doubt(rows, "unit_mismatch", reason, mend, more=_LARGEST_PACK)
    return factor.fillna(1.0)


def with_cost_of_one_unit(frame: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """SAP gives a price for so many units, of a unit of its own; and keeps two, of which one holds."""
    if "unit_cost" not in frame:
        return frame
    cost = frame["unit_cost"]
    if "controlled_cost" in frame:
        cost = cost.mask(means(frame, "standard") | ~(cost > 0), frame["controlled_cost"].fillna(cost))
    if "price_unit" in frame and "unit" in frame:
        cost = cost.mask(frame["price_unit"].fillna(frame["unit"]) != frame["unit"])
    if "priced_per" in frame:
        units = frame["priced_per"].fillna(1).clip(lower=1)
        ledger.count("adjusted", "cost divided by the number of units that it is for", (units > 1).sum())
        cost = cost / units
        frame = frame.assign(unit_price=frame["unit_price"] / units) if "unit_price" in frame else frame
        if not ledger.is_report and "priced_per" not in (ledger.header("priced_per"), *context.source(ledger).columns):
            reason = f"{ledger.file}: {ledger.name('priced_per')} may be the units that a price is for, or a pack size."
            mend = f'Set sources.{ledger.table}.columns.priced_per to that header, or to "".'
            ledger.doubt(frame[units != 10 ** np.log10(units).round()], "price_unit", reason, mend, less=0)
    return frame.assign(unit_cost=cost)


def in_own_currency(frame: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """`currency` stays filled only where no rate is known. The settings' rate goes before the export's."""
    if "currency" not in frame:
        return frame
    currency = frame["currency"].map({one: currency_code(one) for one in frame["currency"].dropna().unique()})
    rates = context.settings.input.currency_rates
    rate = currency.map({currency_code(name): value for name, value in rates.items()}).astype(float)
    if "exchange_rate" in frame:
        rate = rate.fillna(_exported_rates(frame, currency))
    # The other costs of a part are the company's own, whatever it is bought in.
    names = ("order_cost", "min_order_value") if "min_order_value" in frame else ("unit_cost", "value", "price")
    money = {name: frame[name] * rate.fillna(1) for name in names if name in frame}
    ledger.count("adjusted", "money turned into your own currency", (rate.fillna(1) != 1).sum() * bool(money))
    return frame.assign(currency=currency.mask(rate.fillna(1) != 1).astype("str"), **money)


def _exported_rates(frame: pd.DataFrame, currency: pd.Series) -> pd.Series:
    """Less those that are quoted the other way round: 1350 for the won would make its prices absurd."""
    rate = frame["exchange_rate"].where((frame["exchange_rate"] > 0) & (frame["exchange_rate"] != 1))
    if "unit_cost" not in frame:
        return rate
    cost = np.log(frame["unit_cost"].where(frame["unit_cost"] > 0))
    above_usual = (cost - cost[rate.isna()].median()).groupby(currency).transform("median")
    return rate.mask((above_usual * np.log(rate) > 0) & (np.log(rate).abs() > np.log(_PLAINLY_UNLIKE)))


def is_out_of_force(frame: pd.DataFrame, context: Context) -> pd.Series:
    dates, day = frame.reindex(columns=["valid_from", "valid_to"]).astype("datetime64[us]"), pd.Timestamp(context.as_of)
    return (dates["valid_from"] > day) | (dates["valid_to"] < day)


def keep_dated_terms(frame: pd.DataFrame, ledger: Ledger, context: Context) -> None:
    """All rows of the parts that have a dated one, for the plan to see what is to come."""
    rows = frame.rename(columns={"until": "valid_to"}).assign(table=ledger.table).filter(DATED_TERMS.column_names)
    is_dated = rows.filter(["valid_from", "valid_to"]).notna().any(axis=1)
    if "part_id" in rows and is_dated.any():
        rows = rows[among(rows["part_id"], rows["part_id"][is_dated])].dropna(axis=1, how="all")
        context.apart["dated_terms"] = pd.concat([context.apart["dated_terms"], rows], ignore_index=True)


def in_force(frame: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """Of several rows for one key, the one that came into force last holds."""
    keep_dated_terms(frame[~means(frame, DISCONTINUED)], ledger, context)
    lapsed = is_out_of_force(frame, context).to_numpy() | means(frame, DISCONTINUED)
    frame = ledger.drop(frame, lapsed, "excluded", "not in force on the day of the plan")
    if "valid_from" not in frame:
        return frame
    start = frame["valid_from"].fillna(pd.Timestamp(0))
    latest = start.groupby([frame[name] for name in readable_table(ledger.table).row_key], dropna=False)
    return ledger.drop(frame, (start < latest.transform("max")).to_numpy(), "excluded", "replaced by a later row")


def received(lines: pd.DataFrame) -> pd.Series:
    """NaN where that is not known. An empty cell beside a receipt date is a gap, and elsewhere a zero."""
    known = lines.reindex(columns=["received_quantity", "receipt_date"])
    units = known["received_quantity"]
    if "billed_quantity" in lines and not (units > 0).any():
        return lines["billed_quantity"].fillna(0)
    return units.mask(units.isna() & known["receipt_date"].isna(), 0) if units.notna().any() else units


def less_received(lines: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """Transfers and needs, with what is still open as their quantity."""
    known = lines.reindex(columns=["shipped_quantity", "open_quantity", "receipt_date"])
    has_arrived = known["receipt_date"].astype("datetime64[us]") <= pd.Timestamp(context.as_of)
    by_date = lines["quantity"].mask(has_arrived & ~means(lines, "awaited"), 0)
    left = (known["shipped_quantity"] - received(lines).fillna(0)).fillna(known["open_quantity"])
    left = left.fillna(lines["quantity"] - received(lines))
    reason = f"{ledger.file}: no column says how much has arrived of the lines that have partly."
    mend = f"Export that quantity, and name it as sources.{ledger.table}.columns.received_quantity."
    ledger.doubt(lines[left.isna() & means(lines, "partial")], "open_quantity_unknown", reason, mend)
    left = left.fillna(by_date).mask(means(lines, "finished"), 0)
    is_over = ((left <= 0) & (lines["quantity"] > 0)).to_numpy()
    return ledger.drop(lines.assign(quantity=left.clip(lower=0)), is_over, "excluded", "delivered, or not yet sent")
