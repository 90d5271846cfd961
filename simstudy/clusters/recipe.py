"""The files that an image is built from. They match this installation, and keep a user's edits."""

import hashlib
import importlib.util
import io
import json
import logging
import re
import sys
import zipfile
from collections.abc import Iterable, Mapping
from importlib.metadata import Distribution
from pathlib import Path

from packaging.utils import canonicalize_name

from simstudy.clusters import packages, templates
from simstudy.core import resources
from simstudy.core.cache import INSTALLED_KERNELS
from simstudy.core.files import read_text, write_atomically
from simstudy.core.project import Project

log = logging.getLogger(__name__)
DEFINITION, REQUIREMENTS, SOURCE = FILES = "simstudy.def", "requirements.txt", "simstudy.zip"
_WRITTEN = ".written.json"  # what simstudy last wrote, so that a user's edits can be found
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
    projects = list(projects)
    values = {"python_version": python, "r_packages": packages.r_packages(projects)}
    definition = templates.render(DEFINITION, values)
    plug_ins = packages.plug_ins()
    copied = {
        name: package
        for name, package in plug_ins.items()
        if name == "simstudy" or not packages.is_from_an_index(name)
    }
    needed = packages.pinned([*packages.LIBRARIES, *plug_ins, *packages.imported_by(projects)])
    pins = [pin for pin in needed if _package(pin) not in copied]
    _write_definition(folder / DEFINITION, definition, before.get("definition"))
    _write_requirements(folder / REQUIREMENTS, pins, before.get("pins"))
    write_atomically(folder / SOURCE, _source(copied))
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
    """The name of the package in a line of ``requirements.txt``.

    >>> _package("Scikit_Learn[all] >= 1  # why"), _package("# a comment")
    ('scikit-learn', '')
    """
    return canonicalize_name(re.split(r"[^\w.-]", line.strip())[0])


def _source(copied: Mapping[str, Distribution]) -> bytes:
    """This copy of simstudy and of the plug-ins that no index has, with their entry points.

    The same files give the same bytes, whatever their dates.
    """
    tops = {f"simstudy/{name}": resources.folder(name) for name in ("configs", "jobs")}
    files = {}
    for name, package in copied.items():
        info = f"{name.replace('-', '_')}-{package.version}.dist-info"
        files[f"{info}/METADATA"] = f"Name: {name}\nVersion: {package.version}\n".encode()
        files[f"{info}/entry_points.txt"] = (package.read_text("entry_points.txt") or "").encode()
        for entry in package.entry_points:
            spec = importlib.util.find_spec(entry.module.partition(".")[0])
            if spec and entry.group.startswith("simstudy."):
                places = map(Path, spec.submodule_search_locations or [str(spec.origin)])
                tops |= {place.name: place for place in places}
    for name, top in tops.items():
        for path in [top, *top.rglob("*")]:
            if path.is_file() and path.suffix != ".pyc" and INSTALLED_KERNELS not in path.parents:
                files[Path(name, path.relative_to(top)).as_posix()] = path.read_bytes()
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in sorted(files.items()):
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
