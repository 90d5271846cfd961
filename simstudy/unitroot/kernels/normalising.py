"""Bringing each series to a common scale, and finding those that cannot be tested."""

import math

import numpy as np
from numpy.typing import NDArray

from simstudy.core import failure
from simstudy.unitroot.kernels.jit import interpretable, subroutine

Floats = NDArray[np.float64]

_ROUNDING = 16 * np.finfo(np.float64).eps


def normalise(series: Floats, terms: int) -> tuple[Floats, NDArray[np.uint8]]:
    """Each row without its offset, slope and unit, and the failure code of each row.

    Only what the regression's deterministic terms absorb is taken out, so no statistic changes,
    but sums of squares can neither overflow nor cancel. A row that fails comes back as zeros.
    """
    out, codes = np.zeros(series.shape), np.zeros(len(series), np.uint8)
    _normalise(np.require(series, np.float64, ["C", "W"]), terms, out, codes)
    return out, codes


@interpretable
def _normalise(series: Floats, terms: int, out: Floats, codes: NDArray[np.uint8]) -> None:
    count, n = series.shape
    for r in range(count):
        x, size, finite = out[r], 0.0, True
        for t in range(n):
            size = max(size, abs(series[r, t]))
            finite &= math.isfinite(series[r, t])
        if not finite:
            codes[r] = failure.NOT_FINITE
            continue
        unit = _inverse_power_of_two(size)
        start = series[r, 0] * unit
        slope = (series[r, n - 1] * unit - start) / (n - 1)
        wiggle = 0.0
        for t in range(1, n):
            wiggle = max(wiggle, abs(series[r, t] * unit - series[r, t - 1] * unit - slope))
        if wiggle <= _ROUNDING * size * unit:
            codes[r] = failure.CONSTANT
            continue
        start, slope = start if terms >= 1 else 0.0, slope if terms == 2 else 0.0
        rescale = _inverse_power_of_two(wiggle)
        for t in range(n):
            x[t] = (series[r, t] * unit - start - slope * t) * rescale


@subroutine
def _inverse_power_of_two(size: float) -> float:
    return math.ldexp(1.0, min(-math.frexp(size)[1], 1000))
