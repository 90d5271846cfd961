"""The steps of Zhong and Samaranayake in plain NumPy and SciPy. Nothing here imports simstudy."""

import numpy as np
from scipy import optimize, signal

from tests.unitroot import naive


def regression(x, lags, terms):
    """The difference and its regressors, with the level net of the deterministic terms."""
    d, rows = np.diff(x), len(x) - lags - 1
    fixed = np.array([np.ones(rows), (np.arange(rows) - (rows - 1) / 2) / rows])[:terms].T
    level = x[lags:-1] - fixed @ np.linalg.lstsq(fixed, x[lags:-1])[0]
    lagged = [d[lags - j : len(d) - j] for j in range(1, lags + 1)]
    return d[lags:], np.column_stack([level, *lagged, fixed])


def least_squares(y, z):
    b = np.linalg.lstsq(z, y)[0]
    return b, np.mean((y - z @ b) ** 2)


def variances(e, omega, alpha, beta, presample):
    news = omega + alpha * np.append(presample, e[:-1] ** 2)
    return signal.lfilter([1], [1, -beta], news, zi=[beta * presample])[0]


def loss(parameters, y, z, presample):
    e = y - z @ parameters[:-3]
    h = variances(e, *parameters[-3:], presample)
    return np.sum(np.log(h) + e**2 / h) / 2


def gradient(parameters, *data):
    """By the complex step, which is exact to rounding."""
    steps = 1e-30j * np.eye(len(parameters))
    return np.array([loss(parameters + step, *data).imag / 1e-30 for step in steps])


def hessian(parameters, *data):
    steps = 1e-7 * np.eye(len(parameters))
    changes = [gradient(parameters + s, *data) - gradient(parameters - s, *data) for s in steps]
    return np.array(changes) / 2e-7


def fit(x, lags, terms, starts=((0.2, 0.4, 0.4),)):
    """Steps i and ii by SLSQP from the best start: estimates, log likelihood and statistic."""
    y, z = regression(x, lags, terms)
    b, presample = least_squares(y, z)
    scale = np.append(np.sqrt(presample / (z**2).sum(axis=0)), [0.1 * presample, 0.1, 0.1])
    data = y, z, presample
    points = [np.append(b, np.multiply(start, [presample, 1, 1])) for start in starts]
    start = min(points, key=lambda point: loss(point, *data))
    found = optimize.minimize(
        lambda u: loss(u * scale, *data),
        start / scale,
        jac=lambda u: gradient(u * scale, *data) * scale,
        method="SLSQP",
        bounds=[(None, None)] * len(b) + [(1e-9, None), (0, None), (0, None)],
        constraints={"type": "ineq", "fun": lambda u: 10 * (1 - 1e-6) - u[-2] - u[-1]},
        options={"ftol": 1e-13, "maxiter": 500},
    )
    estimates = found.x * scale
    return estimates, -found.fun, estimates[0] * np.sqrt(hessian(estimates, *data)[0, 0])


def null_series(x, lags, terms, estimates, key, draw):
    """Steps iii to ix."""
    n, (omega, alpha, beta), delta = len(x), estimates[-3:], estimates[1 : lags + 1]
    y, z = regression(x, lags, terms)
    e = y - z @ estimates[:-3]
    eta = e / np.sqrt(variances(e, omega, alpha, beta, np.mean(e**2)))
    pool = np.append(eta - eta.mean(), eta.mean() - eta)
    star = np.append(1.0, pool[naive.indices(key, draw, len(pool), 2 * n)])
    h, d = np.mean(e**2), np.zeros(2 * n + 1)
    for t in range(1, 2 * n + 1):
        h = omega + (alpha * star[t - 1] ** 2 + beta) * h
        if t > lags:
            d[t] = sum(delta[j] * d[t - 1 - j] for j in range(lags)) + np.sqrt(h) * star[t]
    return np.cumsum(d)[n + 1 :]
