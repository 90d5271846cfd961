"""The records of a run folder: immutable, checksummed files of consecutive replications.

A file is ``records/UNIT_START_STOP_CHECKSUM.npz``. Its name is the only index, so there is nothing
that a crash could leave out of step. Only the process that holds the folder's lock writes.
"""

import contextlib
import hashlib
import io
import itertools
import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from filelock import FileLock, Timeout
from numpy.typing import NDArray

from simstudy.core import records
from simstudy.core.errors import DamagedError, InputError
from simstudy.core.files import write_atomically
from simstudy.core.records import Piece

BLOCK = 100_000  # no file crosses a multiple of this, and a finished block is one file
_MOST_LOOSE_FILES = 64
_NAME = re.compile(r"([0-9a-f]{16})_(\d+)_(\d+)_([0-9a-f]{16})\.npz")


class _Entry(NamedTuple):
    start: int
    stop: int
    path: Path


@dataclass(frozen=True)
class Stored:
    """All that is stored of a unit, in the order of the replications."""

    replications: NDArray[np.int64]
    table: records.Records
    messages: dict[int, str]


def encode(unit: str, piece: Piece) -> tuple[str, bytes]:
    """The name and the content of a piece's file."""
    buffer = io.BytesIO()
    messages = json.dumps({str(r): piece.messages[r] for r in sorted(piece.messages)})
    np.savez_compressed(buffer, records=piece.table, messages=np.array(messages.encode()))
    stem, data = f"{unit}_{piece.start}_{piece.stop}", buffer.getvalue()
    return f"{stem}_{_checksum(stem, data)}.npz", data


def decode(name: str, data: bytes) -> tuple[str, Piece]:
    """The unit and the piece in a file; a DamagedError unless it matches its name."""
    match = _verified(name, data)
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        table, messages = arrays["records"], json.loads(arrays["messages"].item())
    if table.dtype != records.FIELDS or table.shape != (int(match[3]) - int(match[2]),):
        raise DamagedError(f"{name} does not hold the records that its name promises")
    return match[1], Piece(int(match[2]), table, {int(r): text for r, text in messages.items()})


def _verified(name: str, data: bytes) -> re.Match[str]:
    match = _NAME.fullmatch(name)
    if not match or match[4] != _checksum(name.rpartition("_")[0], data):
        raise DamagedError(f"{name} is damaged")
    return match


def _checksum(stem: str, data: bytes) -> str:
    return hashlib.sha256(stem.encode() + data).hexdigest()[:16]


def joined(spans: Iterable[range]) -> list[range]:
    """Overlapping and touching ranges as one.

    >>> joined([range(5, 9), range(0, 2), range(2, 3), range(6, 7)])
    [range(0, 3), range(5, 9)]
    """
    out: list[range] = []
    for span in sorted(spans, key=lambda span: span.start):
        if out and span.start <= out[-1].stop:
            out[-1] = range(out[-1].start, max(out[-1].stop, span.stop))
        else:
            out.append(span)
    return out


def uncovered(wanted: range, spans: Iterable[range]) -> list[range]:
    """The parts of ``wanted`` that lie in none of the spans."""
    gaps, position = [], wanted.start
    for span in [*joined(spans), range(wanted.stop, wanted.stop)]:
        gaps.append(range(position, min(span.start, wanted.stop)))
        position = max(position, span.stop)
    return [gap for gap in gaps if gap]


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the folder's only writer. The system frees the lock when its holder dies."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder} is in use by another simstudy process. Wait for it, or choose another --out"
        ) from None
    except (PermissionError, FileExistsError, NotADirectoryError) as error:
        raise InputError(f"cannot use {folder} as a run folder: {error.strerror}") from None
    with lock:
        for place in (folder, folder / "records"):
            for leftover in place.glob("." + "[0-9a-f]" * 32 + ".tmp"):
                leftover.unlink()
        yield


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._entries: dict[str, list[_Entry]] = defaultdict(list)
        self._damaged: set[Path] = set()
        self._scan()

    def _scan(self) -> None:
        self._entries.clear()
        for path in sorted((self.folder / "records").glob("*.npz")):
            if (match := _NAME.fullmatch(path.name)) and path not in self._damaged:
                self._entries[match[1]].append(_Entry(int(match[2]), int(match[3]), path))

    def done(self, unit: str) -> list[range]:
        return joined(range(entry.start, entry.stop) for entry in self._entries[unit])

    def missing(self, unit: str, wanted: range) -> list[range]:
        return uncovered(wanted, self.done(unit))

    def verify(self) -> list[Path]:
        """Check every file. The damaged ones are returned, and count as missing from now on."""
        for entry in [entry for entries in self._entries.values() for entry in entries]:
            try:
                _verified(entry.path.name, entry.path.read_bytes())
            except DamagedError:
                self._damaged.add(entry.path)
            except FileNotFoundError:  # a running study has just joined it to others
                continue
        self._scan()
        return sorted(self._damaged)

    def drop_damaged(self) -> None:
        while self._damaged:
            self._damaged.pop().unlink(missing_ok=True)

    def read(self, unit: str) -> Stored:
        try:
            return _assembled(self._entries[unit])
        except FileNotFoundError:  # a running study has just joined some files
            self._scan()
            return self.read(unit)

    def add(self, unit: str, piece: Piece) -> int:
        """Store the replications of a piece that are new, and say how many they were."""
        gaps = self.missing(unit, range(piece.start, piece.stop))
        for span in [part for gap in gaps for part in _by_block(gap)]:
            table = piece.table[span.start - piece.start : span.stop - piece.start]
            self._write(unit, span, table, piece.messages)
        entries = self._entries[unit]
        if len(entries) > _MOST_LOOSE_FILES + max((e.stop for e in entries), default=0) // BLOCK:
            self.compact(unit)
        return sum(map(len, gaps))

    def compact(self, unit: str) -> None:
        """Join touching files. The joined file is safely written before its parts are removed."""
        for span in [part for run in self.done(unit) for part in _by_block(run)]:
            parts = [entry for entry in self._entries[unit] if entry.start in span]
            if len(parts) > 1:
                whole = _assembled(parts)
                kept = self._write(unit, span, whole.table, whole.messages)
                self._entries[unit] = [e for e in self._entries[unit] if e.start not in span]
                self._entries[unit].append(kept)
                for part in parts:
                    if part != kept:
                        part.path.unlink()

    def _write(
        self, unit: str, span: range, table: records.Records, messages: dict[int, str]
    ) -> _Entry:
        own = {r: text for r, text in messages.items() if r in span}
        name, data = encode(unit, Piece(span.start, table, own))
        entry = _Entry(span.start, span.stop, self.folder / "records" / name)
        entry.path.parent.mkdir(exist_ok=True)
        write_atomically(entry.path, data)
        self._entries[unit].append(entry)
        return entry


def _by_block(span: range) -> list[range]:
    edges = [span.start, *range((span.start // BLOCK + 1) * BLOCK, span.stop, BLOCK), span.stop]
    return [range(start, stop) for start, stop in itertools.pairwise(edges)]


def _assembled(entries: list[_Entry]) -> Stored:
    indices, tables, reached = [np.arange(0)], [records.blank(0)], 0
    messages: dict[int, str] = {}
    for entry in sorted(entries):
        if entry.stop > reached:  # files overlap only after a crash in `compact`, and then agree
            piece = decode(entry.path.name, entry.path.read_bytes())[1]
            start = max(reached, entry.start)
            indices.append(np.arange(start, entry.stop))
            tables.append(piece.table[start - entry.start :])
            messages |= piece.messages
            reached = entry.stop
    return Stored(np.concatenate(indices), np.concatenate(tables), messages)
