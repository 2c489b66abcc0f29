import os
import re
import shutil
import socket
import subprocess
import sys

import pytest

from stochlp.errors import InputError
from stochlp.teaching.publishing.browser import chromium, require_chromium


@pytest.fixture(scope="module")
def browser():
    try:
        require_chromium()
    except InputError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser):
    """A tab that fails its test on a script error or a request that would leave this machine."""
    tab = browser.new_page(viewport={"width": 1280, "height": 720})
    tab.set_default_timeout(90_000)
    tab.faults = []
    tab.on("pageerror", lambda error: tab.faults.append(f"script error: {error}"))

    def refuse(route):
        tab.faults.append(f"outside request: {route.request.url}")
        route.abort()

    tab.route(re.compile(r"^https?://(?!127\.0\.0\.1[:/])"), refuse)
    yield tab
    tab.close()


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """`stochlp lab` on a copy of the book: its folder, and the address it prints."""
    home = tmp_path_factory.mktemp("home")
    folder = home / "my course"
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    private = {name: str(home / name) for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR")}
    server = subprocess.Popen(
        [sys.executable, "-m", "stochlp", "lab", str(folder), "--no-browser", "--port", str(port)],
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | private,
    )
    try:
        yield folder, next(line.strip() for line in server.stdout if "http://" in line)
    finally:
        server.terminate()
        server.wait(60)
        server.stdout.close()
        shutil.rmtree(home, ignore_errors=True)
