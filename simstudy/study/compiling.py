"""Have every installed DGP and method compile its kernels ahead of their first use."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

from simstudy.core import registry


def compile_all(workers: int) -> None:
    """Each process waits for a kernel that another is compiling, and then loads it."""
    work = [(kind, name) for kind in ("method", "dgp") for name in registry.COMPONENTS[kind]]
    if workers == 1:
        for each in work:
            _compile(*each)
        return
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(_compile, *zip(*work, strict=True)))


def _compile(kind: str, name: str) -> None:
    registry.COMPONENTS[kind][name].compile()
