"""What a planner is told beside the orders: stock, exceptions and headline figures."""

import pandas as pd

from spareflow.audit.spend import unusual_spend
from spareflow.backtest.scoring import backtest_figures
from spareflow.core.steps import step
from spareflow.plan import exceptions
from spareflow.plan.demand_ahead import DEMAND_AHEAD_TABLES
from spareflow.plan.exception_memory import MEMORY_TABLES, with_memory
from spareflow.plan.part_sheet import SHEET_TABLES, part_sheet
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.plan import STOCK_POSITIONS

HEADLINES = (
    "total_yearly_cost",
    "expected_shortage_cost",
    "expected_unserved_value",
    "expected_order_fill_rate",
    "expected_unit_fill_rate",
    "expected_value_fill_rate",
    "achieved_order_fill_rate",
    "achieved_value_fill_rate",
    "expected_backorders",
    "expected_wait_days",
    "average_stock_value",
    "yearly_cost",
)


@step(
    "exceptions",
    "Ranking exceptions",
    reads=(
        *SHEET_TABLES,
        *DEMAND_AHEAD_TABLES,
        *("order_proposals", "repair_proposals", "kits", "other_suppliers", "stock", "history_window"),
        *("findings", "figures", "backtest", "backtest_exceptions", "previous_kpis_history", "purchase_advice"),
        *MEMORY_TABLES,
    ),
    writes=("stock_positions", "exceptions", "gone_exceptions", "kpis"),
    settings=("plan", "audit", "policy"),
)
def plan_actions(tables: Frames, settings: Settings) -> Frames:
    as_of, sheet = settings.plan_date, part_sheet(tables)
    proposals = tables["order_proposals"]
    stock_known = not tables["stock"].empty
    shelves = (sheet if stock_known else sheet.iloc[:0]).assign(
        stock_value=lambda parts: parts["on_hand"] * parts["unit_cost"]
    )
    stockouts = exceptions.likely_stockouts(shelves, tables, as_of)
    findings = [
        tables["findings"],
        tables["backtest_exceptions"],
        stockouts,
        exceptions.overdue_purchases(sheet, tables, stockouts["part_id"], as_of),
        exceptions.excess_stock(shelves, not tables["history_window"].empty, settings.plan.excess_years),
        exceptions.silent_shelves(shelves, as_of),
        exceptions.unstocked_demand(sheet, settings.policy),
        exceptions.poorly_served(sheet),
        exceptions.broken_kits(sheet, tables["kits"]),
        exceptions.discontinued_in_use(sheet),
        exceptions.last_order_dates(sheet, as_of),
        *unusual_spend(proposals, (sheet["yearly_demand"] * sheet["unit_cost"]).sum(), tables, settings),
    ]
    own = [("proposal_value", proposals["value"].sum(), "money"), ("proposal_lines", len(proposals), "parts")]
    if stock_known:
        own.append(("stock_on_hand_value", shelves["stock_value"].sum(), "money"))
    figures = pd.concat([tables["figures"], backtest_figures(tables["backtest"])], ignore_index=True)
    headline = figures["name"].isin(HEADLINES)
    kpis = [figures[headline], pd.DataFrame(own, columns=figures.columns), figures[~headline].sort_values("name")]
    return {
        "stock_positions": shelves[STOCK_POSITIONS.column_names],
        **with_memory(exceptions.rank(findings, proposals["value"].sum()), tables, pd.Timestamp(as_of)),
        "kpis": pd.concat(kpis, ignore_index=True),
    }
