"""The process in which a user's functions run. It answers one request at a time."""

import contextlib
import ctypes
import os
import pickle
import random
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Iterator
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

from simstudy.core.errors import InputError, SimstudyError
from simstudy.core.project import Project
from simstudy.core.terminal import set_up_output
from simstudy.usercode import current_call
from simstudy.usercode.file_tracking import FileTracker
from simstudy.usercode.loading import Modules
from simstudy.usercode.workdir import located

_MOST_WARNINGS = 5  # distinct ones of one call
_IMPORTING = "SIMSTUDY_IS_IMPORTING"
_state: "HostState | None" = None


class HostState:
    """The project that this process runs, and what it has noticed of files and warnings."""

    def __init__(
        self, current: current_call.CurrentCall, project: Project, home: str, is_trial: bool
    ) -> None:
        self.current, self.project, self.home = current, project, Path(home)
        self.is_copy = home != project.origin
        self.modules = Modules(project, self.home)
        self.files = FileTracker(project, self.home, is_trial)
        self.warnings: list[str] = []  # of the call that is under way
        self.has_timeout = False
        self.other_warnings: dict[str, None] = {}
        if not self.is_copy or project.files.keys() - set(project.code):
            os.chdir(located(self.home, project.working_folder))
        sys.addaudithook(self.files)
        warnings.simplefilter("always", append=True)
        warnings.showwarning = self._note_warning

    def _note_warning(self, message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
        text = f"{category.__name__}: {str(message)[:300]}"
        # What happens once in a process must not be put down to a replication.
        if not self.current.get() or _is_preparing(sys._getframe()):
            self.other_warnings[text] = None
        elif text not in self.warnings and len(self.warnings) < _MOST_WARNINGS:
            self.warnings.append(text)


def host_state() -> HostState:
    assert _state is not None
    return _state


def refuse_while_importing() -> None:
    """Refuse a study that starts while its own file is imported, which would never end."""
    if _IMPORTING in os.environ:
        raise InputError(
            "importing this file starts a study. Put that under `if __name__ == '__main__':`"
        )


@contextlib.contextmanager
def importing() -> Iterator[None]:
    """Import with fixed seeds, so that what a module draws is the same on every worker."""
    np.random.seed(0)  # noqa: NPY002
    random.seed(0)
    os.environ[_IMPORTING] = "1"  # which a command that it starts inherits
    try:
        yield
    finally:
        os.environ.pop(_IMPORTING, None)


def serve(memory_name: str) -> None:
    global _state
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C does
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a function prints is no result
    set_up_output()
    if sys.platform == "win32":  # where only a stream that was opened on the console can print φ
        sys.stdout = sys.stderr
    current = current_call.attached(memory_name)
    _end_with_parent()
    threading.Thread(target=_watch, args=(current,), daemon=True).start()
    with contextlib.suppress(EOFError, OSError), requests, replies:
        while True:
            request, error, value = pickle.load(requests), None, None
            try:
                if _state is None:
                    _state = HostState(current, *request)
                else:
                    value = request[0](*request[1:])
            except Exception as raised:
                error = _portable(raised)
            current.leave()
            sys.stdout.flush()
            pickle.dump((error, value), replies)
            replies.flush()


def _portable(error: Exception) -> Exception:
    """Convert an error to a type that the parent can unpickle without the user's code."""
    for kind in (InputError, SimstudyError, MemoryError, ImportError, OSError):
        if isinstance(error, kind):
            return kind(str(error))
    return RuntimeError("".join(traceback.format_exception(error)))


def _end_with_parent() -> None:
    """On Linux, have the kernel kill us when its parent ends. Elsewhere our group does it."""
    if sys.platform == "linux":
        set_parent_death_signal = 1
        ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)


def _watch(current: current_call.CurrentCall) -> None:
    """Keep imports and compiling from counting as a time-out."""
    main = threading.main_thread().ident or 0
    while True:
        time.sleep(0.1)
        if current.get() and _is_preparing(sys._current_frames().get(main)):
            current.restart_clock()


def _is_preparing(frame: FrameType | None) -> bool:
    """Whether this is part of an import, or of numba's compiling."""
    while frame:
        name = frame.f_code.co_filename
        if name.startswith("<frozen importlib") or f"{os.sep}numba{os.sep}core{os.sep}" in name:
            return True
        frame = frame.f_back
    return False
