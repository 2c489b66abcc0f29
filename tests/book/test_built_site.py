"""Every page of a built site, in a real browser. STOCHLP_SITE names the folder."""

import os
from pathlib import Path

import pytest

from tests.book.pages import PAGES, short
from tests.book.site_checks import inspect_page

SITE = os.environ.get("STOCHLP_SITE")
pytestmark = pytest.mark.skipif(not SITE, reason="build the site, then set STOCHLP_SITE to it")


@pytest.mark.parametrize("path", PAGES, ids=short)
def test_page_works_offline_and_every_control_changes_its_picture(page, path):
    inspect_page(page, Path(SITE, f"{short(path)}.html"))


def test_the_site_has_at_least_150_sliders():
    pages = (Path(SITE, f"{short(path)}.html") for path in PAGES)
    assert sum(file.read_text("utf-8").count('type="range"') for file in pages) >= 150
