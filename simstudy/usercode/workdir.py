"""Where a project's code runs: the user's own folder if its files are unchanged, else a copy."""

import functools
import hashlib
import os
from pathlib import Path

from simstudy.core.cache import cache_root
from simstudy.core.errors import InputError
from simstudy.core.files import write_atomically
from simstudy.core.project import Project, checksum, is_source_file
from simstudy.usercode.imports import SHIPPED, read_source, shipped_file

MOST_BYTES = 100 * 2**20  # of all the data files that travel


class ContentsNeededError(Exception):
    """The project came without its files, and this machine has no copy of them."""


def file_checksum(path: Path) -> str | None:
    """None if there is no such file. Line endings and encoding do not count in source code."""
    try:
        if is_source_file(path.name):
            return checksum(read_source(path).encode())
        status = path.stat()
        if status.st_size < 2**20:  # two quick edits can leave a small file's times the same
            return checksum(path.read_bytes())
        return _large_checksum(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except (OSError, InputError):
        return None


@functools.lru_cache(maxsize=1024)
def _large_checksum(path: Path, *stamp: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def workdir_of(project: Project) -> Path:
    """The folder from which the project's paths start on this machine."""
    if project.pickles and not project.contents:
        raise ContentsNeededError
    if project.origin and Path(project.origin).is_dir():
        origin = Path(project.origin)
        if all(file_checksum(located(origin, p)) == key for p, key in project.files.items()):
            return origin
    copy = cache_root() / "user" / project.id
    home = copy.joinpath(*project.home)
    for folder in (home, located(home, project.working_folder)):
        if folder.is_relative_to(copy):  # else it is on another drive
            folder.mkdir(parents=True, exist_ok=True)
    for name, key in project.files.items():
        if file_checksum(located(home, name)) == key:
            continue
        path = Path(os.path.normpath(home / name))
        if not project.contents:
            raise ContentsNeededError
        if key in project.contents and path.is_relative_to(copy):
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, project.contents[key])
        elif Path(name).is_absolute():
            raise InputError(
                f"{name} has changed or is gone. It is on another drive than the study, so its "
                "stored copy cannot take its place"
            )
    return home


def located(home: Path, path: str) -> Path:
    if path.startswith(SHIPPED) and not (home / path).exists():
        return shipped_file(path.removeprefix(SHIPPED))
    return Path(os.path.normpath(home / path))
