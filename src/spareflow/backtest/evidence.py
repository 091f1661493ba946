"""What the plans along an earlier day's service curve were modelled to lose, and what they lost in the replay."""

import numpy as np
import pandas as pd

from spareflow.backtest.trial import HISTORY_TABLES, STANDING_TABLES, Trial
from spareflow.core.items import places
from spareflow.core.steps import step
from spareflow.reorder.assortment import PLANNED_DEMAND, Assortment
from spareflow.reorder.calibration import Evidence
from spareflow.reorder.shadow_price import Allocation
from spareflow.settings import Settings
from spareflow.tables.frames import Frames

OF_EACH_DAY = (*PLANNED_DEMAND, "recent_orders", "reorder_options", "site_options")
_PRICE_STEP = 2.5
"""Between the plans that are replayed."""


@step(
    "replayed_curve",
    "Replaying plans along the service curve",
    reads=(*STANDING_TABLES, *HISTORY_TABLES),
    writes=("replayed_curve",),
    settings=("policy",),
    at_any_target=True,
)
def replay_the_curve(tables: Frames, settings: Settings) -> Frames:
    """It also reads `OF_EACH_DAY`. The replans keep the cut's ladder of prices."""
    trial = Trial.of(tables, settings)
    sweep = trial.then.allocator.sweep(_PRICE_STEP)
    plans: dict[float, tuple[Assortment, list[Allocation]]] = {trial.past.end_day: (trial.then, sweep)}
    for day, then in list(trial.known.items())[1:]:
        replayed = then.of_items(places(then.items, trial.then.items) >= 0)
        plans[day] = replayed, [replayed.allocator.at_price(one.shadow_price) for one in sweep]
    schedules = (
        {day: trial.replayed_of(then, then.policy_in(own[k].rows)) for day, (then, own) in plans.items()}
        for k in range(len(sweep))
    )
    achieved = pd.DataFrame([trial.fill_rates(trial.replay(schedule)) for schedule in schedules])
    orders = np.diff(np.searchsorted(trial.later.day, [*plans, np.inf])) / len(trial.later.day)
    modelled = pd.DataFrame(
        sum(
            share * pd.DataFrame([allocation.fill_rates for allocation in own])
            for share, (_, own) in zip(orders, plans.values(), strict=True)
        )
    )
    curves = (
        pd.DataFrame({"measure": name, "modelled": 1 - modelled[name], "replayed": 1 - achieved[name], "orders": count})
        for name, count in trial.equal_orders.items()
    )
    return {"replayed_curve": pd.concat(curves, ignore_index=True)}


def evidence_in(curve: pd.DataFrame, weight: float) -> dict[str, Evidence]:
    """By measure."""
    return {
        str(name): Evidence(rows["modelled"].to_numpy(), rows["replayed"].to_numpy(), rows["orders"].iloc[0], weight)
        for name, rows in curve.groupby("measure")
    }
