"""What a user's method may return."""

import dataclasses
import math
import numbers
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from simstudy.core.errors import InputError

_KEYS = ("statistic", "pvalue", "lag", "reject")
_ESTIMATES = ("estimate", "se", "lower", "upper")
_MOST_NUMBERS = 1000
_TRUTHS = (bool, np.bool_)
_NUMBERS = (float, int, np.bool_, numbers.Real)

# How a method gave its answer. The last three, unless it named it, could be either.
DECISION = "decision"
PVALUE = "p-value"
NO_TEST = "no test"
WHOLE = "the integer 0 or 1"
ZERO = "0.0"
ONE = "1.0"


class ReplicationError(Exception):
    """A user's function failed on one replication. The message points at it."""


class Result(NamedTuple):
    fields: dict[str, Any]  # of the record
    columns: dict[str, float]  # all further numbers; those of an estimand as "slope.estimate"
    answer: str


def result(name: str, returned: Any) -> Result:
    """What to store of a method's answer."""
    named = _named(returned)
    if not named:
        raise InputError(
            f"{name} must return a p-value, (statistic, p-value), or a dict of numbers such as "
            f"{', '.join(_KEYS + _ESTIMATES)}, not {repr(returned)[:80]}"
        )
    columns = _flat(name, named)
    if isinstance(named.get("pvalue"), _TRUTHS):
        raise InputError(
            f"{name} returned {repr(returned)[:80]}, with True or False in place of the p-value. "
            "For a decision, return {'statistic': ..., 'reject': ...}"
        )
    for key, value in columns.items():
        if not _is_valid(key, value, columns):
            raise ReplicationError(f"{name} returned {_fault(key, named, columns)}")
    fields = {key: columns.pop(key) for key in _KEYS if key in columns}
    if "reject" in fields:
        return Result(fields, columns, DECISION)
    if "pvalue" not in fields:
        _refuse_misspelt_pvalue(name, named)
        return Result(fields, columns, NO_TEST)
    pvalue = named["pvalue"]
    if columns or isinstance(returned, Mapping) or 0 < pvalue < 1:
        return Result(fields, columns, PVALUE)
    answer = WHOLE if isinstance(pvalue, numbers.Integral) else ONE if pvalue else ZERO
    return Result(fields, columns, answer)


def _named(returned: Any) -> Mapping[Any, Any] | None:
    if isinstance(returned, _TRUTHS):
        return {"reject": returned}
    if isinstance(returned, _NUMBERS):
        return {"pvalue": returned}
    if isinstance(returned, tuple) and len(returned) == 2:
        names = set(getattr(returned, "_fields", ()))
        if not (names and (names <= set(_KEYS) or names & set(_ESTIMATES))):
            return {"statistic": returned[0], "pvalue": returned[1]}
    return as_mapping(returned)


def as_mapping(value: Any) -> Mapping[Any, Any] | None:
    """A dict, a named tuple, a dataclass or a pandas Series."""
    if isinstance(value, Mapping):
        return value
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return dict(zip(value._fields, value, strict=False))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if hasattr(value, "to_dict") and getattr(value, "ndim", 0) == 1:
        return value.to_dict()
    return None


def _flat(name: str, named: Mapping[Any, Any], prefix: str = "") -> dict[str, float]:
    found: dict[str, float] = {}
    for key, value in named.items():
        if not (isinstance(key, str) and key.strip() and key.isprintable()):
            raise InputError(f"{name} returned the key {key!r}: each number needs a name, as text")
        if isinstance(value, _NUMBERS) or _is_boxed_number(value):
            more = {prefix + key: float(value)}
        elif value is None:
            more = {prefix + key: math.nan}
        elif not prefix and key not in _KEYS + _ESTIMATES and (inner := as_mapping(value)):
            more = _flat(name, inner, f"{key}.")
        else:
            raise InputError(
                f"{name} must return one number for '{prefix}{key}', not {repr(value)[:60]}. For "
                "several estimands, return {'slope': {'estimate': ..., 'se': ...}, ...}; for an "
                "interval, 'lower' and 'upper'"
            )
        if twice := found.keys() & more.keys():
            raise InputError(f"{name} returned '{min(twice)}' twice")
        found |= more
    if len(found) > _MOST_NUMBERS:
        raise InputError(f"{name} returned {len(found):,} numbers; the limit is {_MOST_NUMBERS:,}")
    return found


def _is_boxed_number(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 0 and value.dtype.kind in "biuf"


def _is_valid(key: str, value: float, columns: Mapping[str, float]) -> bool:
    """Beside an estimate, NaN says that this replication has no such number."""
    if key == "statistic":
        return not math.isnan(value)
    if key == "pvalue":
        return 0 <= value <= 1
    if key in _KEYS:
        return value.is_integer() and 0 <= value <= (1 if key == "reject" else 10_000)
    match key.rpartition(".")[2]:
        case "estimate":
            return math.isfinite(value)
        case "se":
            return not (value < 0 or math.isinf(value))
        case "lower":
            return not value > columns.get(_upper_of(key), math.inf)
        case "pvalue":
            return not (value < 0 or value > 1)
    return True


def _upper_of(lower: str) -> str:
    return lower.removesuffix("lower") + "upper"


def _fault(key: str, named: Mapping[str, Any], columns: Mapping[str, float]) -> str:
    text = f"{key} = {named.get(key, columns[key])}"
    if key.endswith("lower"):
        return f"{text}, above {_upper_of(key)} = {columns[_upper_of(key)]}"
    return text


def _refuse_misspelt_pvalue(name: str, named: Mapping[str, Any]) -> None:
    """It would be kept as a further number, and the study would have no rejection rate."""
    for key in named:
        letters = re.sub("[^a-z]", "", key.lower())
        if letters in ("pvalue", "pval") or (key == "p" and named.keys() & {"stat", "statistic"}):
            raise InputError(f"{name} must return its p-value under 'pvalue', not '{key}'")
