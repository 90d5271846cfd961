"""Where compiled kernels and imported user files are kept."""

import atexit
import functools
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

# Kernels that were installed with the package, as in a container image. They are trusted as its
# source is, and never written to.
INSTALLED_KERNELS = Path(__file__).parents[1] / "compiled"
COMPILED_HERE: list[str] = []  # the kernels that this process found in no cache


@functools.cache
def cache_root() -> Path:
    """The first usable cache folder; a throwaway one if there is none."""
    for folder in _candidates():
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            # The cache holds code, so a folder that someone else prepared is never trusted.
            if not hasattr(os, "getuid") or folder.lstat().st_uid == os.getuid():
                return folder
        except OSError:
            continue
    throwaway = tempfile.mkdtemp(prefix="simstudy-")
    atexit.register(shutil.rmtree, throwaway, ignore_errors=True)
    return Path(throwaway)


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("SIMSTUDY_CACHE_DIR"):
        yield Path(chosen).resolve()
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if base := os.environ.get(variable):
            yield Path(base, "simstudy").resolve()
    if base := os.environ.get("LOCALAPPDATA"):  # Windows, which has no HOME
        yield Path(base, "simstudy").resolve()
    if home := os.environ.get("HOME"):
        yield Path(home, ".cache", "simstudy").resolve()
    user = os.getuid() if hasattr(os, "getuid") else "cache"
    yield Path(tempfile.gettempdir(), f"simstudy-{user}")
