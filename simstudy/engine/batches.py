"""Compute the records of units that share their data, batch by batch, within a time limit."""

import itertools
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from simstudy.core import failure, keys, records
from simstudy.core.errors import InputError, SimstudyError
from simstudy.core.records import Floats, Keys, Piece, Records
from simstudy.core.timing import Timing
from simstudy.core.units import Spec, Unit
from simstudy.usercode import current_call, data, stacks
from simstudy.usercode.calls import Notes
from simstudy.usercode.functions import user_function
from simstudy.usercode.host import host_state
from simstudy.usercode.r.session import cpu_seconds
from simstudy.usercode.returns import ReplicationError
from simstudy.usercode.user_dgp import Batch, UserDGP
from simstudy.usercode.user_method import UserMethod

DATA = ""  # no method can return a number of this name
_FATAL = (SimstudyError, MemoryError, ImportError, OSError)

# The calls that ended their host process, with the code and the message of their failure.
Losses = Mapping[current_call.Call, tuple[int, str]]

_has_run: set[str] = set()  # the methods that this process has already compiled or loaded
_costs: dict[str, float] = {}  # the seconds of a replication in this process, by its first unit


class Slice(NamedTuple):
    """Some replications of units that differ in their method alone."""

    units: tuple[Unit, ...]
    replications: range
    seconds: float = math.inf  # what is done by then is handed back
    first: int = 1  # replications to begin with: more only where they are known to be cheap


@dataclass(frozen=True)
class Outcome:
    """What was computed of a slice, from its start."""

    pieces: list[Piece]  # one for each unit
    timed: int  # replications that were timed: not a single first, which may have had to compile
    seconds: float
    timings: list[Timing] = field(default_factory=list)  # of each unit's method alone

    @property
    def piece(self) -> Piece:
        return self.pieces[0]

    @property
    def cost(self) -> float:
        """The seconds of one replication of all the units."""
        return self.seconds / max(self.timed, 1)


def compute_here(work: Slice, losses: Losses) -> Outcome:
    """Compute a slice in this process, which must be a host if a unit has code of the user's."""
    wanted, maker = work.replications, _Maker(work.units[0], work.units, losses)
    testers = [_Tester(unit, number, losses) for number, unit in enumerate(work.units)]
    began, done, timed, spent = time.perf_counter(), 0, 0, 0.0
    known = work.seconds / 4 / _costs[key] if (key := work.units[0].id) in _costs else 0
    size = int(min(max(work.first, known), maker.most))
    while done < len(wanted) and size >= 1:
        batch, made = maker.batch(wanted[done : done + size])
        span = range(wanted[done], min(made.stop, wanted.stop))
        for tester in testers:
            tester.test(batch, made, span)
        is_first, done = done == 0, done + len(span)
        if is_first and (len(made) == 1 or (maker.block and done < len(wanted))):
            began = time.perf_counter()
            continue
        timed, spent = timed + len(span), time.perf_counter() - began
        affordable = (work.seconds - spent) * timed / max(spent, 1e-9)
        size = int(min(4 * size, affordable, maker.most))
    if timed:
        _costs[key] = max(spent / timed, 1e-9)
    pieces = [tester.piece(wanted[:done], maker.notes) for tester in testers]
    return Outcome(pieces, timed, spent, [tester.timing for tester in testers])


def compute_in_host(work: Slice, losses: Losses, has_timeout: bool) -> Outcome:
    host_state().has_timeout = has_timeout
    outcome = compute_here(work, losses)
    if problem := host_state().files.problem():
        raise InputError(problem)
    return outcome


def data_of(unit: Unit, replication: int) -> Any:
    """The data of one replication, in types that can be sent to another process."""
    batch, made = _Maker(unit, (), {}).batch(range(replication, replication + 1))
    return data.portable(batch[made.index(replication)])


def numbers_of(unit: Unit, replication: int) -> dict[str, Floats]:
    """All the numbers of one replication by name, with those of its data under `DATA`."""
    span = range(replication, replication + 1)
    maker, tester = _Maker(unit, (unit,), {}), _Tester(unit, 0, {})
    batch, made = maker.batch(span)
    tester.test(batch, made, span)
    piece = tester.piece(span, maker.notes)
    fields = {name: piece.table[name].astype(float) for name in records.FIELDS.names or ()}
    return fields | piece.columns | {DATA: data.numbers_in(batch[made.index(replication)])}


def _notes(component: int, losses: Losses) -> Notes:
    own = {call: why for call, why in losses.items() if call.component == component}
    return Notes(
        component,
        failures={call.replication: why for call, why in own.items() if call.batch_size == 1},
        lost_batches={call.span: why for call, why in own.items() if call.batch_size > 1},
    )


def _installed(kind: Any, spec: Spec) -> Any:
    from simstudy.study import catalogue  # a host with functions alone starts sooner without it

    return catalogue.build(kind, spec)


class _Maker:
    """Makes the data of a unit, in batches that suit the methods of ``users``."""

    def __init__(self, unit: Unit, users: tuple[Unit, ...], losses: Losses) -> None:
        self._unit, self.notes = unit, _notes(current_call.DGP, losses)
        self._own = UserDGP(unit, self.notes) if unit.dgp.is_users else None
        self._dgp = None if self._own else _installed("dgp", unit.dgp)
        several = self._dgp.options().get("series") if self._dgp else None
        self._shape = (unit.n, several) if several else (unit.n,)
        self.most = max(data.BATCH_VALUES // (math.prod(self._shape) or 100), 1)  # in one batch
        own = [spec for spec in (unit.dgp, *(each.method for each in users)) if spec.is_users]
        is_batched = any(user_function(spec).is_batched for spec in own)
        self.block = stacks.block_size(unit.n) if is_batched else None

    def batch(self, span: range) -> tuple[Batch, range]:
        """Return data that include the first of these replications, and whose data they are.

        Beside a batched function, that is a whole block. A row of an installed DGP that fails is
        all NaN.
        """
        unit = self._unit
        if self.block:
            start = span.start - span.start % self.block
            span = range(start, start + self.block)
        if self._own:
            batch = self._own.batch(span, is_block=bool(self.block))
            return batch, span[: len(batch)]
        assert self._dgp
        series = self._dgp.generate_all(keys.streams(unit.series_stream, span), unit.n)
        if series is None:
            series = np.empty((len(span), *self._shape))
            for row, rng in enumerate(keys.generators(unit.series_stream, span)):
                try:
                    series[row] = self._dgp.generate(rng, unit.n)
                except Exception as error:
                    series[row], self.notes.failures[span[row]] = np.nan, _failure(error)
        return series, span


class _Tester:
    """Applies one unit's method to batches of data, and collects its records."""

    def __init__(self, unit: Unit, component: int, losses: Losses) -> None:
        self._unit, self._notes, self.timing = unit, _notes(component, losses), Timing()
        self._stream = keys.key_of(unit.series_stream, unit.method.stream)
        self._name, self._batches = repr(unit.method), list[Piece]()
        self._own: UserMethod | None = None
        self._method: Any = None  # an installed method or a user's class, which take whole batches
        if unit.method.is_users:
            self._own = UserMethod(unit, int(self._stream), self._notes)
            self._method = self._own.own.function if self._own.own.is_class else None
        else:
            self._method = _installed("method", unit.method)

    def test(self, batch: Batch, made: range, wanted: range) -> None:
        """Add the records of ``wanted``. The batch has the data of ``made``, perhaps more."""
        if not (self._own and self._own.own.is_batched):
            batch, made = batch[wanted.start - made.start : wanted.stop - made.start], wanted
        batch, usable = self._usable(batch, made)
        numbers = np.arange(made.start, made.stop)[usable]
        table = records.blank(len(made))
        table["status"][~usable] = failure.NOT_FINITE
        parts = []
        if len(numbers):
            clock = cpu_seconds if self._own else time.thread_time
            began = clock()
            found, *further = self._records(batch, keys.children(self._stream, numbers), numbers)
            if self._name in _has_run:
                self.timing = self.timing.plus(Timing.of(len(numbers), clock() - began))
            _has_run.add(self._name)
            if usable.all():
                table = found
            else:
                table[usable] = found
            parts = [(np.flatnonzero(usable), *further)] if further else []
        piece = Piece(made.start, table, {}, {}, *records.gathered(len(made), parts))
        self._batches.append(piece.part(wanted))

    def _usable(self, batch: Batch, span: range) -> tuple[Batch, Any]:
        """A copy of the rows that the method can be given, and a mask that says which they are."""
        if self._method and self._unit.dgp.is_users:
            is_series = isinstance(batch, np.ndarray) and not self._method.takes_several
            batch = batch if is_series else list(map(self._series, batch, span))
        if isinstance(batch, list):
            usable = np.array([each is not None for each in batch])
        else:
            finite = np.isfinite(batch).reshape(len(batch), -1)
            usable = np.ones(len(batch), bool) if finite.all() else np.asarray(finite.all(axis=1))
        usable[[r - span.start for r in self._notes.failures if r in span]] = False
        is_list = isinstance(batch, list)
        return list(itertools.compress(batch, usable)) if is_list else batch[usable], usable

    def _series(self, made: Any, replication: int) -> Floats | None:
        """A user's data as a method class needs them."""
        unit, method = self._unit, self._method
        try:
            if made is not None:
                return data.as_series(
                    unit.dgp.name, made, unit.n, method.name, method.takes_several
                )
        except ReplicationError as error:
            self._notes.fail(replication, error)
        return None

    def _records(self, batch: Batch, own_keys: Keys, numbers: Any) -> tuple[Any, ...]:
        """The records; and of a user's function, also its further columns and their axes."""
        if self._own and not self._method:
            return self._own.results(batch, own_keys, numbers.tolist())
        if isinstance(batch, list) and len({each.shape for each in batch}) > 1:
            return (self._one_by_one(batch, own_keys, numbers.tolist()),)
        return (self._run(np.ascontiguousarray(batch), own_keys, numbers.tolist()),)

    def _run(self, series: Floats, own_keys: Keys, numbers: list[int]) -> Records:
        """If the method raises, go row by row, so that only the rows at fault fail."""
        try:
            if self._own:
                return self._own.run_class(series, own_keys, numbers)
            run = self._method.run_decisions if self._unit.decisions_only else self._method.run
            return run(series, own_keys, self._unit.stop_level, self._unit.risk)
        except Exception as error:
            why = _failure(error)
            if len(series) == 1:
                self._notes.failures[numbers[0]] = why
                return records.blank(1)
        return self._one_by_one(series, own_keys, numbers)

    def _one_by_one(self, batch: Batch, own_keys: Keys, numbers: list[int]) -> Records:
        return np.concatenate(
            [
                self._run(np.array(batch[r : r + 1], order="C"), own_keys[r : r + 1], [number])
                for r, number in enumerate(numbers)
            ]
        )

    def piece(self, span: range, of_dgp: Notes) -> Piece:
        """All the records so far, with the failures and warnings of the DGP and of the method."""
        piece = records.concatenated(self._batches)
        for notes in (of_dgp, self._notes):
            for replication, (code, message) in notes.failures.items():
                if replication in span:
                    piece.table["status"][replication - span.start] = code
                    piece.messages[replication] = message
            for replication, texts in notes.warnings.items():
                if replication in span:
                    piece.warnings.setdefault(replication, []).extend(texts)
        return piece


def _failure(error: Exception) -> tuple[int, str]:
    """What to store of an exception. One that is not the replication's fault is raised instead."""
    if isinstance(error, _FATAL) or type(error).__module__.startswith("numba."):
        raise error
    if isinstance(error, ReplicationError):
        return failure.EXCEPTION, str(error)
    return failure.EXCEPTION, f"{type(error).__name__}: {str(error)[:600]}"
