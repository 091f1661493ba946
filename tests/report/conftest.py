import shutil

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


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET_FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def open_report(browser, tmp_path):
    """Opens a run, or a written page. The test fails on any console message, script error or request."""
    context, faults = browser.new_context(offline=True), []

    def open_page(source, width=1440, height=900):
        if not hasattr(source, "as_uri"):
            (tmp_path / "report.html").write_text(render_report(source), encoding="utf-8")
            source = tmp_path / "report.html"
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": height})
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: request.url == source.as_uri() or faults.append(request.url))
        page.goto(source.as_uri())
        page.wait_for_selector("body.ready")
        return page

    yield open_page
    context.close()
    assert faults == []
