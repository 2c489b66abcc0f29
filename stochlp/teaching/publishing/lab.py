"""JupyterLab on the book: on this machine only, behind a token, with no outside request."""

import os
import secrets
import sys
import webbrowser
from pathlib import Path

_SETTINGS = Path(__file__).parent.parent / "static" / "lab"
_FIRST_PAGE = "lab/tree/book/index.ipynb"


def has_browser() -> bool:
    """A text browser in a terminal does not count: JupyterLab would not run in it."""
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ):
        return False
    try:
        webbrowser.get()
    except webbrowser.Error:
        return False
    return True


def serve(folder: Path, *, port: int, browser: bool) -> None:
    """Run JupyterLab until it is stopped. Options given here outrank the user's Jupyter config."""
    from jupyterlab.labapp import LabApp

    # Inherited from a site build or a test run, it would turn the live sliders into stored ones.
    os.environ.pop("STOCHLP_EXPLORE", None)
    token = secrets.token_hex(24)
    server = LabApp.initialize_server(
        argv=[
            "--ServerApp.ip=127.0.0.1",
            f"--ServerApp.port={port}",
            f"--ServerApp.root_dir={folder}",
            "--ServerApp.allow_root=True",
            "--ServerApp.answer_yes=True",
            "--ServerApp.log_level=WARN",
            "--LabApp.log_level=WARN",
            f"--ServerApp.open_browser={browser}",
            f"--LabApp.open_browser={browser}",
            f"--IdentityProvider.token={token}",
            f"--LabApp.default_url=/{_FIRST_PAGE}",
            f"--LabApp.app_settings_dir={_SETTINGS}",
            "--LabApp.extension_manager=readonly",
        ]
    )
    address = f"http://127.0.0.1:{server.port}{server.base_url}{_FIRST_PAGE}?token={token}"
    print(f"The book is open at\n\n    {address}\n\nPress Ctrl-C here to close it.", flush=True)
    server.start()
