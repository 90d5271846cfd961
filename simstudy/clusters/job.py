"""One job of a bundle: ``python -m simstudy.clusters.job MANIFEST NUMBER OUTPUT [SECONDS]``.

It goes on from whatever its output file holds. Exit status: 0 done, 85 stopped after SECONDS with
its work saved, 143 the same after SIGTERM, 2 unable to do this job.
"""

import math
import signal
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from simstudy.clusters import assignments
from simstudy.core.cache import COMPILED_HERE
from simstudy.core.errors import SimstudyError
from simstudy.core.records import Piece, concatenated
from simstudy.core.timing import Timing
from simstudy.engine.batches import Outcome
from simstudy.engine.compute import Group, compute_together, groups
from simstudy.engine.pricing import Meter
from simstudy.store import job_output, record_file
from simstudy.store.store import BLOCK, replications_in, uncovered
from simstudy.usercode.process import close_host

CHECKPOINTED = 85
_SLICE_SECONDS = 1.0
_SAVE_SECONDS = 30.0


class _Results:
    """The job's records so far. Only those since the last save are held in memory."""

    def __init__(self, path: Path, generation: int) -> None:
        self._path, self._generation = path, generation
        with job_output.opened(path) as output:
            is_current = output.generation == generation
        if not output.is_whole:
            _say(f"{path} is damaged; what it lost will be computed again")
        self._saved = list(output.files) if is_current else []  # files that will not grow again
        self._before = output.spans if is_current else {}
        self.count = replications_in(self._before)
        self.notes = {"timings": {}, "prices": {}} | (output.notes if self._saved else {})
        self._files: dict[str, bytes] = {}  # complete files that are not yet saved
        self._growing: dict[str, list[Piece]] = {}
        self._meter = Meter(())

    def missing(self, unit: str, wanted: range) -> list[range]:
        return uncovered(wanted, self._before.get(unit, []))

    def add(self, group: Group, outcome: Outcome) -> None:
        pieces = dict(zip(group, outcome.pieces, strict=True))
        for unit, timing in zip(group, outcome.timings, strict=False):
            before = Timing(*self.notes["timings"].get(unit, ()))
            self.notes["timings"][unit] = before.plus(timing)
        if self._meter.group != group:
            self.notes["prices"] |= self._meter.prices()
            self._meter = Meter(group)
        self._meter.add(outcome)
        unit, first = next(iter(pieces.items()))
        follows = (
            self._growing.keys() == pieces.keys() and self._growing[unit][-1].stop == first.start
        )
        if not follows or first.start % BLOCK == 0:
            self._files |= self._last_files()
            self._growing = {unit: [] for unit in pieces}
        for unit, piece in pieces.items():
            self._growing[unit].append(piece)
            self.count += len(piece.table)

    def _last_files(self) -> dict[str, bytes]:
        wholes = [(unit, concatenated(pieces)) for unit, pieces in self._growing.items()]
        return dict(record_file.encode([each]) for each in wholes)

    def save(self) -> None:
        self.notes["prices"] |= self._meter.prices()
        files = self._files | self._last_files()
        job_output.write(self._path, files, self._generation, self.notes, self._saved)
        self._saved, self._files = [*self._saved, *self._files], {}


def _slices(
    assignment: assignments.Assignment, results: _Results
) -> Iterator[tuple[Group, Outcome]]:
    for units, wanted in assignment.work:
        missing = {key: results.missing(key, wanted) for key in units}
        for group, gaps in groups(missing, units).items():
            members = [units[key] for key in group]
            for gap in gaps:
                while gap:
                    in_block = gap[: BLOCK - gap.start % BLOCK]
                    done = compute_together(members, in_block, _SLICE_SECONDS, assignment.timeout)
                    yield group, done
                    gap = gap[len(done.piece.table) :]


def run(manifest: Path, number: int, path: Path, seconds: float = math.inf) -> int:
    """Do the job, saving its output now and then, and return the exit status."""
    signals: list[int] = []
    signal.signal(signal.SIGTERM, lambda which, frame: signals.append(which))
    began = saved = time.monotonic()
    saving = 0.0
    assignment = assignments.read(manifest, number)
    results = _Results(path, assignment.generation)
    total = sum(len(units) * len(span) for units, span in assignment.work)
    _say(f"job {number}: starting with {results.count} of {total} replications")
    try:
        for group, outcome in _slices(assignment, results):
            results.add(group, outcome)
            now = time.monotonic()
            if results.count != total and (signals or now - began > seconds):
                return 128 + signals[0] if signals else CHECKPOINTED
            # Early saves come sooner, so that a job shows at once that it is under way.
            # A large output takes a while to write, and is saved less often.
            if now - saved > max(min(saved - began, _SAVE_SECONDS), 20 * saving):
                results.save()
                saved = time.monotonic()
                saving = saved - now
        close_host()
        if assignment.is_test:
            results.notes["megabytes"] = _peak_megabytes()
    finally:
        results.save()
        close_host()
        _say(f"job {number}: saved {results.count} of {total} replications")
        if "numba" in sys.modules:
            _say(f"job {number}: compiled {len(COMPILED_HERE)} kernels")
    return 0


def _peak_megabytes() -> int:
    """The most memory of this process, plus the most of any process that it has waited for."""
    import resource  # jobs run on Linux, where it counts kilobytes

    whose = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    return sum(resource.getrusage(who).ru_maxrss for who in whose) // 1024


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


if __name__ == "__main__":
    try:
        limit = map(float, sys.argv[4:5])
        sys.exit(run(Path(sys.argv[1]), int(sys.argv[2]), Path(sys.argv[3]), *limit))
    except SimstudyError as error:
        _say(f"simstudy: {error}")
        sys.exit(2)
