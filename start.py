"""Open the book. The first run makes an environment in .venv and installs into it.

python start.py          open the book in JupyterLab
python start.py test     run the tests and every notebook (further arguments go to pytest)
python start.py ARGS     run `stochlp ARGS`, for example `solve farmer` or `--help`
"""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
INSTALLED = VENV / "stochlp-installed"
# Present from the moment this script creates .venv until its first install has finished.
UNFINISHED = VENV / "stochlp-unfinished"
OLDEST_PYTHON = (3, 11)


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def fingerprint() -> str:
    """Changes when the requirements do, or when the folder is moved."""
    wanted = b"".join((ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml"))
    return hashlib.sha256(wanted + os.fsencode(ROOT)).hexdigest()


def set_up_step(command: "list[str]", advice: str) -> None:
    if subprocess.call(command, cwd=ROOT, stdout=sys.stderr) != 0:
        sys.exit(f"Set-up failed. {advice} Then run this command again.")


def install() -> None:
    if PYTHON.exists() and INSTALLED.exists() and INSTALLED.read_text() == fingerprint():
        return
    if UNFINISHED.exists():
        # pip takes a half-written package for a whole one, so nothing in there can be trusted.
        say("The last install did not finish. Starting it afresh.")
        shutil.rmtree(VENV)
    if not PYTHON.exists():
        say(f"Making an environment in {VENV}.")
        if not VENV.exists():
            VENV.mkdir()
            UNFINISHED.touch()
        set_up_step(
            [sys.executable, "-m", "venv", str(VENV)],
            "On Debian and Ubuntu, install the package python3-venv.",
        )
    say("Installing the package, JupyterLab and the book's tools. This takes a few minutes, once.")
    set_up_step(
        [str(PYTHON), "-m", "pip", "install", "--progress-bar", "off", "-r", "requirements.txt"],
        "Check the messages above and your network connection.",
    )
    INSTALLED.write_text(fingerprint())
    UNFINISHED.unlink(missing_ok=True)


def test_command(arguments: "list[str]") -> "list[str]":
    # loadscope keeps the cells of a notebook together, on one worker and in order.
    options = ["--nbval", "--nbval-current-env", "--doctest-modules", "-n", "auto"]
    chosen = any((ROOT / word.split("::")[0]).exists() for word in arguments if word)
    paths = [] if chosen else ["tests", "stochlp", "book"]
    return ["pytest", *options, "--maxprocesses", "8", "--dist", "loadscope", *paths, *arguments]


def main(arguments: "list[str]") -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"stochlp needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    try:
        install()
    except KeyboardInterrupt:
        sys.exit("Interrupted. Run the same command again to finish setting up.")
    except OSError as error:
        sys.exit(f"Set-up failed: {error}")

    if arguments[:1] == ["test"]:
        os.chdir(ROOT)
        command = [str(PYTHON), "-m", *test_command(arguments[1:])]
    else:
        command = [str(PYTHON), "-m", "stochlp", *(arguments or ["lab"])]
    os.environ["PATH"] = f"{PYTHON.parent}{os.pathsep}{os.environ.get('PATH', '')}"
    if os.name != "nt":
        os.execv(command[0], command)
    # Windows has no real exec. Ctrl-C reaches the child too, which decides what it means.
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
