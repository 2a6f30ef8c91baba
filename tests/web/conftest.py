"""Headless Chromium, with a page that fails its test on any error or request to another host."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.services import PATIENCE_SECONDS

BROWSERS = ("chromium", "chromium-browser", "google-chrome")


# Not for the session: Playwright keeps an event loop running, which other tests cannot share.
@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        pytest.skip("There is no chromium on PATH, so the tests in a browser do not run.")
    expect.set_options(timeout=1000 * PATIENCE_SECONDS)
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(
            executable_path=path, args=["--disable-gpu", "--disable-quic"]
        )
        yield launched
        launched.close()


@pytest.fixture
def page(browser):
    faults = []

    def note_message(message):
        # The browser also logs each refusal by the API, and those are for the page to show.
        refusal = message.text.startswith("Failed to load") and "/v1/" in message.location["url"]
        if message.type == "error" and not refusal:
            faults.append(message.text)

    def note_request(request):
        if not request.url.startswith(("http://127.0.0.1:", "file:", "blob:")):
            faults.append(request.url)

    with browser.new_context(viewport={"width": 1100, "height": 800}) as context:
        context.set_default_timeout(1000 * PATIENCE_SECONDS)
        opened = context.new_page()
        opened.on("console", note_message)
        opened.on("request", note_request)
        opened.on("pageerror", lambda error: faults.append(error))
        opened.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        yield opened
    assert not faults
