import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    path = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if path is None:
        pytest.skip("the browser tests need Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    page, events = browser.new_context(offline=True).new_page(), []
    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, lambda event: events.append(event))
    page.on("request", lambda sent: sent.url.startswith(("file:", "blob:")) or events.append(sent))

    def visit(path):
        page.goto(path.as_uri())
        page.wait_for_selector("body.ready" if path.name == "report.html" else "table")
        return page

    yield visit
    assert events == []
