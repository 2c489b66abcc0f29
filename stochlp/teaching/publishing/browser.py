"""A headless Chromium, for printing the book and for the tests that look at it."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from stochlp.errors import InputError

_VARIABLE = "STOCHLP_CHROMIUM"
_COMMANDS = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
    r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe",
)

_UNFOLD = """() => {
    for (const box of document.querySelectorAll('.admonition.toggle-hidden'))
        box.classList.remove('toggle-hidden');
}"""
_IMAGES_LOADED = "() => [...document.images].every((image) => image.complete)"


def require_chromium() -> str:
    import playwright  # noqa: F401  (reported now, and not after a build of many minutes)

    commands = [os.environ[_VARIABLE]] if _VARIABLE in os.environ else _COMMANDS
    for command in commands:
        if found := shutil.which(command):
            return found
    raise InputError(f"no Chromium or Chrome was found; install one, or name it in {_VARIABLE}")


@contextmanager
def chromium() -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    executable = require_chromium()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=["--disable-quic"])
        try:
            yield browser
        finally:
            browser.close()


def print_to_pdf(page_file: Path) -> bytes:
    """The one-page build as a PDF, with its boxes unfolded and each explorer at its default."""
    with chromium() as browser:
        page = browser.new_page()
        page.set_default_timeout(0)  # typesetting every formula of the book takes minutes
        missing: list[str] = []
        page.on("requestfailed", lambda request: missing.append(request.url))
        page.goto(page_file.resolve().as_uri())
        page.evaluate("() => window.MathJax?.startup?.promise")
        page.evaluate(_UNFOLD)
        page.wait_for_function(_IMAGES_LOADED)
        for url in missing:
            if not url.endswith("/searchindex.js"):  # asked for, but a one-page build has none
                raise InputError(f"the book cannot be printed without {url}")
        return page.pdf(
            format="A4",
            margin=dict.fromkeys(("top", "bottom", "left", "right"), "18mm"),
            scale=0.85,
            print_background=True,
            display_header_footer=True,
            header_template="<span></span>",
            footer_template='<p style="font-size: 9px; margin: auto" class="pageNumber"></p>',
        )
