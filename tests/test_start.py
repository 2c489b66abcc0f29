"""start.py's decisions, with the slow steps (venv and pip) replaced by recorders."""

import importlib.util
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture
def start(tmp_path, monkeypatch):
    for name in ("start.py", "requirements.txt", "pyproject.toml"):
        (tmp_path / name).write_bytes((ROOT / name).read_bytes())
    spec = importlib.util.spec_from_file_location("start", tmp_path / "start.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.calls, module.interrupt = [], None

    def call(command, **options):
        module.calls.append(command[2])
        module.PYTHON.parent.mkdir(exist_ok=True)
        module.PYTHON.touch()
        if command[2] == module.interrupt:
            raise KeyboardInterrupt
        return 0

    monkeypatch.setattr(module.subprocess, "call", call)
    return module


def test_a_second_run_installs_nothing_until_the_requirements_change(start):
    start.install()
    start.install()
    assert start.calls == ["venv", "pip"]
    (start.ROOT / "requirements.txt").write_text("numpy")
    start.install()
    assert start.calls == ["venv", "pip", "pip"]


@pytest.mark.parametrize("step", ["venv", "pip"])
def test_an_interrupted_install_starts_afresh(start, step):
    start.interrupt = step
    with pytest.raises(SystemExit, match="Run the same command again"):
        start.main([])
    (start.VENV / "half a package").touch()
    start.calls, start.interrupt = [], None
    start.install()
    assert start.calls == ["venv", "pip"]
    assert not (start.VENV / "half a package").exists() and not start.UNFINISHED.exists()


def test_an_environment_the_user_made_is_never_deleted(start):
    start.VENV.mkdir()
    (start.VENV / "mine").touch()
    start.interrupt = "pip"
    with pytest.raises(SystemExit):
        start.main([])
    start.interrupt = None
    start.install()
    assert (start.VENV / "mine").exists()


def test_a_failed_step_is_not_recorded_as_done(start, monkeypatch):
    monkeypatch.setattr(start.subprocess, "call", lambda command, **options: 1)
    with pytest.raises(SystemExit, match="python3-venv"):
        start.install()
    assert not start.INSTALLED.exists()


def test_naming_a_path_tests_only_that_path(start):
    assert "book" in start.test_command(["-q"])
    assert "book" not in start.test_command(["-q", "start.py::test_x"])
