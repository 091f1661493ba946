"""Each part's cost, taken from the other tables where the parts list has none, and held against theirs."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from spareflow.core.doubts import doubts_of
from spareflow.core.findings import part_findings
from spareflow.core.wording import counted, money, name_some
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.rules.context import Context
from spareflow.ingest.rules.labels import means
from spareflow.ingest.words import quoted

_COLUMNS = ["part_id", "unit_cost", "currency", "cost_basis"]
_BOOKS = "stock orders parts"
_FAR_OFF = 5
"""A price so many times another of the same part is more likely for a pack, or in another currency."""


def own_currency(frames: Mapping[str, pd.DataFrame], tables: str = f"{_BOOKS} purchases") -> str | None:
    """The commonest of those that were not converted. Stock is always valued in a company's own."""
    named = (frames[table]["currency"].dropna() for table in tables.split() if "currency" in frames.get(table, ()))
    return next((str(codes.value_counts(sort=False).idxmax()) for codes in named if len(codes)), None)


def costs_elsewhere(frames: Mapping[str, pd.DataFrame], *, lists_every_part: bool) -> pd.DataFrame:
    """One row for each part that has a cost outside the parts list; one that is surely in the home currency first.

    Movements are not searched where the list has every part and its cost, since that would sort them all.
    """
    listed = frames["parts"]["unit_cost"] if lists_every_part and "parts" in frames else pd.Series()
    searched = {name: frames[name] for name in frames if name != "orders" or not (len(listed) and (listed > 0).all())}
    found = [costs.reindex(columns=_COLUMNS).query("unit_cost > 0") for costs in _costs(searched)]
    costs = pd.concat(found, ignore_index=True) if found else pd.DataFrame(columns=_COLUMNS)
    costs = costs.astype({"part_id": "str", "currency": "str", "unit_cost": float})
    costs["is_own"] = costs["currency"].isna() | (costs["currency"] == own_currency(frames, _BOOKS))
    is_foreign = costs["currency"].notna() & (costs["currency"] != own_currency(frames))
    costs = costs.iloc[np.lexsort((is_foreign, ~costs["is_own"]))].drop_duplicates("part_id")
    return costs.assign(unit_cost=costs["unit_cost"].round(6)).set_index("part_id")


def _costs(frames: Mapping[str, pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """The best source first, and in each the latest row."""
    stock = frames.get("stock", pd.DataFrame())
    if "value" in stock:
        valued = stock[(stock["on_hand"] > 0) & (stock["value"] > 0)]
        key = [name for name in ("part_id", "currency") if name in stock]
        sums = valued.groupby(key, dropna=False)[["value", "on_hand"]].sum().reset_index()
        yield sums.assign(unit_cost=sums["value"] / sums["on_hand"], cost_basis="its stock value")
    if "unit_cost" in stock:
        yield stock.assign(cost_basis="the stock table")
    for table, basis in (("purchases", "its latest purchase"), ("orders", "its latest stock movement")):
        lines = frames.get(table, pd.DataFrame())
        if "value" not in lines and "unit_cost" not in lines:
            continue
        lines = lines[~means(lines, "transfer", "repair", "draft")]
        cost = lines.get("unit_cost", np.nan)
        if "value" in lines:
            # A price may be for another unit than the quantity; a line's value cannot be.
            cost = (
                (lines["value"] / lines["quantity"].where(lines["quantity"] != 0))
                .abs()
                .where(lines["value"].fillna(0) != 0, cost)
            )
        yield lines.assign(unit_cost=cost, cost_basis=basis).sort_values("order_date", ascending=False, kind="stable")


def with_costs_from_elsewhere(
    parts: pd.DataFrame, costs: pd.DataFrame, ledger: Ledger, context: Context
) -> pd.DataFrame:
    found = costs.reindex(parts["part_id"]).set_axis(parts.index)
    ratio = (parts["unit_cost"] / found["unit_cost"]).where(found["is_own"].isin([True]) & (parts["unit_cost"] > 0))
    far = parts.assign(other=found["unit_cost"], basis=found["cost_basis"])[
        ~ratio.fillna(1).between(1 / _FAR_OFF, _FAR_OFF)
    ]
    messages = [
        f"It costs {money(part.unit_cost)} in {ledger.file}, and {money(part.other)} by {part.basis}. One may be for "
        "a pack, or in another currency."
        for part in far.itertuples()
    ]
    context.doubts.append(doubts_of(part_findings("price_far_off", "high", far["part_id"], messages, 0), "terms"))
    taken = ~(parts["unit_cost"] > 0) & found["unit_cost"].notna()
    if not taken.any():
        return parts
    sources = [f"{rows:,} from {basis}" for basis, rows in found["cost_basis"][taken].value_counts().items()]
    ledger.count("adjusted", "unit_cost taken from another table", taken.sum())
    ledger.warn(
        "cost_derived",
        "low",
        f"No parts list gives a cost for {counted(taken.sum(), 'part')} ({name_some(parts['part_id'][taken])}), so "
        f"it was taken: {', '.join(sources)}.",
    )
    parts = parts if "currency" in parts else parts.assign(currency=pd.Series(index=parts.index, dtype="str"))
    return parts.assign(**{name: parts[name].mask(taken, found[name]) for name in _COLUMNS[1:]})


def in_home_currency(parts: pd.DataFrame, home: str | None, ledger: Ledger, context: Context) -> pd.DataFrame:
    """Every cost is planned as if it were, so one that is not is in doubt."""
    currency = parts.get("currency", pd.Series(index=parts.index, dtype="str"))
    for code, rows in parts[(currency != home) & (parts["unit_cost"] > 0)].groupby(currency):
        reason = f"The cost of {name_some(rows['part_id'])} is in {code}, and the plan is in {home}."
        ledger.doubt(rows, "currency_mismatch", reason, f"Give the rate as input.currency_rates.{quoted(code)}.")
    # What is bought may all be bought abroad, so only the books show the currency of a cost that names none.
    return parts.assign(currency=currency.where(currency == home, own_currency(context.frames, _BOOKS)).astype("str"))
