"""One job of a bundle: ``python -m simstudy.clusters.job MANIFEST NUMBER OUTPUT [SECONDS]``.

It goes on from whatever its output file holds. Exit status: 0 done, 85 stopped after SECONDS with
its work saved, 143 the same after SIGTERM, 2 unable to do this job.
"""

import json
import math
import signal
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from simstudy._version import __version__
from simstudy.core.errors import InputError, SimstudyError
from simstudy.core.records import Piece
from simstudy.core.units import Unit
from simstudy.engine.compute import compute
from simstudy.store import job_output, store

CHECKPOINTED = 85
_SLICE_SECONDS = 1.0
_SAVE_SECONDS = 30.0


class _Results:
    """What the job has computed. Only the piece that is still growing is compressed again."""

    def __init__(self, path: Path) -> None:
        self._path = path
        pieces, whole = job_output.read(path) if path.exists() else ([], True)
        if not whole:
            _say(f"{path} is damaged; what it lost will be computed again")
        self._files = dict(store.encode(unit, piece) for unit, piece in pieces)
        self._before = [(unit, range(piece.start, piece.stop)) for unit, piece in pieces]
        self._unit, self._growing = "", list[Piece]()
        self.count = sum(len(span) for _, span in self._before)

    def missing(self, unit: str, wanted: range) -> list[range]:
        return store.uncovered(wanted, (span for owner, span in self._before if owner == unit))

    def add(self, unit: str, piece: Piece) -> None:
        follows = self._growing and (self._unit, self._growing[-1].stop) == (unit, piece.start)
        if not follows or piece.start % store.BLOCK == 0:
            self._files |= self._last_file()
            self._unit, self._growing = unit, []
        self._growing.append(piece)
        self.count += len(piece.table)

    def _last_file(self) -> dict[str, bytes]:
        if not self._growing:
            return {}
        table = np.concatenate([piece.table for piece in self._growing])
        messages = {r: text for piece in self._growing for r, text in piece.messages.items()}
        return dict([store.encode(self._unit, Piece(self._growing[0].start, table, messages))])

    def save(self) -> None:
        job_output.write(self._path, self._files | self._last_file())


def _assignment(manifest: Path, number: int) -> list[tuple[Unit, range]]:
    data = json.loads(manifest.read_bytes())
    if data["simstudy"] != __version__:
        raise InputError(
            f"this bundle was written by simstudy {data['simstudy']}, "
            f"but {sys.executable} has {__version__}"
        )
    if number not in range(len(data["jobs"])):
        raise InputError(f"there is no job {number}: the last is {len(data['jobs']) - 1}")
    return [
        (Unit.from_json(data["units"][unit], data["sources"]), range(start, stop))
        for unit, start, stop in data["jobs"][number]["work"]
    ]


def _slices(work: list[tuple[Unit, range]], results: _Results) -> Iterator[tuple[str, Piece]]:
    for unit, wanted in work:
        for gap in results.missing(unit.id, wanted):
            while gap:
                in_block = gap[: store.BLOCK - gap.start % store.BLOCK]
                piece = compute(unit, in_block, _SLICE_SECONDS).piece
                yield unit.id, piece
                gap = gap[len(piece.table) :]


def run(manifest: Path, number: int, path: Path, seconds: float = math.inf) -> int:
    signals: list[int] = []
    signal.signal(signal.SIGTERM, lambda which, frame: signals.append(which))
    began = saved = time.monotonic()
    work, results = _assignment(manifest, number), _Results(path)
    total = sum(len(span) for _, span in work)
    _say(f"job {number}: starting with {results.count} of {total} replications")
    try:
        for unit, piece in _slices(work, results):
            results.add(unit, piece)
            now = time.monotonic()
            if results.count != total and (signals or now - began > seconds):
                return 128 + signals[0] if signals else CHECKPOINTED
            # Early saves come sooner, so that a job shows at once that it is under way.
            if now - saved > min(saved - began, _SAVE_SECONDS):
                results.save()
                saved = now
    finally:
        results.save()
        _say(f"job {number}: saved {results.count} of {total} replications")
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
