"""The files that an image is built from. They follow this installation, and keep users' edits."""

import hashlib
import io
import json
import logging
import re
import sys
import zipfile
from collections.abc import Iterable
from pathlib import Path

from packaging.utils import canonicalize_name

from simstudy.clusters import packages, templates
from simstudy.core import resources
from simstudy.core.cache import INSTALLED_KERNELS
from simstudy.core.files import read_text, write_atomically
from simstudy.core.project import Project

log = logging.getLogger(__name__)
DEFINITION, REQUIREMENTS, SOURCE = FILES = "simstudy.def", "requirements.txt", "simstudy.zip"
_WRITTEN = ".written.json"  # what simstudy itself put there, by which edits are told apart
_HEADER = "# What the image installs. `simstudy jobs` keeps your edits to this file."
_PINNED_BY_FIRST_RELEASE = {*packages.LIBRARIES, "llvmlite"}  # which kept no record of it


def write(folder: Path, projects: Iterable[Project]) -> str:
    """Bring the recipe up to date, and give the name of the image that it makes."""
    folder.mkdir(exist_ok=True)
    try:
        before = json.loads((folder / _WRITTEN).read_bytes())
    except (OSError, ValueError):
        before = {}
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    definition = templates.render(DEFINITION, {"python_version": python})
    pins = packages.pinned([*packages.LIBRARIES, *packages.imported_by(projects)])
    _write_definition(folder / DEFINITION, definition, before.get("definition"))
    _write_requirements(folder / REQUIREMENTS, pins, before.get("pins"))
    write_atomically(folder / SOURCE, _source())
    record = {"definition": definition, "pins": pins}
    write_atomically(folder / _WRITTEN, json.dumps(record).encode())
    # The scripts work this out again, since the user may edit the files first.
    content = b"".join((folder / name).read_bytes() for name in FILES)
    return f"simstudy-{hashlib.sha256(content).hexdigest()[:16]}.sif"


def _write_definition(path: Path, wanted: str, before: str | None) -> None:
    found = read_text(path).replace("\r\n", "\n") if path.exists() else wanted
    if found in (wanted, before):
        write_atomically(path, wanted.encode())
    elif before is None:
        log.warning("The earlier definition is now %s", path.replace(f"{path}.old"))
        write_atomically(path, wanted.encode())
    elif before != wanted:
        write_atomically(Path(f"{path}.new"), wanted.encode())
        log.warning("Kept your edits to %s. Compare it with today's, %s.new", path, path.name)


def _write_requirements(path: Path, pins: list[str], before: list[str] | None) -> None:
    lines = read_text(path).splitlines() if path.exists() else []
    if before is None or not lines:
        before = [line for line in lines if line.partition("==")[0] in _PINNED_BY_FIRST_RELEASE]
    own = [line for line in lines if line not in (*before, _HEADER)]
    removed = set(map(_package, before)) - set(map(_package, lines))
    taken = removed | set(map(_package, own))
    ours = [pin for pin in pins if _package(pin) not in taken]
    write_atomically(path, "\n".join([_HEADER, *ours, *own, ""]).encode())


def _package(line: str) -> str:
    """
    >>> _package("Scikit_Learn[all] >= 1  # why"), _package("# a comment")
    ('scikit-learn', '')
    """
    return canonicalize_name(re.split(r"[^\w.-]", line.strip())[0])


def _source() -> bytes:
    """This very copy of simstudy. The same files give the same bytes, whatever their dates."""
    parts = {"": resources.PACKAGE} | {name: resources.folder(name) for name in ("configs", "jobs")}
    files = {
        Path("simstudy", name, path.relative_to(top)).as_posix(): path
        for name, top in parts.items()
        for path in top.rglob("*")
        if path.is_file() and path.suffix != ".pyc" and INSTALLED_KERNELS not in path.parents
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, path in sorted(files.items()):
            archive.writestr(zipfile.ZipInfo(name), path.read_bytes(), zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
