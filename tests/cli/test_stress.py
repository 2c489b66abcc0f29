import json

import pytest

from stochlp.cli import main


@pytest.fixture
def hard_winter(tmp_path):
    path = tmp_path / "hard winter.csv"
    path.write_text("demand\n6\n")
    return str(path)


def test_json_holds_the_bounds(hard_winter, capsys):
    assert main(["stress", "road-salt", "--with", hard_winter, "--curve", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    ends = [report[key] for key in ("value_p", "value_q", "slope_at_0", "slope_at_1")]
    assert ends == pytest.approx([3.05, 6, 10.95, -2])
    assert [report[key][5] for key in ("t", "lower", "upper")] == pytest.approx([0.5, 4.525, 7])
    assert report["curve"]["t"] == pytest.approx([0, 9 / 49, 3 / 7, 1])


def test_the_verdict_is_in_words(hard_winter, capsys):
    assert main(["stress", "road-salt", "--with", hard_winter]) == 0
    text = capsys.readouterr().out
    assert "makes the optimum worse" in text and "+0.1095" in text and "at most 0.08" in text


def test_a_plan_that_fails_is_said_to_and_its_slope_is_null(tmp_path, capsys):
    (tmp_path / "peak.csv").write_text("demand\n14\n")
    assert main(["stress", "island", "--with", str(tmp_path / "peak.csv"), "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["slope_at_0"] is None and "infeasible under Q" in report["verdict"]


def test_own_scenarios_are_ranked(capsys):
    assert main(["stress", "farmer", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["ranking"] == [3, 2, 1]
    assert report["gross_error_sensitivity"] == pytest.approx(59_570)


@pytest.mark.parametrize("against", [True, False])
def test_a_plot_never_replaces_a_file_unasked(hard_winter, tmp_path, capsys, against):
    plot = tmp_path / "bounds.svg"
    command = ["stress", "road-salt", "--plot", str(plot), *["--with", hard_winter] * against]
    plot.write_text("mine")
    assert main(command) == 2 and plot.read_text() == "mine"
    assert main([*command, "--force"]) == 0 and "<svg" in plot.read_text()


def test_an_unknown_entry_is_named(tmp_path, capsys):
    (tmp_path / "q.csv").write_text("snowfall\n6\n")
    assert main(["stress", "road-salt", "--with", str(tmp_path / "q.csv")]) == 2
    assert "snowfall" in capsys.readouterr().err
