"""Compiling every kernel ahead of its first use, by running each kind of work once."""

import contextlib
import multiprocessing
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, get_args

import numpy as np

from simstudy.core import registry
from simstudy.core.capacity import cores
from simstudy.study import catalogue
from simstudy.unitroot.kernels import calibration, interpreted
from simstudy.unitroot.parts.null_models import Scheme

_N = 60
_FEW = {"draws": 20, "outer_draws": 20}
_FURTHER: list[tuple[catalogue.Kind, str, dict[str, Any]]] = [
    ("dgp", "arma", {"garch_alpha": 0.1}),
    ("method", "adf", {"inference": "simulated", "lags": "maic_rescaled"}),
    ("method", "adf", {"inference": "simulated", "lags": 1}),
    *(("method", "prepivoted", {"resampling": scheme, "lags": 1}) for scheme in get_args(Scheme)),
]


def compile_all(workers: int) -> None:
    """Each process waits for a kernel that another is compiling, and then loads it."""
    kinds: list[catalogue.Kind] = ["method", "dgp"]
    work = [*((kind, name, {}) for kind in kinds for name in registry.COMPONENTS[kind]), *_FURTHER]
    work.sort(key=lambda each: each[1] not in ("garch", "balc"))  # the longest first
    if workers == 1:
        for each in work:
            _exercise(*each)
        return
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(_exercise, *zip(*work, strict=True)))


@contextlib.contextmanager
def balc_meanwhile() -> Iterator[None]:
    """Have a second process compile BALC's kernels while this one runs the tests before it."""
    if calibration.closest_lag._cache.has_any() or cores() < 2:
        yield
        return
    words, quiet = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
    with subprocess.Popen(words, stdin=quiet, stdout=quiet, stderr=quiet) as second:
        try:
            yield
        finally:
            second.kill()


def _exercise(kind: catalogue.Kind, name: str, options: dict[str, Any], count: int = 2) -> None:
    model: Any = registry.COMPONENTS[kind][name]
    few = {option: count for option, count in _FEW.items() if option in model.model_fields}
    component, rng = model(**few | options).resolve(_N), np.random.default_rng(0)
    if kind == "dgp":
        component.generate(rng, _N)
        component.generate_all(np.zeros((2, 4), np.uint64), _N)
        return
    x = rng.standard_normal((count, _N, 2) if component.takes_several else (count, _N))
    component.run(x.cumsum(axis=1), np.arange(count, dtype=np.uint64), 0.05)


if __name__ == "__main__":
    with interpreted.allowed():
        _exercise("method", "prepivoted", {"lags": 1}, count=1)  # the bulk of BALC's kernel
        _exercise("method", "balc", {}, count=1)
