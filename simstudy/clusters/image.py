"""The container in which a bundle's jobs run, and the files to build one from."""

import importlib.metadata
import re
import sys
import zipfile
from pathlib import Path

from simstudy.clusters import templates
from simstudy.core import resources
from simstudy.core.errors import InputError

BUILD = "build"  # in place of an image: write the files to build one
LINK = "simstudy.sif"  # a bundle links to a local image, so that no submit file holds its path
FOLDER = "image"
# All that a job imports. Dask, xarray and matplotlib stay on the access point.
_LIBRARIES = ("filelock", "hydra-core", "llvmlite", "numba", "numpy", "pydantic", "pyyaml", "scipy")


def check(container: str, scheduler: str) -> None:
    if "://" in container:
        if not re.fullmatch(r"[a-z]+://[\w./:@+-]+", container, re.ASCII):
            raise InputError(f"the container {container!r} has characters that no image URL has")
        if scheduler == "slurm" and container.startswith("osdf:"):
            raise InputError("Slurm cannot fetch from OSDF: give the path of the image")
    elif container != BUILD and not Path(container).expanduser().is_file():
        raise InputError(
            f"the container {container!r} is neither a file nor a URL. "
            f"`--container {BUILD}` writes the files to build one from"
        )


def attach(container: str, bundle: Path) -> str:
    """Make the image available to a bundle, and give the name by which its scripts know it."""
    if "://" in container:
        return container
    if container == BUILD:
        _write_recipe(bundle.parent / FOLDER)
        (bundle / LINK).symlink_to(Path("..", FOLDER, LINK))
    else:
        (bundle / LINK).symlink_to(Path(container).expanduser().resolve())
    return LINK


def _write_recipe(folder: Path) -> None:
    """The definition, this very copy of simstudy, and the versions of its libraries."""
    folder.mkdir(exist_ok=True)
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    templates.write(folder / "simstudy.def", {"python_version": python})
    pins = [f"{name}=={importlib.metadata.version(name)}\n" for name in _LIBRARIES]
    (folder / "requirements.txt").write_text("".join(pins))
    parts = {"": resources.PACKAGE} | {name: resources.folder(name) for name in ("configs", "jobs")}
    files = {
        Path("simstudy", name, path.relative_to(top)): path
        for name, top in parts.items()
        for path in sorted(top.rglob("*"))
        if path.is_file() and path.suffix != ".pyc"
    }
    with zipfile.ZipFile(
        folder / "simstudy.zip", "w", zipfile.ZIP_DEFLATED, strict_timestamps=False
    ) as archive:
        for name, path in files.items():
            archive.write(path, name)
