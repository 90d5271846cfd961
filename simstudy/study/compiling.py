"""Compiling every kernel ahead of its first use, by running each kind of work once."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from typing import Any, get_args

import numpy as np

from simstudy.parts.null_models import Scheme
from simstudy.study import catalogue

_N = 60
_FEW = {"draws": 20, "outer_draws": 20}
_FURTHER: list[tuple[catalogue.Kind, str, dict[str, Any]]] = [
    ("dgp", "arma", {"garch_alpha": 0.1}),
    ("method", "adf", {"inference": "simulated", "lags": "maic_rescaled"}),
    *(("method", "prepivoted", {"resampling": scheme, "lags": 1}) for scheme in get_args(Scheme)),
]


def compile_all(workers: int) -> None:
    """Each process waits for a kernel that another is compiling, and then loads it."""
    kinds: list[catalogue.Kind] = ["method", "dgp"]
    work = [*((kind, name, {}) for kind in kinds for name in catalogue.shipped(kind)), *_FURTHER]
    work.sort(key=lambda each: each[1] not in ("garch", "balc"))  # the longest first
    if workers == 1:
        for each in work:
            _exercise(*each)
        return
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(_exercise, *zip(*work, strict=True)))


def _exercise(kind: catalogue.Kind, name: str, options: dict[str, Any]) -> None:
    model: Any = catalogue.shipped(kind)[name]
    few = {option: count for option, count in _FEW.items() if option in model.model_fields}
    component, rng = model(**few | options).resolve(_N), np.random.default_rng(0)
    if kind == "dgp":
        component.generate(rng, _N)
        component.generate_all(np.zeros((2, 4), np.uint64), _N)
        return
    shape = (2, _N, 2) if component.takes_several else (2, _N)
    component.run(rng.standard_normal(shape).cumsum(axis=1), np.arange(2, dtype=np.uint64), 0.05)
