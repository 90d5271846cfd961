"""An MkDocs hook that lays the site out like the repository, so that a link works in both."""

import re
from pathlib import Path
from urllib.parse import unquote

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).resolve().parents[1]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """The theme's files, the pages, and the tables and figures that they link to."""
    pages = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
    linked = {target for page in pages for target in _targets(page)} - set(pages)
    linked.add(ROOT / "docs" / "site.css")
    return Files(
        [
            *(file for file in files if file.src_dir != config.docs_dir),
            *(_file(page, config, InclusionLevel.INCLUDED) for page in pages),
            *(_file(path, config, InclusionLevel.NOT_IN_NAV) for path in sorted(linked)),
        ]
    )


def _targets(page: Path) -> list[Path]:
    """A link to anything else is left for MkDocs to refuse."""
    links = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
    paths = [(page.parent / unquote(link)).resolve() for link in links]
    return [path for path in paths if path.is_relative_to(ROOT) and path.is_file()]


def _file(path: Path, config: MkDocsConfig, inclusion: InclusionLevel) -> File:
    name = path.relative_to(ROOT).as_posix()
    return File(name, str(ROOT), config.site_dir, config.use_directory_urls, inclusion=inclusion)
