"""What a user's method may return for one replication, and what is stored of it."""

import dataclasses
import functools
import math
import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from simstudy.core.errors import InputError
from simstudy.core.keys import canonical
from simstudy.core.records import MOST_NUMBERS, Axes, Axis

FIELDS = ("statistic", "pvalue", "lag", "reject")  # these go into the record itself
_ESTIMATES = ("estimate", "se", "lower", "upper")
_TRUTHS = (bool, np.bool_)
_NUMBERS = (float, int, np.bool_, numbers.Real)
_UNNAMED_AXIS = "estimand"
_VECTOR_HINT = ". Say what a vector holds, as in {'estimate': vector} or {'pvalue': vector}"

# How a method gave its answer. The last three, unless it named it, could be either of the first.
DECISION = "decision"
PVALUE = "p-value"
NO_TEST = "no test"
WHOLE = "the integer 0 or 1"
ZERO = "0.0"
ONE = "1.0"

FAILED = object()  # stands for the value of a call that raised an exception, or was not made


class ReplicationError(Exception):
    """A user's function failed on one replication. The message points at it."""

    def __init__(self, message: str, warnings: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.warnings = list(warnings)  # that it gave before it failed


class Result(NamedTuple):
    fields: dict[str, float]  # of the record
    columns: dict[str, Any]  # all further numbers and vectors; an estimand's as "slope.estimate"
    axes: Axes  # of the vectors
    answer: str


def result(name: str, returned: Any) -> Result:
    """Check what the method ``name`` returned, and give each of its numbers a name."""
    named = by_name(returned)
    if not named:
        raise InputError(
            f"{name} must return a p-value, (statistic, p-value), or a dict of numbers such as "
            f"{', '.join(FIELDS + _ESTIMATES)}, not {repr(returned)[:80]}"
            + _VECTOR_HINT
            * _is_array(returned, 1)
        )
    if _is_series(returned) and not all(isinstance(key, str) for key in named):
        raise InputError(f"{name} returned a Series whose index is not names{_VECTOR_HINT}")
    columns: dict[str, Any] = {}
    axes: Axes = {}
    _flatten(name, named, "", columns, axes)
    if (count := len(columns) + sum(len(a.labels) - 1 for a in axes.values())) > MOST_NUMBERS:
        raise InputError(f"{name} returned {count:,} numbers; the limit is {MOST_NUMBERS:,}")
    if isinstance(named.get("pvalue"), _TRUTHS):
        raise InputError(
            f"{name} returned {repr(returned)[:80]}, with True or False in place of the p-value. "
            "For a decision, return {'statistic': ..., 'reject': ...}"
        )
    for key in columns:
        invalid = is_invalid(key, columns, is_field=key in FIELDS and key not in axes)
        if invalid is not False and np.any(invalid):
            raise ReplicationError(f"{name} returned {_fault(key, named, columns, axes, invalid)}")
    fields = {key: columns.pop(key) for key in FIELDS if key in columns and key not in axes}
    if "reject" in fields:
        return Result(fields, columns, axes, DECISION)
    if "pvalue" not in named:
        _refuse_misspelt_pvalue(name, named)
    if "pvalue" not in fields:
        return Result(fields, columns, axes, NO_TEST)
    pvalue = named["pvalue"]
    if columns or isinstance(returned, Mapping) or 0 < pvalue < 1:
        return Result(fields, columns, axes, PVALUE)
    answer = WHOLE if isinstance(pvalue, numbers.Integral) else ONE if pvalue else ZERO
    return Result(fields, columns, axes, answer)


def by_name(returned: Any) -> Mapping[Any, Any] | None:
    """Give names to a bare p-value, decision or pair. None if it is nothing that we know."""
    if isinstance(returned, _TRUTHS):
        return {"reject": returned}
    if isinstance(returned, _NUMBERS):
        return {"pvalue": returned}
    if isinstance(returned, tuple) and len(returned) == 2:
        names = set(getattr(returned, "_fields", ()))
        if not (names and (names <= set(FIELDS) or names & set(_ESTIMATES))):
            return {"statistic": returned[0], "pvalue": returned[1]}
    return dict(returned.items()) if is_frame(returned) else as_mapping(returned)


def as_mapping(value: Any) -> Mapping[Any, Any] | None:
    """The items of a dict, a named tuple, a dataclass or a pandas Series."""
    if isinstance(value, Mapping):
        return value
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return dict(zip(value._fields, value, strict=False))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return value.to_dict() if _is_series(value) else None


def is_frame(value: Any) -> bool:
    """Whether it is a pandas DataFrame, without importing pandas."""
    return hasattr(value, "iloc") and value.ndim == 2


def _is_series(value: Any) -> bool:
    return hasattr(value, "to_dict") and getattr(value, "ndim", 0) == 1


def _flatten(
    name: str, named: Mapping[Any, Any], prefix: str, columns: dict[str, Any], axes: Axes
) -> None:
    """Add the numbers and vectors of the top level, or of one estimand, to ``columns``."""
    shared = _axis_of_estimates(name, named, prefix)
    for key, value in named.items():
        if not (isinstance(key, str) and key.strip() and key.isprintable()):
            raise InputError(f"{name} returned the key {key!r}: each number needs a name, as text")
        if (full := prefix + key) in columns:
            raise InputError(f"{name} returned '{full}' twice")
        may_be_estimand = not prefix and key not in FIELDS + _ESTIMATES
        if value is None or isinstance(value, _NUMBERS) or _is_array(value, 0):
            columns[full] = math.nan if value is None else float(value)
            if shared and key in _ESTIMATES:  # such as one standard error for all the elements
                columns[full], axes[full] = np.full(len(shared.labels), columns[full]), shared
        elif (axis := _axis(name, full, value, shared)) and not (
            # A Series with names for its index is a group of numbers, unless it is like the rest.
            may_be_estimand and axis != shared and all(type(x) is str for x in axis.labels)
        ):
            columns[full], axes[full] = np.array(value, float), axis
        elif may_be_estimand and (
            inner := by_name(value) if is_frame(value) else as_mapping(value)
        ):
            _flatten(name, inner, f"{key}.", columns, axes)
        else:
            raise InputError(
                f"{name} must return a number or a vector for '{full}', not {repr(value)[:60]}. "
                "For several estimands, return {'slope': {'estimate': ..., 'se': ...}, ...}; for "
                "an interval, 'lower' and 'upper'"
            )


def _axis_of_estimates(name: str, named: Mapping[Any, Any], prefix: str) -> Axis | None:
    """The axis that an estimand's vectors share. An array takes that of a Series beside it."""
    keys = [k for k in (*_ESTIMATES, "pvalue") if not isinstance(named.get(k, 0.0), float)]
    shared = None
    for key in sorted(keys, key=lambda key: not _is_series(named[key])):
        if (axis := _axis(name, prefix + key, named[key], shared)) and axis != (shared or axis):
            raise InputError(
                f"{name} returned '{prefix}{key}' with another length or index than the vectors "
                "beside it"
            )
        shared = shared or axis
    return shared


def _axis(name: str, key: str, value: Any, shared: Axis | None) -> Axis | None:
    """The axis of a Series, a 1-D array or a list of numbers; None for anything else."""
    if isinstance(value, list) and value and all(isinstance(each, _NUMBERS) for each in value):
        value = np.array(value)
    if _is_array(value, 1) and len(value):
        is_like_rest = shared and len(shared.labels) == len(value)
        return shared if is_like_rest else _numbered(len(value))
    if not (_is_series(value) and hasattr(value, "iloc") and value.dtype.kind in "biuf"):
        return None
    axis = _labelled(value.index.name, tuple(value.index.tolist()))
    if axis is None and not all(isinstance(label, str) for label in value.index):
        raise InputError(
            f"{name} returned '{key}' with an index that is not distinct numbers or distinct names"
        )
    return axis


@functools.lru_cache
def _numbered(length: int) -> Axis:
    return Axis(_UNNAMED_AXIS, tuple(range(length)))


@functools.lru_cache
def _labelled(name: Any, labels: tuple[Any, ...]) -> Axis | None:
    are_numbers = all(type(x) in (int, float) and math.isfinite(x) for x in labels)
    if not labels or len(set(labels)) < len(labels):
        return None
    if not (are_numbers or all(type(label) is str for label in labels)):
        return None
    return Axis(_UNNAMED_AXIS if name is None else str(name), tuple(canonical(labels)))


def _is_array(value: Any, dimensions: int) -> bool:
    return type(value) is np.ndarray and value.ndim == dimensions and value.dtype.kind in "biuf"


def is_invalid(key: str, columns: Mapping[str, Any], is_field: bool) -> Any:
    """Whether the value under ``key``, or each of an array of them, makes its replication fail.

    A test's numbers and an estimate must not be NaN. Elsewhere, NaN says that there is no number.
    """
    value, kind = columns[key], key.rpartition(".")[2]
    is_nan = value != value
    if is_field and key in ("lag", "reject"):
        return (np.floor(value) != value) | (value < 0) | (value > (10_000 if key == "lag" else 1))
    if kind == "pvalue":
        return (value < 0) | (value > 1) | (is_nan & is_field)
    if kind == "estimate":
        return is_nan | (abs(value) == math.inf)
    if kind == "se":
        return (value < 0) | (value == math.inf)
    if kind == "lower":
        return value > columns.get(_upper_of(key), math.inf)
    return is_nan & is_field


def _upper_of(lower: str) -> str:
    return lower.removesuffix("lower") + "upper"


def _fault(
    key: str, named: Mapping[str, Any], columns: Mapping[str, Any], axes: Axes, invalid: Any
) -> str:
    at, where = (), ""
    if axis := axes.get(key):
        at = np.argmax(invalid)  # type: ignore[assignment]
        where = f" at {axis.name} = {axis.labels[at]}"  # type: ignore[call-overload]
    text = f"{key} = {columns[key][at] if axis else named.get(key, columns[key])}"
    if key.endswith("lower"):
        text += f", above {_upper_of(key)} = {np.asarray(columns[_upper_of(key)])[at]}"
    return text + where


def _refuse_misspelt_pvalue(name: str, named: Mapping[str, Any]) -> None:
    """It would be kept as a further number, and the study would have no rejection rate."""
    for key in named:
        letters = re.sub("[^a-z]", "", key.lower())
        if letters in ("pvalue", "pval") or (key == "p" and named.keys() & {"stat", "statistic"}):
            raise InputError(f"{name} must return its p-value under 'pvalue', not '{key}'")
