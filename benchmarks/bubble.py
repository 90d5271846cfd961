"""The CPU time of the GSADF statistic, beside that of drawing the series' normals.

Run as ``python -m benchmarks bubble``.
"""

import functools
import time
from collections.abc import Callable

import numpy as np

from simstudy.unitroot.methods.bubble import Bubble

SERIES, ROUNDS = 64, 11


def cpu_seconds(function: Callable[[], object]) -> float:
    began = time.thread_time()
    function()
    return time.thread_time() - began


def main() -> None:
    rng = np.random.default_rng(2024)
    print("| n | Lags | Microseconds a series | Times its normals |\n" + "|--:" * 4 + "|")
    for n, lags in ((100, 0), (400, 0), (1600, 0), (400, 1)):
        normals = functools.partial(rng.standard_normal, (SERIES, n))
        method = Bubble(lags=lags).resolve(n)
        walks = rng.standard_normal((SERIES, n)).cumsum(axis=1)
        statistics = functools.partial(method.statistics, walks)
        statistics()  # compiles
        times = np.array([[cpu_seconds(statistics), cpu_seconds(normals)] for _ in range(ROUNDS)])
        each, ratio = np.median(times[:, 0]) / SERIES, np.median(times[:, 0] / times[:, 1])
        print(f"| {n} | {lags} | {each * 1e6:,.0f} | {ratio:.1f} |")
