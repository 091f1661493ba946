"""The page's views: one for each of a planner's jobs, with its sections as tabs."""

from collections.abc import Mapping
from dataclasses import dataclass

from spareflow.core.published_run import PublishedRun
from spareflow.explain.part_brief import Brief
from spareflow.report import (
    availability,
    backtest,
    dependence,
    fleet,
    orders,
    outlook,
    plan,
    quality,
    reorder,
    schedule,
    scorecard,
    sites,
    transition,
)
from spareflow.report.sections import Section


@dataclass(frozen=True)
class Job:
    title: str
    sections: list[Section]


def jobs_of(run: PublishedRun, briefs: Mapping[str, Brief]) -> list[Job]:
    """Without those for which the run has nothing to show."""
    made: dict[str, list[Section | None]] = {
        "Orders": [
            orders.held(run),
            orders.orders(run, briefs),
            sites.moves(run),
            orders.open_purchases(run),
            orders.decisions(run),
            schedule.purchases(run),
        ],
        "Exceptions": [plan.exceptions(run)],
        "Parts": [plan.parts(run), plan.changes(run), sites.sites(run), dependence.groups(run)],
        "Service and cost": [
            reorder.service(run),
            scorecard.scorecard(run),
            reorder.classes(run),
            backtest.backtest(run),
            transition.way_to_the_plan(run),
            outlook.year_ahead(run),
        ],
        "Fleets": [fleet.installed_base(run), availability.availability(run), availability.provisioning(run)],
        "Data quality": [quality.data_quality(run)],
    }
    return [Job(title, list(filter(None, sections))) for title, sections in made.items() if any(sections)]
