"""The manual's reference matches the code, and its quick code blocks run."""

import re

import pytest
import typer
from matplotlib import pyplot

from docs.tools import DOCS, ROOT, written_pages
from docs.tools.blocks import read_blocks, run_page
from docs.tools.markup import escape
from docs.tools.reference import stale_pages
from morphchain.cli.app import _build

each_page = pytest.mark.parametrize("page", written_pages(), ids=lambda page: page.stem)


def text(page):
    return page.read_text(encoding="utf-8")


def test_the_reference_matches_the_code():
    assert not list(stale_pages()), "run 'make docs', and commit docs/reference"


def test_a_docstring_keeps_its_bold_words_and_its_other_stars_are_plain():
    assert escape("**A seed** sets k*; **`a*b`** < `**c`") == r"**A seed** sets k\*; **`a*b`** &lt; `**c`"
    assert escape("2**n or 3**n") == r"2\*\*n or 3\*\*n"


@each_page
def test_quick_blocks_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    run_page(page)
    pyplot.close("all")


def test_slow_blocks_have_real_flags_and_valid_python():
    commands = typer.main.get_command(_build([])).commands
    for block in (block for page in written_pages() for block in read_blocks(page) if block.mark == "slow"):
        if block.language == "python":
            compile(block.code, block.place, "exec")
        for words, _ in block.commands():
            if words[:1] == ["morphchain"]:
                commands[words[1]].make_context(block.place, words[2:])


@pytest.mark.parametrize(
    ("content", "error"),
    [
        ("```sh\nmorphchain learn nothing\n```", "exits with 2, not 0"),
        ("```sh\nmorphchain hardware  # exits with 1\n```", "exits with 0, not 1"),
        ("```sh\nfalse\ntrue\n```", "non-zero exit"),
        ("```python\nx = 0\n```\n```python\n1 / x\n```", "division by zero"),
        ("```bash\ntrue\n```", "languages"),
    ],
)
def test_a_broken_block_fails(content, error, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = tmp_path / "page.md"
    page.write_text(content)
    with pytest.raises(Exception, match=error):
        run_page(page)


def test_the_readme_links_lead_somewhere():
    # The site's strict build checks the other pages.
    for target in re.findall(r"\]\(([^)]+)\)", text(ROOT / "README.md")):
        path, _, anchor = target.partition("#")
        assert (ROOT / path).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(ROOT / path), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings], target


def test_every_picture_is_shown_and_small():
    shown = {name for page in written_pages() for name in re.findall(r"images/([\w.-]+)\)", text(page))}
    sizes = {picture.name: picture.stat().st_size for picture in (DOCS / "images").iterdir()}
    assert set(sizes) == shown
    assert max(sizes.values()) < 100_000
