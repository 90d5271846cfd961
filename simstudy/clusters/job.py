"""One job of a bundle: ``python -m simstudy.clusters.job MANIFEST NUMBER OUTPUT [SECONDS]``.

It goes on from whatever its output file holds. Exit status: 0 done, 85 stopped after SECONDS with
its work saved, 143 the same after SIGTERM, 2 unable to do this job.
"""

import itertools
import json
import math
import signal
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from simstudy._version import __version__
from simstudy.core.cache import COMPILED_HERE
from simstudy.core.errors import InputError, SimstudyError
from simstudy.core.records import Piece, concatenated
from simstudy.core.timing import Timing
from simstudy.core.units import Unit, units_from_json
from simstudy.engine.batches import Outcome
from simstudy.engine.compute import Group, compute_together, groups
from simstudy.store import job_output, record_file
from simstudy.store.store import BLOCK, uncovered
from simstudy.usercode.process import close_host

CHECKPOINTED = 85
_SLICE_SECONDS = 1.0
_SAVE_SECONDS = 30.0


class _Results:
    """The job's records so far. Each save compresses only the pieces that are still growing."""

    def __init__(self, path: Path, generation: int) -> None:
        self._path, self._generation = path, generation
        output = job_output.read(path) if path.exists() else job_output.Output([], True)
        pieces = output.pieces if output.generation == generation else []
        if not output.is_whole:
            _say(f"{path} is damaged; what it lost will be computed again")
        self._files = dict(record_file.encode([each]) for each in pieces)
        self.timings = dict(output.timings if pieces else {})
        self._before: dict[str, list[range]] = {}
        for unit, piece in pieces:
            self._before.setdefault(unit, []).append(piece.span)
        self._growing: dict[str, list[Piece]] = {}
        self.count = sum(len(piece.table) for _, piece in pieces)

    def missing(self, unit: str, wanted: range) -> list[range]:
        return uncovered(wanted, self._before.get(unit, []))

    def add(self, group: Group, outcome: Outcome) -> None:
        pieces = dict(zip(group, outcome.pieces, strict=True))
        for unit, timing in zip(group, outcome.timings, strict=False):
            self.timings[unit] = self.timings.get(unit, Timing()).plus(timing)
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
        job_output.write(
            self._path, self._files | self._last_files(), self._generation, self.timings
        )


@dataclass(frozen=True)
class _Assignment:
    work: list[tuple[dict[str, Unit], range]]
    timeout: float | None
    generation: int


def _assignment(manifest: Path, number: int) -> _Assignment:
    data = json.loads(manifest.read_bytes())
    if data["simstudy"] != __version__:
        raise InputError(
            f"this bundle was written by simstudy {data['simstudy']}, "
            f"but {sys.executable} has {__version__}"
        )
    if number not in range(len(data["jobs"])):
        raise InputError(f"there is no job {number}: the last is {len(data['jobs']) - 1}")
    work = data["jobs"][number]["work"]
    units = units_from_json(data | {"units": {key: data["units"][key] for key, _, _ in work}})
    alike = itertools.groupby(work, lambda entry: range(*entry[1:]))
    return _Assignment(
        [({key: units[key] for key, _, _ in entries}, span) for span, entries in alike],
        data["timeout"],
        data["generation"],
    )


def _slices(assignment: _Assignment, results: _Results) -> Iterator[tuple[Group, Outcome]]:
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
    signals: list[int] = []
    signal.signal(signal.SIGTERM, lambda which, frame: signals.append(which))
    began = saved = time.monotonic()
    assignment = _assignment(manifest, number)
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
            if now - saved > min(saved - began, _SAVE_SECONDS):
                results.save()
                saved = now
    finally:
        results.save()
        close_host()
        _say(f"job {number}: saved {results.count} of {total} replications")
        if "numba" in sys.modules:
            _say(f"job {number}: compiled {len(COMPILED_HERE)} kernels")
    return 0


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


if __name__ == "__main__":
    try:
        limit = map(float, sys.argv[4:5])
        sys.exit(run(Path(sys.argv[1]), int(sys.argv[2]), Path(sys.argv[3]), *limit))
    except SimstudyError as error:
        _say(f"simstudy: {error}")
        sys.exit(2)
