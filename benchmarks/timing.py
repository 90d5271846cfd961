"""Timing functions and commands on a machine whose speed varies."""

import os
import platform
import subprocess
import sys
import time
import timeit
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np
from llvmlite import binding

from simstudy.core.capacity import cores
from simstudy.core.protocols import Floats

ROOT = Path(__file__).parents[1]
SIMSTUDY = sys.executable, "-m", "simstudy"


class Used(NamedTuple):
    seconds: float
    cpu_seconds: float  # with the processes that it waited for


def best(function: Callable[[], object], repeats: int = 5) -> float:
    function()
    return min(timeit.repeat(function, number=1, repeat=repeats))


def rounds_of(functions: Sequence[Callable[[], object]], rounds: int) -> Floats:
    """The seconds of each function (columns) in each round (rows), after one to warm the caches."""
    times = [[timeit.timeit(f, number=1) for f in functions] for _ in range(rounds + 1)]
    return np.array(times[1:])


def in_turns(functions: Sequence[Callable[[], object]], rounds: int = 21) -> tuple[Floats, Floats]:
    """Each function's median seconds, and its median ratio to the first within a round."""
    times = rounds_of(functions, rounds)
    return np.median(times, axis=0), np.median(times / times[:, :1], axis=0)


def command(*words: str, **environment: str) -> Used:
    began, before = time.perf_counter(), os.times()
    done = subprocess.run(words, env=os.environ | environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{' '.join(words)} failed:\n{done.stdout}{done.stderr}")
    after = os.times()
    cpu = after.children_user + after.children_system
    return Used(time.perf_counter() - began, cpu - before.children_user - before.children_system)


def machine() -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba"))
    processor = f"{cores()} cores of {binding.get_host_cpu_name()}"
    return f"{processor}; Python {platform.python_version()}, {libraries}"
