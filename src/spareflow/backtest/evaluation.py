"""Whether the stored evaluation still stands, or the constants, the calibration and the backtest must be made again."""

import json
import zlib
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from spareflow import __version__
from spareflow.core.items import places
from spareflow.core.steps import PREVIOUS, step
from spareflow.settings.model import Settings
from spareflow.tables.evaluation import STORED_TABLES
from spareflow.tables.frames import Frames

_SECTIONS = ("costs", "forecast", "policy", "rules")
_NOT_EVALUATED = {"policy": {"replan_days"}}
PLAIN_CHANGE = 1.2
"""The business has plainly changed when one of its measures has grown or shrunk by more than this factor."""


@step(
    "evaluation",
    "Reviewing the stored evaluation",
    reads=(
        "planned_parts",
        "planned_sites",
        "planned_classes",
        "history",
        "history_window",
        "previous_exceptions",
        *(PREVIOUS + name for name in STORED_TABLES),
    ),
    writes=STORED_TABLES,
    settings=(*_SECTIONS, "run"),
    needs=("history",),
)
def review_evaluation(tables: Frames, settings: Settings) -> Frames:
    """Carries the stored tables forward, or else writes only a new `evaluation`, and later steps make the rest.

    One made for tonight's own date is always made again, so that a rerun on mended exports owes nothing to the bad
    ones. Where nothing has changed, the cache has its steps.
    """
    planning = settings.model_dump(mode="json", include={"seed", *_SECTIONS}, exclude=_NOT_EVALUATED)
    bursts = tables["planned_parts"].query("has_burst == True")["part_id"].tolist()
    given = (tables["planned_sites"].to_csv(), tables["planned_classes"].to_csv(), *bursts)
    today = {
        "evaluated_on": pd.Timestamp(settings.plan_date),
        "settings": json.dumps({"release": __version__, "tables": zlib.crc32(repr(given).encode()), **planning}),
        **_business(tables),
    }
    stored, reason = tables[PREVIOUS + "evaluation"], "There was no earlier one."
    for last in stored.to_dict("records"):
        reason = _why_stale(last, today, settings.run.evaluate_after_days)
        missed = tables["previous_exceptions"].query("kind == 'service_below_promise'")
        if not reason and (missed["since"] > last["evaluated_on"]).any():
            reason = "Achieved service had stayed under the promise."
        if not reason and last["evaluated_on"] < today["evaluated_on"]:
            return {name: tables[PREVIOUS + name] for name in STORED_TABLES}
        reason = reason or last["reason"]
    return {"evaluation": pd.DataFrame([today | {"reason": reason}])}


def _business(tables: Frames) -> dict[str, float]:
    parts, history, window = tables["planned_parts"], tables["history"], tables["history_window"]
    units = np.bincount(places(history, parts), history["quantity"], len(parts))
    sold = parts[(units > 0) & (parts["method"] == "reorder")]
    return {
        "history_days": (window["end"] - window["start"]).dt.days.sum(),
        "history_lines": len(history),
        "history_value": units @ parts["unit_cost"],
        "parts_sold": len(sold),
        "lead_time_days": sold["lead_time_days"].sum() / max(len(sold), 1),
        "parts_on_terms": (sold[["whole_order_cost", "review_days", "repair_share"]] > 0).any(axis=1).sum(),
    }


def _why_stale(last: Mapping[Hashable, Any], today: Mapping[str, Any], after_days: int) -> str:
    """Empty if it is not."""
    age = (today["evaluated_on"] - last["evaluated_on"]).days
    if last["settings"] != today["settings"]:
        return "The planning settings, the sites, the classes, the bursts or the release had changed."
    if not 0 <= age < after_days:
        return f"The last one was made for {last['evaluated_on']:%Y-%m-%d}."
    for name in [name for name in today if name not in ("evaluated_on", "settings")]:
        low, high = sorted((last[name], today[name]))
        if high > low * PLAIN_CHANGE:
            return f"The business had changed: {name} went from {last[name]:,.0f} to {today[name]:,.0f}."
    return ""
