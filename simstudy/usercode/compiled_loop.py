"""In the host: call a user's ``numba.njit`` DGP from a compiled loop.

numba takes 20 microseconds to unwrap a generator for each call from Python, which is far more than
a short series takes. The loop is compiled only after the DGP has run for about as long.
"""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from simstudy.core.records import Floats
from simstudy.usercode.calls import Caller
from simstudy.usercode.current_call import IDLE, REPLICATION
from simstudy.usercode.functions import streams
from simstudy.usercode.host import host_state

_CALLS_BEFORE_COMPILING = 15_000
_SOURCE = """
def loop(rng, n, series, first, state, start, counter_at, current, {parameters}):
    for row in range(len(series)):
        for i in range(len(state)):
            state[i] = start[i]
        state[counter_at] = first + row
        current[REPLICATION] = first + row
        made = dgp(rng, n, {arguments})
        if len(made) != n:
            return False
        for t in range(n):
            series[row, t] = made[t]
    return True
"""

_calls: dict[Any, int] = {}  # by DGP
_loops: dict[tuple[Any, ...], Callable[..., bool] | None] = {}  # by DGP and options' names


def series(caller: Caller, key: int, n: int, span: range) -> Floats | None:
    """The series of these replications; None if Python must make them, as after an error."""
    dgp, memory, host = caller.function, streams().rewinder.memory, host_state()
    is_compiled = type(dgp).__module__.startswith("numba.") and hasattr(dgp, "py_func")
    if not (is_compiled and n and memory and caller.has_plain_options):
        return None
    _calls[dgp] = _calls.get(dgp, 0) + len(span)
    if _calls[dgp] < _CALLS_BEFORE_COMPILING:
        return None
    if (name := (dgp, *caller.options)) not in _loops:
        _loops[name] = _loop(dgp, list(caller.options))
    if (loop := _loops[name]) is None:
        return None
    streams().rewinder.set(key, 0)
    made, state = np.empty((len(span), n)), np.asarray(memory.words)
    current = np.asarray(host.current.begin(caller.notes.component, 1))
    fixed = streams().rng, n, made, span.start, state, state.copy(), memory.counter, current
    is_done = False
    with contextlib.suppress(Exception):
        is_done = loop(*fixed, *caller.options.values())
    current[REPLICATION] = IDLE
    if not loop.signatures:  # type: ignore[attr-defined]
        _loops[name] = None  # it does not compile: the DGP returns no plain series
    is_quiet = not host.warnings
    host.warnings.clear()
    return made if is_done and is_quiet else None


def _loop(dgp: Any, options: list[str]) -> Callable[..., bool]:
    """The options go by name, as from Python, so that the same compiled DGP serves."""
    import numba

    source = _SOURCE.format(
        parameters=", ".join(f"option_{i}" for i in range(len(options))),
        arguments=", ".join(f"{name}=option_{i}" for i, name in enumerate(options)),
    )
    names = {"dgp": dgp, "REPLICATION": REPLICATION}
    exec(source, names)
    return numba.njit(names["loop"])
