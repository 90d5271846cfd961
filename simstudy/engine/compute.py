"""What a worker does: the records of some replications of one unit, within a time limit."""

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from simstudy.core import failure, keys, records
from simstudy.core.errors import SimstudyError
from simstudy.core.protocols import Floats, Keys
from simstudy.core.records import Piece
from simstudy.core.units import Unit
from simstudy.study import catalogue
from simstudy.study.user_code import ReplicationError

_BATCH_VALUES = 2**18  # series are made and tested in batches of at most this many numbers
_FATAL = (SimstudyError, MemoryError, ImportError, OSError)


@dataclass(frozen=True)
class Outcome:
    piece: Piece
    timed: int  # replications that were timed: not the first, which may have had to compile
    seconds: float


def compute(unit: Unit, wanted: range, seconds: float = math.inf) -> Outcome:
    """Compute ``wanted`` from its start until it is done or about ``seconds`` have passed."""
    dgp, method = catalogue.build("dgp", unit.dgp), catalogue.build("method", unit.method)
    messages: dict[int, str] = {}
    tables = [_batch(unit, dgp, method, wanted[:1], messages)]
    began, done, size, spent = time.perf_counter(), 1, 1, 0.0
    while done < len(wanted) and size >= 1:
        tables.append(_batch(unit, dgp, method, wanted[done : done + size], messages))
        done += len(tables[-1])
        spent = time.perf_counter() - began
        affordable = (seconds - spent) * (done - 1) / max(spent, 1e-9)
        size = int(min(4 * size, affordable, max(_BATCH_VALUES // unit.n, 1)))
    return Outcome(Piece(wanted.start, np.concatenate(tables), messages), done - 1, spent)


def generate(unit: Unit, dgp: Any, span: range, messages: dict[int, str]) -> Floats:
    """The series of these replications, which every method sees. One that fails is all NaN."""
    series = np.empty((len(span), unit.n))
    for row, rng in enumerate(keys.generators(_series_stream(unit), span)):
        try:
            series[row] = dgp.generate(rng, unit.n)
        except Exception as error:
            series[row], messages[span[row]] = np.nan, _message(error)
    return series


def _series_stream(unit: Unit) -> list[Any]:
    return [unit.seed, unit.dgp.stream, unit.n]


def _batch(
    unit: Unit, dgp: Any, method: Any, span: range, messages: dict[int, str]
) -> records.Records:
    series = generate(unit, dgp, span, messages)
    own_keys = keys.children(keys.key_of(_series_stream(unit), unit.method.stream), span)
    usable = np.isfinite(series).all(axis=1)
    table = records.blank(len(span))
    table["status"] = failure.NOT_FINITE
    if usable.any():
        replications = np.asarray(span)[usable].tolist()
        table[usable] = _tested(
            unit, method, series[usable], own_keys[usable], replications, messages
        )
    table["status"][[r - span.start for r in span if r in messages]] = failure.EXCEPTION
    return table


def _tested(
    unit: Unit,
    method: Any,
    series: Floats,
    own_keys: Keys,
    replications: list[int],
    messages: dict[int, str],
) -> records.Records:
    """Run the method. If it raises, go row by row, so that only the rows at fault fail."""
    try:
        return method.run(series, own_keys, unit.stop_level)
    except Exception as error:
        message = _message(error)
        if len(series) == 1:
            messages[replications[0]] = message
            return records.blank(1)
    return np.concatenate(
        [
            _tested(unit, method, series[r : r + 1], own_keys[r : r + 1], [replication], messages)
            for r, replication in enumerate(replications)
        ]
    )


def _message(error: Exception) -> str:
    """What to store of an exception. One that is not the replication's fault is raised instead."""
    if isinstance(error, _FATAL) or type(error).__module__.startswith("numba."):
        raise error
    ours = isinstance(error, ReplicationError)
    return str(error) if ours else f"{type(error).__name__}: {str(error)[:600]}"
