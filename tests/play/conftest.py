"""A browser for the tests of the page. Without one they are skipped, except in CI.

It is a headless Chromium, unless MORPHCHAIN_TEST_BROWSER is "firefox". docs/architecture.md says how to run
them in Firefox.
"""

import contextlib
import os
import shutil

import pytest

_PROGRAMS = {
    "chromium": ("chromium", "chromium-browser", "google-chrome"),
    "firefox": ("firefox-esr", "firefox"),
}
_FLAGS = (
    # WebGL in software, since a test machine has no graphics card.
    "--use-gl=angle",
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-gpu-compositing",  # which would draw the whole window in that way, at each change
    # No traffic of the browser's own.
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
)


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    """The folder in which the browser saves files."""
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="module")
def browser(downloads):
    name = os.environ.get("MORPHCHAIN_TEST_BROWSER", "chromium")
    program = next(filter(None, map(shutil.which, _PROGRAMS[name])), None)
    if program is None:
        reason = f"the page was not tested in a browser, since {name} is not on the PATH"
        if os.environ.get("CI", "").lower() == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        if name == "chromium":
            opened = playwright.chromium.launch(
                executable_path=program, args=_FLAGS, downloads_path=downloads
            )
        else:  # an ordinary build, through WebDriver BiDi; it has WebGL only with a display
            opened = playwright.firefox.launch(
                channel="moz-firefox",
                executable_path=program,
                headless=False,
                downloads_path=downloads,
                firefox_user_prefs={"webgl.force-enabled": True},
            )
        yield opened
        opened.close()


@pytest.fixture(scope="module")
def open_tab(browser):
    """A context manager for a tab. A script error in it fails the test."""

    @contextlib.contextmanager
    def opened(width, height, **options):
        errors = []
        # Half the pixels each way, since drawing in software is most of these tests' cost.
        viewport = {"width": width, "height": height}
        with browser.new_context(viewport=viewport, device_scale_factor=0.5, **options) as context:
            tab = context.new_page()
            tab.set_default_timeout(60_000)
            tab.on("pageerror", lambda error: errors.append(error))
            yield tab
        assert not errors

    return opened
