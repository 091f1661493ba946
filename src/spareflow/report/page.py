"""Put the page together."""

from importlib.resources import files

import jinja2
from markupsafe import Markup

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import day
from spareflow.plan.notices import notices
from spareflow.report import (
    availability,
    dependence,
    first_screen,
    fleet,
    orders,
    outlook,
    plan,
    quality,
    reorder,
    schedule,
    sites,
    transition,
)
from spareflow.report.packing import pack
from spareflow.report.part_details import part_details
from spareflow.report.sections import Section

SECTIONS = (
    orders.orders,
    sites.moves,
    orders.open_purchases,
    plan.exceptions,
    plan.changes,
    reorder.service,
    sites.sites,
    transition.way_to_the_plan,
    outlook.year_ahead,
    dependence.groups,
    fleet.installed_base,
    schedule.purchases,
    availability.availability,
    availability.provisioning,
    plan.parts,
    quality.data_quality,
)
SCRIPTS = ("d3.min.js", "plot.min.js", "common.js", "charts.js", "network.js", "grid.js", "part.js", "page.js")
DATA_BYTES = 13_000_000


def render_report(run: PublishedRun) -> str:
    """The report as one HTML file, which needs no network and stays under 15 MB."""
    sections = [section for make in SECTIONS if (section := make(run))]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("spareflow.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html.j2").render(
        run=run,
        plan_date=day(run.as_of),
        currency=run.currency,
        notices=notices(run),
        answers=first_screen.answers(run),
        headlines=first_screen.headlines(run),
        sections=sections,
        data=_packed_data(run, sections),
        style=_asset("report.css"),
        scripts=[_asset(name) for name in SCRIPTS],
        licences=_asset("LICENSES.txt"),
    )


def _packed_data(run: PublishedRun, sections: list[Section]) -> dict[str, str]:
    """Row limits suit ordinary text; where that is too much for the page, all of them shrink together."""
    share_kept = 1.0
    while True:
        content = {
            section.anchor: {
                "galleries": section.filled_galleries,
                "grids": [grid.as_data(share_kept) for grid in section.filled_grids],
            }
            for section in sections
        }
        data = {"sections": pack(content), "details": pack(part_details(run, share_kept))}
        size = sum(map(len, data.values()))
        if size <= DATA_BYTES or share_kept < 0.001:
            return data
        share_kept *= 0.85 * DATA_BYTES / size


def _asset(name: str) -> Markup:
    return Markup((files("spareflow.report") / "assets" / name).read_text(encoding="utf-8"))
