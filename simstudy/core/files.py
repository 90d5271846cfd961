"""Reading a user's text file, and writing a file that is either whole or absent."""

import codecs
import contextlib
import os
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from simstudy.core.errors import InputError

_T = TypeVar("_T")
_PATIENCE_SECONDS = 10 if os.name == "nt" else 0
# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]


def unicode_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark names, or the UTF-16 that many zero bytes betray."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if marked is None and data.count(0) > len(data) / 3:
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    return marked


def read_text(path: Path) -> str:
    """A config or a script, in UTF-8, UTF-16 or UTF-32. A code page is refused, not guessed."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        return data.decode(unicode_encoding(data) or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not Unicode text. Save the file as UTF-8") from None


def patiently(action: Callable[..., _T], *arguments: Any, **options: Any) -> _T:
    """Read, rename or delete a file, and on Windows wait a while if another program has it open.

    Windows refuses these while, say, a virus scanner or `simstudy status` reads the file.
    """
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < deadline:
        with contextlib.suppress(PermissionError):
            return action(*arguments, **options)
        time.sleep(0.05)
    return action(*arguments, **options)


def write_atomically(path: Path, data: bytes) -> None:
    with replacing(path) as file:
        file.write(data)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write, flush to the disk, then rename. A killed writer leaves only a ``.tmp`` file."""
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        patiently(temporary.replace, path)
    finally:
        temporary.unlink(missing_ok=True)
    if os.name == "posix":  # the rename too must outlive a power cut
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        except OSError:  # some network file systems cannot
            pass
        finally:
            os.close(folder)
