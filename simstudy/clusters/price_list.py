"""``jobs/prices.json``: what a run's units cost, as its pilots and its finished jobs measured."""

import dataclasses
import json
import logging
import statistics
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simstudy.core.files import write_atomically
from simstudy.core.units import Unit
from simstudy.engine import pricing
from simstudy.engine.compute import Group
from simstudy.engine.pricing import Price
from simstudy.usercode import functions
from simstudy.usercode.process import close_host, host_for

log = logging.getLogger(__name__)
_KINDS = "pilot", "jobs"


class PriceList:
    """The time and the disk space that one replication of each unit takes."""

    def __init__(self, bundles: Path) -> None:
        self._path = bundles / "prices.json"
        try:
            stored = json.loads(self._path.read_bytes())
            self._pilot, self._jobs = ({u: Price(*p) for u, p in stored[k].items()} for k in _KINDS)
            self.megabytes, self.outside = int(stored["megabytes"]), dict(stored["outside"])
        except (OSError, ValueError, TypeError, KeyError):  # they can be measured again
            self._pilot, self._jobs = {}, {}
            self.megabytes = 0  # the most memory that a job of a test bundle used
            self.outside = {}  # by project, the files that it reads by their absolute paths

    def add_job(self, notes: Mapping[str, Any]) -> None:
        """Take in what a finished job measured."""
        self._jobs |= {unit: Price(*price) for unit, price in notes.get("prices", {}).items()}
        self.megabytes = max(self.megabytes, notes.get("megabytes", 0))

    def run_pilot(
        self, counts: Mapping[Group, int], units: Mapping[str, Unit], timeout: float | None
    ) -> None:
        """Time the groups that have no price yet.

        The user's code runs in a copy of its folder, as in a job. That shows which files it reads
        from elsewhere.
        """
        known = self._pilot.keys() | self._jobs.keys()
        new = {group: count for group, count in counts.items() if not known.issuperset(group)}
        if not new:
            return
        self.megabytes = 0  # no test has seen these
        own = next((unit.project for unit in units.values() if unit.project), None)
        copy = own and dataclasses.replace(own, origin=None)
        moved = {k: dataclasses.replace(u, project=u.project and copy) for k, u in units.items()}
        log.info("Timing the cells, on one core")
        try:
            self._pilot |= pricing.measure(new, moved, timeout)
            if copy:
                seen = host_for(copy).ask((functions.seen,))
                self.outside[copy.id] = sorted({*self.outside.get(copy.id, ()), *seen.outside})
        finally:
            close_host()
        self.save()

    def prices(self) -> dict[str, Price]:
        """The prices that jobs measured, or else the pilot's, scaled to the jobs' machines."""
        ratios = [
            sum(self._jobs[unit][:2]) / max(sum(self._pilot[unit][:2]), 1e-9)
            for unit in self._jobs.keys() & self._pilot.keys()
        ]
        scale = statistics.median(ratios or [1])
        scaled = {u: Price(scale * a, scale * b, size) for u, (a, b, size) in self._pilot.items()}
        return scaled | self._jobs

    def save(self) -> None:
        data = dict(zip(_KINDS, (self._pilot, self._jobs), strict=True))
        more = {"megabytes": self.megabytes, "outside": self.outside}
        self._path.parent.mkdir(exist_ok=True)
        write_atomically(self._path, json.dumps(data | more).encode())
