"""MkDocs hooks: generate the reference, and bring the films of videos/ into the site."""

from typing import Any

from mkdocs.structure.files import File, Files

from docs.tools import ROOT
from docs.tools.reference import refresh


def on_pre_build(**_: Any) -> None:
    refresh()


def on_files(files: Files, config: Any) -> Files:
    for film in sorted((ROOT / "videos").iterdir()):
        if film.suffix in (".gif", ".mp4"):
            files.append(File(f"videos/{film.name}", str(ROOT), config.site_dir, config.use_directory_urls))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """In the repository videos/ lies beside docs/, and on the site inside it."""
    return markdown.replace("../videos/", "videos/")
