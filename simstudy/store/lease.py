"""One writer at a time in a run folder: an flock, and a lease for where that is not enough.

Some file systems lack flock, or keep it to one machine. So the writer also names itself in a lease
file, which it rewrites every few seconds. A lease that has stopped changing is taken over.
filelock's SoftFileLease would not do: docs/store.md says why.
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

from filelock import FileLock, Timeout

from simstudy.core.errors import InputError, SimstudyError
from simstudy.core.files import patiently
from simstudy.core.flock import has_flock

log = logging.getLogger(__name__)
FILE = ".writer"
_HEARTBEAT_SECONDS = 2.0
_EXPIRY_SECONDS = 30.0  # a lease expires once it was watched this long without a change
_tokens: dict[Path, str] = {}  # this process's token for each folder whose lease it holds


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the folder's only writer. On one machine, the lock is free as soon as its holder dies."""
    with contextlib.ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if can_lock := has_flock(folder.absolute()):
                stack.enter_context(FileLock(folder / ".lock").acquire(timeout=0))
            stack.enter_context(_leased(folder, can_lock))
        except Timeout:
            raise InputError(
                f"{folder} is in use by another simstudy process. "
                "Wait for it, or choose another --out"
            ) from None
        except (PermissionError, FileExistsError, NotADirectoryError) as error:
            raise InputError(f"cannot use {folder} as a run folder: {error.strerror}") from None
        for place in (folder, folder / "records"):
            for leftover in place.glob("." + "[0-9a-f]" * 32 + ".tmp"):
                patiently(leftover.unlink)
        yield


@contextlib.contextmanager
def _leased(folder: Path, holds_flock: bool) -> Iterator[None]:
    """Hold the lease. If the caller ``holds_flock``, no other writer is alive on this machine."""
    path = folder.absolute() / FILE
    mine = {"host": socket.gethostname(), "pid": os.getpid(), "token": uuid.uuid4().hex}
    while True:
        try:
            file = path.open("xb", buffering=0)
            break
        except FileExistsError:
            _remove_if_expired(path, holds_flock)

    def beat(count: int) -> None:
        file.seek(0)
        file.write(json.dumps(mine | {"beat": count}).encode())
        os.fsync(file.fileno())

    def keep_beating() -> None:
        count = 0
        while not done.wait(_HEARTBEAT_SECONDS):
            count += 1
            with contextlib.suppress(OSError):
                beat(count)

    done, heart = threading.Event(), threading.Thread(target=keep_beating, daemon=True)
    heart.start()
    try:
        beat(0)
        _tokens[path] = str(mine["token"])
        yield
    finally:
        done.set()
        heart.join()
        file.close()
        _tokens.pop(path, None)
        if _holder(path).get("token") in (mine["token"], None):  # a full disk leaves it empty
            patiently(path.unlink, missing_ok=True)


def check(folder: Path) -> None:
    """Call this before each write. It raises if another process has taken over the lease."""
    path = folder.absolute() / FILE
    if path in _tokens and _tokens[path].encode() not in _content(path):
        raise SimstudyError(
            f"stopped: {folder} was removed, or another simstudy process took it over while this "
            "one was suspended, which the file system's locks do not prevent. "
            "Finished work is saved"
        )


def _remove_if_expired(path: Path, holds_flock: bool) -> None:
    """Remove the lease of a dead process; raise an InputError if its holder is alive."""
    before, holder = _content(path), _holder(path)
    if holder.get("host") == socket.gethostname():
        if holds_flock or not _may_be_alive(holder.get("pid")):
            patiently(path.unlink, missing_ok=True)
            return
    else:
        where = holder.get("host", "another machine")
        log.info("Watching for %.0f s whether %s still writes here", _EXPIRY_SECONDS, where)
    deadline = time.monotonic() + _EXPIRY_SECONDS
    while _content(path) == before and path.exists():
        if time.monotonic() > deadline:
            patiently(path.unlink, missing_ok=True)
            return
        time.sleep(_HEARTBEAT_SECONDS / 10)
    if holder := _holder(path):
        cause = "has locks that reach one machine only" if holds_flock else "has no locks (flock)"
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
