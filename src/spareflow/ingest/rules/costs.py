"""Each part's cost in one currency, taken from the other tables where the parts list has none."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from spareflow.core.findings import part_findings
from spareflow.core.wording import counted, name_some
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.parsing.measures import currency_code
from spareflow.ingest.words import quoted

# Only between currencies this far apart do the prices show which way a rate is meant.
_PLAINLY_UNLIKE = 50
_COLUMNS = ["part_id", "unit_cost", "currency", "cost_basis"]


def in_own_currency(frame: pd.DataFrame, rates: Mapping[str, float], ledger: Ledger) -> pd.DataFrame:
    """`currency` stays filled only where no rate is known. The settings' rate goes before the export's."""
    if "currency" not in frame:
        return frame
    currency = frame["currency"].map(
        {written: currency_code(written) for written in frame["currency"].dropna().unique()}
    )
    rate = currency.map({currency_code(name): value for name, value in rates.items()}).astype(float)
    if "exchange_rate" in frame:
        rate = rate.fillna(_exported_rates(frame, currency))
    names = ("order_cost", "min_order_value") if ledger.table == "suppliers" else ("unit_cost", "value")
    money = {name: frame[name] * rate.fillna(1) for name in names if name in frame}
    ledger.count("adjusted", "money turned into your own currency", (rate.fillna(1) != 1).sum() * bool(money))
    return frame.assign(currency=currency.mask(rate.notna()).astype("str"), **money)


def _exported_rates(frame: pd.DataFrame, currency: pd.Series) -> pd.Series:
    """Less those that are quoted the other way round: 1350 for the won would make its prices absurd."""
    rate = frame["exchange_rate"].where((frame["exchange_rate"] > 0) & (frame["exchange_rate"] != 1))
    if "unit_cost" not in frame:
        return rate
    cost = np.log(frame["unit_cost"].where(frame["unit_cost"] > 0))
    above_usual = (cost - cost[rate.isna()].median()).groupby(currency).transform("median")
    return rate.mask((above_usual * np.log(rate) > 0) & (np.log(rate).abs() > np.log(_PLAINLY_UNLIKE)))


def own_currency(frames: Mapping[str, pd.DataFrame]) -> str | None:
    """The commonest of those that were not converted. Stock is always valued in a company's own."""
    named = (
        frames[table]["currency"].dropna()
        for table in ("stock", "orders", "parts", "purchases")
        if "currency" in frames.get(table, ())
    )
    return next((str(codes.value_counts(sort=False).idxmax()) for codes in named if len(codes)), None)


def costs_elsewhere(frames: Mapping[str, pd.DataFrame], home: str | None, *, lists_every_part: bool) -> pd.DataFrame:
    """One row for each part that has a cost outside the parts list; one in the home currency goes first.

    None is looked for where the list has every part and its cost, since that would sort all movements.
    """
    listed = frames["parts"]["unit_cost"] if lists_every_part and "parts" in frames else pd.Series()
    sources = () if len(listed) and (listed > 0).all() else _costs(frames)
    found = [costs.reindex(columns=_COLUMNS).query("unit_cost > 0") for costs in sources]
    costs = pd.concat(found, ignore_index=True) if found else pd.DataFrame(columns=_COLUMNS)
    costs = costs.astype({"part_id": "str", "currency": "str", "unit_cost": float})
    is_foreign = costs["currency"].notna() & (costs["currency"] != home)
    costs = costs.iloc[np.argsort(is_foreign.to_numpy(), kind="stable")].drop_duplicates("part_id")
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
        cost = lines.get("unit_cost", np.nan) / (
            lines["priced_per"].fillna(1).clip(lower=1) if "priced_per" in lines else 1
        )
        if "value" in lines:
            # A price may be for another unit than the quantity; a line's value cannot be.
            cost = (
                (lines["value"] / lines["quantity"].where(lines["quantity"] != 0))
                .abs()
                .where(lines["value"].fillna(0) != 0, cost)
            )
        yield lines.assign(unit_cost=cost, cost_basis=basis).sort_values("order_date", ascending=False, kind="stable")


def with_costs_from_elsewhere(parts: pd.DataFrame, costs: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    found = costs.reindex(parts["part_id"]).set_axis(parts.index)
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


def warn_of_foreign_costs(parts: pd.DataFrame, home: str | None, ledger: Ledger) -> None:
    if "currency" not in parts:
        return
    foreign = parts[parts["currency"].notna() & (parts["currency"] != home) & (parts["unit_cost"] > 0)]
    messages = [
        f"{part}: its cost, {cost:,g}, is in {currency}, but is planned and added up as if it were in {home}. "
        f"Give the rate as input.currency_rates.{quoted(currency)}."
        for part, cost, currency in foreign[_COLUMNS[:3]].itertuples(index=False)
    ]
    ledger.part_findings.append(part_findings("currency_mismatch", "high", foreign["part_id"], messages, 0.0))
