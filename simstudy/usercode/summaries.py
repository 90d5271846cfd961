"""In the host: call a user's ``truth`` function, or a measure and its bootstrap.

What they return is stored by estimand, under "" unless they return a mapping. Each value is a
number, or for a vector ``{"axis": NAME, "labels": LIST, "values": LIST}``, without labels if it is
an array.
"""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from simstudy.core import keys
from simstudy.core.errors import InputError
from simstudy.core.records import MOST_NUMBERS
from simstudy.core.units import Spec
from simstudy.usercode.calls import Caller, Notes
from simstudy.usercode.host import host_state
from simstudy.usercode.returns import ReplicationError

# The bootstrap's own noise is 5% of the standard error with 200 resamples, and 10% with 50.
_MOST_RESAMPLES, _FEWEST_RESAMPLES = 200, 50
_RESAMPLED_NUMBERS = 2 * 10**8  # a large cell gets fewer resamples, to stay within this

ByEstimand = dict[str, Any]


def truth(spec: Spec, seed: int) -> dict[str, Any]:
    """The entry to store for one set of arguments."""
    call = _Call(spec, seed, [seed, "truth", spec.stream], is_timed=False)
    value = _by_estimand(spec.name, call(0))
    if not np.isfinite(_flat(value)).all():
        raise InputError(f"{spec.name} must return finite numbers")
    return {"value": value}


def measure(spec: Spec, seed: int, stream: Any, records: Any) -> dict[str, Any]:
    """The entry to store for one cell. ``stream`` keys the resampling of its records."""
    call = _Call(spec, seed, [stream, "measure"], is_timed=True)
    returned = call(0, records.copy())
    if isinstance(returned, tuple) and not hasattr(returned, "_fields"):
        pair = [_by_estimand(spec.name, each) for each in returned]
        if len(pair) != 2 or _layout(pair[0]) != _layout(pair[1]):
            raise InputError(f"a tuple from {spec.name} must be (value, its standard error)")
        return {"value": pair[0], "mcse": _flat(pair[1]).tolist()}
    value, count, draws = _by_estimand(spec.name, returned), len(records), []
    rng = np.random.default_rng(keys.philox_key(stream, "bootstrap"))
    resamples = np.clip(_RESAMPLED_NUMBERS // records.size, _FEWEST_RESAMPLES, _MOST_RESAMPLES)
    try:
        for number in range(1, resamples + 1 if count > 1 else 0):
            resample = records.take(rng.integers(count, size=count))
            resample.index = records.index
            drawn = _by_estimand(spec.name, call(number, resample))
            if _layout(drawn) != _layout(value):
                raise InputError(f"{spec.name} returned other labels than for the records")
            draws.append(_flat(drawn))
    except InputError as error:
        return {"value": value, "error": f"{error} (in a bootstrap resample)"}
    if not draws:
        return {"value": value}
    with np.errstate(all="ignore"):
        errors = (np.array(draws) - _flat(value)).std(axis=0, ddof=1)
    entry: dict[str, Any] = {"value": value, "mcse": errors.tolist()}
    if (np.isfinite(_flat(value)) & ~np.isfinite(errors)).any():
        entry["error"] = f"{spec.name} gave no finite number for some bootstrap resamples"
    return entry


class _Call:
    """A function that takes ``rng`` by name, if at all. Each numbered call has its own stream."""

    def __init__(self, spec: Spec, seed: int, stream: Any, is_timed: bool) -> None:
        self._key = keys.philox_key(stream)
        self._caller = Caller(spec, seed, self._key >> 64, Notes(0 if is_timed else None), 0)
        if self._caller.own.listed.is_r:  # it always takes `rng` first, to seed R's generator
            return
        function = self._caller.function
        takes_rng = any(each.name == "rng" for each in self._caller.own.parameters)
        self._caller.function = lambda rng, *arguments, **options: function(
            *arguments, **options, **({"rng": rng} if takes_rng else {})
        )

    def __call__(self, number: int, *arguments: Any) -> Any:
        try:
            span = range(number, number + 1)
            value = self._caller.once(arguments, span, self._key ^ number, 0)[0]
        except ReplicationError as error:
            raise InputError(str(error)) from None
        if problem := host_state().files.problem():
            raise InputError(problem)
        return value


def _by_estimand(name: str, returned: Any) -> ByEstimand:
    named = returned if isinstance(returned, Mapping) and returned else {"": returned}
    found = {str(estimand): _number_or_vector(name, value) for estimand, value in named.items()}
    if len(_flat(found)) > MOST_NUMBERS:
        raise InputError(f"{name} returned over {MOST_NUMBERS:,} numbers, which is the limit")
    return found


def _number_or_vector(name: str, value: Any) -> Any:
    try:
        is_number = value is not None and not isinstance(value, str | complex)
        values = np.asarray(value, float) if is_number else np.empty(0)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim > 1 or not values.size:
        raise InputError(
            f"{name} must return a number, a vector, or a dict of those by estimand, "
            f"not {repr(value)[:60]}"
        )
    if values.ndim == 0:
        return float(values)
    if not hasattr(value, "iloc"):
        return {"values": values.tolist()}
    labels = [keys.canonical(x) if isinstance(x, numbers.Real) else str(x) for x in value.index]
    axis = None if value.index.name is None else str(value.index.name)
    return {"axis": axis, "labels": labels, "values": values.tolist()}


def _flat(found: ByEstimand) -> Any:
    return np.concatenate([v["values"] if isinstance(v, dict) else [v] for v in found.values()])


def _layout(found: ByEstimand) -> list[Any]:
    return [
        (name, isinstance(value, dict) and value.get("labels", len(value["values"])))
        for name, value in found.items()
    ]
