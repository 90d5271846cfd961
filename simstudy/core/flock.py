"""The system's file lock, which some network file systems lack."""

import functools
import sys
import tempfile
from pathlib import Path

if sys.platform != "win32":
    import fcntl


@functools.cache
def has_flock(folder: Path) -> bool:
    """filelock takes some refusals for another holder, so ask on a file that nobody else has."""
    if sys.platform == "win32":
        return True
    with tempfile.TemporaryFile(dir=folder) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True
