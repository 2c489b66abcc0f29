"""Whatever is done to a file, reading gives a problem or a message that names file and line.

For a longer run: STOCHLP_FUZZ=20000 pytest tests/formats/test_fuzz.py
"""

import os
import re
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stochlp
from tests.formats.samples import CORE, CORE3, LP, STOCH, STOCH3, TIME, TIME3, stoch

MIXED = stoch(
    "INDEP NORMAL ADD", " RHS OTHER 1 THEN 2", "INDEP UNIFORM MULTIPLY", " RUSH COST 1 2",
    "BLOCKS DISCRETE", " BL B THEN .5", " RHS DEMAND 1", " UP BND RUSH 9", " BL B THEN .5",
    " ORDER DEMAND 2 COST 3",
)  # fmt: skip
PROBLEMS = [
    {"p.cor": CORE, "p.tim": TIME, "p.sto": STOCH},
    {"p.cor": CORE, "p.tim": TIME, "p.sto": MIXED},
    {"p.cor": CORE3, "p.tim": TIME3, "p.sto": STOCH3},
    {"lp.lp": LP},
]
WORDS = sorted({word for files in PROBLEMS for text in files.values() for word in text.split()})
WORDS += [
    "",
    "nan",
    "-inf",
    "1e30",
    "-1e30",
    "1e999",
    "9e19",
    "-1",
    "0",
    "\n",
    "\n ",
    "\0",
    "é",
    "*",
]
WORDS += ["RANGES", "EXPLICIT", "OBJSENSE", "OBJNAME", "FX", "FR", "LO", "BV", "'MARKER'", "E", "="]
EDITS = st.lists(
    st.tuples(st.sampled_from("wwwidcx"), st.integers(0, 999), st.integers(0, 999)),
    min_size=1,
    max_size=3,
)
RUNS = int(os.environ.get("STOCHLP_FUZZ", 300))


def edited(text, edits):
    for action, a, b in edits:
        parts = re.split(r"(\s+)", text) if action in "wi" else text.splitlines(True) or [""]
        k, word = a % len(parts), WORDS[b % len(WORDS)]
        parts[k] = {
            "w": word,
            "i": f"{parts[k]} {word} ",
            "d": "",
            "c": parts[k] + parts[b % len(parts)],
            "x": parts[k][: b % 60],
        }[action]
        text = "".join(parts)
    return text


def read_or_complain(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", stochlp.InputWarning)
        try:
            return stochlp.read(folder / next(iter(files)))
        except stochlp.InputError as error:
            assert re.search(r"p\.\w+(, line \d+|: the gzip)", str(error)), error
            return None


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@settings(max_examples=RUNS)
@given(st.sampled_from(PROBLEMS), st.integers(0, 2), EDITS)
def test_edited_files(folder, files, which, edits):
    name = list(files)[which % len(files)]
    read_or_complain(folder, files | {name: edited(files[name], edits)})


@settings(max_examples=RUNS // 5)
@given(st.sampled_from(PROBLEMS), st.integers(0, 2), st.binary(max_size=60))
def test_arbitrary_bytes(folder, files, which, data):
    assert read_or_complain(folder, files | {list(files)[which % len(files)]: data}) is None


@pytest.mark.parametrize("files", PROBLEMS)
def test_no_truncated_file_passes_for_a_whole_one(folder, files):
    assert read_or_complain(folder, files) is not None
    for name, text in files.items():
        for length in range(0, len(text) - 1, 7):
            assert read_or_complain(folder, files | {name: text[:length]}) is None
