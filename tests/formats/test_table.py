from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from stochlp.errors import InputError, InputWarning
from stochlp.formats import read_table
from stochlp.formats.numerals import parse_number

CLEAN = "Date,A,Café\n2020-01-31,0.011,-0.02\n2020-02-29,-0.005,0.3\n"
VALUES = [[0.011, -0.02], [-0.005, 0.3]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def table(tmp_path):
    def read(content, **options):
        path = tmp_path / "t.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        GERMAN,
        "sep=;\r\n" + GERMAN,
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , ").replace("\n", ",\n,,,\n"),
        "Returns\n" + CLEAN,
        "Returns,,\n# a remark\n" + CLEAN,
        "Returns, by month, invented\n\n" + CLEAN,
        "Returns, by month, net, invented\n" + CLEAN,
        ",A,Café\n0,1.1%,(2%)\n1,\u22120.5 %,+30%\n",
        ',A,Café\n,"0,011","-0,02"\n,"-0,005","0,3"\n',
        "YEAR,A,Café,Remarks\n2020,1.1e-2,-.02,\n2021,-0.005,0.3,checked\n",
        "A,Café\n0.011,-0.02\n-0.005,0.3",
    ],
)
def test_a_file_as_people_save_it_equals_the_clean_one(table, content):
    names, law = table(content).scenarios()
    assert (names, law.values.tolist()) == (("A", "Café"), VALUES)


@pytest.mark.parametrize("content", [CLEAN.encode("cp1252"), CLEAN + "\nSource: our own\n"])
def test_repairs_are_announced(table, content):
    with pytest.warns(InputWarning):
        names, law = table(content).scenarios()
    assert (names, law.values.tolist()) == (("A", "Café"), VALUES)


def test_a_workbook(tmp_path):
    book, path = Workbook(), tmp_path / "t.xlsx"
    for row in (["Returns"], [], [None, "when", "A", 7203]):
        book.active.append(row)
    book.active.append([None, datetime(2020, 1, 31), 0.011, "-2%"])
    book.active.append([None, datetime(2020, 2, 29), -0.005, 0.3])
    book.create_sheet("Other").append(["x"])
    book["Other"].append(["=1+1"])
    book["Other"].append([2])
    book.save(path)
    with pytest.warns(InputWarning, match="not Other"):
        names, law = read_table(path).scenarios()
    assert (names, law.values.tolist()) == (("A", "7203"), VALUES)
    assert read_table(path, sheet="other").columns == ("x",)
    with pytest.raises(InputError, match="no sheet 'z'"):
        read_table(path, sheet="z")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("0.3", ""), "row 3, column 'Café': the cell is empty"),
        ("\n" + CLEAN.replace("0.011", "NaN"), "row 3, column 'A': 'NaN' is not"),
        (CLEAN.replace("0.011", "1_0"), "row 2, column 'A'"),
        (CLEAN.replace("0.011", "0,011"), "row 2, column 4"),
        (CLEAN.replace("0.011", "1.1%"), "row 3, column 'A'.*percent"),
        (CLEAN.replace("0.011,-0.02", "n/a,n/a"), "row 2, column 'A'"),
        (GERMAN.replace("0,3", "0.3"), "row 3, column 'Café'.*decimal mark"),
        ("A;B\n1.234;2\n", "row 2, column 'A': '1.234' may be 1.234 or 1234"),
        (CLEAN + "Total,0.006,0.28\n", "row 4.*summary"),
        (CLEAN + "2020-03-31\n", "row 4, column 'A'"),
        (CLEAN.partition("\n")[2], "row 1: expected a header"),
        ("A,A\n1,2\n", "2 columns are called 'A'"),
        ("A,,B\n1,2,3\n", "column 2: the column has no name"),
        ("A,B\nx,1\n2,3\n", "row 2, column 'A'"),
        ("A,prob\n1,0.5\n2,0.6\n", "sum to 1.1"),
        ("A,prob\n1,1.5\n2,-0.5\n", "row 3, column 'prob'"),
        ("A,B\n", "no rows"),
        ("\n", "no table"),
        (b"PK\x03\x04 junk", "xlsx"),
    ],
)
def test_a_fault_is_named_with_its_place(table, content, message):
    with pytest.raises(InputError, match=message):
        table(content).scenarios()


def test_scenarios_with_probabilities(table):
    names, law = table("case;Probability;d\ngood;25%;1.200,5\naverage;75%;900\n").scenarios()
    assert (names, law.mean.tolist()) == (("d",), [975.125])
    assert table("year,d\n1,2\n").scenarios(data=["YEAR"])[0] == ("year", "d")
    assert table("d\n1,5\n2,5\n").numbers().tolist() == [[1.5], [2.5]]
    assert table("A;B\n1.234;2\n", decimal=",").numbers("a").tolist() == [[1234]]


def test_a_roster_stays_text(table):
    roster = table('Class list\nStudent ID,Name,Note\n007,"Doe, Jo"\n012,Nan,late\n')
    assert roster.text("student_id") == ("007", "012")
    assert roster.text("NAME") == ("Doe, Jo", "Nan")
    assert roster.text("note", allow_empty=True) == ("", "late")
    assert table("name\nDoe, Jo\nRoe, Al\n").text(0) == ("Doe, Jo", "Roe, Al")
    assert table("name\nJo Doe\nAl Roe\n").text(0) == ("Jo Doe", "Al Roe")
    with pytest.raises(InputError, match="no column 'mail'"):
        roster.text("mail")


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_float_survives_either_decimal_mark(value):
    assert parse_number(repr(value), ".") == value
    assert parse_number(repr(value).replace(".", ","), ",") == value
