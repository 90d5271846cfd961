"""One AR(2)-GARCH(1,1) fit beside arch's: CPU time, and which of the two finds the higher maximum.

Run as ``python -m benchmarks garch``. Both get the same series, model and presample variance.
"""

import time
import warnings

import numpy as np
from arch.univariate import GARCH, LS

from simstudy.core.protocols import Floats
from simstudy.unitroot.dgps.linear import ArRoots
from simstudy.unitroot.kernels.garch_fit import STARTS, Rules, fit
from simstudy.unitroot.kernels.lanes import LANES

N, SERIES, REPEATS = 200, 200, 50
DESIGNS = [(0.0, 0.0), (0.2, 0.4), (0.5, 0.4), (0.199, 0.8), (0.8, 0.199)]
CLOSE = 1e-3  # in log likelihood


def arch_log_likelihood(x: Floats) -> float:
    d = np.diff(x)
    y, z = d[1:], np.column_stack([x[1:-1], d[:-1]])
    unit = np.sqrt(np.linalg.lstsq(z, y)[1][0] / len(y))
    model = LS(y / unit, z / unit, constant=False, volatility=GARCH(), rescale=False)
    result = model.fit(disp="off", backcast=1.0, show_warning=False)
    return result.loglikelihood + len(y) * (np.log(2 * np.pi) / 2 - np.log(unit))


def best_of_all_starts(series: Floats) -> tuple[Floats, Floats]:
    """The log likelihood and statistic at the highest of the maxima reached from each start."""
    each = [fit(series, 1, 0, np.repeat(start[:, None], LANES, 1), Rules()) for start in STARTS.T]
    heights = np.array([fits.log_likelihood for fits in each])
    best = np.nanargmax(heights, axis=0), np.arange(len(series))
    return heights[best], np.array([fits.statistic for fits in each])[best]


def main() -> None:
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(2024)
    print(
        "| alpha, beta | simstudy, µs | arch, µs | Ratio | Higher than arch | Lower than arch "
        "| Lower than best of all starts | rms change of statistic |\n" + "|---" * 8 + "|"
    )
    for alpha, beta in DESIGNS:
        options = {"r2": 0.5, "garch_alpha": alpha, "garch_beta": beta, "burn_in": "n"}
        dgp = ArRoots.model_validate(options)
        series = np.array([dgp.generate(rng, N) for _ in range(SERIES)])
        fits = fit(series, 1, 0, STARTS, Rules())
        arch_log_likelihood(series[0])
        began = time.thread_time()  # this thread's, so that idle BLAS threads cost arch nothing
        for _ in range(REPEATS):
            fit(series, 1, 0, STARTS, Rules())
        between = time.thread_time()
        gain = fits.log_likelihood - [arch_log_likelihood(x) for x in series]
        ours, theirs = (between - began) / REPEATS, time.thread_time() - between
        highest, statistic = best_of_all_starts(series)
        print(
            f"| {alpha:g}, {beta:g} | {ours / SERIES * 1e6:.1f} | {theirs / SERIES * 1e6:,.0f} "
            f"| {theirs / ours:.0f} | {np.mean(gain > CLOSE):.1%} | {np.mean(gain < -CLOSE):.1%} "
            f"| {np.mean(highest - fits.log_likelihood > CLOSE):.1%} "
            f"| {np.sqrt(np.mean((statistic - fits.statistic) ** 2)):.3f} |"
        )


if __name__ == "__main__":
    main()
