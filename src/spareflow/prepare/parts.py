"""The parts list with its gaps filled, and the method that plans each part."""

from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags
from spareflow.core.findings import finding
from spareflow.core.items import among
from spareflow.core.lots import ROUNDING_TOLERANCE
from spareflow.core.wording import counted, name_some
from spareflow.errors import InputError
from spareflow.settings.plan import CostSettings
from spareflow.tables.frames import Frames
from spareflow.tables.shared import DISCONTINUED, is_discontinued


def fill_defaults(parts: pd.DataFrame, latest_suppliers: pd.Series, costs: CostSettings) -> pd.DataFrame:
    """A part without a supplier takes that of its latest purchase."""
    return parts.assign(
        supplier=parts["supplier"].fillna(latest_suppliers.reindex(parts["part_id"]).set_axis(parts.index)),
        order_cost=parts["order_cost"].fillna(costs.order_cost),
        holding_rate=parts["holding_rate"].fillna(costs.holding_rate),
        **_whole_lots(parts["min_order_quantity"].fillna(0), parts["order_multiple"]),
        # Its last order date would have a last-time buy worked out for it.
        last_order_date=parts["last_order_date"].mask(is_discontinued(parts)),
        # An ERP writes 0 for a part that keeps.
        shelf_life_days=parts["shelf_life_days"].where(parts["shelf_life_days"] > 0),
        min_fill_rate=parts["min_fill_rate"].fillna(0.0),
        current_reorder_point=np.floor(parts["current_reorder_point"]),
        current_order_quantity=np.ceil(parts["current_order_quantity"]),
        current_max_stock=np.ceil(parts["current_max_stock"].where(parts["current_max_stock"] > 0)),
    )


def without_low_maxima(parts: pd.DataFrame) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """An order up to a maximum that is not above the reorder point would never lift the position past it."""
    low = parts["current_max_stock"] <= parts["current_reorder_point"]
    if not low.any():
        return parts, []
    message = (
        f"The maximum level is at or below the reorder point for {counted(low.sum(), 'part')} "
        f"({name_some(parts['part_id'][low])}), so it is left out of the comparison with today's settings. The plan "
        "does not depend on it. If you order only below the minimum, give one less as current_reorder_point."
    )
    kept = parts.assign(current_max_stock=parts["current_max_stock"].mask(low))
    return kept, [finding("maximum_not_above_minimum", "low", message)]


def _whole_lots(minimum: pd.Series, multiple: pd.Series) -> dict[str, pd.Series]:
    """The models count whole units, so they plan a reel of 152.4 as 152. A proposal turns that back into reels."""
    whole = np.floor(multiple.fillna(1) + ROUNDING_TOLERANCE)
    pack = multiple.where(multiple - whole > ROUNDING_TOLERANCE)
    step = whole.clip(lower=1)
    in_least_packs = np.ceil(minimum / pack - ROUNDING_TOLERANCE) * pack
    # Rounded down by less than a pack, the minimum still takes as many packs.
    least = ((in_least_packs + ROUNDING_TOLERANCE) // step * step).where(pack > 1)
    return {
        "min_order_quantity": least.fillna(np.ceil(minimum)).clip(lower=1).astype(np.int64),
        "order_multiple": step.astype(np.int64),
        "pack_size": pack,
    }


def fitted_for_availability(models: pd.DataFrame, fitment: pd.DataFrame) -> pd.Series:
    """The parts on a model with an availability target or budget."""
    targeted = models["model"][models["target_availability"].notna() | models["availability_budget"].notna()]
    return fitment["part_id"][fitment["model"].isin(targeted)]


def choose_methods(parts: pd.DataFrame, tables: Frames, as_of: date, last_buy_window_days: int) -> pd.Series:
    by_rule = np.select(
        [
            (parts["last_order_date"] - pd.Timestamp(as_of)).dt.days <= last_buy_window_days,
            among(parts["part_id"], fitted_for_availability(tables["models"], tables["fitment"])),
            among(parts["part_id"], tables["schedule"]["part_id"]),
        ],
        ["last_buy", "availability", "schedule"],
        default="reorder",
    )
    return parts["method"].fillna(pd.Series(by_rule, parts.index, "str")).mask(is_discontinued(parts), DISCONTINUED)


def assume_lead_times(lead_times: pd.DataFrame, needed: Flags) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """A part that needs a lead time and has none takes the median of the others; one that needs none takes 0."""
    missing = lead_times["mean_days"].isna()
    assumed = missing & needed
    filled = lead_times.fillna({"mean_days": 0.0})
    if not assumed.any():
        return filled, []
    subject = f"{counted(assumed.sum(), 'part')} with demand ({name_some(lead_times['part_id'][assumed])})"
    mend = "Fill in the column, or set lead_time_days under [defaults] in spareflow.toml."
    if missing.all():
        raise InputError(f"parts, column lead_time_days: there is no lead time for {subject}. {mend}")
    median_days = lead_times["mean_days"].median()
    filled.loc[assumed, ["mean_days", "basis"]] = median_days, "assumed"
    message = f"There is no lead time for {subject}; the median of the others, {median_days:,.0f} days, was assumed."
    return filled, [finding("missing_lead_time", "high", f"{message} {mend}")]
