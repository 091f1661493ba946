"""A small range that sells before and in the winter, one part of which could not be sold for a while."""

import numpy as np
import pandas as pd

from .parts import CONTROLS, PUMPS, SEALS, PartsList
from .timeline import WORKING_DAYS, arrival_days, dates_of, day_of

CATEGORY = "Cold weather"
RANGE = (
    ("Jacket water heater element", 85, CONTROLS),
    ("Heater thermostat", 38, CONTROLS),
    ("Trace heating cable", 60, CONTROLS),
    ("Preheating pump seal", 44, PUMPS),
    ("Frost plug", 6, SEALS),
    ("Fuel heater gasket", 9, SEALS),
)
FIRST_DAY_OUT, LAST_DAY_OUT = "2024-11-04", "2025-01-24"


def add_winter_range(parts: PartsList) -> pd.DataFrame:
    """Returns the stock-outs."""
    season = np.exp(1.6 * np.cos(2 * np.pi * (dates_of(WORKING_DAYS).dayofyear.to_numpy() - 350) / 365))
    on_sale = (day_of(FIRST_DAY_OUT) > WORKING_DAYS) | (day_of(LAST_DAY_OUT) < WORKING_DAYS)
    part_ids = [parts.add("CW", *terms, category=CATEGORY) for terms in RANGE]
    for part_id in part_ids:
        days = arrival_days(parts.rng, parts.rng.uniform(14, 24) * season * (on_sale | (part_id != part_ids[0])))
        parts.sell(part_id, days, 1 + parts.rng.poisson(1, len(days)))
    return pd.DataFrame({"part_id": part_ids[:1], "start_date": FIRST_DAY_OUT, "end_date": LAST_DAY_OUT})
