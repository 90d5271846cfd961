"""Run a kernel as plain Python on a single series, with the same bits as when it is compiled.

Compiling takes seconds, and interpreting the regression of one series a few hundredths of one. A
lone series fills all eight lanes, so here one number stands for them.
"""

import contextlib
import ctypes
import functools
import math
import os
import time
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

_LONGEST = 5000
_seconds_left = 0.0


@contextlib.contextmanager
def allowed(seconds: float = 1.5) -> Iterator[None]:
    """Interpret the `interpretable` kernels that are not yet compiled, for up to ``seconds``."""
    global _seconds_left
    _seconds_left = seconds
    try:
        yield
    finally:
        _seconds_left = 0.0


def is_wanted() -> bool:
    return _seconds_left > 0


def run(function: Callable[..., Any], arguments: tuple[Any, ...]) -> bool:
    """Interpret the kernel, or return False if it has to be compiled after all."""
    global _seconds_left
    x, began = arguments[0], time.perf_counter()
    if len(x) > 1 or x.shape[1] > _LONGEST or (x.ndim == 3 and (x != x[:, :, :1]).any()):
        return False
    try:
        with np.errstate(all="ignore"):
            _plain(function)(*arguments)
    except (ArithmeticError, ValueError):  # where compiled code gives NaN
        return False
    _seconds_left -= time.perf_counter() - began
    return True


@functools.cache
def _plain(function: Any) -> Callable[..., Any]:
    """The function with plain Python in place of the lane operations and kernels that it calls."""
    names = dict(function.__globals__)
    for name in set(function.__code__.co_names) & set(names):
        if name in _LANE_OPERATIONS:
            names[name] = _LANE_OPERATIONS[name]
        elif hasattr(names[name], "py_func"):
            names[name] = _plain(names[name].py_func)
    return types.FunctionType(function.__code__, names)


@functools.cache
def _fused() -> Any:
    if hasattr(math, "fma"):
        return math.fma
    library = ctypes.CDLL("ucrtbase" if os.name == "nt" else None)
    return ctypes.CFUNCTYPE(*[ctypes.c_double] * 4)(("fma", library))


def _load(array: Any, row: int) -> np.float64:
    if row < 0:  # the margin of zeros
        return np.float64(0)
    return array[row, 0] if array.ndim == 2 else array[row]


_LANE_OPERATIONS: dict[str, Any] = {
    "load": _load,
    "store": np.ndarray.__setitem__,
    "splat": lambda like, value: np.float64(value),
    "lane": lambda lanes, index: lanes,
    "fma": lambda a, b, c: np.float64(_fused()(a, b, c)),
    "sqrt": np.sqrt,
    "where_less": lambda a, b, yes, no: np.float64(yes if a < b else no),
}
