"""The system's Chromium, driven by Playwright."""

import os
import shutil
from contextlib import contextmanager

import pytest

from support.running import until

# Or it would call its maker, which on a closed network takes long to fail.
QUIET = [
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
]  # fmt: skip
DESKTOP, PHONE = {"width": 1280, "height": 760}, {"width": 390, "height": 800}


@contextmanager
def chromium():
    path = shutil.which("chromium") or shutil.which("google-chrome")
    if not os.environ.get("CSRUKF_NEEDS_CHROMIUM"):
        pytest.importorskip("playwright")
        if not path:
            pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    assert path, "CI needs Chromium"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


class Tab:
    """`errors` are its scripts', and `requests` the addresses of all that it has loaded."""

    def __init__(self, browser, address, viewport=DESKTOP, **options):
        self.page = page = browser.new_context(viewport=viewport, **options).new_page()
        self.errors, self.requests = [], []
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("request", lambda request: self.requests.append(request.url))
        page.goto(address)
        self.frame = page.frames[-1]  # in a report, the map has one of its own

    def value(self, expression, argument=None):
        return self.frame.evaluate(expression, argument)

    def until(self, expression):
        return until(lambda: self.value(expression), self._explain)

    def shows(self, selector, text):
        until(lambda: text in self.text(selector), self._explain)

    def text(self, selector):
        return " ".join(self.frame.locator(selector).all_inner_texts())

    def on_screen(self, x, y):
        """A place of the site, in the map's pixels."""
        at = self.value("([x, y]) => app.view.toScreen({x, y})", [x, y])
        return at["x"], at["y"]

    def colour_at(self, x, y):
        """The red, green, blue and opacity that are drawn at a place of the site."""
        pixel = "([x, y]) => [...byId('map').getContext('2d').getImageData(x, y, 1, 1).data]"
        return self.value(pixel, list(self.on_screen(x, y)))

    def drag(self, start, end):
        """Between two of the map's pixels."""
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=4)
        self.page.mouse.up()

    def _explain(self):
        return self.errors, self.text("body")
