"""A study's large data files, as one archive that all its jobs share."""

import zipfile
from collections.abc import Iterable
from pathlib import Path

from simstudy.core.errors import InputError
from simstudy.core.files import replacing
from simstudy.core.keys import digest
from simstudy.core.project import Project

FOLDER = "inputs"  # beside the bundles
_SMALL = 2**18  # bytes. Up to this, the files go into the bundle's manifest


def write(bundles: Path, projects: Iterable[Project]) -> str | None:
    """Write the archive and return its name, or None if the files are small.

    The name changes with the content, since OSDF caches a file by its name.
    """
    contents = {key: data for project in projects for key, data in project.contents.items()}
    if sum(map(len, contents.values())) <= _SMALL:
        return None
    path = bundles / FOLDER / f"simstudy-inputs-{digest(sorted(contents))[:16]}.zip"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
            for key, data in contents.items():
                archive.writestr(key, data, zipfile.ZIP_DEFLATED, 1)
    return path.name


def read(bundle: Path, name: str) -> dict[str, bytes]:
    """The files by their checksums. HTCondor puts the archive beside the manifest."""
    for path in (bundle / name, bundle / ".." / FOLDER / name):
        if path.is_file():
            with zipfile.ZipFile(path) as archive:
                return {key: archive.read(key) for key in archive.namelist()}
    raise InputError(f"the study's data files are missing: jobs/{FOLDER}/{name} did not travel")
