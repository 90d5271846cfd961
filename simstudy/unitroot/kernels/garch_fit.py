"""Constrained maximum likelihood for ADF regressions with GARCH(1,1) errors.

Each lane holds one series, and takes the next as soon as its fit ends, so that a slow fit holds up
no other. Lanes never mix: a fit depends on its own series alone. The search takes scoring steps
while it is far from a maximum and Newton steps near one, and shortens any step that does not gain.

A step keeps omega > 0, alpha >= 0, beta >= 0 and alpha + beta < 1.
Alpha, beta and their slack ``MOST_PERSISTENCE - alpha - beta`` have a fixed sum. The largest of
the three is far from 0, so it is taken as the dependent one, and the constraints that can bind are
plain lower bounds on the other coordinates. Estimates reach those bounds exactly.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.core import failure
from simstudy.unitroot.kernels.batch import Floats
from simstudy.unitroot.kernels.garch_likelihood import (
    LEAST_OMEGA,
    Likelihood,
    evaluate,
    losses_at,
    new_likelihood,
)
from simstudy.unitroot.kernels.jit import allocating, inlined, subroutine
from simstudy.unitroot.kernels.lanes import LANES, fma, lane, load, splat

MOST_PERSISTENCE = 1 - 1e-6
_TOUCHING = 1e-14


class Quadratic(NamedTuple):
    """A model of the loss. ``newton_step`` overwrites all of it."""

    gradient: Floats
    hessian: Floats
    first_gradient: Floats
    factor: Floats
    direction: Floats
    room: Floats  # the distance to each lower bound
    held: NDArray[np.bool_]


@allocating
def new_quadratic(size: int) -> Quadratic:
    return Quadratic(
        np.zeros(size),
        np.zeros((size, size)),
        np.zeros(size),
        np.zeros((size, size)),
        np.zeros(size),
        np.zeros(size),
        np.zeros(size, np.bool_),
    )


@subroutine
def solve(model: Quadratic, size: int) -> float:
    """Newton's direction in the first ``size`` coordinates that are not held.

    The Hessian is factored as L D L', and |D| replaces D, so the direction always leads downhill.
    Returns the least pivot as a share of its diagonal entry, which is near 0 for a singular matrix.
    """
    gradient, hessian, _, factor, direction, _, held = model
    least = 1.0
    for j in range(size):
        pivot, value = hessian[j, j], -gradient[j]
        for i in range(j):
            entry = 0.0
            if not (held[i] or held[j]):
                entry = hessian[j, i]
                for m in range(i):
                    entry -= factor[m, j] * factor[i, m]
            factor[i, j], factor[j, i] = entry, entry * factor[i, i]
            pivot -= entry * factor[j, i]
            value -= factor[j, i] * direction[i]
        if held[j]:
            factor[j, j] = direction[j] = 0.0
            continue
        floor = 1e-13 * abs(hessian[j, j]) + 1e-300
        least = min(least, pivot / (abs(hessian[j, j]) + 1e-300))
        factor[j, j], direction[j] = 1 / (pivot if abs(pivot) > floor else floor), value
    for j in range(size - 1, -1, -1):
        value = direction[j] * abs(factor[j, j])
        for i in range(j + 1, size):
            value -= factor[i, j] * direction[i]
        direction[j] = value
    return least


@inlined
def _exchange(model: Quadratic, dependent: int, other: int) -> None:
    """Put the slack in the place of the coordinate ``dependent``."""
    gradient, hessian = model.gradient, model.hessian
    gradient[other] -= gradient[dependent]
    gradient[dependent] *= -1
    for j in range(len(gradient)):
        hessian[other, j] -= hessian[dependent, j]
        hessian[dependent, j] *= -1
    for j in range(len(gradient)):
        hessian[j, other] -= hessian[j, dependent]
        hessian[j, dependent] *= -1


@subroutine
def newton_step(model: Quadratic, point: Floats, step: Floats) -> float:
    """Fill in a feasible downhill step. Returns the squared Newton decrement: 0 at a minimum.

    The step follows Newton's direction until it meets a bound, and goes on along that bound.
    """
    gradient, hessian, first_gradient, _, direction, room, held = model
    size = len(point)
    omega, alpha, beta = size - 3, size - 2, size - 1
    room[omega], room[alpha], room[beta] = point[omega] - LEAST_OMEGA, point[alpha], point[beta]
    spare = MOST_PERSISTENCE - point[alpha] - point[beta]
    dependent, other = (alpha, beta) if point[alpha] > point[beta] else (beta, alpha)
    exchanged = point[dependent] > spare
    if exchanged:
        _exchange(model, dependent, other)
        room[dependent], spare = spare, point[dependent]
    for j in range(size):
        held[j] = j >= omega and room[j] < _TOUCHING and gradient[j] > 0
        step[j], first_gradient[j] = 0.0, gradient[j]

    decrement = slope = 0.0
    while True:
        solve(model, size)
        length, met = 1.0, -1
        for j in range(omega, size):
            if direction[j] < 0 and room[j] < -length * direction[j]:
                length, met = (room[j] / -direction[j] if room[j] >= _TOUCHING else 0.0), j
        growth = direction[alpha] + direction[beta]
        if length * growth > spare:
            length, met = spare / growth, -1
        spare -= length * growth
        rise = 0.0
        for j in range(size):
            rise += first_gradient[j] * direction[j]
        if slope == 0:
            decrement = -rise
        elif slope + length * rise >= 0:  # possible where the Hessian is indefinite
            break
        slope += length * rise
        for j in range(size):
            step[j] += length * direction[j]
            room[j] += length * direction[j]
        if met < 0:
            break
        held[met] = True
        for j in range(size):
            for i in range(size):
                gradient[j] += hessian[j, i] * length * direction[i]

    if exchanged:
        step[dependent] = -step[dependent] - step[other]
    return decrement


@inlined
def move(point: Floats, step: Floats, length: float, out: Floats) -> None:
    """``point + length * step``, with rounding errors at the bounds taken out."""
    size = len(point)
    for j in range(size):
        out[j] = point[j] + length * step[j]
    for j, bound in ((size - 3, LEAST_OMEGA), (size - 2, 0.0), (size - 1, 0.0)):
        if out[j] < bound + _TOUCHING:
            out[j] = bound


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


_RUNNING = -1


class Rules(NamedTuple):
    """When to stop. The squared Newton decrement is about twice the log likelihood left to gain."""

    converged: float = 1e-9
    near: float = 2.0
    evaluations: int = 200


class Fits(NamedTuple):
    """The fits, with one row for each series. One that failed has NaN for its statistic."""

    statistic: Floats  # r times the root of minus the second derivative of the log likelihood by r
    estimates: Floats  # r, the lags' coefficients, those of the terms, omega, alpha, beta
    log_likelihood: Floats  # without the constant in 2 pi
    evaluations: NDArray[np.int64]
    failures: NDArray[np.uint8]


class _Searches(NamedTuple):
    """The state of the search, with one row for each lane."""

    point: Floats  # the best so far
    loss: Floats  # there
    trial: Floats  # the point being evaluated
    step: Floats
    length: Floats  # the share of the step that is being tried


@allocating
def fit(series: Floats, lags: int, terms: int, starts: Floats, rules: Rules) -> Fits:
    """Fit every row of ``series``, from least squares and the best column of ``starts``."""
    count, rows, k = len(series), series.shape[1] - lags - 1, lags + 1 + terms
    fits = Fits(
        np.full(count, np.nan),
        np.full((count, k + 3), np.nan),
        np.full(count, np.nan),
        np.zeros(count, np.int64),
        np.zeros(count, np.uint8),
    )
    model, quadratic = new_likelihood(rows, k), new_quadratic(k + 3)
    shape = (LANES, k + 3)
    searches = _Searches(
        np.zeros(shape), np.zeros(LANES), np.zeros(shape), np.zeros(shape), np.zeros(LANES)
    )
    columns, errors, units = np.zeros((k + 1, rows)), np.zeros(rows), np.zeros(LANES)
    row_in, waiting, busy = np.full(LANES, -1, np.int64), 0, 0
    while True:
        for i in range(LANES):
            while row_in[i] < 0 and waiting < count:
                fill_columns(series[waiting], lags, terms, columns)
                units[i], state = least_squares(columns, quadratic, searches.trial[i], errors)
                fits.failures[waiting] = state
                if state == failure.NONE:
                    choose_start(errors, starts, model.loss, searches.trial[i])
                    _enter(model, searches, i, columns, units[i])
                    row_in[i] = waiting
                    busy += 1
                waiting += 1
        if not busy:
            return fits
        evaluate(model)
        for i in range(LANES):
            row = row_in[i]
            if row < 0:
                continue
            fits.evaluations[row] += 1
            state = _advance(model, quadratic, searches, i, rules)
            if state == failure.NONE:
                _record(model, i, units[i], fits, row)
            elif state != _RUNNING or fits.evaluations[row] >= rules.evaluations:
                fits.failures[row] = failure.NOT_CONVERGED
            else:
                continue
            row_in[i] = -1
            busy -= 1


@subroutine
def _enter(model: Likelihood, searches: _Searches, i: int, columns: Floats, unit: float) -> None:
    width, rows = columns.shape
    for j in range(width):
        for t in range(rows):
            model.data[np.uint64(t * width + j), np.uint64(i)] = columns[j, t] * (1 / unit)
    for j in range(width + 2):
        model.parameters[j, i] = searches.trial[i, j]
    model.exact[0, i], searches.loss[i] = 0.0, np.inf


@subroutine
def _advance(
    model: Likelihood, quadratic: Quadratic, searches: _Searches, i: int, rules: Rules
) -> int:
    """Judge the point that lane ``i`` has evaluated, and set the next. Returns a failure code."""
    point, trial, step = searches.point[i], searches.trial[i], searches.step[i]
    size, loss = len(point), model.loss[0, i]
    if loss <= searches.loss[i] + 1e-11 and math.isfinite(loss):  # equal but for rounding will do
        searches.loss[i] = loss
        for j in range(size):
            point[j], quadratic.gradient[j] = trial[j], model.gradient[j, i]
            for m in range(j + 1):
                entry = model.hessian[j * (j + 1) // 2 + m, i]
                quadratic.hessian[j, m] = quadratic.hessian[m, j] = entry
        decrement = newton_step(quadratic, point, step)
        if not math.isfinite(decrement + step[0]):
            return failure.NOT_CONVERGED
        if decrement < rules.converged and model.exact[0, i]:
            return failure.NONE if model.hessian[0, i] > 0 else failure.NOT_CONVERGED
        model.exact[0, i] = decrement < rules.near
        searches.length[i] = 1.0
    elif math.isfinite(searches.loss[i]):
        searches.length[i] *= 0.4
    else:
        return failure.NOT_CONVERGED
    move(point, step, searches.length[i], trial)
    for j in range(size):
        model.parameters[j, i] = trial[j]
    return _RUNNING


@subroutine
def _record(model: Likelihood, i: int, unit: float, fits: Fits, row: int) -> None:
    size = len(model.parameters)
    for j in range(size):
        fits.estimates[row, j] = model.parameters[j, i]
    fits.estimates[row, size - 3] *= unit * unit
    fits.statistic[row] = model.parameters[0, i] * math.sqrt(model.hessian[0, i])
    fits.log_likelihood[row] = -model.loss[0, i] - len(model.e) * math.log(unit)
