"""The backtest as one call, for a notebook."""

from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from spareflow.backtest.steps import CALIBRATING, SCORING, latest_plans
from spareflow.core.items import ITEM, rows_for
from spareflow.core.steps import Workspace
from spareflow.inventory.policy import POLICY
from spareflow.reorder.calibration import Calibration
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.network import SITE_BACKTEST
from spareflow.tables.prepared import PLANNED_SUPPLIERS
from spareflow.tables.reorder import FORECAST_ACCURACY


@dataclass(frozen=True)
class Backtest:
    table: pd.DataFrame
    """The published `backtest`: no rows where the history is too short."""
    findings: pd.DataFrame
    calibration: pd.DataFrame
    policies: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The plan as it was made at the cut: `part_id`, `reorder_point` and `order_quantity`."""
    accuracy: pd.DataFrame = field(default_factory=FORECAST_ACCURACY.empty)
    """The published `forecast_accuracy`."""
    by_site: pd.DataFrame = field(default_factory=SITE_BACKTEST.empty)
    """In a network, the share of each site's orders that shipped complete."""

    @property
    def orders(self) -> Calibration:
        return Calibration.from_table(self.calibration, "orders")

    @property
    def units(self) -> Calibration:
        return Calibration.from_table(self.calibration, "units")


def run_backtest(parts: pd.DataFrame, history: pd.DataFrame, start: date, end: date, settings: Settings) -> Backtest:
    """`parts` are rows of `planned_parts`; `history` covers the days from `start` up to, but not on, `end`."""
    window = pd.DataFrame({"start": [pd.Timestamp(start)], "end": [pd.Timestamp(end)]})
    parts = parts.assign(method="reorder").reset_index(drop=True)
    tables = {"planned_parts": parts, "history": history, "history_window": window}
    terms = parts.reindex(columns=PLANNED_SUPPLIERS.column_names)
    tables["planned_suppliers"] = terms[terms["whole_order_cost"] > 0].drop_duplicates("supplier")
    return backtest_of(tables, settings)


def backtest_of(tables: Frames, settings: Settings) -> Backtest:
    """In memory."""
    settings = settings.model_copy(update={"as_of": tables["history_window"]["end"].iloc[0].date()})
    found, policies = Workspace(tables, checked=False).run((*CALIBRATING, *SCORING), settings), pd.DataFrame()
    if len(found["backtest"]):
        choices = latest_plans(found, settings)[0].tables["reorder_choices"]
        policies = rows_for(choices, tables["planned_parts"])[[ITEM, *POLICY]]
    published = found["forecast_accuracy"], found["site_backtest"]
    return Backtest(found["backtest"], found["backtest_exceptions"], found["calibration"], policies, *published)
