"""What reorder policies aim for. An objective is a module with the names of `Objective`, and is chosen only here."""

from typing import Protocol

from spareflow.reorder.assortment import Assortment
from spareflow.reorder.objectives import across_sites, each_alone, fill_rate, lost_sales
from spareflow.tables.frames import Frames


class Objective(Protocol):
    """Its stages run in this order, and between them must write `reorder_choices` for the whole assortment."""

    def options(self, shard: Assortment) -> Frames:
        """For some items: the `reorder_options` that are efficient by what the objective counts."""

    def choose(self, assortment: Assortment) -> Frames:
        """For all items together, from their options: `first_choices`."""

    def tune(self, shard: Assortment) -> Frames:
        """On the simulator, for some whole dependence groups."""

    def balance(self, assortment: Assortment) -> Frames:
        """For all items together again. It runs only if there are `first_choices`."""


def objective_of(assortment: Assortment) -> Objective:
    settings = assortment.settings
    if assortment.sites.is_network:
        return across_sites
    if settings.policy.targets:
        return fill_rate
    return each_alone if settings.policy.shortage == "wait" else lost_sales
