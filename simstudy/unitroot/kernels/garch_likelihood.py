"""The Gaussian likelihood of a regression with GARCH(1,1) errors, for eight series at once.

With regressors ``z`` and parameters ``(b, omega, alpha, beta)``::

    e[t] = y[t] - z[t] b,    h[t] = omega + alpha e[t-1]**2 + beta h[t-1],
    loss = sum(log h[t] + e[t]**2 / h[t]) / 2.

The presample ``e**2`` and ``h`` are 1: the caller scales the data to make that their variance.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from simstudy.unitroot.kernels.batch import Floats
from simstudy.unitroot.kernels.jit import allocating, inlined, subroutine
from simstudy.unitroot.kernels.lanes import LANES, fma, lane, load, splat, store

LEAST_OMEGA = 1e-10
_FACTORS = 25  # this many variances, each at least LEAST_OMEGA, multiply without underflow


class Likelihood(NamedTuple):
    """Arrays of shape (rows, LANES). ``evaluate`` reads the first three and fills the rest."""

    data: Floats  # for each time in turn: the regressors, then y
    parameters: Floats
    exact: Floats  # 1 for the Hessian, 0 for its conditional expectation (Fisher scoring)
    loss: Floats
    gradient: Floats
    hessian: Floats  # the lower triangle, row by row
    e: Floats
    h: Floats
    precision: Floats  # 1 / h
    onward: Floats  # the total derivative of the loss by h[t + 1]
    dh: Floats  # the derivatives of one h[t]


@allocating
def new_likelihood(rows: int, regressors: int) -> Likelihood:
    size = regressors + 3
    return Likelihood(
        _zeros(rows * (regressors + 1)),
        _zeros(size),
        _zeros(1),
        _zeros(1),
        _zeros(size),
        _zeros(size * (size + 1) // 2),
        _zeros(rows),
        _zeros(rows),
        _zeros(rows),
        _zeros(rows),
        _zeros(size),
    )


@allocating
def _zeros(rows: int) -> Floats:
    """Allocate an array in which each row fills one cache line."""
    room = np.zeros((rows + 1) * LANES)
    skip = np.int64(-room.ctypes.data % 64) // 8
    return room[skip : skip + rows * LANES].reshape(rows, LANES)


@subroutine
def evaluate(model: Likelihood) -> None:
    """The loss with its gradient and Hessian, in three sweeps over time."""
    _filter(model)
    _look_ahead(model)
    _differentiate(model)


@inlined
def _variance_parameters(model: Likelihood) -> tuple[int, Any, Any, Any]:
    parameters = model.parameters
    k = len(parameters) - 3
    return k, load(parameters, k), load(parameters, k + 1), load(parameters, k + 2)


@inlined
def _add_logs(total: Floats, product: Any) -> None:
    for i in range(LANES):
        total[0, i] += 0.5 * math.log(lane(product, i))


@subroutine
def _filter(model: Likelihood) -> None:
    k, omega, alpha, beta = _variance_parameters(model)
    data, rows = model.data, len(model.e)
    h, squares = omega + alpha + beta, splat(data, 0.0)
    store(model.loss, 0, 0.0)
    for first in range(0, rows, _FACTORS):
        product = splat(data, 1.0)
        for t in range(first, min(first + _FACTORS, rows)):
            e = load(data, t * (k + 1) + k)
            for j in range(k):
                e -= load(model.parameters, j) * load(data, t * (k + 1) + j)
            precision = 1.0 / h
            store(model.e, t, e)
            store(model.h, t, h)
            store(model.precision, t, precision)
            squares = fma(e * e, precision, squares)
            product *= h
            h = fma(beta, h, fma(alpha, e * e, omega))
        _add_logs(model.loss, product)
    store(model.loss, 0, fma(0.5, squares, load(model.loss, 0)))


@subroutine
def _look_ahead(model: Likelihood) -> None:
    """One backward recursion stands in for a forward one for each second derivative of ``h``."""
    beta = _variance_parameters(model)[3]
    onward = splat(beta, 0.0)
    for t in range(len(model.e) - 1, -1, -1):
        store(model.onward, t, onward)
        e, w = load(model.e, t), load(model.precision, t)
        onward = fma(beta, onward, 0.5 * w * (1.0 - e * e * w))


@inlined
def _add(sums: Floats, row: int, a: Any, b: Any) -> None:
    store(sums, row, fma(a, b, load(sums, row)))


@subroutine
def _differentiate(model: Likelihood) -> None:
    k, _, alpha, beta = _variance_parameters(model)
    data, dh, gradient, hessian = model.data, model.dh, model.gradient, model.hessian
    exact = load(model.exact, 0)
    for j in range(k + 3):
        store(dh, j, 0.0)
        store(gradient, j, 0.0)
    for j in range(len(hessian)):
        store(hessian, j, 0.0)
    omega_row = k * (k + 1) // 2
    alpha_row, beta_row = omega_row + k + 1, omega_row + 2 * k + 3
    d_omega = d_alpha = d_beta = splat(data, 1.0)
    for t in range(len(model.e)):
        e, w, onward = load(model.e, t), load(model.precision, t), exact * load(model.onward, t)
        surprise = fma(e * e, w, splat(e, -1.0))
        # The derivatives of this time's loss by h and by the fitted value m = z b. `by_mm` also
        # holds the curvature that m gives to later variances.
        by_h, by_m = -0.5 * w * surprise, -e * w
        by_hh = w * w * fma(exact, surprise, splat(e, 0.5))
        by_hm = exact * e * w * w
        by_mm = fma(alpha + alpha, onward, w)

        _add(gradient, k, by_h, d_omega)
        _add(gradient, k + 1, by_h, d_alpha)
        _add(gradient, k + 2, by_h, d_beta)
        with_beta = fma(by_hh, d_beta, onward)
        _add(hessian, omega_row + k, by_hh * d_omega, d_omega)
        _add(hessian, alpha_row + k, by_hh * d_alpha, d_omega)
        _add(hessian, alpha_row + k + 1, by_hh * d_alpha, d_alpha)
        _add(hessian, beta_row + k, with_beta, d_omega)
        _add(hessian, beta_row + k + 1, with_beta, d_alpha)
        _add(hessian, beta_row + k + 2, with_beta + onward, d_beta)

        now, square_by_m = t * (k + 1), -2.0 * e
        for j in range(k - 1, -1, -1):  # downwards, so that dh[j] can move on once it is used
            z, d = load(data, now + j), load(dh, j)
            with_h, with_m = fma(by_hh, d, by_hm * z), fma(by_hm, d, by_mm * z)
            store(gradient, j, fma(by_h, d, fma(by_m, z, load(gradient, j))))
            for i in range(j + 1):
                at = j * (j + 1) // 2 + i
                entry = fma(with_h, load(dh, i), load(hessian, at))
                store(hessian, at, fma(with_m, load(data, now + i), entry))
            square = square_by_m * z
            _add(hessian, omega_row + j, with_h, d_omega)
            entry = fma(onward, square, load(hessian, alpha_row + j))
            store(hessian, alpha_row + j, fma(with_h, d_alpha, entry))
            entry = fma(onward, d, load(hessian, beta_row + j))
            store(hessian, beta_row + j, fma(with_h, d_beta, entry))
            store(dh, j, fma(beta, d, alpha * square))

        d_omega = fma(beta, d_omega, splat(e, 1.0))
        d_alpha = fma(beta, d_alpha, e * e)
        d_beta = fma(beta, d_beta, load(model.h, t))


@subroutine
def losses_at(errors: Floats, omega: Any, alpha: Any, beta: Any, out: Floats) -> None:
    """The loss of one series of errors at eight values of the variance parameters."""
    h, squares = omega + alpha + beta, splat(omega, 0.0)
    store(out, 0, 0.0)
    for first in range(0, len(errors), _FACTORS):
        product = splat(omega, 1.0)
        for t in range(first, min(first + _FACTORS, len(errors))):
            square = errors[t] * errors[t]
            squares += square / h
            product *= h
            h = fma(beta, h, fma(alpha, square, omega))
        _add_logs(out, product)
    store(out, 0, fma(0.5, squares, load(out, 0)))
