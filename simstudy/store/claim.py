"""A file that names a folder's writer, for where flock is missing or reaches one machine only.

Its holder rewrites it every few seconds. A claim that has stopped changing is taken over, and a
holder that was only suspended finds that out before its next write.
"""

import contextlib
import json
import logging
import os
import socket
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from simstudy.core.errors import InputError, SimstudyError

log = logging.getLogger(__name__)
FILE = ".writer"
_BEAT_SECONDS = 2.0
_SILENT_SECONDS = 30.0  # of watching, before a holder counts as dead. No clocks are compared
_held: dict[Path, str] = {}  # this process's token for each folder that it has claimed


@contextlib.contextmanager
def claimed(folder: Path, has_flock: bool) -> Iterator[None]:
    """``has_flock`` says that the caller holds the flock, so no rival lives on this machine."""
    path = folder.absolute() / FILE
    mine = {"host": socket.gethostname(), "pid": os.getpid(), "token": uuid.uuid4().hex}
    while True:
        try:
            file = path.open("xb", buffering=0)
            break
        except FileExistsError:
            _clear(path, has_flock)

    def beat(count: int) -> None:
        file.seek(0)
        file.write(json.dumps(mine | {"beat": count}).encode())
        os.fsync(file.fileno())

    def keep_beating() -> None:
        count = 0
        while not done.wait(_BEAT_SECONDS):
            count += 1
            with contextlib.suppress(OSError):
                beat(count)

    done, heart = threading.Event(), threading.Thread(target=keep_beating, daemon=True)
    heart.start()
    try:
        beat(0)
        _held[path] = str(mine["token"])
        yield
    finally:
        done.set()
        heart.join()
        file.close()
        _held.pop(path, None)
        if _holder(path).get("token") in (mine["token"], None):  # a full disk leaves it empty
            path.unlink(missing_ok=True)


def check(folder: Path) -> None:
    """Call before a write: it stops a process whose claim was taken over."""
    path = folder.absolute() / FILE
    if path in _held and _held[path].encode() not in _content(path):
        raise SimstudyError(
            f"stopped: {folder} was removed, or another simstudy process took it over while this "
            "one was suspended, which the file system's locks do not prevent. "
            "Finished work is saved"
        )


def _clear(path: Path, has_flock: bool) -> None:
    """Remove the claim of a dead holder, or refuse if it lives."""
    before, holder = _content(path), _holder(path)
    if holder.get("host") == socket.gethostname():
        if has_flock or not _may_be_alive(holder.get("pid")):
            path.unlink(missing_ok=True)
            return
    else:
        where = holder.get("host", "another machine")
        log.info("Watching for %.0f s whether %s still writes here", _SILENT_SECONDS, where)
    deadline = time.monotonic() + _SILENT_SECONDS
    while _content(path) == before and path.exists():
        if time.monotonic() > deadline:
            path.unlink(missing_ok=True)
            return
        time.sleep(_BEAT_SECONDS / 10)
    if holder := _holder(path):
        cause = "has locks that reach one machine only" if has_flock else "has no locks (flock)"
        raise InputError(
            f"{path.parent} is in use by simstudy process {holder.get('pid')} on "
            f"{holder.get('host')}, as {FILE} shows: this file system {cause}. "
            "Wait for it, or choose another --out"
        )


def _may_be_alive(pid: Any) -> bool:
    if sys.platform != "win32":  # where this call would end the process
        try:
            os.kill(pid, 0)
        except ProcessLookupError:
            return False
        except (OSError, TypeError):
            pass
    return True


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return b""


def _holder(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(_content(path)))
    except (ValueError, TypeError):
        return {}
