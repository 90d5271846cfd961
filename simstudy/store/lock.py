"""One writer at a time in a run folder."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from simstudy.core.errors import InputError
from simstudy.core.flock import has_flock
from simstudy.store.claim import claimed


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the folder's only writer. On one machine, the lock is free as soon as its holder dies."""
    with contextlib.ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if can_lock := has_flock(folder.absolute()):
                stack.enter_context(FileLock(folder / ".lock").acquire(timeout=0))
            stack.enter_context(claimed(folder, can_lock))
        except Timeout:
            raise InputError(
                f"{folder} is in use by another simstudy process. "
                "Wait for it, or choose another --out"
            ) from None
        except (PermissionError, FileExistsError, NotADirectoryError) as error:
            raise InputError(f"cannot use {folder} as a run folder: {error.strerror}") from None
        for place in (folder, folder / "records"):
            for leftover in place.glob("." + "[0-9a-f]" * 32 + ".tmp"):
                leftover.unlink()
        yield
