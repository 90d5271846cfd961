"""In the host: noting which of the user's files are opened, and by what code."""

import importlib.util
import os
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path
from types import FrameType
from typing import Any

from simstudy.core.cache import cache_root
from simstudy.core.project import Function, Project
from simstudy.usercode.imports import is_installed, relative
from simstudy.usercode.workdir import file_checksum, located


@dataclass
class Opened:
    """Which of the user's code read a file."""

    lines: set[tuple[str, int]] = field(default_factory=set)  # in the user's modules
    during: set[str] = field(default_factory=set)  # the functions being called; none at import


class FileTracker:
    """An audit hook that notes each file that is opened.

    It raises no error, since the user's function could catch one. Ask ``problem`` afterwards.
    """

    def __init__(self, project: Project, home: Path, is_trial: bool) -> None:
        self._project, self._home, self._is_trial = project, home, is_trial
        self._code = {str(located(home, path)): path for path in project.code}
        self._cache = str(cache_root()) + os.sep
        self._began = time.time()
        self._checked: dict[str, tuple[int, int]] = {}
        self._is_busy = False
        self.function: Function | None = None  # the one being called
        self.opened: dict[str, Opened] = {}
        self.written = set(project.written)
        self.outside: set[str] = set()  # read by an absolute path, and no part of the project
        self._problems: dict[str, str] = {}

    def problem(self) -> str | None:
        """Say why the latest results must not be stored, if a file was unlisted or edited."""
        return next((text for p, text in self._problems.items() if p not in self.written), None)

    def __call__(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in ("open", "sqlite3.connect", "ctypes.dlopen") or self._is_busy:
            return
        self._is_busy = True
        try:
            if isinstance(arguments[0], str | bytes | os.PathLike):
                writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_CREAT)
                self._note(os.fsdecode(arguments[0]), bool(writes), sys._getframe(1))
        except (OSError, ValueError):  # not a file; the function will find that out itself
            pass
        finally:
            self._is_busy = False

    def _note(self, given: str, writes: bool, frame: FrameType | None) -> None:
        full = os.path.abspath(given)  # noqa: PTH100
        if is_installed(full) or ("__pycache__" in full and (writes or not full.endswith(".pyc"))):
            return
        if full.endswith(".pyc"):
            full = importlib.util.source_from_cache(full)
        if full in self._code or not (lines := self._lines(frame)):
            return
        path = relative(full, self._home)
        leads_out = path.startswith("../") or Path(path).is_absolute()
        is_inside = not leads_out or not Path(given).is_absolute()
        if path not in self._project.files and not is_inside:
            is_hidden = "/." in "/" + path.replace("../", "")  # a library's settings or cache
            if is_hidden or full.startswith(self._cache):
                return
            if not self._is_trial:
                if not writes and Path(full).is_file() and Path(full).stat().st_mtime < self._began:
                    self.outside.add(full)
                return
        if writes:
            self.written.add(path)
        elif path not in self.written and Path(full).is_file():
            self._note_read(path, Path(full), lines)

    def _note_read(self, path: str, file: Path, lines: set[tuple[str, int]]) -> None:
        status, function = file.stat(), self.function
        if path not in self._project.files and self._began < status.st_mtime <= time.time():
            return  # made meanwhile, say by a program that the function started
        if self._is_trial:
            opened = self.opened.setdefault(path, Opened())
            opened.lines |= lines
            opened.during |= {function.name} if function else set()
        elif path not in (function.data if function else self._project.files):
            self._problems[path] = _unlisted(function, path)
        elif self._checked.get(path) != (stamp := (status.st_mtime_ns, status.st_size)):
            self._checked[path] = stamp
            if file_checksum(file) != self._project.files[path]:
                self._problems[path] = f"{path} was edited during the run. Finished work is saved"

    def _lines(self, frame: FrameType | None) -> set[tuple[str, int]]:
        """The innermost line of the user's code that is running, or an empty place."""
        while frame:
            if path := self._code.get(frame.f_code.co_filename):
                return {(path, frame.f_lineno)}
            frame = frame.f_back
        is_unlisted = any(function.path is None for function in self._project.functions)
        return {("", 0)} if self.function or is_unlisted else set()


def _unlisted(function: Function | None, path: str) -> str:
    who = function.name if function else "your code"
    return (
        f"{who} reads {path}, which it did not open in its first replications. So that the file "
        f"travels and its edits are noticed, add it to the study: files: [{path}]"
    )
