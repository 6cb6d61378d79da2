import warnings
from pathlib import Path

import pytest

SAVED = Path(__file__).parent / "saved"


@pytest.fixture
def saved(tmp_path):
    """The path of a file in `saved/`, or of a new one with this text."""

    def path(source):
        if "\n" not in source:
            return SAVED / source
        name = tmp_path / ("t.svg" if source.startswith("<svg") else "t.csv")
        name.write_text(source, encoding="utf-8")
        return name

    return path


@pytest.fixture
def with_warnings():
    """Call a function, and return its result with the text of all its warnings."""

    def call(function, *args, **kwargs):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = function(*args, **kwargs)
        return result, "\n".join(str(each.message) for each in caught)

    return call
