"""The ADF regression of one series, and where the search for its GARCH fit starts."""

import math

import numpy as np

from simstudy.core import failure
from simstudy.unitroot.kernels.batch import Floats
from simstudy.unitroot.kernels.garch_likelihood import losses_at
from simstudy.unitroot.kernels.garch_step import Quadratic, solve
from simstudy.unitroot.kernels.jit import inlined, subroutine
from simstudy.unitroot.kernels.lanes import LANES, fma, lane, load, splat

_COLLINEAR = 1e-11  # the share of a column's sum of squares that the earlier ones must leave

# Starting values of (omega, alpha, beta) for errors of mean square 1. Their number is a multiple of
# LANES. The likelihood can have several maxima, above all when alpha is near 0.
# fmt: off
STARTS = np.array([
    # A variance that only drifts, down or up, or that hardly reacts.
    (0.0004, 0.00, 0.999), (0.0016, 0.00, 0.999), (0.028, 0.00, 0.97), (0.032, 0.00, 0.97),
    (0.98, 0.02, 0.00), (0.18, 0.02, 0.80), (0.03, 0.02, 0.95), (0.88, 0.12, 0.00),
    (0.90, 0.05, 0.05), (0.45, 0.05, 0.50), (0.07, 0.05, 0.88),
    # Clear clustering.
    (0.60, 0.25, 0.15), (0.25, 0.20, 0.55), (0.05, 0.18, 0.77), (0.015, 0.13, 0.85),
    (0.35, 0.55, 0.10), (0.12, 0.42, 0.48), (0.04, 0.36, 0.62), (0.15, 0.75, 0.15),
    # A few large errors make up most of the mean square, so omega is small.
    (0.04, 0.65, 0.33), (0.01, 0.28, 0.70), (0.003, 0.25, 0.74), (0.01, 0.60, 0.39),
    (0.001, 0.50, 0.49),
]).T.copy()
# fmt: on


@inlined
def _dot(a: Floats, b: Floats) -> float:
    partial, total = splat(a, 0.0), 0.0
    for block in range(len(a) // LANES):
        partial = fma(load(a, block * LANES), load(b, block * LANES), partial)
    for i in range(LANES):
        total += lane(partial, i)
    for t in range(len(a) - len(a) % LANES, len(a)):
        total += a[t] * b[t]
    return total


@inlined
def _subtract(target: Floats, weight: float, column: Floats) -> None:
    for t in range(len(target)):
        target[t] -= weight * column[t]


@subroutine
def fill_columns(x: Floats, lags: int, terms: int, columns: Floats) -> None:
    """One row each: the lagged level, lagged differences, deterministic terms, the difference.

    The level is taken net of the deterministic terms. That changes neither its coefficient nor the
    likelihood, but frees its entry of the Hessian from the series' offset and slope.
    """
    rows = columns.shape[1]
    for j in range(lags + 1):
        column, earlier, later = columns[j if j else -1], x[lags - j :], x[lags - j + 1 :]
        for t in range(rows):
            column[t] = later[t] - earlier[t]
    level, earlier = columns[0], x[lags:]
    for t in range(rows):
        level[t] = earlier[t]
    for power in range(terms):
        term = columns[lags + 1 + power]
        for t in range(rows):
            term[t] = (t - (rows - 1) / 2) / rows if power else 1.0
        _subtract(level, _dot(level, term) / _dot(term, term), term)


@subroutine
def least_squares(
    columns: Floats, model: Quadratic, point: Floats, errors: Floats
) -> tuple[float, int]:
    """Fill in coefficients and residuals of mean square 1. Returns their unit and any failure."""
    k, y = len(columns) - 1, columns[-1]
    for j in range(k):
        model.held[j], model.gradient[j] = False, -_dot(columns[j], y)
        for i in range(j + 1):
            model.hessian[j, i] = _dot(columns[j], columns[i])
    total = _dot(y, y)
    if not math.isfinite(total + model.hessian[0, 0]):
        return np.nan, failure.NOT_FINITE
    least_pivot = solve(model, k)
    for t in range(len(y)):
        errors[t] = y[t]
    for j in range(k):
        point[j] = model.direction[j]
        _subtract(errors, point[j], columns[j])
    left = _dot(errors, errors)
    if not (least_pivot > _COLLINEAR and left > _COLLINEAR * total):
        return np.nan, failure.SINGULAR
    unit = math.sqrt(left / len(y))
    for t in range(len(y)):
        errors[t] *= 1 / unit
    return unit, failure.NONE


@subroutine
def choose_start(errors: Floats, starts: Floats, losses: Floats, point: Floats) -> None:
    """End ``point`` with the column of ``starts`` that makes the errors most likely."""
    best, chosen = np.inf, 0
    for first in range(0, starts.shape[1], LANES):
        omega, alpha, beta = load(starts[0], first), load(starts[1], first), load(starts[2], first)
        losses_at(errors, omega, alpha, beta, losses)
        for i in range(LANES):
            if losses[0, i] < best:
                best, chosen = losses[0, i], first + i
    for j in range(3):
        point[len(point) - 3 + j] = starts[j, chosen]
