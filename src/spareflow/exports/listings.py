"""Published tables as a planner reads them: joined to the parts list, and with the most money first."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from spareflow.core.items import places
from spareflow.core.published_run import PublishedRun
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.tables import CATALOGUE, Column
from spareflow.tables.shared import JOIN_POINT, WAIT_COLUMNS

NO_SUPPLIER = "(no supplier)"
PACK_COLUMNS = ("packs", "pack_size")


@dataclass(frozen=True)
class Listing:
    """`source` names the published table that holds all of the rows."""

    source: str
    columns: tuple[Column, ...]
    rows: pd.DataFrame

    def only(self, *names: str) -> "Listing":
        by_name = {column.name: column for column in self.columns}
        return replace(self, columns=tuple(by_name[name] for name in names), rows=self.rows[list(names)])

    def without_unused(self, *names: str) -> "Listing":
        """Without those of these columns that hold nothing but gaps and zeros."""
        unused = [name for name in names if not self.rows[name].dropna().astype(bool).any()]
        return self.only(*(column.name for column in self.columns if column.name not in unused))

    def largest_first(self, name: str) -> "Listing":
        return replace(self, rows=self.rows.sort_values(name, ascending=False, kind="stable"))

    def where(self, kept: pd.Series) -> "Listing":
        return replace(self, rows=self.rows[kept])


def listing(run: PublishedRun, name: str, part_columns: Sequence[str] = ()) -> Listing:
    """A table without its run columns, and with `part_columns` of the parts list after `part_id`."""
    table = CATALOGUE[name]
    columns, rows = list(table.columns), run.tables[name][table.column_names]
    if added := [column for column in part_columns if column not in table.column_names]:
        after = table.column_names.index("part_id") + 1
        columns[after:after] = [CATALOGUE["planned_parts"].column(column) for column in added]
        parts = run.tables["planned_parts"]
        row = places(rows, parts)
        rows = rows.assign(**{column: parts[column].array.take(row, allow_fill=True) for column in added})
    return Listing(name, tuple(columns), rows[[column.name for column in columns]])


def erp_drafts(run: PublishedRun) -> Listing:
    drafts = listing(run, "erp_drafts").largest_first("date")
    return drafts.only(*(name for name in drafts.rows.columns if name not in ("document_id", "product_id")))


def proposals(run: PublishedRun) -> Listing:
    """With `packs` and `pack_size` beside the quantity, where any order is in packs."""
    orders = listing(run, "order_proposals", ["description", "pack_size"]).largest_first("value")
    names = [column.name for column in orders.columns if column.name not in PACK_COLUMNS]
    if orders.rows["packs"].notna().any():
        after = names.index("quantity") + 1
        names[after:after] = PACK_COLUMNS
    return _named(orders.only(*names))


def purchase_orders(run: PublishedRun) -> Listing:
    orders = _named(listing(run, "purchase_orders")).largest_first("value")
    return orders.without_unused("site_id", "order_cost", "min_order_value")


def order_lines(run: PublishedRun) -> Listing:
    """Order by order, from the dearest."""
    lines = _named(_in_whole_units(listing(run, "purchase_order_lines", ["description"]))).largest_first("value")
    key = ["supplier", "site_id"]
    rows = lines.rows.assign(total=lines.rows.groupby(key, dropna=False)["value"].transform("sum"))
    rows = rows.sort_values(["total", *key], ascending=[False, True, True], kind="stable")
    return replace(lines, rows=rows.drop(columns="total"))


def with_stock(run: PublishedRun, lines: Listing) -> Listing:
    """With the part's stock, demand and cover, over all its sites, before the `quantity`."""
    stock, demand = (run.tables[name].set_index("part_id") for name in ("stock_positions", "policies"))
    facts = stock[["on_hand", "on_order", "position"]].join(demand["yearly_demand"]).reindex(lines.rows["part_id"])
    facts["cover_days"] = (
        facts.pop("position").clip(lower=0) / facts["yearly_demand"].where(facts["yearly_demand"] > 0) * DAYS_PER_YEAR
    ).round()
    added = (
        *map(CATALOGUE["stock_positions"].column, ("on_hand", "on_order")),
        CATALOGUE["policies"].column("yearly_demand"),
        Column("cover_days", "integer", "How long its position lasts at that demand", "days"),
    )
    at = list(lines.rows).index("quantity")
    columns = (*lines.columns[:at], *added, *lines.columns[at:])
    rows = pd.concat([lines.rows, facts.set_axis(lines.rows.index)], axis=1)
    return replace(lines, columns=columns, rows=rows[[column.name for column in columns]])


def deferred_lines(run: PublishedRun) -> Listing:
    return _named(_in_whole_units(listing(run, "deferred_lines", ["description"]))).without_unused("site_id")


def held_lines(run: PublishedRun) -> Listing:
    return _named(_in_whole_units(listing(run, "held_lines", ["description"]))).without_unused("site_id")


def purchase_advice(run: PublishedRun) -> Listing:
    return listing(run, "purchase_advice", ["description"]).without_unused("site_id", "order_id")


def _in_whole_units(lines: Listing) -> Listing:
    """Shown without decimals, unless some pack needs them."""
    if (lines.rows["quantity"] % 1).any():
        return lines
    columns = (replace(column, kind="integer") if column.name == "quantity" else column for column in lines.columns)
    return replace(lines, columns=tuple(columns))


def _named(listed: Listing) -> Listing:
    return replace(listed, rows=listed.rows.fillna({"supplier": NO_SUPPLIER}))


def supplier_totals(run: PublishedRun) -> Listing:
    by_supplier = proposals(run).rows.groupby("supplier", as_index=False)
    totals = by_supplier.agg(lines=("part_id", "size"), quantity=("quantity", "sum"), value=("value", "sum"))
    declared = CATALOGUE["order_proposals"]
    lines = Column("lines", "integer", "Parts to order from the supplier", "parts")
    columns = (declared.column("supplier"), lines, declared.column("quantity"), declared.column("value"))
    return Listing("order_proposals", columns, totals).largest_first("value")


def policies(run: PublishedRun) -> Listing:
    listed = listing(run, "policies", ["description", "supplier", "unit_cost"]).largest_first("average_stock_value")
    unused: tuple[Column, ...] = (
        () if run.service_rules.customers_wait or listed.rows["expected_backorders"].notna().any() else WAIT_COLUMNS
    )
    unused += (CATALOGUE["policies"].column("covered_demand"),) * bool(listed.rows["covered_demand"].isna().all())
    unused += (JOIN_POINT,) * bool(listed.rows["join_point"].isna().all())
    return listed.only(*(column.name for column in listed.columns if column not in unused))


def transfers(run: PublishedRun) -> Listing:
    return listing(run, "transfer_proposals", ["description"]).largest_first("value")


def returns(run: PublishedRun) -> Listing:
    return listing(run, "return_proposals", ["description"])


def repairs(run: PublishedRun) -> Listing:
    return listing(run, "repair_proposals", ["description"]).largest_first("cost").without_unused("site_id")


def site_policies(run: PublishedRun) -> Listing:
    return listing(run, "site_policies", ["description"]).largest_first("average_stock_value")


def excess_stock(run: PublishedRun) -> Listing:
    return listing(run, "excess_stock", ["description"]).largest_first("excess_value")


def budget(run: PublishedRun) -> Listing:
    """The projection in money, by month."""
    months = listing(run, "projection", ["unit_cost"]).rows
    values = months[["demand", "receipts", "stock"]].clip(lower=0).mul(months["unit_cost"], axis=0).add_suffix("_value")
    spends = ["spend", *["repair_spend"] * bool(months["repair_spend"].any())]
    totals = months[["month", *spends]].join(values).groupby("month", as_index=False).sum()
    meanings = {"demand": "Demand", "receipts": "Arrivals", "stock": "Free stock at the month's end"}
    at_cost = (Column(f"{name}_value", "number", f"{meaning}, at cost", "money") for name, meaning in meanings.items())
    return Listing("projection", (*map(CATALOGUE["projection"].column, ("month", *spends)), *at_cost), totals)


def projection(run: PublishedRun) -> Listing:
    """The parts with the most spend first."""
    months = listing(run, "projection", ["description"]).without_unused("repair_spend")
    spend = months.rows.groupby("part_id")["spend"].transform("sum")
    return replace(months, rows=months.rows.loc[spend.sort_values(ascending=False, kind="stable").index])


def known_needs(run: PublishedRun) -> Listing:
    needs = listing(run, "known_needs", ["description"]).without_unused("site_id")
    return replace(needs, rows=needs.rows.sort_values("order_by", kind="stable"))


def last_time_buys(run: PublishedRun) -> Listing:
    """The basis that the plan uses, for parts that have a last order date."""
    buys = listing(run, "last_time_buy", ["description"]).largest_first("value")
    return buys.where(buys.rows["chosen"] & (buys.rows["stage"] != "undated"))


def chosen_schedules(run: PublishedRun) -> Listing:
    months, choices = listing(run, "purchase_schedule", ["description"]), run.tables["safety_stock_choice"]
    return replace(months, rows=months.rows.merge(choices.loc[choices["chosen"], ["part_id", "variant"]]))
