import math

import pytest

from morphchain.errors import InputError
from morphchain.files.quantities import parse_angle
from morphchain.files.schema import read_toml
from morphchain.files.text import read_text

TEXT = 'name = "45° True"\nflag = TRUE # True\n'


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_toml_reads_alike_however_it_was_saved(tmp_path, encoding, newline):
    (tmp_path / "a.toml").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_toml(tmp_path / "a.toml") == {"name": "45° True", "flag": True}


def test_toml_that_was_pasted_or_edited_in_another_code_page(tmp_path):
    path = tmp_path / "a.toml"
    path.write_bytes('a\xa0= "45°"\n'.encode() + 'b = "é"\n'.encode("cp1252"))
    assert read_toml(path) == {"a": "45°", "b": "é"}
    path.write_bytes('name = "Дуга"'.encode("cp1251"))
    with pytest.warns(UserWarning, match="save it as UTF-8"):
        read_toml(path)


def test_a_code_page_is_not_guessed(tmp_path):
    (tmp_path / "a.toml").write_bytes(("\n" + TEXT).encode("cp1252"))
    with pytest.raises(InputError, match=r"a.toml: line 2: byte 0xb0.*UTF-8"):
        read_text(tmp_path / "a.toml")


@pytest.mark.parametrize("name", ["absent.toml", "."])
def test_an_unreadable_file_is_named(tmp_path, name):
    with pytest.raises(InputError, match=tmp_path.name):
        read_text(tmp_path / name)


@pytest.mark.parametrize(
    "text", ["45 deg", "45°", " 45 DEGREES ", "pi/4", "π / 4", "0.25*Pi", "+4.5e1deg", math.pi / 4]
)
def test_angles_in_every_spelling(text):
    assert parse_angle(text) == pytest.approx(math.pi / 4)


@pytest.mark.parametrize(
    ("text", "angle"), [("-3pi/4", -0.75 * math.pi), ("−30°", -math.pi / 6), ("1 rad", 1), (1e-7, 1e-7)]
)
def test_signs_and_radians(text, angle):
    assert parse_angle(text) == pytest.approx(angle)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (45, 'looks like degrees.*"45 deg"'),
        ("-30", "looks like degrees"),
        ("200 deg", "too large"),
        *[
            (bad, "not an angle")
            for bad in (math.nan, math.inf, True, "", "pi/0", "4 5 deg", "45,5 deg", "1+1", [1])
        ],
    ],
)
def test_bad_angles(value, message):
    with pytest.raises(InputError, match=message):
        parse_angle(value)
