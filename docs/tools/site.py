"""Build the manual as a site, in build/site: `python -m docs.tools.site`.

Zensical reads one folder, so the pages and the films of videos/ are first gathered in build/pages.
"""

import shutil
import subprocess
import sys

import yaml

from docs.tools import DOCS, ROOT
from docs.tools.reference import refresh

PAGES = ROOT / "build" / "pages"


def gather() -> None:
    """Copy the manual and the films into `PAGES`."""
    shutil.rmtree(PAGES, ignore_errors=True)
    shutil.copytree(DOCS, PAGES, ignore=shutil.ignore_patterns("tools"))
    shutil.copytree(ROOT / "videos", PAGES / "videos", ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    for page in PAGES.rglob("*.md"):
        # In the repository videos/ lies beside docs/, and on the site inside it.
        page.write_text(page.read_text(encoding="utf-8").replace("../videos/", "videos/"), encoding="utf-8")


def _listed(navigation: object) -> set[str]:
    if isinstance(navigation, str):
        return {navigation}
    entries = navigation.values() if isinstance(navigation, dict) else navigation
    return set().union(*map(_listed, entries))


def check_navigation() -> None:
    """Stop unless the navigation lists exactly the pages that exist, which Zensical does not check."""
    listed = _listed(yaml.safe_load((ROOT / "mkdocs.yml").read_text(encoding="utf-8"))["nav"])
    existing = {page.relative_to(DOCS).as_posix() for page in DOCS.rglob("*.md")}
    if odd := sorted(listed ^ existing):
        sys.exit(f"mkdocs.yml: nav must list each page of docs/, and no other; see {', '.join(odd)}")


def main() -> None:
    refresh()
    check_navigation()
    gather()
    sys.exit(
        subprocess.run(
            [sys.executable, "-m", "zensical", "build", "--strict", "--clean"], cwd=ROOT
        ).returncode
    )


if __name__ == "__main__":
    main()
