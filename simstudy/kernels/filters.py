"""The recursions that turn independent innovations into GARCH errors, and errors into a series."""

import math

import numpy as np
from numpy.typing import NDArray

from simstudy.kernels.jit import allocating

Floats = NDArray[np.float64]


@allocating
def garch(innovations: Floats, alpha: float, beta: float) -> Floats:
    """GARCH(1,1) errors of variance 1, whose conditional variance starts at 1."""
    errors, h = np.empty(len(innovations)), 1.0
    for t in range(len(errors)):
        errors[t] = math.sqrt(h) * innovations[t]
        h = (1 - alpha - beta) + alpha * errors[t] ** 2 + beta * h
    return errors


@allocating
def arma(errors: Floats, ar: Floats, ma: Floats, drift: float, past: Floats) -> Floats:
    """``x[t] = drift + e[t] + sum(ar[j] x[t-1-j] + ma[j] e[t-1-j])``.

    ``past[t]`` is what the presample adds to ``x[t]``. It is as long as ``ar`` and ``ma``.
    """
    x, ahead = np.empty(len(errors)), np.zeros(len(past) + 1)
    for j in range(len(past)):
        ahead[j] = past[j]
    for t in range(len(x)):
        x[t] = drift + errors[t] + ahead[0]
        for j in range(len(past)):
            ahead[j] = ahead[j + 1] + ar[j] * x[t] + ma[j] * errors[t]
    return x
