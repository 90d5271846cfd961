"""Whole `simstudy run` commands: start-up, growth with the replications, scaling and memory."""

import contextlib
import functools
import math
import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.timing import SIMSTUDY


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # the most resident memory seen in any worker
    driver_megabytes: float
    files: int


def run(*words: str, **environment: str) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        process = psutil.Popen(
            [*SIMSTUDY, "run", *words, "--out", folder],
            env=os.environ | environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        peak = own = 0
        while True:
            with contextlib.suppress(psutil.Error):
                own = max(own, process.memory_info().rss)
                peak = max([peak, *(child.memory_info().rss for child in process.children())])
            with contextlib.suppress(psutil.TimeoutExpired):
                if process.wait(0.1):
                    raise RuntimeError(f"simstudy run {' '.join(words)} failed")
                seconds = time.perf_counter() - began
                files = sum(path.is_file() for path in Path(folder).rglob("*"))
                return Cost(seconds, peak / 1e6, own / 1e6, files)


def one_cell(n: int, q: int, replications: int, workers: int = 1) -> Cost:
    cell = ["grid.phi=1", "grid.theta=0.5", f"grid.n={n}", f"grid.a={math.log(q + 0.5, n)}"]
    size = [f"replications={replications}", f"workers={workers}"]
    return run("lag_sweep", *cell, *size, "exact_pvalues=true")


@functools.cache
def start_up(workers: int = 1) -> float:
    """The least time of a run with next to nothing to compute. The first also warms the cache."""
    return min(one_cell(100, 4, 2, workers).seconds for _ in range(3))


def seconds_per_draw(n: int, q: int, replications: int) -> float:
    fixed = start_up()
    return (one_cell(n, q, replications).seconds - fixed) / (1000 * replications)


def main() -> None:
    print(f"Start-up: {start_up(1):.1f} s with one worker, {start_up(2):.1f} s with two\n")
    print("| one cell, n = 400, q = 4 | seconds, start-up aside | a worker's memory, MB |")
    print("|---|--:|--:|")
    for replications, workers in [(24_000, 1), (240_000, 1), (240_000, 2)]:
        cost = one_cell(400, 4, replications, workers)
        seconds = cost.seconds - start_up(workers)
        label = f"{replications:,} replications, workers={workers}"
        print(f"| {label} | {seconds:.1f} | {cost.megabytes:.0f} |", flush=True)
    with tempfile.TemporaryDirectory() as empty:
        largest = ["grid.phi=1", "grid.theta=0.5", "grid.n=1600", "replications=50", "workers=1"]
        cold = run("lag_selectors", *largest, SIMSTUDY_CACHE_DIR=empty)
    print(
        f"\nCompiling, then each selector, n = 1600: {cold.seconds:.0f} s, {cold.megabytes:.0f} MB"
    )
