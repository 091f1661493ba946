"""How long a published run's report takes to render, and to open in Chromium.

python benchmarks/report_page.py OUT      an output folder, such as one that scale.py leaves in its FOLDER
"""

import shutil
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote

from playwright.sync_api import Browser, sync_playwright

from spareflow.report import render_report
from spareflow.storage import open_run

REPEATS = 5
FIRST_PAINT = "performance.getEntriesByName('first-contentful-paint')[0]?.startTime"


def seconds_of(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def visit(browser: Browser, url: str, part_ids: list[str]) -> dict[str, float]:
    page = browser.new_page(offline=True)

    def show(place: str) -> None:
        page.goto(f"{url}#{quote(place)}", wait_until="commit")
        page.wait_for_function("place => document.body?.dataset.shown === place", arg=place)

    seconds = {"First screen, ready for use": seconds_of(lambda: show("today"))}
    seconds["First screen, painted"] = page.wait_for_function(FIRST_PAINT).json_value() / 1000
    seconds["The part with the most stock"] = seconds_of(lambda: show(f"part/{part_ids[0]}"))
    seconds["The parts view"] = seconds_of(lambda: show("parts"))
    seconds["Its first search"] = seconds_of(lambda: page.locator("#parts input").fill(part_ids[1]))
    page.goto("about:blank")
    seconds["The least part, by a link from outside"] = seconds_of(lambda: show(f"part/{part_ids[1]}"))
    page.close()
    return seconds


def main(out: str) -> None:
    run = open_run(out)
    page = render_report(run)
    rendering = statistics.median(seconds_of(lambda: render_report(run)) for _ in range(REPEATS))
    print(f"{len(run.tables['policies']):,} parts: {len(page) / 1e6:.1f} MB, rendered in {rendering:.1f} s")
    part_ids = run.tables["policies"].sort_values("average_stock_value")["part_id"].iloc[[-1, 0]].tolist()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        file = Path(folder) / "report.html"
        file.write_text(page, encoding="utf-8")
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        visits = [visit(browser, file.as_uri(), part_ids) for _ in range(REPEATS)]
    for name in visits[0]:
        print(f"{name:40} {statistics.median(one[name] for one in visits):5.2f} s")


if __name__ == "__main__":
    main(sys.argv[1])
