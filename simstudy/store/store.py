"""The records of a run folder: which file holds which replications of which unit.

The files are their own index, so there is nothing that a crash could leave out of step. A new
file is always safely written before those that it replaces are removed. Only the process that
holds the folder's lock writes.
"""

import itertools
import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.core import records
from simstudy.core.errors import DamagedError
from simstudy.core.files import patiently, write_atomically
from simstudy.core.records import Piece
from simstudy.store import lease, record_file
from simstudy.store.evaluated import Evaluated
from simstudy.store.timings import Timings

log = logging.getLogger(__name__)
Spans = dict[str, list[range]]  # ranges of replications, by unit

BLOCK = 100_000  # no piece crosses a multiple of this, and a pack is full at this many records
FEW_UNITS = 256  # in a run with more units, the small ones share files
_SMALL_PIECE = 25_000
_PIECES_IN_A_PACK = 1_000
_MOST_LOOSE_PIECES = 64  # of one unit
_MOST_THIN_PACKS = 8
_FULL_PACK_BYTES = 8 * 2**20  # a pack of long vectors is full with fewer records
_CACHED_RECORDS = 1_000_000


class _Entry(NamedTuple):
    start: int
    stop: int
    path: Path


@dataclass(frozen=True)
class Stored:
    """The stored records of one unit, in the order of their replications. See `Piece`."""

    replications: NDArray[np.int64]
    table: records.Records
    messages: dict[int, str]
    warnings: dict[int, list[str]] = field(default_factory=dict)
    columns: records.Columns = field(default_factory=dict)
    axes: records.Axes = field(default_factory=dict)

    def select(self, rows: Any) -> "Stored":
        """The numbers in these rows, which are a slice or a mask. Messages are not kept."""
        columns = {name: values[rows] for name, values in self.columns.items()}
        return Stored(self.replications[rows], self.table[rows], {}, {}, columns, self.axes)


class Store:
    """Reads and adds the records of a run folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._damaged: set[Path] = set()
        self._packs: dict[Path, dict[tuple[str, int], Piece]] = {}  # a cache of recent packs
        self._weights: dict[Path, int] = {}  # of those packs
        self.timings, self.evaluated = Timings(folder), Evaluated(folder)
        self._scan()

    def _scan(self) -> None:
        self._entries: dict[str, list[_Entry]] = defaultdict(list)
        self._sizes: dict[Path, tuple[int, int]] = {}  # each file's pieces and records
        self._in_use: Counter[Path] = Counter()  # its pieces that no later file has replaced
        for path in sorted((self.folder / "records").glob("*.npz")):
            if record_file.NAME.fullmatch(path.name) and path not in self._damaged:
                try:
                    self._note(path, patiently(record_file.contents, path))
                except DamagedError:
                    self._damaged.add(path)
                except FileNotFoundError:
                    if not path.is_symlink():  # a running study has just joined it to others
                        return self._scan()

    def _note(self, path: Path, contents: list[tuple[str, range]]) -> None:
        self._sizes[path] = len(contents), sum(len(span) for _, span in contents)
        for unit, span in contents:
            self._entries[unit].append(_Entry(span.start, span.stop, path))
            self._in_use[path] += 1

    def done(self, unit: str) -> list[range]:
        """The replications of this unit that are stored."""
        return joined(range(entry.start, entry.stop) for entry in self._entries.get(unit, []))

    def missing(self, unit: str, wanted: range) -> list[range]:
        return uncovered(wanted, self.done(unit))

    def verify(self) -> list[Path]:
        """Check every file. The damaged ones are returned, and count as missing from now on."""
        for path in self._sizes:
            try:
                record_file.verify(path.name, patiently(path.read_bytes))
            except DamagedError:
                self._damaged.add(path)
            except FileNotFoundError:  # a running study has just joined it to others
                continue
        self._scan()
        return sorted(self._damaged)

    def leave_out_damaged(self) -> None:
        """Check every file as `verify` does, and warn of each that is damaged."""
        for path in self.verify():
            log.warning("%s is damaged and left out. Repeat `simstudy run` to recompute it", path)

    def drop_damaged(self) -> None:
        while self._damaged:
            patiently(self._damaged.pop().unlink, missing_ok=True)

    def read(self, unit: str) -> Stored:
        try:
            pieces = list(self.pieces(unit)) or [Piece(0, records.blank(0))]
        except FileNotFoundError:  # a running study has just joined some files
            self._scan()
            return self.read(unit)
        whole = records.concatenated(pieces)
        replications = np.concatenate([np.arange(piece.start, piece.stop) for piece in pieces])
        notes = whole.messages, whole.warnings
        return Stored(replications, whole.table, *notes, whole.columns, whole.axes)

    def pieces(self, unit: str, within: range | None = None) -> Iterator[Piece]:
        """A unit's pieces in order, without the overlaps that a crash can leave."""
        reached = 0
        for entry in sorted(self._entries.get(unit, [])):
            if entry.stop > reached and (within is None or entry.start in within):
                yield self._piece(unit, entry).part(range(max(reached, entry.start), entry.stop))
                reached = entry.stop

    def _piece(self, unit: str, entry: _Entry) -> Piece:
        path = entry.path
        if (pieces := self._packs.pop(path, None)) is None:
            decoded = record_file.decode(path.name, patiently(path.read_bytes))
            pieces = {(owner, piece.start): piece for owner, piece in decoded}
            self._weights[path] = sum(map(_weight, pieces.values()))
            while sum(map(self._weights.__getitem__, self._packs)) > _CACHED_RECORDS:
                del self._packs[next(iter(self._packs))]
        if record_file.is_pack(path):
            self._packs[path] = pieces
        return pieces[unit, entry.start]

    def add(self, unit: str, piece: Piece) -> int:
        return self.add_all([(unit, piece)])

    def add_all(
        self, pieces: Iterable[tuple[str, Piece]], on_new: Callable[[Piece], None] = lambda _: None
    ) -> int:
        """Store the replications that are new, in few files, and return their number."""
        taken: dict[str, list[range]] = defaultdict(list)

        def new_parts() -> Iterator[tuple[str, Piece]]:
            for unit, piece in pieces:
                for gap in uncovered(piece.span, self.done(unit) + taken[unit]):
                    taken[unit].append(gap)
                    on_new(piece.part(gap))
                    yield from ((unit, piece.part(span)) for span in _by_block(gap))

        self._write(new_parts(), packed=True)
        self.compact(unit for unit, new in taken.items() if new and self._is_due(unit, new))
        return replications_in(taken)

    def _is_due(self, unit: str, new: list[range]) -> bool:
        """Whether to join a unit's pieces now, while the workers are busy, and not at the end."""
        ends_block = any(span.start // BLOCK < span.stop // BLOCK for span in new)
        most = _MOST_LOOSE_PIECES + self.done(unit)[-1].stop // BLOCK
        return ends_block or len(self._entries[unit]) > most

    def compact(self, units: Iterable[str]) -> None:
        """Join the touching pieces of these units."""
        self._rewrite([(u, span) for u, span, parts in self._spans(units) if len(parts) > 1])

    def tidy(self, order: Iterable[str] = ()) -> None:
        """Join small files, and pack small units in ``order``, in which they will be read."""
        self.timings.save()
        spans = list(self._spans(dict.fromkeys([*order, *self._entries])))
        stale = {path for path, count in self._in_use.items() if count < self._sizes[path][0]}
        for _, span, parts in spans:
            belongs_in_pack = self._has_many_units and len(span) < _SMALL_PIECE
            if len(parts) > 1 or record_file.is_pack(parts[0].path) != belongs_in_pack:
                stale.update(part.path for part in parts)
        thin = [
            path
            for path, (pieces, count) in self._sizes.items()
            if record_file.is_pack(path) and pieces < _PIECES_IN_A_PACK and count < BLOCK
            if path.stat().st_size < _FULL_PACK_BYTES
        ]
        stale.update(thin if len(thin) > _MOST_THIN_PACKS else [])
        self._rewrite([(unit, span) for unit, span, parts in spans if parts[0].path in stale])

    def remove(self, units: Iterable[str]) -> None:
        for unit in units:
            self._release(self._entries.pop(unit, []))
            self.timings.remove(unit)
        self.tidy()

    @property
    def _has_many_units(self) -> bool:
        return len(self._entries) > FEW_UNITS

    def _spans(self, units: Iterable[str]) -> Iterator[tuple[str, range, list[_Entry]]]:
        """Each range of replications that fits one piece, with the pieces that now hold it."""
        for unit in units:
            for span in [part for run in self.done(unit) for part in _by_block(run)]:
                yield unit, span, [entry for entry in self._entries[unit] if entry.start in span]

    def _rewrite(self, spans: list[tuple[str, range]]) -> None:
        wholes = ((u, records.concatenated(list(self.pieces(u, span)))) for u, span in spans)
        self._write(wholes, self._has_many_units)

    def _write(self, pieces: Iterable[tuple[str, Piece]], packed: bool) -> None:
        waiting, count = [], 0
        for unit, piece in pieces:
            if not packed or len(piece.table) >= _SMALL_PIECE:
                self._write_file([(unit, piece)])
                continue
            waiting.append((unit, piece))
            count += _weight(piece)
            if count >= BLOCK or len(waiting) == _PIECES_IN_A_PACK:
                self._write_file(waiting)
                waiting, count = [], 0
        if waiting:
            self._write_file(waiting)

    def _write_file(self, pieces: list[tuple[str, Piece]]) -> None:
        """Write one file, and remove the older pieces that it covers."""
        name, data = record_file.encode(pieces)
        lease.check(self.folder)
        path = self.folder / "records" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, data)
        covered = []
        for unit, piece in pieces:
            entries, span = self._entries[unit], piece.span
            covered += [entry for entry in entries if entry.start in span]
            entries[:] = [entry for entry in entries if entry.start not in span]
        self._note(path, [(unit, piece.span) for unit, piece in pieces])
        self._release(covered)

    def _release(self, entries: list[_Entry]) -> None:
        lease.check(self.folder)
        for _, _, path in entries:
            self._in_use[path] -= 1
            if not self._in_use[path]:
                patiently(path.unlink)
                del self._in_use[path], self._sizes[path]
                self._packs.pop(path, None)


def _weight(piece: Piece) -> int:
    """The number of records in a piece, where a record with long vectors counts as several."""
    return len(piece.table) * (1 + piece.width // 20)


def _by_block(span: range) -> list[range]:
    edges = [span.start, *range((span.start // BLOCK + 1) * BLOCK, span.stop, BLOCK), span.stop]
    return [range(start, stop) for start, stop in itertools.pairwise(edges)]


def joined(spans: Iterable[range]) -> list[range]:
    """Join the ranges that overlap or touch.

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


def missing_from(done: Callable[[str], list[range]], wanted: Spans) -> Spans:
    """The part of ``wanted`` that is not ``done``, without the units that lack nothing.

    >>> missing_from(lambda unit: [range(3)], {"a": [range(5)], "b": [range(2)]})
    {'a': [range(3, 5)]}
    """
    found = {}
    for unit, spans in wanted.items():
        if gaps := [gap for span in spans for gap in uncovered(span, done(unit))]:
            found[unit] = gaps
    return found


def replications_in(spans: Mapping[str, Iterable[range]]) -> int:
    return sum(len(span) for own in spans.values() for span in own)
