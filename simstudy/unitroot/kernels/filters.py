"""The recursions that turn independent innovations into GARCH errors, and errors into a series."""

import math

from simstudy.unitroot.kernels.batch import Floats
from simstudy.unitroot.kernels.jit import kernel


@kernel
def garch(rows: Floats, alpha: float, beta: float) -> None:
    """Turn innovations into GARCH(1,1) errors of variance 1, from a conditional variance of 1."""
    for r in range(len(rows)):
        errors, h = rows[r], 1.0
        for t in range(len(errors)):
            errors[t] *= math.sqrt(h)
            h = (1 - alpha - beta) + alpha * errors[t] ** 2 + beta * h


@kernel
def arma(rows: Floats, ar: Floats, ma: Floats, drift: float, past: Floats, ahead: Floats) -> None:
    """Turn errors into ``x[t] = drift + e[t] + sum(ar[j] x[t-1-j] + ma[j] e[t-1-j])``.

    ``past[t]`` is what the presample adds to ``x[t]``. It is as long as ``ar`` and ``ma``, and
    ``ahead`` has one zero more.
    """
    for r in range(len(rows)):
        x = rows[r]
        for j in range(len(past)):
            ahead[j] = past[j]
        for t in range(len(x)):
            error = x[t]
            x[t] = drift + error + ahead[0]
            for j in range(len(past)):
                ahead[j] = ahead[j + 1] + ar[j] * x[t] + ma[j] * error


def arma11(z: Floats, phi: float, theta: float, x0: Floats | float) -> Floats:
    """``x[t] = phi x[t-1] + z[t] + theta z[t-1]`` for t from 1, along each row of ``z``."""
    x = z[:, 1:] + theta * z[:, :-1]
    x[:, 0] += phi * x0
    _recurse(x, phi)
    return x


@kernel
def _recurse(x: Floats, phi: float) -> None:
    for first in range(0, len(x), 4):  # four rows at a time, as each step waits for the last
        for t in range(1, x.shape[1]):
            for r in range(first, min(first + 4, len(x))):
                x[r, t] += phi * x[r, t - 1]
