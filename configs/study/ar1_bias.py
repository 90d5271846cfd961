"""Estimating the coefficient of an AR(1) with an intercept."""

import numpy as np


def ar1(rng, n, phi=0.5):
    """A Gaussian AR(1), started from its stationary law."""
    x = rng.standard_normal(n).tolist()
    x[0] /= (1 - phi**2) ** 0.5
    for t in range(1, n):
        x[t] += phi * x[t - 1]
    return np.array(x)


def least_squares(rng, x):
    """The regression of x[t] on a constant and x[t - 1], with its usual standard error."""
    before, after = x[:-1] - x[:-1].mean(), x[1:] - x[1:].mean()
    estimate = before @ after / (before @ before)
    residuals = after - estimate * before
    variance = residuals @ residuals / (len(residuals) - 2)
    return {"estimate": estimate, "se": np.sqrt(variance / (before @ before))}


def corrected(rng, x):
    """Solves E(least squares) = phi - (1 + 3 phi) / n, of Kendall (1954), for phi."""
    fit, n = least_squares(rng, x), len(x)
    estimate = (n * fit["estimate"] + 1) / (n - 3)
    return {"estimate": estimate, "se": fit["se"] * n / (n - 3), "explosive": estimate >= 1}
