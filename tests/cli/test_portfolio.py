import json

import pytest

from stochlp.cli import main

# With weight t on A the losses are 0.1 - 0.4 t and 0.2 t - 0.1, which meet at t = 1/3.
HEDGE = "day,A,B\nMon,0.3,-0.1\nTue,-0.1,0.1\n"


@pytest.fixture
def portfolio(tmp_path, capsys):
    def run(*options, content=HEDGE):
        (tmp_path / "r.csv").write_text(content)
        code = main(["portfolio", str(tmp_path / "r.csv"), *map(str, options)])
        out, err = capsys.readouterr()
        return code, json.loads(out) if "--json" in options and out else out, err

    return run


@pytest.mark.parametrize("name", ["cvar", "VaR", "worst-case", "variance", "std", "mad"])
def test_the_perfect_hedge_is_found(portfolio, name):
    code, report, _ = portfolio("--risk", name, "--json")
    assert code == 0
    assert report["weights"] == pytest.approx({"A": 1 / 3, "B": 2 / 3}, abs=1e-5)
    assert report["risk"] == pytest.approx(-1 / 30 if name[0] in "cVw" else 0, abs=1e-6)


def test_floor_cap_and_benchmark(portfolio):
    assert portfolio("--min-mean", "8%", "--json")[1]["weights"]["A"] == pytest.approx(0.8)
    assert portfolio("--max-weight", 0.6, "--json")[1]["weights"]["A"] == pytest.approx(0.4)
    tracked = "A,B,Index\n0.3,-0.1,0.2\n-0.1,0.1,-0.05\n"
    report = portfolio("--benchmark", "index", "--json", content=tracked)[1]
    assert report["weights"] == pytest.approx({"A": 0.75, "B": 0.25})
    code, text, _ = portfolio("--min-mean", 0.2)
    assert (code, "infeasible" in text, "the most is 0.1" in text) == (0, True, True)


def test_a_column_that_counts_periods_is_no_asset(portfolio):
    _, report, err = portfolio("--json", content="k,A\n1,0.1\n2,0.2\n3,-0.1\n4,0\n")
    assert (list(report["weights"]), "periods" in err) == (["A"], True)


def test_a_picture_never_replaces_a_file_unasked(portfolio, tmp_path):
    picture = tmp_path / "f.png"
    picture.write_text("mine")
    code, _, err = portfolio("--plot", picture)
    assert (code, "--force" in err, picture.read_text()) == (2, True, "mine")
    code, text, _ = portfolio("--plot", picture, "--force", "--frontier")
    assert (code, picture.read_bytes()[1:4]) == (0, b"PNG")
    assert text.splitlines()[-1].split() == ["0.1", "0.1", "1.0000", "0.0000"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--level", 95], "such as 0.95"),
        (["--risk", "luck"], "cvar"),
        (["--max-weight", 0.3], "cannot sum to 1"),
        (["--benchmark", "day"], "only A, B"),
        (["--plot", "f.doc"], ".png"),
    ],
)
def test_bad_options(portfolio, options, message):
    code, _, err = portfolio(*options)
    assert (code, message in err) == (2, True)
