"""Everything that proposals and exceptions need to know of a part, on one row."""

import pandas as pd

from spareflow.tables.frames import Frames


def part_sheet(tables: Frames) -> pd.DataFrame:
    """Each planned part with its policy, its position, its `next_delivery`, and its `final_*` last-time-buy figures."""
    last_buys = tables["last_time_buy"]
    final = last_buys.loc[last_buys["chosen"] & (last_buys["stage"] != "undated")].set_index("part_id")
    beside = [
        tables["policies"].set_index("part_id").drop(columns=["method", "lead_time_days"]),
        tables["positions"].set_index("part_id"),
        tables["open_purchases"].groupby("part_id")["expected_date"].min().rename("next_delivery"),
        final[["need", "quantity", "target_stock"]].add_prefix("final_"),
        tables["demand_rates"].set_index("part_id")[["pattern", "days_silent"]],
    ]
    parts = tables["planned_parts"]
    return pd.concat([parts, *(columns.reindex(parts["part_id"]).set_axis(parts.index) for columns in beside)], axis=1)
