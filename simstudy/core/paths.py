"""A path as a user gives it. Neither a shell nor Python expands the ``~`` of ``--out=~/x``."""

import os
from pathlib import Path

from simstudy.core.errors import InputError


def expanded(path: str | Path) -> Path:
    """With a leading ``~`` or ``~USER`` as that home folder. ``~backup``, of no user, stays."""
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
