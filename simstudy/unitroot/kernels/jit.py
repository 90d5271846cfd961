"""The numba options of every kernel."""

import contextlib
import gc
from collections.abc import Callable
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock

from simstudy.core.cache import cache_root
from simstudy.core.flock import has_flock
from simstudy.unitroot.kernels import compiled, inner, interpreted

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function: no GIL, no fastmath, and division by zero gives inf or NaN.

    It may allocate nothing, and so needs no reference counting.
    """
    return _compile(function, _nrt=False)


def light(function: Callable[..., Any]) -> Any:
    """A kernel that one series, its first argument, need not wait for: see `interpreted`."""
    dispatcher = kernel(function)

    def call(*arguments: Any) -> None:
        is_ready = (
            dispatcher.overloads or not interpreted.is_wanted() or dispatcher._cache.has_any()
        )
        if is_ready or not interpreted.run(function, arguments):
            dispatcher(*arguments)

    return call


def allocating(function: Callable[..., Any]) -> Any:
    """Compile a kernel that makes arrays of its own."""
    return _compile(function, _nrt=True)


def hot(function: Callable[..., Any]) -> Any:
    """Compile a function for other kernels to call.

    It counts no references, so it must not return an array to an `allocating` kernel.
    """
    return _compile(function, **inner.OPTIONS)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a few lines for use inside other kernels' loops."""
    return _compile(function, forceinline=True, **inner.OPTIONS)


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    if options.get("no_cpython_wrapper"):
        dispatcher.__class__ = inner.Dispatcher
    dispatcher._cache = cache = compiled.Cache(function)
    compile_or_load = dispatcher.compile

    def in_turn(signature: Any) -> Any:
        """One process compiles while the others wait, and then find the result in the cache."""
        with global_compiler_lock, contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError):
                if has_flock(cache_root()):
                    stack.enter_context(cache.lock)
            if gc.isenabled():  # it would search numba's many objects again and again
                gc.disable()
                stack.callback(gc.enable)
            return compile_or_load(signature)

    dispatcher.compile = in_turn
    return dispatcher
