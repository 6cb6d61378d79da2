import pytest

from morphchain.viz.plots.style import figure, plain


@pytest.mark.parametrize(("suffix", "start"), [("PNG", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_any_text_can_be_a_label(tmp_path, suffix, start):
    with figure(tmp_path / f"plot.{suffix}", (2, 2)) as canvas:
        canvas.suptitle(plain("$\\broken{$ \\$ <b> 猫 \x00"))
    assert (tmp_path / f"plot.{suffix}").read_bytes().startswith(start)


def test_an_interrupted_figure_leaves_the_old_file(tmp_path):
    (tmp_path / "plot.png").write_text("old")
    with pytest.raises(KeyboardInterrupt), figure(tmp_path / "plot.png"):
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
