"""The container in which a bundle's jobs run: its location, and its name in the scripts."""

import getpass
import hashlib
import logging
import os
import posixpath
import re
import shutil
import socket
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from simstudy.clusters import recipe, templates
from simstudy.core.errors import InputError
from simstudy.core.paths import user_path
from simstudy.core.project import Project

log = logging.getLogger(__name__)
BUILD = "build"  # in place of an image: write the files to build one
LINK = "simstudy.sif"  # a bundle links to a user's image, so that no submit file holds its path
FOLDER = "image"
OSDF = "osdf://"  # followed by the path that the file has on the access point
_OSDF_ROOT = Path("/ospool")
_UNKNOWN_FOLDER = "/ospool/apXX/data/USERNAME"
_PLAIN = r"[\w./:@+-]+"


@dataclass(frozen=True)
class Image:
    """A container image. A relative path is valid from both the bundle and the recipe folder."""

    file: str  # or a URL that is not OSDF's
    is_osdf: bool = False
    has_recipe: bool = False
    named_after: list[str] = field(default_factory=list)  # the files whose hash is in its name

    @property
    def reference(self) -> str:
        return OSDF + self.file if self.is_osdf else self.file

    @property
    def folder(self) -> str:
        return posixpath.dirname(self.file)

    @property
    def needs_osdf_folder(self) -> bool:
        return self.is_osdf and bool(self.named_after)


def check(container: str, scheduler: str) -> None:
    """Refuse a value of ``--container`` that this scheduler cannot use."""
    if "://" in container:
        if not re.fullmatch(f"[a-z]+://{_PLAIN}", container, re.ASCII):
            raise InputError(f"the container {container!r} has characters that no image URL has")
        if scheduler == "slurm" and container.startswith(OSDF):
            raise InputError("Slurm cannot fetch from OSDF: give the path of the image")
    elif container != BUILD and not user_path(container).is_file():
        raise InputError(
            f"the container {container!r} is neither a file nor a URL. "
            f"`--container {BUILD}` writes the files to build one from"
        )


def attach(container: str, scheduler: str, bundle: Path, projects: Iterable[Project]) -> Image:
    """Make the image, or the recipe for it, available to a bundle."""
    if container == BUILD or container.startswith(OSDF):
        return _with_recipe(container, scheduler, bundle.parent / FOLDER, projects)
    if "://" in container:
        return Image(container)
    file = user_path(container).resolve()
    _link(bundle / LINK, file)
    if scheduler != "ospool":
        return Image(LINK)
    if not (folder := _osdf_folder()):
        log.warning("Found no OSDF folder here, so the access point sends the image to each job")
        return Image(LINK)
    with file.open("rb") as content:
        digest = hashlib.file_digest(content, "sha256").hexdigest()[:16]
    return Image(f"{folder}/simstudy-{digest}.sif", is_osdf=True, named_after=[LINK])


def shared_file(path: str, scheduler: str, container: Image | None) -> Image:
    """Say where the jobs fetch a large file from. On OSPool that is the user's OSDF folder."""
    if scheduler != "ospool":
        return Image(path)
    is_ours = container and container.needs_osdf_folder and container.folder != _UNKNOWN_FOLDER
    if folder := container.folder if container and is_ours else _osdf_folder():
        return Image(f"{folder}/{posixpath.basename(path)}", is_osdf=True)
    log.warning("Found no OSDF folder here, so the access point sends the data files to each job")
    return Image(path)


def _with_recipe(container: str, scheduler: str, home: Path, projects: Iterable[Project]) -> Image:
    """Write the recipe. Unless ``container`` names a file, the recipe gives the image its name."""
    name = recipe.write(home, projects)
    files = [f"../{FOLDER}/{each}" for each in recipe.FILES]
    if container == BUILD and scheduler == "ospool":
        if not (folder := _osdf_folder()):
            log.warning(
                "Found no OSDF folder here. On any machine but the access point, name yours: "
                f"--container {OSDF}{_UNKNOWN_FOLDER}/"
            )
        container = f"{OSDF}{folder or _UNKNOWN_FOLDER}/"
    file = f"../{FOLDER}/" if container == BUILD else container.removeprefix(OSDF)
    file, named_after = (file + name, files) if file.endswith("/") else (file, [])
    image = Image(file, is_osdf=container != BUILD, has_recipe=True, named_after=named_after)
    templates.write(home / "build.sh", {"image": image}, 0o777)
    return image


def _osdf_folder() -> str | None:
    """The user's OSDF folder, if possible that of this access point and not of another one."""
    try:
        user = getpass.getuser()
    except (ImportError, KeyError, OSError):
        return None
    own = _OSDF_ROOT / socket.gethostname().partition(".")[0]
    for access_point in (own, *sorted(_OSDF_ROOT.glob("ap*"))):
        folder = (access_point / "data" / user).as_posix()
        if os.access(folder, os.W_OK) and re.fullmatch(_PLAIN, folder, re.ASCII):
            return folder
    return None


def _link(link: Path, file: Path) -> None:
    try:
        link.symlink_to(file)
    except OSError:  # on Windows, most users may not make links
        shutil.copyfile(file, link)
