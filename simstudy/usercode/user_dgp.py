"""In the host: the data that a user's DGP makes for a batch of replications."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from simstudy.core import keys
from simstudy.core.errors import InputError
from simstudy.core.records import Floats
from simstudy.core.units import Unit
from simstudy.usercode import compiled_loop, data, stacks
from simstudy.usercode.calls import Caller, Notes
from simstudy.usercode.functions import streams
from simstudy.usercode.returns import FAILED, ReplicationError
from simstudy.usercode.streams import Source

# One series of finite numbers in each row; or else a list of any data, with None for a failure.
Batch = Floats | list[Any]
_FLOAT = np.dtype(float)
_NAN_WARNINGS = "RuntimeWarning: invalid value", "RWarning: NaNs produced", "RWarning: NAs produced"


class UserDGP:
    """A user's function or class, as the DGP of a unit."""

    def __init__(self, unit: Unit, notes: Notes) -> None:
        self._key = keys.philox_key(unit.series_stream)
        self._n, self._length = unit.n, (unit.n,) if unit.n else ()
        self._caller = Caller(
            unit.dgp, unit.seed, self._key >> 64, notes, len(self._length), makes_data=True
        )
        self._own, self._notes = self._caller.own, notes

    def batch(self, span: range, is_block: bool) -> Batch:
        """Make these replications' data. If they are large and no block, make just the first."""
        if self._own.is_batched:
            return self._block(span)
        return self._caller.seeding_as_needed(span, lambda s: self._each(span, is_block, s))

    def _each(self, span: range, is_block: bool, sources: Sequence[Source]) -> Batch:
        is_simple = not sources and not self._notes.failures
        series = compiled_loop.series(self._caller, self._key, self._n, span) if is_simple else None
        if series is not None:
            return self._checked(series, span, {})
        rows, others = list[bytes](), dict[int, Any]()
        shape, room = self._length or None, data.BATCH_VALUES
        starts = streams().rewinder.by_counter(self._key, span)
        for made in self._caller.each(span, itertools.repeat(self._n), starts, sources):
            if type(made) is np.ndarray and made.shape == shape and made.dtype is _FLOAT:
                rows.append(made.tobytes())
                continue
            row = len(rows)
            rows.append(bytes(self._n * _FLOAT.itemsize))
            if made is FAILED:
                others[row] = None
            else:
                others[row] = self._kept(made, span[row])
                room -= data.weight(others[row])
            if room <= 0 and not is_block:
                break
        series = np.frombuffer(bytearray().join(rows)).reshape(len(rows), self._n)
        return self._checked(series, span[: len(rows)], others)

    def _block(self, span: range) -> Batch:
        """One call makes the whole block, so its failure or its warnings are those of every row."""
        notes, size = self._notes, len(span)
        if why := notes.lost_batch(span.start) or notes.failures.get(span.start):
            notes.failures |= dict.fromkeys(span, why)
            return [None] * size
        names = [each.name for each in self._own.parameters[1:] if each.name != "size"]
        length = dict(zip(names, self._length, strict=False))
        try:
            made, warnings = self._caller.once((), span, self._key, span.start, size=size, **length)
        except ReplicationError as error:
            for replication in span:
                notes.fail(replication, f"{error} (for a whole block of replications)")
            return [None] * size
        notes.warnings |= {replication: list(warnings) for replication in span if warnings}
        if made is None:
            raise InputError(f"{self._own.name} must return its data, but returned None")
        if type(made) is np.ndarray and made.shape == (size, self._n) and made.dtype is _FLOAT:
            return self._checked(made.copy(order="C"), span, {})
        example = f"({size}, {self._n or 'n'})"
        rows = stacks.unstacked(self._own.name, made, size, "its data", example)
        return [self._kept(*each) for each in zip(rows, span, strict=True)]

    def _checked(self, series: Floats, span: range, others: dict[int, Any]) -> Batch:
        """``others`` holds the rows that are not in ``series``, with None for those that failed."""
        if not others and np.isfinite(series).all():
            return series
        return [others[i] if i in others else self._kept(series[i], r) for i, r in enumerate(span)]

    def _kept(self, made: Any, replication: int) -> Any:
        name, warnings = self._own.name, self._notes.warnings.get(replication, [])
        try:
            if self._own.listed.series_only and self._n:
                return data.as_series(name, made, self._n)
            warned_of_nan = any(sign in text for text in warnings for sign in _NAN_WARNINGS)
            return data.kept(name, made, self._n, warned_of_nan)
        except ReplicationError as error:
            self._notes.fail(replication, error)
            return None
