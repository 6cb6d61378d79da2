import pickle

import pytest

from morphchain import InputError
from morphchain.cli.python_files import controller_from

SOURCE = """\
from beside_the_law import GAIN
print("loading")
def law(angle):
    return GAIN / angle
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend("")  # so that the path is restored
    (tmp_path / "beside_the_law.py").write_text("GAIN = 6")
    (tmp_path / "lab.py").write_text(SOURCE)
    (tmp_path / "broken.py").write_text("def law(:")


def test_a_named_function_runs_here_and_after_pickling_and_prints_nothing_on_stdout(folder, capsys):
    law = controller_from("lab.py:law")
    assert law(2) == pickle.loads(pickle.dumps(law))(2) == 3
    assert capsys.readouterr().out == ""
    with pytest.raises(InputError, match=r"--controller: lab.py, line 4, raised ZeroDivisionError"):
        law(0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lab.py", "FILE.py:NAME"),
        ("lab.toml:law", "FILE.py:NAME"),
        ("absent.py:law", "no file absent.py"),
        ("lab.py:laws", "did you mean 'law'"),
        ("lab.py:GAIN", "of type int"),
        ("broken.py:law", "SyntaxError.*line 1"),
    ],
)
def test_a_wrong_name_or_file_is_refused(folder, text, message):
    with pytest.raises(InputError, match=message):
        controller_from(text)
