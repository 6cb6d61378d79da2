"""Running the code blocks of a page in order, as a reader would, in the working folder.

- `python` blocks share their variables.
- A `toml` or `csv` block whose first line is `# NAME` is saved as that file.
- In an `sh` block a command must succeed, unless its line ends in `# exits with N`.
- `<!-- slow -->` above a block leaves it to `python -m docs.tools.pictures`, so no quick block may need it.
- `<!-- setup -->` marks commands that install or build, which `.ci/run` covers.
"""

import re
import shlex
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from docs.tools import ROOT
from morphchain.cli import app

_BLOCK = re.compile(r"^(?:<!-- (\w+) -->\n)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_MARKS = ("", "slow", "setup")
_LANGUAGES = ("python", "sh", "toml", "csv", "text")


@dataclass(frozen=True)
class Block:
    """Fenced code, with its mark and the `page:line` where it stands."""

    mark: str
    language: str
    code: str
    place: str

    def commands(self) -> list[tuple[list[str], int]]:
        """The words of each shell command, and the exit code that it should give."""
        lines = self.code.replace("\\\n", " ").splitlines() if self.language == "sh" else []
        codes = [re.search(r"# exits with (\d)|$", line)[1] or 0 for line in lines]
        return [
            (shlex.split(line, comments=True), int(code)) for line, code in zip(lines, codes, strict=True)
        ]


def read_blocks(page: Path) -> list[Block]:
    """The blocks of `page`. An unknown mark or language is an error, so that none is skipped by a slip."""
    text = page.read_text(encoding="utf-8")
    blocks = []
    for match in _BLOCK.finditer(text):
        line = text.count("\n", 0, match.start()) + 1
        block = Block(match[1] or "", match[2], match[3], f"{page.name}:{line}")
        if block.mark not in _MARKS or block.language not in _LANGUAGES:
            raise ValueError(f"{block.place}: marks are {_MARKS}, and languages {_LANGUAGES}")
        blocks.append(block)
    return blocks


def _run_shell(block: Block) -> None:
    commands = block.commands()
    if any(words[:1] != ["morphchain"] for words, _ in commands):
        subprocess.run(["bash", "-e", "-c", block.code], check=True)
        return
    for words, expected in commands:
        # In this process, since starting Python for each command would cost more than most of them do.
        if (code := app.run(words[1:])) != expected:
            raise RuntimeError(f"{block.place}: '{shlex.join(words)}' exits with {code}, not {expected}")


def run_page(page: Path, slow: bool = False) -> None:
    """Run the quick blocks of `page`, and the slow ones if asked, beside a copy of examples/."""
    shutil.copytree(ROOT / "examples", "examples")
    variables: dict[str, Any] = {"__name__": "__main__"}
    for block in read_blocks(page):
        if block.mark == "setup" or (block.mark == "slow" and not slow):
            continue
        if block.language == "python":
            exec(compile(block.code, block.place, "exec"), variables)
        elif block.language == "sh":
            _run_shell(block)
        elif block.language != "text":
            name = block.code.partition("\n")[0].removeprefix("# ")
            if not name.endswith(f".{block.language}"):
                raise ValueError(f"{block.place}: start the block with '# NAME.{block.language}'")
            Path(name).write_text(block.code, encoding="utf-8")
