"""Write docs/reference/ from the code. The site's build does so too: `python -m docs.tools.reference`.

The pages are committed, so that they can be read without a build. A test holds them to the code.
"""

from docs.tools import REFERENCE
from docs.tools.api import environments_page, python_page
from docs.tools.commands import commands_page
from docs.tools.formats import files_page, ground_page, hardware_page, tasks_page

_NOTICE = (
    "<!-- Generated from the code by `make docs`. Edit the help texts and docstrings, not this file. -->"
)
_PAGES = {
    "commands.md": commands_page,
    "environments.md": environments_page,
    "files.md": files_page,
    "ground.md": ground_page,
    "hardware.md": hardware_page,
    "python.md": python_page,
    "tasks.md": tasks_page,
}


def stale_pages() -> dict[str, str]:
    """By its file's name, the new text of each page that is missing or no longer matches the code."""
    texts = {name: f"{make()}\n\n{_NOTICE}\n" for name, make in _PAGES.items()}
    stored = {page.name: page.read_text(encoding="utf-8") for page in REFERENCE.glob("*.md")}
    return {name: text for name, text in texts.items() if stored.get(name) != text}


def refresh() -> None:
    """Write the pages that are stale."""
    for name, text in stale_pages().items():
        (REFERENCE / name).write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    refresh()
