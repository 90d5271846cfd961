"""Text for the user's terminal: its encoding, and commands that the user's shell can read."""

import errno
import io
import os
import re
import shlex
import sys
from collections.abc import Iterable

IS_WINDOWS = sys.platform == "win32"


def set_up_output() -> None:
    """Make any text printable, and make redirected output the same UTF-8 on every system."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            if not stream.isatty() and not os.environ.get("PYTHONIOENCODING"):
                stream.reconfigure(encoding="utf-8", newline="\n")
            stream.reconfigure(errors="backslashreplace")


def is_closed_pipe(error: BaseException) -> bool:
    """Whether a write failed because its reader is gone. Windows calls that an invalid argument."""
    if IS_WINDOWS and isinstance(error, OSError) and error.errno == errno.EINVAL:
        return error.filename is None
    return isinstance(error, BrokenPipeError)


def quoted(word: str) -> str:
    """One word of a command: for a POSIX shell, or on Windows for cmd.exe and PowerShell."""
    if not IS_WINDOWS:
        return shlex.quote(word)
    if re.fullmatch(r"[\w+=:./\\-]+", word):
        return word
    # Backslashes are literal, except just before a double quote.
    escaped = re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', r"\"")
    return f'"{escaped}"'


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(quoted, words))
