"""Prepare series for a test: bring them to a common scale, and take out a constant or a trend."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.core import failure
from simstudy.unitroot.kernels.batch import Floats, aligned
from simstudy.unitroot.kernels.jit import interpretable, subroutine
from simstudy.unitroot.kernels.lanes import LANES, load, splat, store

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


class Terms(NamedTuple):
    """The quasi-differences of the constant and the trend, made orthogonal to be fitted in turn."""

    number: int
    alpha: float
    one: Floats
    time: Floats
    one_one: float
    time_time: float
    overlap: float  # how much of `one` was taken out of `time`


@functools.lru_cache(16)
def quasi_terms(n: int, terms: int, alpha: float) -> Terms:
    t = np.arange(n)
    one, time = np.full(n, 1.0 - alpha), t - alpha * (t - 1.0)
    one[0], time[0] = 1.0, 0.0
    # Running totals add up in order, as stored statistics need.
    one_one = (one * one).cumsum()[-1]
    overlap = (one * time).cumsum()[-1] / one_one
    time -= overlap * one
    return Terms(int(terms), float(alpha), one, time, one_one, (time * time).cumsum()[-1], overlap)


def detrend(x: Floats, terms: int, alpha: float) -> tuple[Floats, Floats]:
    """Fit the terms to the quasi-differences ``x[0], x[t] - alpha x[t-1]`` and subtract them.

    ``alpha = 0`` is ordinary least squares. Also returns each fit's residual sum of squares.
    """
    out, rss = aligned(x.shape), np.empty((len(x), LANES))
    _detrend(x, quasi_terms(x.shape[1], terms, alpha), out, rss)
    return out, rss.ravel()


@interpretable
def _detrend(series: Floats, terms: Terms, out: Floats, rss: Floats) -> None:
    for g in range(len(series)):
        store(rss, g, detrend_group(series[g], terms, out[g]))


@subroutine
def detrend_group(x: Floats, terms: Terms, out: Floats) -> Any:
    """Detrend eight series into ``out``, which may be ``x``, and return their RSS."""
    alpha, one, time = terms.alpha, terms.one, terms.time
    on_one, on_time = load(x, 0) * one[0], load(x, 0) * time[0]
    for t in range(1, len(x) if terms.number else 1):
        step = load(x, t) - alpha * load(x, t - 1)
        on_one += step * one[t]
        if terms.number == 2:
            on_time += step * time[t]
    total = previous = zero = splat(x, 0.0)
    slope = on_time / terms.time_time if terms.number == 2 else zero
    constant = on_one / terms.one_one - slope * terms.overlap if terms.number else zero
    for t in range(len(x)):
        value = load(x, t) - constant
        if terms.number == 2:
            value -= slope * t
        store(out, t, value)
        total += (value - alpha * previous) * (value - alpha * previous)
        previous = value
    return total
