"""One writer at a time in a run folder."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from simstudy.core.errors import InputError


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the folder's only writer. The system frees the lock when its holder dies."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder} is in use by another simstudy process. Wait for it, or choose another --out"
        ) from None
    except (PermissionError, FileExistsError, NotADirectoryError) as error:
        raise InputError(f"cannot use {folder} as a run folder: {error.strerror}") from None
    with lock:
        for place in (folder, folder / "records"):
            for leftover in place.glob("." + "[0-9a-f]" * 32 + ".tmp"):
                leftover.unlink()
        yield
