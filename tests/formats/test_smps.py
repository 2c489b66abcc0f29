import gzip
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import stochlp
from stochlp import InputError, InputWarning, examples
from stochlp.formats import stoch as stoch_module
from stochlp.formats import with_scenarios, write_smps
from stochlp.probability import Scenarios
from stochlp.workbench import generate_problem
from tests.formats.samples import (
    CORE,
    CORE3,
    OPTIMUM,
    OPTIMUM3,
    STOCH,
    STOCH3,
    TIME,
    TIME3,
    smps,
    stoch,
)


@pytest.fixture
def read(tmp_path):
    return lambda **texts: stochlp.read(smps(tmp_path, **texts))


def optimum(problem):
    return pytest.approx(stochlp.solve(problem, "extensive").objective, rel=1e-9)


def right_hand_sides(problem):
    law = problem.xi.scenarios()
    return problem.h_at(law.values).tolist(), law.probabilities.tolist()


@pytest.mark.parametrize(
    "lines",
    [
        ["INDEP", " RHS DEMAND 2 .25", "* remark", " rhs DEMAND 6 .5", " RIGHT DEMAND 1D1 .25"],
        ["INDEP DISCRETE ADD", " RHS DEMAND -3 .25", " RHS DEMAND 1 .5", " RHS DEMAND 5 .25"],
        [
            "INDEP DISCRETE MULTIPLY",
            " RHS DEMAND .4 .25",
            " RHS DEMAND 1.2 .5",
            " RHS DEMAND 2 .25",
        ],
        ["BLOCKS", " BL B P2 .25", " RHS OTHER 4 DEMAND 2", " BL B P2 .5", " RHS DEMAND 6"]
        + [" BL B P2 .25", " RHS DEMAND 10"],
        [
            "SCENARIOS ADD",
            " SC A 'ROOT' .25 NOW",
            " RHS DEMAND -3",
            " SC B A .25 THEN",
            " RHS DEMAND 1",
        ]
        + [" SC C B .25 THEN", " SC D ROOT .25 THEN", " RHS DEMAND 5"],
    ],
)
def test_one_law_in_every_notation(read, lines):
    assert optimum(read(stoch=stoch(*lines))) == OPTIMUM


def test_a_partial_block_takes_the_rest_from_the_first_realisation(read):
    lines = ["BLOCKS DISCRETE", " BL B THEN .5", " RHS DEMAND 1", " BL B THEN .25"]
    lines += [" RHS DEMAND 2 OTHER 7", " BL B THEN .25", " RHS OTHER 8"]
    assert right_hand_sides(read(stoch=stoch(*lines)))[0] == [[1, 4], [2, 7], [1, 8]]


def test_costs_coefficients_and_bounds_can_be_random(read):
    lines = ["BLOCKS", " BL B THEN 1", " RUSH COST 9 DEMAND 2", " ORDER OTHER 3"]
    problem = read(stoch=stoch(*lines, " UP BND RUSH 8", " FX EXTRA 6"))
    xi = problem.xi.mean
    second = problem.second_stage([1], xi)
    assert second.c.tolist() == [9, 2] and second.b.tolist() == [4, 1]
    assert second.A.toarray().tolist() == [[2, 0], [0, 1]]
    assert second.lower.tolist() == [0, 6] and second.upper.tolist() == [8, 6]


@pytest.mark.parametrize(
    ("header", "numbers", "mean", "variance"),
    [
        ("NORMAL", "6 THEN 4", 6, 4),
        ("NORMAL ADD", "1 4", 6, 4),
        ("NORMAL MULTIPLY", "2 4", 10, 100),
        ("UNIFORM", "2 THEN 8", 5, 3),
        ("UNIFORM ADD", "-3 3", 5, 3),
        ("UNIFORM MULTIPLY", "0 1.2", 3, 3),
    ],
)
def test_continuous_laws(read, header, numbers, mean, variance):
    (law,) = read(stoch=stoch(f"INDEP {header}", f" RHS DEMAND {numbers}")).xi.groups
    assert (law.mean(), law.var()) == pytest.approx((mean, variance))
    assert law.dist.name == ("norm" if "NORMAL" in header else "uniform")


def test_first_stage_data_and_the_constant_go_to_the_core(read):
    lines = ["SCENARIOS", " SC A ROOT .5 NOW", " RHS BUDGET 2 COST -10", " ORDER BUDGET 2"]
    problem = read(stoch=stoch(*lines, " SC B ROOT .5 THEN", " RHS COST -20"))
    assert optimum(problem) == 1 + 3 * 4 + 2 * 4 + 15


def test_a_first_stage_cost_may_be_learnt_later(read):
    problem = read(stoch=stoch("INDEP", " ORDER COST 0 .5", " ORDER COST 4 .5"))
    values = stochlp.analyze(problem)
    assert (values.rp, values.ws) == pytest.approx((8 + 2 * 5, 8 + 0.5 * 3 * 5))


@pytest.mark.parametrize(
    "time",
    [
        "NAME\nPERIODS LP\n ORDER COST Stage 0\n RUSH DEMAND Stage 1\nENDATA",
        "TIME\nPERIODS EXPLICIT\n NOW\n THEN\nROWS\n COST NOW\n BUDGET NOW\n OTHER THEN\n"
        " DEMAND THEN\nCOLS\n EXTRA THEN\n ORDER NOW\n RUSH THEN\nENDATA",
        TIME.replace("BUDGET", "COST").replace("DEMAND", "BUDGET"),
    ],
)
def test_time_files(read, time):
    problem = read(time=time)
    assert problem.column_names == ("ORDER",) and optimum(problem) == OPTIMUM


def test_blanks_in_names_across_the_three_files(read):
    texts = {"core": CORE, "time": TIME, "stoch": STOCH}
    assert optimum(read(**{k: t.replace("DEMAND", "DE M 1") for k, t in texts.items()})) == OPTIMUM


def test_a_row_without_a_limit_binds_nothing(read):
    assert optimum(read(core=CORE.replace("OTHER     4", "OTHER     -1e30"))) == OPTIMUM - 8


def test_repairs_are_announced(read):
    with pytest.warns(InputWarning, match=r"'DEMAND' \(.*sto, line 3\) sum to 0.99"):
        problem = read(stoch=STOCH.replace("0.5", "0.49"))
    assert right_hand_sides(problem)[1] == pytest.approx([25 / 99, 49 / 99, 25 / 99])
    with pytest.warns(InputWarning, match="neither STOCH nor ENDATA"):
        assert optimum(read(stoch="\n".join(STOCH.splitlines()[1:-1]))) == OPTIMUM


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (STOCH.replace("ENDATA\n", ""), "line 5: expected ENDATA"),
        (STOCH.replace("0.5", "-0.5"), "line 4: expected a probability"),
        (STOCH.replace("0.5", "nan"), "line 4: expected a finite"),
        (STOCH.replace("0.5", "0.4"), r"line 3\) sum to 0.9,"),
        (STOCH.replace("RHS       DEMAND    6", "RASH      DEMAND    6"), "line 4: .* mean 'RUSH'"),
        (STOCH.replace("DEMAND    6", "DEMON     6"), "line 4: there is no row"),
        (STOCH.replace("DEMAND", "BUDGET"), "line 3: .* belongs to the first stage"),
        (STOCH.replace("DISCRETE", "GAMMA"), "line 2: INDEP 'GAMMA' is not supported"),
        (STOCH.replace("DISCRETE", "DISCRETE SUBTRACT"), "line 2: expected REPLACE"),
        (STOCH.replace("DISCRETE", "NORMAL"), "line 4: .* declared differently on line 3"),
        (
            STOCH.replace("ENDATA", "BLOCKS\n BL B THEN 1\n RHS DEMAND 1\nENDATA"),
            "line 7: .* already",
        ),
        (stoch(), "line 2: expected random data"),
        (stoch("CHANCE"), "line 2: the CHANCE section is not supported"),
        (stoch("INDEP", " RHS DEMAND 1"), "line 3: expected a value and its probability"),
        (stoch("INDEP", " RHS DEMAND 1 OTHER 2 1"), "line 3: expected one entry"),
        (stoch("INDEP", " RUSH BUDGET 1 1"), "line 3: .* later variable in an earlier row"),
        (stoch("INDEP", " MI BND RUSH 1 1"), "line 3: .* type MI are not supported"),
        (stoch("INDEP NORMAL", " RHS DEMAND 1 -1"), "line 3: a variance"),
        (stoch("INDEP UNIFORM", " RHS DEMAND 2 1"), "line 3: expected the lower end"),
        (stoch("BLOCKS", " RHS DEMAND 1"), "line 3: expected a BL line"),
        (stoch("BLOCKS", " BL B THEN 1", " RHS DEMAND 1 DEMAND 2"), "line 4: .* two values"),
        (stoch("BLOCKS", " BL B THEN .5", " BL B THEN .5", " UP BND EXTRA 1"), "line 3: .* finite"),
        (stoch("SCENARIOS", " SC A B 1 THEN"), "line 3: there is no earlier scenario"),
        (stoch("SCENARIOS", *[" SC A ROOT .5 THEN"] * 2), "line 4: .* declared twice"),
    ],
)
def test_faults_in_stoch_files(read, text, complaint):
    with pytest.raises(InputError, match=r"shop\.sto, " + complaint):
        read(stoch=text)


def test_random_ranges_are_refused_by_name(read):
    core = CORE.replace("BOUNDS", "RANGES\n RNG DEMAND 9\nBOUNDS")
    with pytest.raises(InputError, match="line 3: random RANGES"):
        read(core=core, stoch=STOCH.replace("RHS", "RNG"))


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("RUSH ", "RASH ", "line 4: there is no column"),
        ("RUSH ", "ORDER", "line 4: .* must start after"),
        ("ORDER", "RUSH ", "line 3: the first period must start at the first column"),
        ("DEMAND", "OTHER ", "line 4: row 'DEMAND' of period 'NOW' uses column 'RUSH'"),
        ("THEN", "NOW", "line 4: .* declared twice"),
        ("    RUSH", "*   RUSH", "line 5: expected at least two periods"),
        ("PERIODS", "PERIODS EXPLICIT", "line 5: the ROWS section gives no period"),
        ("ENDATA", "", "line 5: expected ENDATA"),
    ],
)
def test_faults_in_time_files(read, old, new, complaint):
    with pytest.raises(InputError, match=r"shop\.tim, " + complaint):
        read(time=TIME.replace(old, new))


@pytest.mark.parametrize(
    ("limit", "value"), [("MOST_SCENARIOS", 3), ("MOST_NODES", 9), ("MOST_VALUES", 7)]
)
def test_limits(read, monkeypatch, limit, value):
    monkeypatch.setattr(stoch_module, limit, value)
    with pytest.raises(InputError, match=rf"line \d+: .* limit of {value}"):
        read(core=CORE3, time=TIME3, stoch=STOCH3)


def test_any_member_of_the_triple_however_it_is_named(tmp_path):
    folder = tmp_path / "my models"
    folder.mkdir()
    (folder / "My Shop.CORE").write_bytes(CORE.encode("utf-16"))
    (folder / "my shop.Time.gz").write_bytes(gzip.compress(TIME.encode()))
    (folder / "My Shop.stoch").write_bytes(STOCH.replace("\n", "\r\n").encode("utf-8-sig"))
    paths = [folder, *folder.iterdir()]
    (folder / "._My Shop.stoch").write_bytes(b"\0\5")
    assert [optimum(stochlp.read(path)) for path in paths] == [OPTIMUM] * 4


def test_several_stoch_files_share_a_core(tmp_path):
    (smps(tmp_path) / "shop_2.sto").write_text(stoch("INDEP", " RHS OTHER 1 1"))
    assert optimum(stochlp.read(tmp_path / "shop_2.sto")) == 5 + 2
    assert optimum(stochlp.read(tmp_path, scenarios=tmp_path / "shop_2.sto")) == 5 + 2
    assert optimum(stochlp.read(tmp_path / "shop.cor")) == OPTIMUM
    # Once a problem is built the core's demand of 5 is gone, and the mean of 6 stands in.
    assert (
        optimum(with_scenarios(stochlp.read(tmp_path / "shop.cor"), tmp_path / "shop_2.sto")) == 8
    )
    with pytest.raises(InputError, match="several stoch files"):
        stochlp.read(tmp_path)


@pytest.mark.parametrize(("suffix", "part"), [("cor", "core"), ("tim", "time"), ("sto", "stoch")])
def test_a_missing_member_is_named(tmp_path, suffix, part):
    (smps(tmp_path) / f"shop.{suffix}").unlink()
    for path in (tmp_path, *tmp_path.iterdir()):
        with pytest.raises(InputError, match=rf"the {part} file is missing; expected .*\.{suffix}"):
            stochlp.read(path)


@pytest.mark.parametrize("heading", ["DEMAND", "RHS/DEMAND", "RHS DEMAND", "rhs: demand", "Demand"])
def test_a_table_stands_for_the_stoch_file(tmp_path, heading):
    (smps(tmp_path) / "shop.sto").unlink()
    table = tmp_path / "days.csv"
    table.write_text(f"day,{heading},RUSH,UP/RUSH,EXTRA/OTHER,probability\n"
                     "a,2,3,50,2,.25\nb,6,3,50,2,.5\nc,10,3,50,2,.25\n")  # fmt: skip
    assert optimum(stochlp.read(tmp_path, scenarios=table)) == OPTIMUM - 4
    (tmp_path / "shop.tim").unlink()
    problem = stochlp.read(tmp_path / "shop.cor", scenarios=table, later=["RU*", "EXTRA"])
    assert optimum(problem) == OPTIMUM - 4


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("DEMAND,OTHR\n1,2\n", "column 2: .* did you mean 'OTHER'"),
        ("DEMAND,RHS/DEMAND\n1,2\n", "column 2: .* has a column already"),
        ("RUSH/DEMON\n1\n", "column 1: there is no row called 'DEMON'"),
        ("DEMAND,OTHER\n1,NaN\n", "row 2, column 'OTHER'"),
    ],
)
def test_faults_in_tables(tmp_path, text, complaint):
    (tmp_path / "days.csv").write_text(text)
    with pytest.raises(InputError, match=r"days\.csv.*" + complaint):
        stochlp.read(smps(tmp_path), scenarios=tmp_path / "days.csv")


def test_three_periods_as_scenarios_and_as_a_table(read, tmp_path):
    assert optimum(read(core=CORE3, time=TIME3, stoch=STOCH3)) == OPTIMUM3
    (tmp_path / "paths.csv").write_text("NEED2,NEED3,prob\n1,4,.4\n5,6,.2\n1,8,.1\n5,9,.3\n")
    assert optimum(stochlp.read(tmp_path, scenarios=tmp_path / "paths.csv")) == OPTIMUM3


@pytest.mark.parametrize(
    ("period", "expected"), [("", 3 + 1.5 * 5), ("T3", 3 + 1.5 * 5), ("T2", 3 + 1.5 * 3)]
)
def test_a_value_may_be_revealed_before_its_period(read, tmp_path, period, expected):
    text = stoch("INDEP", f" RHS NEED3 4 {period} .5", f" RHS NEED3 8 {period} .5")
    problem = read(core=CORE3, time=TIME3, stoch=text)
    write_smps(problem, tmp_path / "again")
    assert optimum(problem) == expected and optimum(stochlp.read(tmp_path / "again")) == expected


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (STOCH3.replace("NEED3     8", "NEED2     8"), "'NEED2'.* share"),
        (STOCH3.replace("0.1            T3", "0.1            T9"), "line 5: there is no period"),
        (stoch("INDEP", " RHS NEED2 1 T3 .5", " RHS NEED2 2 T3 .5"), "line 3: .* not known until"),
    ],
)
def test_data_cannot_come_after_the_decision_that_needs_it(read, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read(core=CORE3, time=TIME3, stoch=text)


def problems(folder):
    farmer = examples.farmer()
    yield from (farmer, examples.lands(), generate_problem(seed=3))
    yield replace(farmer, maximize=True, c=-farmer.c, q=-farmer.q, constant=17)
    yield stochlp.TwoStageProblem(c=[1], q=[3], T=[[1]], W=[[1]], h=[4], recourse_senses=">=")
    yield stochlp.TwoStageProblem(
        c=[1],
        q=[1],
        T=np.zeros((0, 1)),
        W=np.zeros((0, 1)),
        random={("lower", 0): Scenarios([1, 2])},
    )
    yield stochlp.read(smps(folder, CORE3, TIME3, STOCH3))


def test_written_problems_read_back_with_the_same_optimum(tmp_path):
    for k, problem in enumerate(problems(tmp_path / "source")):
        write_smps(problem, tmp_path / str(k))
        assert optimum(stochlp.read(tmp_path / str(k))) == stochlp.solve(problem).objective


@pytest.mark.parametrize("law", [stats.norm(70, 9), stats.uniform(50, 30)])
def test_continuous_laws_are_written_as_such(tmp_path, law):
    problem = examples.newsvendor(law)
    write_smps(problem, tmp_path / "news")
    again = stochlp.read(tmp_path / "news")
    for share in (0.1, 0.8):
        expected = problem.h_at([law.ppf(share)])
        assert again.h_at([again.xi.groups[0].ppf(share)]) == pytest.approx(expected)


def test_writing_refuses_what_it_cannot_say_and_what_it_would_destroy(tmp_path):
    with pytest.raises(InputError, match="write a sample"):
        write_smps(examples.newsvendor(stats.expon(50)), tmp_path / "news")
    assert not (tmp_path / "news").exists()
    (tmp_path / "shop").mkdir()
    (tmp_path / "shop" / "shop.sto").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        write_smps(examples.lands(), tmp_path / "shop")
    assert [path.read_text() for path in (tmp_path / "shop").iterdir()] == ["mine"]


def test_an_entry_that_remembers_earlier_stages_is_written_as_a_tree(tmp_path):
    core = stochlp.LinearProgram([1, 1.5, 4], [[1, 1, 0], [1, 1, 1]], [0, 0], ">=", upper=[1, 9, 9])
    laws, entries = [Scenarios([1, 2]), Scenarios([0, 4], [0.7, 0.3])], [("b", 0), ("b", 1)]
    problem = stochlp.MultistageProblem(core, [0, 1, 2], [1, 2], laws, entries, [[1, 0], [1, 1]], 1)
    assert "SCENARIOS" in write_smps(problem, tmp_path)[2].read_text()
    assert optimum(stochlp.read(tmp_path)) == 1 + 1.5 * 1.5 + 0.3 * 4 * 4
