"""``timings.json``: the CPU time of each unit's method. It varies, so it is kept out of records."""

import functools
import json
from pathlib import Path

from simstudy.core.files import write_atomically
from simstudy.core.timing import Timing
from simstudy.store import lease

FILE = "timings.json"
_OWN_RUNS = "run"


class Timings:
    """The times by unit and by source, which is `run` or a job's output.

    The time from an output replaces any earlier one from it, so merging again counts none twice.
    """

    def __init__(self, folder: Path) -> None:
        self._folder, self._has_changed = folder, False

    @functools.cached_property
    def _by_unit(self) -> dict[str, dict[str, Timing]]:
        """Empty if the file is missing or damaged, since no result depends on it."""
        try:
            stored = json.loads((self._folder / FILE).read_bytes())
            return {u: {s: Timing(*sums) for s, sums in own.items()} for u, own in stored.items()}
        except (OSError, ValueError, TypeError, AttributeError):
            return {}

    def of(self, unit: str) -> Timing:
        return functools.reduce(Timing.plus, self._by_unit.get(unit, {}).values(), Timing())

    def add(self, unit: str, timing: Timing) -> None:
        before = self._by_unit.get(unit, {}).get(_OWN_RUNS, Timing())
        self.replace(unit, _OWN_RUNS, before.plus(timing))

    def replace(self, unit: str, source: str, timing: Timing) -> None:
        self._has_changed |= self._by_unit.get(unit, {}).get(source) != timing
        self._by_unit.setdefault(unit, {})[source] = timing

    def remove(self, unit: str) -> None:
        self._has_changed |= self._by_unit.pop(unit, None) is not None

    def save(self) -> None:
        if self._has_changed:
            lease.check(self._folder)
            write_atomically(self._folder / FILE, json.dumps(self._by_unit).encode())
            self._has_changed = False
