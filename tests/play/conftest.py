"""A headless Chromium for the tests of the page. Without one they are skipped, except in CI."""

import os
import shutil

import pytest

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_FLAGS = (
    # WebGL in software, since a test machine has no graphics card.
    "--use-gl=angle",
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    # No traffic of the browser's own.
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
)


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, _NAMES)), None)
    if program is None:
        reason = "the page was not tested in a browser, since Chromium is not on the PATH"
        if os.environ.get("CI", "").lower() == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=_FLAGS)
        yield chromium
        chromium.close()


@pytest.fixture
def new_tab(browser):
    """Opens a tab. A script error in it fails the test."""
    contexts = []
    errors = []

    def open_tab(width, height, **options):
        # Half the pixels each way, since drawing in software is most of these tests' cost.
        viewport = {"width": width, "height": height}
        contexts.append(browser.new_context(viewport=viewport, device_scale_factor=0.5, **options))
        tab = contexts[-1].new_page()
        tab.set_default_timeout(60_000)
        tab.on("pageerror", errors.append)
        return tab

    yield open_tab
    for context in contexts:
        context.close()
    assert not errors
