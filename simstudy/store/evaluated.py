"""``evaluated.json``: what a user's ``truth`` function and ``measures`` gave.

Each entry is filed under a hash of all that it depends on, so an outdated one is never found.
"""

import functools
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simstudy.core.files import write_atomically
from simstudy.core.project import checksum
from simstudy.store import lease

FILE = "evaluated.json"
# It has "value", for a measure also "mcse", and if something went wrong "error".
Entry = dict[str, Any]


class Evaluated:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    @functools.cached_property
    def entries(self) -> Mapping[str, Entry]:
        """Empty if the file is missing or damaged: the next run then evaluates them again."""
        try:
            stored = json.loads((self._folder / FILE).read_bytes())
            return stored["entries"] if stored["sha256"] == _checksum(stored["entries"]) else {}
        except (OSError, ValueError, TypeError, KeyError):
            return {}

    @property
    def checksum(self) -> str:
        return _checksum(self.entries)

    def replace(self, entries: Mapping[str, Entry]) -> None:
        """Store these entries in place of the present ones."""
        if (total := _checksum(entries)) != self.checksum:
            lease.check(self._folder)
            text = json.dumps({"sha256": total, "entries": entries})
            write_atomically(self._folder / FILE, text.encode())
            self.entries = dict(entries)


def _checksum(entries: Mapping[str, Entry]) -> str:
    return checksum(json.dumps(entries, sort_keys=True).encode())
