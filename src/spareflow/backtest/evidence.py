"""What the plans along an earlier day's service curve were modelled to lose, and what they lost in the replay."""

import numpy as np
import pandas as pd

from spareflow.backtest.trial import Trial
from spareflow.core.items import places
from spareflow.core.threads import threaded_map
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.sales import seasons_seen
from spareflow.reorder.assortment import Assortment
from spareflow.reorder.calibration import Evidence, bearing_on, calibrate
from spareflow.reorder.shadow_price import Allocation
from spareflow.settings.policy import PolicySettings

_PRICE_STEP = 2.5
"""Between the plans that are replayed."""


def replay_the_curve(trial: Trial) -> pd.DataFrame:
    """Rows of `replayed_curve`, without their dates. The replans keep the cut's ladder of prices."""
    sweep = trial.then.allocator.sweep(_PRICE_STEP)
    plans: dict[float, tuple[Assortment, list[Allocation]]] = {trial.past.end_day: (trial.then, sweep)}
    for day, then in list(trial.known.items())[1:]:
        replayed = then.of_items(places(then.items, trial.then.items) >= 0)
        plans[day] = replayed, [replayed.allocator.at_price(one.shadow_price) for one in sweep]

    def replayed_at(price: int) -> dict[str, float]:
        schedule = {day: trial.replayed_of(then, then.policy_in(own[price].rows)) for day, (then, own) in plans.items()}
        return trial.fill_rates(trial.replay(schedule))

    achieved = pd.DataFrame(threaded_map(replayed_at, range(len(sweep)), len(trial.then.items)))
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
    return pd.concat(curves, ignore_index=True)


def calibration_from(curves: pd.DataFrame, window: pd.DataFrame, settings: PolicySettings) -> pd.DataFrame:
    """The table `calibration` for a run whose `history_window` is `window`, from rows of `replayed_curve`."""
    start, end = window.iloc[0][["start", "end"]]
    days, replays = (end - start).days, dict(list(curves.groupby(["cut", "end"], sort=False)))
    weights = np.array([bearing_on(days, (cut - start).days, (stop - start).days) for cut, stop in replays])
    # A plan that knew half of today's history erred more than today's will; in a first year, all do.
    weights *= np.array([((cut - start).days / days) ** 2 if days >= DAYS_PER_YEAR else 1 for cut, _ in replays])
    evidence = [
        {
            str(name): Evidence(
                rows["modelled"].to_numpy(), rows["replayed"].to_numpy(), rows["orders"].iloc[0], weight
            )
            for name, rows in curve.groupby("measure")
        }
        for curve, weight in zip(replays.values(), weights / weights.max(initial=0), strict=True)
    ]
    return calibrate(evidence, settings, seasons_seen(days))
