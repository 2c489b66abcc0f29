import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from stochlp import InputError
from stochlp.cli import main
from stochlp.teaching.publishing.location import book_root, buildable_root, copy_book

PICTURE = """display({"image/png": "AAAA", "text/plain": "a picture"}, raw=True)"""


def written(path, *sources):
    title = new_markdown_cell("# Mine", metadata={"slideshow": {"slide_type": "subslide"}})
    nbformat.write(new_notebook(cells=[title, *map(new_code_cell, sources)]), path)
    return str(path)


def test_text_is_stored_and_pictures_are_not(tmp_path, capsys):
    path = written(tmp_path / "mine.ipynb", "6 * 7", "print('said')", PICTURE)
    assert main(["refresh", path, path]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == [
        "rewrote",
        "unchanged",
    ]
    value, said, picture = (cell.outputs[0] for cell in nbformat.read(path, 4).cells[1:])
    assert (value.data, said.text) == ({"text/plain": "42"}, "said\n")
    assert picture.data == {"text/plain": "a picture"}


def test_a_failing_notebook_is_left_as_it_was(tmp_path, capsys):
    path = tmp_path / "mine.ipynb"
    written(path, "1 / 0")
    before = path.read_bytes()
    assert main(["refresh", str(path)]) == 2
    assert "ZeroDivisionError" in capsys.readouterr().err and path.read_bytes() == before


def test_a_second_copy_of_the_book_restores_what_is_missing_and_keeps_edits(tmp_path):
    with pytest.raises(InputError, match="holds no _toc.yml"):
        buildable_root(tmp_path, tmp_path)
    assert copy_book(tmp_path) > 100
    (tmp_path / "book/index.ipynb").write_text("mine")
    (tmp_path / "_toc.yml").unlink()
    assert copy_book(tmp_path) == 1
    assert (tmp_path / "book/index.ipynb").read_text() == "mine"
    assert buildable_root(tmp_path, tmp_path) == tmp_path.resolve()
    assert buildable_root(None, tmp_path) == book_root()


@pytest.mark.parametrize(
    "command, message",
    [
        ("lab --port 70000", "--port must be between"),
        ("stress farmer --curve", "--curve needs a second distribution"),
        ("convert warehouse out.mps --samples 5", "--samples is for two-stage"),
        ("refresh l-shapd", "two-stage/l-shaped"),
    ],
)
def test_slips_on_the_command_line(command, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(command.split()) == 2
    assert message in capsys.readouterr().err and list(tmp_path.iterdir()) == []
