"""The cost of a bootstrap draw on one core: ours, NumPy's, and loops over statsmodels and arch."""

import functools
import warnings
from collections.abc import Callable

import numpy as np
from arch.unitroot import ADF
from numba import njit
from scipy.signal import lfilter
from statsmodels.tsa.stattools import adfuller

from benchmarks import numpy_baseline, runs
from benchmarks.timing import best
from simstudy.core.keys import children, generators
from simstudy.core.protocols import Floats, Method
from simstudy.unitroot.dgps.arma11 import Arma11
from simstudy.unitroot.kernels.lanes import LANES, fma, load, store
from simstudy.unitroot.methods.prepivoted import Balc, Prepivoted

DRAWS = 1000


def seconds_per_series(method: Method, n: int, count: int, stop_level: float | None) -> float:
    dgp, keys, resolved = Arma11(theta=0.5), children(0, range(count)), method.resolve(n)
    series = np.array([dgp.generate(rng, n) for rng in generators("benchmark", range(count))])
    return best(lambda: resolved.run(series, keys, stop_level), 3) / count


def library_loop(tau: Callable[[Floats, int], float], n: int, q: int, draws: int = 50) -> float:
    rng = np.random.default_rng(0)
    denominator, residuals = (-0.5) ** np.arange(q + 1), rng.standard_normal(n - q - 1)

    def loop() -> None:
        for _ in range(draws):
            tau(lfilter([1], denominator, rng.choice(residuals, n)).cumsum(), q)

    with warnings.catch_warnings(action="ignore"):
        return best(loop, 3) / draws


@njit
def _only_multiply_adds(rows: Floats, steps: int) -> None:
    a, b, c, d, e = load(rows, 0), load(rows, 1), load(rows, 2), load(rows, 3), load(rows, 4)
    f, g, h, i, j = load(rows, 5), load(rows, 6), load(rows, 7), load(rows, 8), load(rows, 9)
    k = load(rows, 10)
    for _ in range(steps):
        a, b, c, d, e = fma(k, k, a), fma(k, k, b), fma(k, k, c), fma(k, k, d), fma(k, k, e)
        f, g, h, i, j = fma(k, k, f), fma(k, k, g), fma(k, k, h), fma(k, k, i), fma(k, k, j)
    store(rows, 0, a + b + c + d + e + f + g + h + i + j)


def peak_rate(steps: int = 10**7) -> float:
    """Single-precision multiply-adds a second, in ten independent chains of eight lanes."""
    rows = np.zeros((11, LANES), np.float32)
    return 10 * LANES * steps / best(functools.partial(_only_multiply_adds, rows, steps))


def main() -> None:
    peak = peak_rate()
    print(f"Peak: {peak / 1e9:.1f} billion single-precision multiply-adds a second\n")
    print("Microseconds a draw, and in brackets how many times simstudy's `run` that is\n")
    print("| n, q | kernel | `run` | NumPy | statsmodels | arch | share of peak |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for n, q in numpy_baseline.POINTS:
        kernel = seconds_per_series(Prepivoted(lags=q), n, 200_000 // n, None) / DRAWS
        whole = runs.seconds_per_draw(n, q, round(10 / (kernel * DRAWS)))
        others = [
            numpy_baseline.seconds_per_draw(n, q),
            library_loop(lambda x, lag: adfuller(x, lag, "n", None)[0], n, q),
            library_loop(lambda x, lag: ADF(x, lags=lag, trend="n").stat, n, q),
        ]
        needed = n * (2 * q + 2) + (q + 2) ** 3 / 6  # the filter, the sums, the factorisation
        print(
            f"| {n}, {q} | {kernel * 1e6:.3f} | {whole * 1e6:.3f} | "
            + " | ".join(f"{other * 1e6:,.1f} ({other / whole:,.0f})" for other in others)
            + f" | {needed / kernel / peak:.0%} |",
            flush=True,
        )
    print("\n| n | AIC chosen again, microseconds a draw | BALC, milliseconds a series |")
    print("|---|--:|--:|")
    for n in (50, 200, 400, 800, 1600):
        reselecting = seconds_per_series(Prepivoted(lags="aic"), n, 10, None) / DRAWS
        balc = seconds_per_series(Balc(), n, 60, 0.05)
        print(f"| {n} | {reselecting * 1e6:.2f} | {balc * 1e3:.1f} |", flush=True)
