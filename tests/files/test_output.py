import pytest

from morphchain.errors import InputError
from morphchain.files.output import atomic_path, check_output, make_folder, write_text


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    write_text(tmp_path / "a.txt", "old")
    with pytest.raises(KeyboardInterrupt), atomic_path(tmp_path / "a.txt") as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a.txt", "old")]


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    write_text(tmp_path / "link", "new")
    assert (tmp_path / "real").read_text() == "new"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("no/a.mp4", "does not exist"),
        ("dir.mp4", "is a folder"),
        ("a.avi", "end the name in .mp4"),
        ("a" * 300 + ".mp4", "cannot be written"),
    ],
)
def test_an_unwritable_output_is_refused(tmp_path, name, message):
    (tmp_path / "dir.mp4").mkdir()
    with pytest.raises(InputError, match=message):
        check_output(tmp_path / name, [".mp4"])


@pytest.mark.parametrize("check", [lambda folder: check_output(folder / "a.txt"), make_folder])
def test_a_folder_that_denies_writing_is_tried_once(tmp_path, monkeypatch, check):
    attempts = []

    def deny(path, *args, **kwargs):
        attempts.append(path)
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("os.open", deny)
    with pytest.raises(InputError, match="Permission denied"):
        check(tmp_path)
    assert len(attempts) == 1


def test_a_replaced_file_keeps_its_mode(tmp_path):
    path = tmp_path / "a.txt"
    write_text(path, "old")
    path.chmod(0o600)
    write_text(path, "new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)
