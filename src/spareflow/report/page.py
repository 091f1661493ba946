"""Put the page together."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from urllib.parse import quote

import jinja2
from markupsafe import Markup

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import day
from spareflow.explain.notices import notices
from spareflow.explain.part_brief import Brief, part_briefs
from spareflow.report import first_screen
from spareflow.report.desk import desk_data
from spareflow.report.jobs import jobs_of
from spareflow.report.packing import as_plain, pack
from spareflow.report.part_details import group_members, part_shards
from spareflow.report.sections import Section
from spareflow.report.trust import trust

SCRIPTS = (
    *("d3.min.js", "plot.min.js", "common.js", "charts.js", "network.js", "grid.js"),
    *("slider.js", "decisions.js", "desk.js", "part_data.js", "part.js", "finder.js", "page.js"),
)
DATA_BYTES = 14_000_000


def render_report(run: PublishedRun) -> str:
    """The report as one HTML file, which needs no network and stays under 15 MB."""
    briefs = part_briefs(run)
    jobs = jobs_of(run, briefs)
    sections = [section for job in jobs for section in job.sections]
    return _template().render(
        run=run,
        plan_date=day(run.as_of),
        currency=run.currency,
        notices=notices(run),
        tasks=first_screen.tasks(run),
        trust=trust(run),
        headlines=first_screen.headlines(run),
        jobs=jobs,
        anchors={section.anchor for section in sections},
        data=_packed_data(run, sections, briefs),
        style=_asset("report.css"),
        scripts=[_asset(name) for name in SCRIPTS],
        licences=_asset("LICENSES.txt"),
    )


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("spareflow.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["part_link"] = lambda part_id: f"#part/{quote(part_id, safe='')}"
    return environment.get_template("report.html.j2")


def _packed_data(run: PublishedRun, sections: list[Section], briefs: Mapping[str, Brief]) -> dict[str, Markup]:
    """In blocks that the page unpacks when it needs them.

    Row limits suit ordinary text; where that is too much for the page, all of them shrink together.
    """
    share_kept = 1.0
    while True:
        blocks: dict[str, object] = {
            section.anchor: {
                "galleries": as_plain(section.filled_galleries),
                "grids": [grid.as_data(share_kept) for grid in section.filled_grids],
            }
            for section in sections
        }
        blocks["desk"] = desk_data(run, share_kept)
        blocks["groups"] = group_members(run)
        blocks |= {f"shard-{number}": shard for number, shard in enumerate(part_shards(run, briefs, share_kept))}
        data = {name: Markup(pack(block)) for name, block in blocks.items()}
        size = sum(map(len, data.values()))
        if size <= DATA_BYTES or share_kept < 0.001:
            return data
        share_kept *= 0.85 * DATA_BYTES / size


def _asset(name: str) -> Markup:
    return Markup((files("spareflow.report") / "assets" / name).read_text(encoding="utf-8"))
