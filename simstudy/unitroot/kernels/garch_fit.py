"""Constrained maximum likelihood for ADF regressions with GARCH(1,1) errors.

Each lane holds one series, and takes the next as soon as its fit ends, so that a slow fit holds up
no other. Lanes never mix: a fit depends on its own series alone. The search takes scoring steps
while it is far from a maximum and Newton steps near one, and shortens any step that does not gain.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.core import failure
from simstudy.unitroot.kernels.batch import Floats
from simstudy.unitroot.kernels.garch_likelihood import Likelihood, evaluate, new_likelihood
from simstudy.unitroot.kernels.garch_start import choose_start, fill_columns, least_squares
from simstudy.unitroot.kernels.garch_step import Quadratic, move, new_quadratic, newton_step
from simstudy.unitroot.kernels.jit import allocating, subroutine
from simstudy.unitroot.kernels.lanes import LANES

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
