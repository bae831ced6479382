"""A real headless browser, which holds every page to the same rules."""

import os
import shutil
from contextlib import contextmanager

import pytest

PHONE, DESKTOP, PAPER = 360, 1200, 688  # PAPER is A4 inside its margins
_NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
_BROKEN_SHAPES = """[...document.querySelectorAll("figure .chart > svg path")].filter((path) => {
  const box = path.getBBox();
  return box.x < -1 || box.y < -15 || box.x + box.width > 1001 || box.y + box.height > 1015;
}).length"""
_OVERFLOW = "document.documentElement.scrollWidth - innerWidth"


@contextmanager
def chromium():
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, _NAMES)), None)
    if path is None:
        pytest.skip("No browser is installed. Install Chromium, or set CHROMIUM to its path.")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@contextmanager
def opened(browser, path, **settings):
    """Fails if the page asks for anything, logs anything or opens a dialog."""
    context = browser.new_context(
        offline=True, viewport={"width": PHONE, "height": 740}, **settings
    )
    page, faults = context.new_page(), []
    page.on("request", lambda each: each.url.startswith("file:") or faults.append(each.url))
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    try:
        page.goto(path.as_uri())
        yield page
    finally:
        context.close()
    assert faults == []


def checked_text(browser, path):
    """A page's visible text, once it has fitted a desktop, a sheet of paper and a phone."""
    with opened(browser, path) as page:
        assert page.locator("[src], link:not([href='data:,']), iframe, object").count() == 0
        assert page.evaluate(_BROKEN_SHAPES) == 0
        for media, width in (("screen", DESKTOP), ("print", PAPER), ("screen", PHONE)):
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 740})
            assert page.evaluate(_OVERFLOW) <= 0, f"{path} scrolls sideways at {width} px"
        return page.inner_text("body")
