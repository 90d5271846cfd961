"""The tests for cointegration that start from a regression of the first series on the others."""

import math
from dataclasses import replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats
from simstudy.core.units import Tail
from simstudy.unitroot import kernels
from simstudy.unitroot.methods.base import Details
from simstudy.unitroot.methods.joint import COLLINEAR, JointTest, listed
from simstudy.unitroot.parts import statistics
from simstudy.unitroot.parts.inference import Trial
from simstudy.unitroot.parts.lag_rules import TERMS, Formula, Lag, require_length
from simstudy.unitroot.parts.null_models import Independent, NullModel
from simstudy.unitroot.parts.stack import Failures, Ints, Stack, centred_terms, joined


class RegressionTest(JointTest):
    """A test whose null is that the first series is not cointegrated with the others."""

    null_hypothesis = "no cointegration"
    alternative = "cointegration"
    assumes_unit_roots = True

    def resolve(self, n: int) -> Self:
        if self.null_drift or self.resampling != "iid":
            raise InputError(f"{self.name} takes neither null_drift nor resampling")
        return super().resolve(n)

    def prepared(self, series: list[Stack]) -> Stack:
        """Return the stack that ``values`` gets, from the series of the data or of a draw."""
        return joined(series)

    def stack(self, series: Floats) -> tuple[Stack, Failures]:
        x, failures = super().stack(series)
        needed = 2 * (x.width + x.terms) + 2 * (self.tail == "upper")
        require_length(x.n, needed, f"a regression of {x.width} series")
        return self.prepared([x, *x.others]), failures

    def simulation(self, trial: Trial) -> NullModel:
        like = replace(trial.x, terms=TERMS[self.trend])
        return Independent(like, trial.keys, self.prepared)

    def data_cautions(self, data: Floats) -> list[str]:
        return super().data_cautions(data) + step_cautions(self.title, data)

    def _regression(self, data: Floats) -> tuple[Floats, Floats]:
        """The coefficients of the other series and then of the terms, and the residuals."""
        terms = np.vander(np.arange(1.0, len(data) + 1), TERMS[self.trend], increasing=True)
        design = np.column_stack([data[:, 1:], terms])
        scales = np.abs(design).max(axis=0)
        coefficients = np.linalg.lstsq(design / scales, data[:, 0])[0] / scales
        return coefficients, data[:, 0] - design @ coefficients

    def combined(self, data: Floats, names: list[str]) -> tuple[Floats, str]:
        return self._regression(data)[1], f"the residuals of {names[0]} on {listed(names[1:])}"

    def findings(
        self, trial: Trial, data: Floats, names: list[str], rejects: list[bool]
    ) -> Details:
        vector = [1.0, *(-self._regression(data)[0]).tolist()]
        labels = [*names, *["constant", "trend"][: TERMS[self.trend]]]
        words = f"The residuals are {combination(vector, labels, len(names))}."
        return Details({"vector": vector, "vector_names": labels}, words)


def combination(vector: list[float], labels: list[str], width: int) -> str:
    """Write out a vector that starts with 1. The terms follow the ``width`` series.

    >>> combination([1, -0.5, 2, 0.1], ["a", "b", "constant", "trend"], 2)
    'a - 0.5 b + 2 + 0.1 t'
    """
    symbols = [*labels[:width], *({"constant": "", "trend": "t"}[term] for term in labels[width:])]
    pairs = zip(vector[1:], symbols[1:], strict=True)
    rest = (f"{'-' if c < 0 else '+'} {abs(c):.4g} {symbol}".rstrip() for c, symbol in pairs)
    return " ".join([labels[0], *rest])


def step_correlations(data: Floats) -> Floats:
    """The first autocorrelation of the changes of each column."""
    steps = np.diff(data / np.abs(data).max(axis=0), axis=0)
    steps -= steps.mean(axis=0)
    return (steps[1:] * steps[:-1]).sum(axis=0) / np.square(steps).sum(axis=0)


def step_cautions(title: str, data: Floats, allows_variance: bool = False) -> list[str]:
    """Warn of the two kinds of errors under which tests for cointegration reject far too often."""
    steps, third, notes = np.diff(data / np.abs(data).max(axis=0), axis=0), len(data) // 3, []
    if step_correlations(data).min() < -max(0.2, 2.5 / math.sqrt(len(data))):
        notes.append(
            f"{title}: the changes of a series are negatively autocorrelated. The test can then "
            "reject far too often, so see whether a rejection survives longer lags."
        )
    early, late = steps[:third].var(axis=0), steps[-third:].var(axis=0)
    limit = max(2.5, math.exp(7 / math.sqrt(third)))  # 3.5 standard errors of the log ratio
    if not allows_variance and (np.maximum(early, late) > limit * np.minimum(early, late)).any():
        notes.append(
            f"{title}: the variance of a series changes over time. The test can then reject far "
            "too often; johansen with resampling=wild lags=bic allows for that."
        )
    return notes


class EngleGranger(RegressionTest):
    """The Engle-Granger test, whose null is that the series are not cointegrated.

    The first series is regressed on the deterministic terms and the others. The statistic is tau
    of the residuals, with no terms of its own. Its null law depends on the number of series.

    References
    ----------
    Engle, R. F. and Granger, C. W. J. (1987). Co-integration and error correction: representation,
    estimation, and testing. Econometrica 55, 251-276.
    """

    name = "engle_granger"
    title = "Engle-Granger"
    unwritten: ClassVar[dict[str, Any]] = JointTest.unwritten | {"inference": "asymptotic"}

    statistic: Literal["tau"] = Field("tau", description="of the regression's residuals")

    def prepared(self, series: list[Stack]) -> Stack:
        return cointegrating_errors(series)

    def values(self, x: Stack, lags: Ints) -> Floats:
        return statistics.tau(x, lags)


class PhillipsOuliaris(RegressionTest):
    """The Phillips-Ouliaris tests, whose null is that the series are not cointegrated.

    Let ``u`` be the residuals of the first series on the terms and the others. ``u[t]`` on
    ``u[t-1]`` has the slope ``a``, and residuals with variance ``s`` and long-run variance ``w``.
    ``W`` is the long-run variance of the residuals of a VAR(1) in all the series ``z``. With
    ``Q = sum(u[t-1]**2)`` and ``g = a - 1 - n (w - s) / (2 Q)``,

        z_a = n g                                z_t = g sqrt(Q / w)
        p_u = n**2 / (inv(W)[0, 0] sum(u**2))    p_z = n**2 trace(W inv(z'z))

    In ``p_z``, ``z`` is net of the terms, or of its first row if there are none. Only that
    statistic does not depend on the order of the series. All variances divide by n, as in arch.

    References
    ----------
    Phillips, P. C. B. and Ouliaris, S. (1990). Asymptotic properties of residual based tests for
    cointegration. Econometrica 58, 165-193.
    """

    name = "phillips_ouliaris"
    title = "Phillips-Ouliaris"
    compile_options = ({}, {"statistic": "p_u"})

    statistic: Literal["z_t", "z_a", "p_u", "p_z"] = Field(
        "z_t", description="of the regression's residuals; p_z is of the whole system"
    )
    lags: Lag | Formula = Field("schwert4", description="the Bartlett bandwidth, or a formula")

    @property
    def tail(self) -> Tail:  # type: ignore[override]
        return "lower" if self.statistic.startswith("z") else "upper"

    def rows_used(self, n: int, lag: int) -> int:
        return n - 1

    def values(self, x: Stack, lags: Ints) -> Floats:
        u, n = cointegrating_errors([x, *x.others]), x.n
        if self.tail == "lower":
            (fits, errors), squares = u.plain_fit(), u.squares(n - 1)
            w = kernels.long_run.bartlett(errors, lags) * (n - 1) / n
            g = fits.estimates[:, 0] - (n * w - fits.rss) / (2 * squares)
            return n * g if self.statistic == "z_a" else g * np.sqrt(squares / w)
        long_run = _long_run_covariance(x, int(lags.max(initial=0)))
        long_run[np.isnan(u.squares(n))] = np.nan
        if self.statistic == "p_u":
            return n**2 / (np.linalg.inv(long_run)[:, 0, 0] * u.squares(n))
        z = np.stack([each.detrended()[0].rows for each in (x, *x.others)], axis=1)
        z = z if x.terms else z - z[:, :, :1]
        squares = np.where(np.isnan(long_run), np.nan, z @ z.mT)
        return n**2 * np.trace(np.linalg.solve(squares, long_run), axis1=1, axis2=2)


def _long_run_covariance(x: Stack, bandwidth: int) -> Floats:
    """Return the Bartlett long-run covariance of the residuals of a VAR(1) in the levels."""
    triangular, m, z = kernels.triangular, x.width, x.systems
    columns = [(triangular.LEVEL, i, lag) for lag in (1, 0) for i in range(m)]
    r = triangular.factor(x.each_lanes, [*triangular.terms(x.terms), *columns], 1)[: x.count]
    coefficients = np.linalg.solve(r[:, :-m, :-m], r[:, :-m, -m:])
    terms = centred_terms(x.n - 1, x.terms)
    errors = z[:, 1:] - terms @ coefficients[:, : x.terms] - z[:, :-1] @ coefficients[:, x.terms :]
    sums = np.pad(errors, ((0, 0), (bandwidth + 1, bandwidth), (0, 0))).cumsum(axis=1)
    moving = sums[:, bandwidth + 1 :] - sums[:, : -bandwidth - 1]
    return moving.mT @ moving / (x.n * (bandwidth + 1)) + 0 * r[:, -1:, -1:]  # NaN if singular


def cointegrating_errors(series: list[Stack]) -> Stack:
    """The first series less its fit on the terms and the others; NaN if any are collinear."""
    left = [each.detrended()[0].lanes for each in series[::-1]]
    totals = [_dot(each, each) for each in left]
    with np.errstate(all="ignore"):
        for i, regressor in enumerate(left):
            squares = _dot(regressor, regressor)
            regressor *= np.where(squares > COLLINEAR * totals[i], 1, np.nan)
            for later in left[i + 1 :]:
                later -= _dot(later, regressor) / squares * regressor
    return Stack(left[-1], series[0].count, 0, width=len(series))


def _dot(a: Floats, b: Floats) -> Floats:
    return (a * b).sum(axis=1, keepdims=True)
