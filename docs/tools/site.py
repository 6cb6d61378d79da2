"""Build the manual as a site, in build/site: `python -m docs.tools.site`.

Zensical reads one folder, so the pages and the films of videos/ are first gathered in build/pages.
"""

import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from docs.tools import DOCS, ROOT
from docs.tools.reference import refresh
from docs.tools.search import index_names


def gather(pages: Path) -> None:
    """Copy the manual, the films and the search's script into the folder `pages`."""
    shutil.rmtree(pages, ignore_errors=True)
    shutil.copytree(DOCS, pages, ignore=shutil.ignore_patterns("tools"))
    shutil.copytree(ROOT / "videos", pages / "videos", ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    shutil.copy(DOCS / "tools" / "iframe-worker.js", pages)
    for page in pages.rglob("*.md"):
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


def build(folder: Path, *flags: str) -> Path:
    """Build the site in a `folder` that has mkdocs.yml, and return where it is. `flags` are Zensical's."""
    gather(folder / "build" / "pages")
    command = [sys.executable, "-m", "zensical", "build", "--clean", *flags]
    if code := subprocess.run(command, cwd=folder).returncode:
        sys.exit(code)
    site = folder / "build" / "site"
    index_names(site)
    return site


def main() -> None:
    refresh()
    check_navigation()
    print(f"Open {(build(ROOT, '--strict') / 'index.html').as_uri()}")


if __name__ == "__main__":
    main()
