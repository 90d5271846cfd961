"""The decorators that compile kernels.

No kernel holds the GIL or uses fastmath, and division by zero gives inf or NaN.
"""

import functools
import logging
from collections.abc import Callable
from typing import Any

import numba

from simstudy.unitroot.kernels import interpreted

log = logging.getLogger(__name__)


def _with_jit(function: Callable[..., Any]) -> Any:
    """Ignore ``NUMBA_DISABLE_JIT`` during a call. Vector operations exist only when compiled."""

    @functools.wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        before, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
        try:
            return function(*arguments, **options)
        finally:
            numba.config.DISABLE_JIT = before

    return call


try:
    from simstudy.unitroot.kernels import numba_internals as internals

    _with_jit(internals.check)()
except Exception as error:
    internals = None  # type: ignore[assignment]
    log.warning(
        "simstudy cannot cache its kernels with numba %s (%s: %s). Every process compiles them "
        "again, which is slower but gives the same numbers",
        *(numba.__version__, type(error).__name__, error),
    )


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It must allocate no arrays."""
    return _compile(function)


def lane_kernel(function: Callable[..., Any]) -> Any:
    """Like `kernel`, but quicker to compile. Its long loops must be written in lanes."""
    return _compile(function, in_lanes=True)


def interpretable(function: Callable[..., Any]) -> Any:
    """Run a kernel as plain Python for a single series, to avoid the time to compile it.

    A plain function is made a `kernel`.
    """
    compiled: Any = function if hasattr(function, "py_func") else kernel(function)

    def call(*arguments: Any) -> None:
        is_wanted = interpreted.is_wanted() and not compiled.overloads
        may_interpret = is_wanted and (not internals or awaits_cache(compiled))
        if not (may_interpret and interpreted.run(compiled.py_func, arguments)):
            compiled(*arguments)

    return call


def allocating(function: Callable[..., Any]) -> Any:
    """Compile a kernel that makes arrays of its own."""
    return _compile(function, allocates=True)


def subroutine(function: Callable[..., Any]) -> Any:
    """Compile a function for other kernels to call.

    It counts no references, so it must not return an array to an `allocating` kernel.
    """
    return _compile(function, is_inner=True)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a few lines for use inside other kernels' loops."""
    return _compile(function, is_inner=True, forceinline=True)


def awaits_cache(compiled: Any) -> bool:
    """Whether there is a cache, and this kernel is not in it yet."""
    return bool(internals) and not internals.is_cached(compiled)


def cpu_features() -> str:
    """The instruction sets that numba compiles for, as far as they are known."""
    return internals.processor()[2] if internals else ""


@_with_jit
def _compile(
    function: Any,
    allocates: bool = False,
    is_inner: bool = False,
    in_lanes: bool = False,
    **options: Any,
) -> Any:
    options |= {"nogil": True, "error_model": "numpy"}
    if internals:
        compiled = internals.dispatcher(function, allocates, is_inner, in_lanes, **options)
    else:
        compiled = numba.njit(**options)(function)
    compiled.compile = _with_jit(compiled.compile)
    return compiled
