"""Compiled kernels: arrays in, arrays out.

Most take series in groups of eight, as an array of shape (groups, time, LANES). Working arrays are
made in plain Python, since each kind of allocation that numba compiles costs a first run time.

Importing numba takes a while, so ``from simstudy.unitroot import kernels`` is free, and
``kernels.sieve`` imports that module on first use.
"""

import importlib.util
from types import ModuleType

LANES = 8  # series that move together


def __getattr__(name: str) -> ModuleType:
    if importlib.util.find_spec(f"{__name__}.{name}") is None:
        raise AttributeError(name)
    return importlib.import_module(f"{__name__}.{name}")
