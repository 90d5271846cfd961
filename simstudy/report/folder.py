"""Replacing the report in a folder, which may hold a user's own files too.

A report lists its files with their checksums in ``.report_files.json``. The next report of the same
study removes those that it does not write again, unless they have been edited.
"""

import hashlib
import json
import logging
import re
import zipfile
from pathlib import Path

from simstudy.core.files import write_atomically

log = logging.getLogger(__name__)
LIST, ARCHIVE = ".report_files.json", "earlier_report.zip"


def replace_report(out: Path, files: dict[str, bytes], study: str | None) -> None:
    """Write ``files``. With a ``study``, the files of other studies' reports stay in the folder."""
    out.mkdir(parents=True, exist_ok=True)
    listed = _listed(out)
    present = {path.name: path for path in sorted(out.iterdir()) if path.is_file()}
    if listed is None:
        _archive([path for path in _unlisted_report(present) if path.name not in files], out)
    kept = {}
    for name, (owner, checksum) in (listed or {}).items():
        if name in files or name not in present:
            continue
        if study and owner and owner != study:
            kept[name] = owner, checksum
        elif _checksum(present[name].read_bytes()) == checksum:
            present[name].unlink()
        else:
            kept[name] = owner, checksum
            log.warning("%s is of an earlier report, but was edited, so it stays", present[name])
    if others := sorted(
        {owner for owner, _ in kept.values() if study and owner not in ("", study)}
    ):
        log.warning("%s also holds files of reports of %s, which stay", out, ", ".join(others))
    own = {name: (study or "", _checksum(content)) for name, content in files.items()}
    write_atomically(out / LIST, json.dumps(kept | own, indent=0, sort_keys=True).encode())
    for name, content in files.items():
        (out / name).write_bytes(content)


def _checksum(content: bytes) -> str:
    """A checksum that ignores line endings, since Git on Windows may change those."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]


def _listed(out: Path) -> dict[str, tuple[str, str]] | None:
    """The study and the checksum of each file; None if the list is absent or damaged."""
    try:
        stored = json.loads((out / LIST).read_bytes())
        return {name: (str(study), checksum) for name, (study, checksum) in stored.items()}
    except (FileNotFoundError, ValueError, TypeError, AttributeError):
        return None


def _unlisted_report(present: dict[str, Path]) -> list[Path]:
    """The files of reports that left no list, as those of 0.2, recognised by their content.

    A table has a LaTeX label that is its file's stem. A figure is a PNG beside an undated PDF.
    """
    found = []
    for name, path in present.items():
        if not re.match(r"(table_|figure_|comparison|failures\.|warnings\.)", name):
            continue
        if path.suffix == ".tex":
            label = f"\\label{{tab:{path.stem.replace('~', '-')}}}".encode()
            content = path.read_bytes()
            if content.startswith(rb"% Needs \usepackage{booktabs") and label in content:
                found += [name, f"{path.stem}.md", f"{path.stem}.csv"]
        elif path.suffix == ".pdf" and f"{path.stem}.png" in present and "report.html" in present:
            content = path.read_bytes()
            if b"/Creator (Matplotlib" in content and b"/CreationDate" not in content:
                found += [name, f"{path.stem}.png"]
    return [present[name] for name in found if name in present]


def _archive(paths: list[Path], out: Path) -> None:
    """Move the files into an archive. They have no checksums, so they may hold a user's edits."""
    if not paths:
        return
    with zipfile.ZipFile(out / ARCHIVE, "a", zipfile.ZIP_DEFLATED, strict_timestamps=False) as file:
        for path in paths:
            file.write(path, path.name)
    for path in paths:
        path.unlink()
    log.warning("Moved %d outdated files of an earlier report into %s", len(paths), out / ARCHIVE)
