import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import stochlp
from stochlp import cli
from tests.formats.samples import (
    CORE,
    CORE3,
    OPTIMUM,
    OPTIMUM3,
    STOCH,
    STOCH3,
    TIME3,
    highs_optimum,
    smps,
    stoch,
)

ROOT = Path(__file__).parents[2]
BAKERY = [ROOT / "book/data/bakery.lp", "--later", "rush_*", "miss_*"]
BAKERY += ["--scenarios", ROOT / "book/data/bakery-days.csv"]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def call(*words, code=0):
        returned = cli.main(list(map(str, words)))
        call.out, call.err = capsys.readouterr()
        assert returned == code, call.err
        if "--json" in words and code < 2:
            return json.loads(call.out, parse_constant=pytest.fail)
        return call.err if code == 2 else call.out

    return call


def test_the_module_runs_as_a_program():
    words = [sys.executable, "-m", "stochlp", "solve", "farmer", "--json", "--method", "l-shaped"]
    done = subprocess.run(words, capture_output=True, text=True, cwd=ROOT)
    report = json.loads(done.stdout)
    assert (done.returncode, done.stderr, report["method"]) == (0, "", "l-shaped")
    assert report["x"] == pytest.approx({"wheat": 170, "corn": 80, "beets": 250})
    assert [report[key] for key in ("lower", "objective", "upper")] == pytest.approx([-108390] * 3)
    assert {"status", "engine", "iterations", "seconds"} <= report.keys()


@pytest.mark.parametrize(
    "command", ["solve", "analyze", "evaluate", "convert", "generate", "compare", "sheet"]
)
def test_every_option_is_in_the_manual(run, command):
    manual = (ROOT / "docs/command-line.md").read_text(encoding="utf-8")
    options = set(re.findall(r"--[a-z-]+", run(command, "--help"))) - {"--help"}
    assert options and {option for option in options if option not in manual} == set()
    assert command in run()


def test_a_linear_program_comes_with_its_evidence(run):
    path = Path("shop.mps")
    path.write_text(CORE)
    assert run("solve", path, "--json")["duals"] == {"BUDGET": 0, "DEMAND": 1, "OTHER": 2}
    path.write_text(CORE.replace("DEMAND    5", "DEMAND    99"))
    report = run("solve", path, "--json")
    assert (report["status"], report["objective"]) == ("infeasible", None)
    assert report["farkas"] == {"BUDGET": -1, "DEMAND": 1, "OTHER": 0}
    assert "rows in conflict" in run("solve", path)
    path.write_text(CORE.replace("COST      2", "COST      -2"))
    assert run("solve", path, "--json")["ray"]["EXTRA"] == 1


def test_an_infeasible_problem_names_scenario_and_rows(run, tmp_path):
    smps(tmp_path, stoch=STOCH.replace("10.0", "99"))
    for command in ("solve", "analyze"):
        assert "scenario 3 (xi = 99), these rows cannot all hold: BUDGET, DEMAND@3" in run(
            command, "."
        )


def test_a_limit_exits_with_one(run):
    assert (
        run("solve", "lands", "--method", "l-shaped", "--time-limit", 0, "--json", code=1)["status"]
        == "limit"
    )
    assert "bounds" in run("solve", "lands", "--method", "multicut", "--time-limit", 0, code=1)


def test_sampling_is_seeded(run, tmp_path):
    smps(tmp_path, stoch=stoch("INDEP UNIFORM", " RHS DEMAND 0 12"))
    one, same, other = (
        run("solve", ".", "--samples", 30, "--seed", k, "--json") for k in (1, 1, 2)
    )
    assert (
        one["status"] == "estimate" and one["objective"] == same["objective"] != other["objective"]
    )
    report = run("analyze", ".", "--samples", 20, "--json")
    assert (
        report["scenarios"] is None
        and report["intervals"]["rp"][0] < 18 < report["intervals"]["rp"][1]
    )
    assert "95% interval" in run("evaluate", ".", "--plan", "ORDER=8")


@pytest.mark.filterwarnings("default")
def test_a_warning_is_one_plain_line(run, tmp_path):
    run("solve", smps(tmp_path, stoch=STOCH.replace("0.5", "0.49")), "--json")
    assert re.fullmatch(r"warning: the probabilities .* rescaled to sum to 1\n", run.err)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("solve famer", "the examples are"),
        ("solve nowhere.mps", "no such file"),
        ("solve .", "file is missing"),
        ("solve lands --method quick", "no method 'quick'"),
        ("solve lands --method no_such_module:f", "cannot load"),
        ("solve lands --engine cplex", "engine must be"),
        ("solve lands --time-limit nan", "number of seconds"),
        ("solve lands --samples 0", "whole number"),
        ("solve lands --method extensive --workers 2", "no option 'workers'"),
        ("solve lands --later x", "has its stages"),
        ("solve lands --scenarios nowhere.csv", "nowhere.csv"),
        ("evaluate farmer --plan wheat=1 wheat=2", "twice"),
        ("evaluate farmer --plan wheat=a", "NAME=VALUE"),
        ("convert lands out.lp", "must end in .mps"),
        ("convert lands out --form split", "--form"),
        ("compare lands --plot out.bmp", ".png"),
        ("generate out --density 2", "density"),
        ("dance", "invalid choice"),
    ],
)
def test_bad_input_exits_with_two(run, words, complaint):
    assert complaint in run(*words.split(), code=2) and run.out == ""


@pytest.mark.parametrize(
    ("error", "code", "words"),
    [
        (stochlp.NumericalError("lost"), 1, "numerical failure: lost"),
        (MemoryError(), 1, "out of memory"),
        (KeyError("bug"), 1, "unexpected KeyError"),
        (KeyboardInterrupt(), 130, "interrupted"),
        (ModuleNotFoundError(name="distributed"), 2, 'pip install ".[dask]"'),
        (ModuleNotFoundError(name="matplotlib.figure"), 2, 'pip install ".[plot]"'),
    ],
)
def test_no_failure_shows_a_traceback(run, monkeypatch, error, code, words):
    def fail(*arguments, **options):
        raise error

    monkeypatch.delenv("STOCHLP_DEBUG", raising=False)
    monkeypatch.setattr("stochlp.cli.solve.solve", fail)
    run("solve", "lands", code=code)
    assert words in run.err and run.err.count("\n") == 1


def test_a_plan_from_solve_from_a_table_and_from_words(run):
    best = run("solve", *BAKERY, "--json")
    Path("plan.json").write_text(run.out)
    Path("plan.csv").write_text(
        "value,variable\n" + "".join(f"{v},{n}\n" for n, v in best["x"].items())
    )
    for plan in (["plan.json"], ["plan.csv"], [f"{n}={v}" for n, v in best["x"].items()]):
        report = run("evaluate", *BAKERY, "--plan", *plan, "--json")
        assert (report["status"], report["objective"]) == (
            "exact",
            pytest.approx(best["objective"]),
        )
    assert run("analyze", *BAKERY, "--json")["rp"] == pytest.approx(best["objective"])
    Path("plan.json").write_text("{")
    assert "line 1" in run("evaluate", *BAKERY, "--plan", "plan.json", code=2)


def test_a_table_against_an_example(run):
    rows, crops = stochlp.examples.farmer().recourse_row_names, ("wheat", "corn", "beets")
    Path("year.csv").write_text(
        ",".join(map("/".join, zip(crops, rows, strict=True))) + "\n2,2.4,16\n"
    )
    assert run("solve", "farmer", "--scenarios", "year.csv", "--json")[
        "objective"
    ] == pytest.approx(-59950)


@pytest.mark.parametrize("form", ["node", "split"])
def test_highs_finds_the_optimum_in_converted_files(run, tmp_path, form):
    two, three = smps(tmp_path / "two"), smps(tmp_path / "three", CORE3, TIME3, STOCH3)
    for problem, optimum, columns in ((two, OPTIMUM, (7, 9)), (three, OPTIMUM3, (7, 12))):
        run("convert", problem, "out.MPS", "--form", form, "--force")
        Path("out.MPS").replace("copy.mps")
        assert highs_optimum("copy.mps") == pytest.approx(optimum)
        assert stochlp.read("copy.mps").shape[1] == columns[form == "split"]


def test_convert_keeps_existing_files_and_can_sample(run):
    run("convert", "farmer", "my farm")
    assert run("solve", "my farm", "--json")["objective"] == pytest.approx(-108390)
    assert "already exists" in run("convert", "lands", "my farm", code=2)
    run("convert", "lands", "my farm", "--force", "--samples", 7)
    assert run("analyze", "my farm", "--json")["scenarios"] == 7


def test_generate_then_compare_with_plug_ins_and_hostile_names(run):
    name = "=$x^$<b>"
    run("generate", name, "--recourse", "simple", "--outcomes", 2, "--seed", 5)
    Path("my_tools.py").write_text(
        "import stochlp\n"
        "def engine(program): return stochlp.lp.solve_lp(program)\n"
        "def method(problem): return stochlp.solve(problem)\n"
        "method.__name__ = r'_$\\nonsense$'\n"
    )
    assert run("solve", name, "--engine", "my_tools:engine", "--json")["engine"] == "engine"
    words = ["compare", name, "--copies", 2, "--methods", "l-shaped", "my_tools:method"]
    assert "Share of problems" in run(*words, "--table", "runs.csv", "--plot", "profile.svg")
    rows = list(csv.DictReader(Path("runs.csv").read_text().splitlines()))
    assert [row["status"] for row in rows] == ["optimal"] * 6 and rows[0]["problem"] == "'" + name
    assert "nonsense" in Path("profile.svg").read_text()
    assert "already exists" in run(*words, "--table", "runs.csv", code=2)
    assert run("compare", "lands", "--json")["profile"]["shares"]["multicut"][-1] == 1


def test_control_characters_in_names_do_not_reach_the_terminal(run):
    Path("shop.mps").write_text(CORE.replace("ORDER", "\x1b[2J"))
    assert "\\x1b[2J" in run("solve", "shop.mps") and "\x1b" not in run.out
