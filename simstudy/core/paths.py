"""Paths as a user gives them, and names that are valid on every file system."""

import os
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from simstudy.core.errors import InputError

# What Windows refuses in a name: some characters, a last dot or space, and the names of devices.
_NOT_ON_WINDOWS = re.compile(
    r'[<>:"/\\|?*\x00-\x1f]|[. ]\Z|^(?=(con|prn|aux|nul|com\d|lpt\d) *(\.|\Z))', re.IGNORECASE
)


def expanded(path: str | Path) -> Path:
    """Expand a leading ``~`` or ``~USER``, which a shell does not do in ``--out=~/x``.

    A name such as ``~backup`` stays as it is if there is no such user.
    """
    text = os.fspath(path)
    found = os.path.expanduser(text)  # noqa: PTH111 (pathlib would refuse ~backup)
    is_own_home = text.replace(os.sep, "/").partition("/")[0] == "~"
    if is_own_home and (found == text or os.environ.get("HOME") == ""):
        raise InputError(f"{text}: there is no home folder here for ~. Give the whole path")
    return Path(found)


def user_path(path: str | Path) -> Path:
    """The same, and made absolute if it still begins with ``~``, which libraries would expand."""
    found = expanded(path)
    return found.absolute() if str(found).startswith("~") else found


def portable_names(names: Iterable[str]) -> dict[str, str]:
    """New names for those that cannot be files of one folder on Windows or macOS.

    >>> portable_names(["N", "n", "phi", "con", "a:b"])
    {'a:b': 'a_b~2', 'con': '_con~2', 'N': 'N~2'}
    """

    def folded(name: str) -> str:
        return unicodedata.normalize("NFD", name.upper().casefold())

    ordered = sorted(names, key=str.swapcase)  # so that the one in lower case keeps its name
    owners = {folded(name): name for name in reversed(ordered)}
    renamed = {}
    for name in ordered:
        valid = _NOT_ON_WINDOWS.sub("_", name)
        if valid != name or owners[folded(name)] != name:
            number = 2
            while folded(f"{valid}~{number}") in owners:
                number += 1
            renamed[name] = f"{valid}~{number}"
            owners[folded(renamed[name])] = name
    return renamed
