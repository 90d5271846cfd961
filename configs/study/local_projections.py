"""Two estimators of an impulse response: local projections, and an autoregression."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

HORIZONS = pd.RangeIndex(1, 21, name="horizon")
IMPULSE = np.eye(21)[0]


def arma(rng, n, rho=0.85, theta=0.0):
    """y[t] = rho y[t - 1] + e[t] + theta e[t - 5], after a burn-in of 100."""
    return lfilter([1, 0, 0, 0, 0, theta], [1, -rho], rng.standard_normal(n + 100))[100:]


def response(rho, theta):
    return pd.Series(lfilter([1, 0, 0, 0, 0, theta], [1, -rho], IMPULSE)[1:], HORIZONS)


def regression(y, lags, leads):
    """Least squares of the next values on the latest ones and a constant."""
    rows = sliding_window_view(y, lags + leads)
    design = np.column_stack([rows[:, lags - 1 :: -1], np.ones(len(rows))])
    weights = np.linalg.solve(design.T @ design, design.T)
    coefficients = weights @ rows[:, lags:]
    return coefficients, weights, rows[:, lags:] - design @ coefficients


def projections(rng, y, lags=2):
    """With one more lag, so that White's standard errors need no serial correction."""
    coefficients, weights, residuals = regression(y, lags + 1, len(HORIZONS))
    se = np.sqrt(weights[0] ** 2 @ residuals**2)
    return {"estimate": pd.Series(coefficients[0], HORIZONS), "se": se}


def autoregression(rng, y, lags=2):
    """The response of the fitted model, with standard errors by the delta method."""
    coefficients, weights, residuals = regression(y, lags, 1)
    polynomial = [1, *-coefficients[:lags, 0]]
    estimate = lfilter([1], polynomial, IMPULSE)
    slopes = np.array([lfilter(unit, polynomial, estimate) for unit in np.eye(lags + 1)[1:]])
    se = np.linalg.norm(slopes.T @ weights[:lags], axis=1) * residuals.std(ddof=lags + 1)
    return {"estimate": pd.Series(estimate[1:], HORIZONS), "se": se[1:]}
