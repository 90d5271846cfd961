"""Diagnostics of the ADF regression's residuals: serial correlation and a changing variance."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from simstudy.core.protocols import Floats
from simstudy.unitroot import kernels
from simstudy.unitroot.parts.lag_rules import TERMS
from simstudy.unitroot.parts.stack import centred_terms, normalised

if TYPE_CHECKING:
    from simstudy.unitroot.series.result import Result


def residuals(tau: "Result") -> Floats:
    """The residuals of the ADF regression with this test's lag and terms."""
    x, lag = normalised(tau._series.values[None], TERMS[tau.trend])[0], tau.lags
    fit = kernels.regression.regress(x.lanes, x.terms, np.array([lag]), with_level=True)
    coefficients, rows = fit.coefficients[0], x.n - lag - 1
    errors = np.convolve(np.diff(x.rows[0]), [1, *-coefficients[x.terms : -1]], "valid")
    terms = centred_terms(rows, x.terms)
    return errors - coefficients[-1] * x.rows[0, lag:-1] - terms @ coefficients[: x.terms]


def variance_changes(tau: "Result", level: float) -> bool:
    """The CUSUM test of the squared residuals, against the supremum of a Brownian bridge."""
    squares = residuals(tau) ** 2
    bridge = np.abs((squares - squares.mean()).cumsum()).max()
    return bool(bridge > math.sqrt(math.log(2 / level) / 2 * len(squares)) * squares.std())


def ljung_box(tau: "Result") -> "Result | None":
    """Whether the residuals of tau's regression look like white noise (Ljung and Box 1978)."""
    from scipy.special import chdtrc

    errors = residuals(tau)
    rows, freedom = len(errors), min(10, len(errors) // 5)
    lags = tau.lags + freedom  # each fitted lag costs a degree of freedom
    if freedom < 1 or lags >= rows:
        return None
    weights = rows * (rows + 2) / (rows - np.arange(1, lags + 1))
    statistic = float((weights * autocorrelations(errors, lags) ** 2).sum())
    pvalue = float(chdtrc(freedom, statistic))
    words = "look like white noise."
    if pvalue < tau.level:
        words = "are still correlated, so the verdict is in doubt: try more lags."
    return replace(
        tau,
        method="ljung_box",
        statistic_name="q",
        statistic=statistic,
        pvalue=max(pvalue, 1e-16),
        pvalue_bound="<" if pvalue < 1e-16 else None,
        lags=lags,
        inference="chi-squared",
        draws=0,
        null_hypothesis="white residuals",
        alternative="correlated residuals",
        reject=pvalue < tau.level,
        conclusion=f"The residuals {words}",
        critical_values={},
        notes=(),
        _null=None,
        _family="Ljung-Box",
        _title="Ljung-Box",
    )


def autocorrelations(x: Floats, longest: int) -> Floats:
    """The autocorrelations at lags 1 to ``longest``."""
    x = x - x.mean()
    x /= np.abs(x).max()
    return np.array([x[lag:] @ x[:-lag] for lag in range(1, longest + 1)]) / (x @ x)
