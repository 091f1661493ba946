"""What reorder policies aim for. An objective is a module with the names of `Objective`, and is chosen only here."""

from typing import Protocol

from spareflow.reorder.assortment import Assortment
from spareflow.reorder.objectives import each_alone, fill_rate, lost_sales
from spareflow.settings import Settings
from spareflow.settings.policy import PolicySettings
from spareflow.tables.frames import Frames


class Objective(Protocol):
    """Its stages run in this order, and between them must write `reorder_choices` for the whole assortment."""

    def rankings(self, settings: PolicySettings) -> list[float]:
        """By what each item's options must be efficient, as `search` names it."""

    def choose(self, assortment: Assortment) -> Frames:
        """For all items together, from their options: `first_choices`."""

    def tune(self, shard: Assortment) -> Frames:
        """On the simulator, for some whole dependence groups."""

    def balance(self, assortment: Assortment) -> Frames:
        """For all items together again. It runs only if there are `first_choices`."""


def objective_of(settings: Settings) -> Objective:
    if settings.policy.targets:
        return fill_rate
    return each_alone if settings.policy.shortage == "wait" else lost_sales
