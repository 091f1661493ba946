import shutil
from urllib.parse import quote

import pytest
from playwright.sync_api import sync_playwright

from spareflow.report import render_report

QUIET_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]


def wait_for(page, place):
    page.wait_for_function("place => document.body?.dataset.shown === place", arg=place)


@pytest.fixture
def go():
    """Follows a link to a section, or to `part/NUMBER`."""

    def go_to(page, place):
        page.evaluate("hash => { location.hash = hash }", quote(place))
        wait_for(page, place)

    return go_to


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET_FLAGS)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def tab(browser):
    """One for all of a file's tests, as a new one takes longer than most of them; with the faults seen in it."""
    page, faults = browser.new_page(offline=True), []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: request.is_navigation_request() or faults.append(request.url))
    return page, faults


@pytest.fixture
def open_report(tab, tmp_path):
    """Opens a run, or a written page. The test fails on any console message, script error or request."""
    page, faults = tab
    faults.clear()

    def open_page(source, at="today", width=1440, height=900):
        if not hasattr(source, "as_uri"):
            (tmp_path / "report.html").write_text(render_report(source), encoding="utf-8")
            source = tmp_path / "report.html"
        page.set_viewport_size({"width": width, "height": height})
        # The query makes the browser load a file again that the last test left open.
        page.goto(f"{source.as_uri()}?{tmp_path.name}#{quote(at)}")
        wait_for(page, at)
        return page

    yield open_page
    assert faults == []
