"""What a user's function may return."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats

_KEYS = ("statistic", "pvalue", "lag", "reject")
_TRUTHS = (bool, np.bool_)
_NUMBERS = (float, int, np.bool_, numbers.Real)

# How a method gave its answer. The last three, unless it named it, could be either.
DECISION = "decision"
PVALUE = "p-value"
WHOLE = "the integer 0 or 1"
ZERO = "0.0"
ONE = "1.0"


class ReplicationError(Exception):
    """A user's function failed on one replication. The message points at it."""


def series(name: str, returned: Any, n: int) -> Floats:
    if isinstance(returned, np.ma.MaskedArray) and np.ma.is_masked(returned):
        raise ReplicationError(f"{name} returned masked values")
    try:
        values = np.asarray(returned)
    except ValueError:
        values = np.asarray(None)
    if values.shape != (n,) or values.dtype.kind not in "biuf":
        found = f"shape {values.shape}" if values.dtype.kind in "biuf" else repr(returned)[:60]
        raise InputError(
            f"{name} must return {n} real numbers, of shape ({n},), but returned {found}"
        )
    if not (finite := np.isfinite(values)).all():
        at = int(finite.argmin())
        raise ReplicationError(f"{name} returned {values[at]} at index {at}")
    return values


def result(name: str, returned: Any) -> tuple[Mapping[str, Any], str]:
    """The fields of a method's record, and how it gave its answer."""
    fields = _fields(returned)
    if not (
        isinstance(fields, Mapping)
        and all(key in _KEYS and isinstance(value, _NUMBERS) for key, value in fields.items())
        and ("pvalue" in fields or "reject" in fields)
    ):
        raise InputError(
            f"{name} must return a p-value, (statistic, p-value), or a dict of "
            f"{', '.join(_KEYS)} with pvalue or reject, not {repr(returned)[:80]}"
        )
    if isinstance(fields.get("pvalue"), _TRUTHS):
        raise InputError(
            f"{name} returned {repr(returned)[:80]}, with True or False in place of the p-value. "
            "For a decision, return {'statistic': ..., 'reject': ...}"
        )
    for key, value in fields.items():
        if not _is_valid(key, float(value)):
            raise ReplicationError(f"{name} returned {key} = {value}")
    if "reject" in fields:
        return fields, DECISION
    pvalue = fields["pvalue"]
    if fields is returned or 0 < pvalue < 1:
        return fields, PVALUE
    return fields, WHOLE if isinstance(pvalue, numbers.Integral) else ONE if pvalue else ZERO


def _fields(returned: Any) -> Any:
    if isinstance(returned, _TRUTHS):
        return {"reject": returned}
    if isinstance(returned, tuple) and len(returned) == 2:
        names = getattr(returned, "_fields", ())  # a named tuple may have them the other way round
        return dict(
            zip(names if names and set(names) <= set(_KEYS) else _KEYS, returned, strict=False)
        )
    return {"pvalue": returned} if isinstance(returned, _NUMBERS) else returned


def _is_valid(key: str, value: float) -> bool:
    if key == "statistic":
        return not math.isnan(value)
    if key == "pvalue":
        return 0 <= value <= 1
    return value.is_integer() and 0 <= value <= (1 if key == "reject" else 10_000)
