"""The records of some replications of units that share their series, within a time limit."""

import itertools
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from simstudy.core import failure, keys, records
from simstudy.core.errors import InputError, SimstudyError
from simstudy.core.protocols import Floats, Keys, Method
from simstudy.core.records import Piece
from simstudy.core.units import Unit
from simstudy.study import catalogue
from simstudy.usercode import current_call, data, host
from simstudy.usercode.calls import Batch, Notes, user_function
from simstudy.usercode.returns import ReplicationError

_FATAL = (SimstudyError, MemoryError, ImportError, OSError)
DATA = ""  # no method can return a number of this name

Losses = Mapping[
    current_call.Call, tuple[int, str]
]  # calls that ended their host: code and message


class Slice(NamedTuple):
    units: tuple[Unit, ...]  # they differ in their method alone
    replications: range
    seconds: float = math.inf  # what is done by then is handed back
    first: int = 1  # replications to begin with: more only where they are known to be cheap
    one_at_a_time: bool = False  # so that a crash can be traced to its replication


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
    testers = [_Tester(unit, component, losses) for component, unit in enumerate(work.units)]
    most = 1 if work.one_at_a_time else maker.most
    began, done, untimed, spent = time.perf_counter(), 0, 0, 0.0
    size = min(work.first, most)
    while done < len(wanted) and size >= 1:
        batch = maker.batch(wanted[done : done + size])
        span = wanted[done : done + len(batch)]
        for tester in testers:
            tester.test(batch, span)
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
    if problem := host.host_state().files.problem():
        raise InputError(problem)
    return outcome


def data_of(unit: Unit, replication: int) -> Any:
    return data.portable(_Maker(unit, {}).batch(range(replication, replication + 1))[0])


def numbers_of(unit: Unit, replication: int) -> dict[str, Floats]:
    """All the numbers of one replication by name, with those of its data under `DATA`."""
    span, maker, tester = (
        range(replication, replication + 1),
        _Maker(unit, {}),
        _Tester(unit, 0, {}),
    )
    batch = maker.batch(span)
    tester.test(batch, span)
    piece = tester.piece(span, maker.notes)
    fields = {name: piece.table[name].astype(float) for name in records.FIELDS.names or ()}
    return fields | piece.columns | {DATA: data.numbers_in(batch[0])}


def _notes(component: int, losses: Losses) -> Notes:
    return Notes(
        component,
        {call.replication: why for call, why in losses.items() if call.component == component},
    )


class _Maker:
    def __init__(self, unit: Unit, losses: Losses) -> None:
        self._unit, self.notes = unit, _notes(current_call.DGP, losses)
        self._dgp = None if unit.dgp.is_users else catalogue.build("dgp", unit.dgp)
        several = self._dgp.options().get("series") if self._dgp else None
        self._shape = (unit.n, several) if several else (unit.n,)
        self.most = max(data.BATCH_VALUES // (math.prod(self._shape) or 100), 1)  # in one batch

    def batch(self, span: range) -> Batch:
        """The data of these replications, or of the first of them if they are large.

        A row of a shipped DGP that fails is all NaN.
        """
        unit = self._unit
        if self._dgp is None:
            return user_function(unit.dgp).make(unit, span, self.notes)
        together = self._dgp.generate_all(keys.streams(unit.series_stream, span), unit.n)
        if together is not None:
            return together
        series = np.empty((len(span), *self._shape))
        for row, rng in enumerate(keys.generators(unit.series_stream, span)):
            try:
                series[row] = self._dgp.generate(rng, unit.n)
            except Exception as error:
                series[row], self.notes.failures[span[row]] = np.nan, _failure(error)
        return series


class _Tester:
    def __init__(self, unit: Unit, component: int, losses: Losses) -> None:
        self._unit, self._notes = unit, _notes(component, losses)
        self._own = user_function(unit.method) if unit.method.is_users else None
        # An installed method, or a user's class. It is None for a user's function.
        self._method = self._own.model if self._own else catalogue.build("method", unit.method)
        self._stream = keys.key_of(unit.series_stream, unit.method.stream)
        self._batches: list[Piece] = []

    def test(self, batch: Batch, span: range) -> None:
        numbers = np.arange(span.start, span.stop)
        own_keys = keys.children(self._stream, numbers)
        if isinstance(batch, list):
            if self._method is not None:
                batch = [
                    self._series(self._method, *each) for each in zip(batch, span, strict=True)
                ]
            usable = np.array([each is not None for each in batch])
        else:
            usable = np.asarray(np.isfinite(batch).reshape(len(batch), -1).all(axis=1))
        usable[[r - span.start for r in self._notes.failures if r in span]] = False
        chosen = (
            list(itertools.compress(batch, usable)) if isinstance(batch, list) else batch[usable]
        )
        if usable.all():
            table = self._records(chosen, own_keys, list(span))
        else:
            table = records.blank(len(span))
            table["status"] = failure.NOT_FINITE
            if usable.any():
                table[usable] = self._records(chosen, own_keys[usable], numbers[usable].tolist())
        self._batches.append(Piece(span.start, table))

    def _series(self, method: Method, made: Any, replication: int) -> Floats | None:
        """A user's data as a shipped method needs them."""
        if made is None:
            return None
        unit = self._unit
        try:
            return data.as_series(unit.dgp.name, made, unit.n, method.name, method.takes_several)
        except ReplicationError as error:
            self._notes.failures[replication] = failure.EXCEPTION, str(error)
            return None

    def _records(self, batch: Batch, own_keys: Keys, numbers: list[int]) -> records.Records:
        unit, method = self._unit, self._method
        if method is None:
            function = user_function(unit.method)
            return function.test(unit, int(self._stream), batch, own_keys, numbers, self._notes)
        if isinstance(batch, list) and len({each.shape for each in batch}) > 1:
            return self._one_by_one(method, batch, own_keys, numbers)
        return self._shipped(method, np.ascontiguousarray(batch), own_keys, numbers)

    def _shipped(
        self, method: Method, series: Floats, own_keys: Keys, numbers: list[int]
    ) -> records.Records:
        """If the method raises, go row by row, so that only the rows at fault fail."""
        unit, stream = self._unit, int(self._stream)
        try:
            if self._own:
                return self._own.run_class(unit, stream, series, own_keys, numbers, self._notes)
            return method.run(series, own_keys, unit.stop_level, unit.risk)
        except Exception as error:
            why = _failure(error)
            if len(series) == 1:
                self._notes.failures[numbers[0]] = why
                return records.blank(1)
        return self._one_by_one(method, series, own_keys, numbers)

    def _one_by_one(
        self, method: Method, batch: Batch, own_keys: Keys, numbers: list[int]
    ) -> records.Records:
        return np.concatenate(
            [
                self._shipped(
                    method, np.array(batch[r : r + 1], order="C"), own_keys[r : r + 1], [number]
                )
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
    if isinstance(error, ReplicationError):
        return failure.EXCEPTION, str(error)
    return failure.EXCEPTION, f"{type(error).__name__}: {str(error)[:600]}"
