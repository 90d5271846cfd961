"""The data and results of a ``batched`` function, which hold many replications along one axis."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simstudy.core.errors import InputError
from simstudy.usercode.returns import is_frame

_MOST_REPLICATIONS, _MOST_VALUES = 256, 2**17


def block_size(n: int) -> int:
    """How many replications one call computes. This keys the streams, so it can never change.

    It differs from ``n``, so that a mean along the wrong axis is noticed.

    >>> block_size(100), block_size(256), block_size(10_000)
    (256, 128, 8)
    """
    size = min(_MOST_REPLICATIONS, 1 << max(_MOST_VALUES // max(n, 1), 1).bit_length() - 1)
    return size // 2 if size == n else size


def unstacked(name: str, stack: Any, size: int, what: str, example: str) -> list[Any]:
    """Split what the function ``name`` returned into the part of each replication.

    >>> unstacked("f", {"estimate": np.array([1.0, 2.0])}, 2, "its results", "")
    [{'estimate': 1.0}, {'estimate': 2.0}]
    """
    if isinstance(stack, Mapping):
        parts = [unstacked(name, each, size, repr(key), example) for key, each in stack.items()]
        return [dict(zip(stack, row, strict=True)) for row in zip(*parts, strict=True)] or [
            {}
        ] * size
    if isinstance(stack, tuple):
        parts = [unstacked(name, each, size, f"each part of {what}", example) for each in stack]
        rows = list(zip(*parts, strict=True))
        return [type(stack)(*row) for row in rows] if hasattr(stack, "_fields") else rows
    shape = (len(stack),) if isinstance(stack, list) else getattr(stack, "shape", ())
    if shape[:1] != (size,):
        found = f"shape {shape}" if shape else repr(stack)[:60]
        raise InputError(
            f"{name} is batched, so it must return {what} with one row for each of the {size} "
            f"replications, such as shape {example}, but it returned {found}"
        )
    if is_frame(stack):
        return [row for _, row in stack.iterrows()]
    return list(stack) if isinstance(stack, list) or stack.ndim > 1 else stack.tolist()


def stacked(name: str, rows: Sequence[Any]) -> Any:
    """Join the data of several replications, for a batched method. ``name`` is their DGP's."""
    first = rows[0]
    try:
        if isinstance(first, Mapping):
            return {key: stacked(name, [row[key] for row in rows]) for key in first}
        if isinstance(first, tuple):
            parts = [stacked(name, part) for part in zip(*rows, strict=True)]
            return type(first)(*parts) if hasattr(first, "_fields") else tuple(parts)
        if not is_frame(first) and not (stack := np.array(rows)).dtype.hasobject:
            return stack
    except (ValueError, TypeError, LookupError):
        pass
    raise InputError(
        f"for a batched method, {name} must return arrays of the same shape in every replication: "
        "one, or a tuple or a dict of them"
    )
