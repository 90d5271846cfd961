"""The records of some replications of units that share their series, within a time limit."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simstudy.core import failure, keys, records
from simstudy.core.errors import InputError, SimstudyError
from simstudy.core.protocols import Floats, Keys, Method
from simstudy.core.records import Piece
from simstudy.core.units import Unit
from simstudy.study import catalogue
from simstudy.study.code import beacon, host
from simstudy.study.code.calls import Notes, user_function

_BATCH_VALUES = 2**18  # series are made and tested in batches of at most this many numbers
_FATAL = (SimstudyError, MemoryError, ImportError, OSError)

Losses = Mapping[beacon.Call, tuple[int, str]]  # calls that ended their host: code and message


class Slice(NamedTuple):
    units: tuple[Unit, ...]  # they differ in their method alone
    replications: range
    seconds: float = math.inf  # what is done by then is handed back
    first: int = 1  # replications to begin with: more only where they are known to be cheap


@dataclass(frozen=True)
class Outcome:
    pieces: list[Piece]  # one for each unit, from the start of the slice
    timed: int  # replications that were timed: not a single first, which may have had to compile
    seconds: float

    @property
    def piece(self) -> Piece:
        return self.pieces[0]

    @property
    def cost(self) -> float:
        return self.seconds / max(self.timed, 1)


def compute_here(work: Slice, losses: Losses) -> Outcome:
    """A user's function can be computed only in a host."""
    wanted, maker = work.replications, _Maker(work.units[0], losses)
    testers = [_Tester(unit, slot, losses) for slot, unit in enumerate(work.units)]
    most = max(_BATCH_VALUES // work.units[0].n, 1)
    began, done, untimed, spent = time.perf_counter(), 0, 0, 0.0
    size = min(work.first, most)
    while done < len(wanted) and size >= 1:
        span = wanted[done : done + size]
        series = maker.series(span)
        for tester in testers:
            tester.test(series, span)
        done += len(span)
        if done == 1:
            began, untimed = time.perf_counter(), 1
            continue
        spent = time.perf_counter() - began
        affordable = (work.seconds - spent) * (done - untimed) / max(spent, 1e-9)
        size = int(min(4 * size, affordable, most))
    pieces = [tester.piece(wanted[:done], maker.notes) for tester in testers]
    return Outcome(pieces, done - untimed, spent)


def compute_in_host(work: Slice, losses: Losses) -> Outcome:
    outcome = compute_here(work, losses)
    if problem := host.site().reading.problem():
        raise InputError(problem)
    return outcome


def series_of(unit: Unit, span: range) -> Floats:
    return _Maker(unit, {}).series(span)


def _notes(slot: int, losses: Losses) -> Notes:
    return Notes(slot, {call.replication: why for call, why in losses.items() if call.slot == slot})


class _Maker:
    def __init__(self, unit: Unit, losses: Losses) -> None:
        self._unit, self.notes = unit, _notes(beacon.DGP, losses)
        self._dgp = None if unit.dgp.is_users else catalogue.build("dgp", unit.dgp)

    def series(self, span: range) -> Floats:
        """One row for each replication. One that fails is all NaN."""
        unit = self._unit
        if self._dgp is None:
            return user_function(unit.dgp).make(unit, span, self.notes)
        together = self._dgp.generate_all(keys.streams(unit.series_stream, span), unit.n)
        if together is not None:
            return together
        series = np.empty((len(span), unit.n))
        for row, rng in enumerate(keys.generators(unit.series_stream, span)):
            try:
                series[row] = self._dgp.generate(rng, unit.n)
            except Exception as error:
                series[row], self.notes.failures[span[row]] = np.nan, _failure(error)
        return series


class _Tester:
    def __init__(self, unit: Unit, slot: int, losses: Losses) -> None:
        self._unit, self._notes = unit, _notes(slot, losses)
        self._method = None if unit.method.is_users else catalogue.build("method", unit.method)
        self._stream = keys.key_of(unit.series_stream, unit.method.stream)
        self._batches: list[Piece] = []

    def test(self, series: Floats, span: range) -> None:
        numbers = np.arange(span.start, span.stop)
        own_keys = keys.children(self._stream, numbers)
        usable = np.isfinite(series).all(axis=1)
        if usable.all():
            table = self._records(series.copy(), own_keys, list(span))
        else:
            table = records.blank(len(span))
            table["status"] = failure.NOT_FINITE
            if usable.any():
                chosen = numbers[usable].tolist()
                table[usable] = self._records(series[usable], own_keys[usable], chosen)
        self._batches.append(Piece(span.start, table))

    def _records(self, series: Floats, own_keys: Keys, numbers: list[int]) -> records.Records:
        if self._method is not None:
            return self._shipped(self._method, series, own_keys, numbers)
        spec, stream = self._unit.method, int(self._stream)
        return user_function(spec).test(spec, stream, series, own_keys, numbers, self._notes)

    def _shipped(
        self, method: Method, series: Floats, own_keys: Keys, numbers: list[int]
    ) -> records.Records:
        """If the method raises, go row by row, so that only the rows at fault fail."""
        try:
            return method.run(series, own_keys, self._unit.stop_level, self._unit.risk)
        except Exception as error:
            why = _failure(error)
            if len(series) == 1:
                self._notes.failures[numbers[0]] = why
                return records.blank(1)
        return np.concatenate(
            [
                self._shipped(method, series[r : r + 1], own_keys[r : r + 1], [number])
                for r, number in enumerate(numbers)
            ]
        )

    def piece(self, span: range, of_dgp: Notes) -> Piece:
        piece = records.concatenated(self._batches)
        for notes in (of_dgp, self._notes):
            for replication, (code, message) in notes.failures.items():
                if replication in span:
                    piece.table["status"][replication - span.start] = code
                    piece.messages[replication] = message
            for replication, texts in notes.warnings.items():
                piece.warnings.setdefault(replication, []).extend(texts)
        for name, values in sorted(self._notes.numbers.items()):
            piece.columns[name] = np.array([values.get(r, np.nan) for r in span])
        return piece


def _failure(error: Exception) -> tuple[int, str]:
    """What to store of an exception. One that is not the replication's fault is raised instead."""
    if isinstance(error, _FATAL) or type(error).__module__.startswith("numba."):
        raise error
    return failure.EXCEPTION, f"{type(error).__name__}: {str(error)[:600]}"
