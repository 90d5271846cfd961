"""Where a curve that is measured with noise crosses a target.

`Curve` first finds, with no model, the gaps between its points in which a monotone curve could
cross. It then fits a cubic to the points near the best gap, on a scale on which such curves are
nearly straight: the probit of a rate, or the logarithm of a positive measure.
"""

import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import chdtrc, ndtr, ndtri, rel_entr

from simstudy.core.records import Floats

CLEAR = 3.5  # standard errors, beyond which a point clearly lies on one side of the target
_CLEAR_CHANGE = 4.0  # the same for the difference of two points, of which there are many pairs
_WINDOW = 60  # standard errors from the target, within which points enter the fit
_WIDEST = 1 / 2  # of the range: no point further than this from the crossing enters it
_MISFIT = 0.001  # the p-value below which a polynomial does not fit its points
_Z95 = float(ndtri(0.975))


class Point(NamedTuple):
    """The measure at ``x``, from ``count`` replications that did not fail."""

    x: float
    count: int  # type: ignore[assignment]
    value: float
    error: float


class _Link(NamedTuple):
    """A link and a variance function, as in a generalised linear model."""

    of: Callable[[Any], Any]
    inverse: Callable[[Any], Any]
    slope: Callable[[Any], Any]  # of the inverse
    variance: Callable[[Any], Any]


_IDENTITY = _Link(np.positive, np.positive, np.ones_like, np.ones_like)
_LOG = _Link(np.log, np.exp, np.exp, np.square)
_PROBIT = _Link(
    ndtri, ndtr, lambda z: np.exp(-z * z / 2) / math.sqrt(2 * math.pi), lambda p: p * (1 - p)
)


@dataclass(frozen=True)
class Fit:
    """The link of the measure, less that of the target, as a polynomial in ``t - centre``."""

    centre: float
    coefficients: Floats  # from the constant up
    covariance: Floats
    misfit: float  # the p-value of Pearson's chi-square
    root_error: float  # the standard error of a root in the midst of the replications
    points: range  # the indices of those that it is fitted to

    @functools.cached_property
    def root(self) -> float:
        """The root nearest the centre; NaN if there is none."""
        return self.centre + min(_real_roots(self.coefficients), key=abs, default=math.nan)

    @property
    def variance(self) -> Floats:
        """The variance of the fitted value, which is a polynomial too."""
        degree, flipped = len(self.coefficients) - 1, np.fliplr(self.covariance)
        return np.array([flipped.trace(degree - power) for power in range(2 * degree + 1)])

    def interval(self) -> tuple[float, float]:
        """Fieller's 95% interval: the stretch around the root where the band holds the target."""
        square = np.convolve(self.coefficients, self.coefficients)
        edges = self.centre + _real_roots(square - _Z95**2 * self.variance)
        root = self.root
        return edges[edges <= root].max(initial=-np.inf), edges[edges >= root].min(initial=np.inf)


class Curve:
    """Two or more points of a curve, in ascending order, judged against a target.

    ``t`` holds their positions: the logarithm of ``x`` if ``is_log``, and otherwise ``x`` itself.
    Gap ``i`` lies between the points ``i - 1`` and ``i``, so the first and the last gap lie outside
    the points.
    """

    def __init__(self, points: Iterable[Point], target: float, is_rate: bool, is_log: bool) -> None:
        self.x, self.count, self.value, self.error = np.array(sorted(points), float).T
        self.target, self.is_log = target, is_log
        self.t = np.log(self.x) if is_log else self.x
        value, count = self.value, self.count
        if is_rate:
            self._link = _PROBIT
            # A rate with more than the binomial error, such as by warp speed, counts for less.
            noisy = self.error > 0
            count[noisy] = np.minimum(
                count[noisy], (value * (1 - value))[noisy] / self.error[noisy] ** 2
            )
            deviance = rel_entr(value, target) + rel_entr(1 - value, 1 - target)
            self.z = np.sign(value - target) * np.sqrt(2 * count * np.abs(deviance))
            self._fitted_to = np.clip(value, 0.5 / (count + 1), 1 - 0.5 / (count + 1))
        else:
            self._link = _LOG if target > 0 and (value > 3 * self.error).all() else _IDENTITY
            self.error = np.maximum(self.error, 1e-12 * (np.abs(value).max() or 1))
            # The error of a skewed measure is often far too small, so its neighbours have a say.
            spread = np.pad(self.error * np.sqrt(count / self._link.variance(value)), 1)
            spread = np.max([spread[:-2], spread[1:-1], spread[2:]], axis=0)
            self.z = (self._link.of(value) - self._link.of(target)) * np.sqrt(count) / spread
            self._fitted_to = value
        # The outer gaps cannot tell a rising curve from a falling one, so the inner ones decide.
        best, other = sorted([_costs(self.z), _costs(-self.z)], key=lambda each: each[1:-1].min())
        self.gap, most = int(best.argmin()), best.min() + CLEAR**2
        costs = np.minimum(best, other) if other[1:-1].min() <= most else best
        self.possible_gaps = np.flatnonzero(costs <= most)

    def x_at(self, t: Any) -> Any:
        return np.exp(t) if self.is_log else t

    @property
    def bracket(self) -> tuple[float, float]:
        """The positions between which a monotone curve must cross; infinite beyond the points."""
        edges = [-math.inf, *self.t, math.inf]
        return edges[self.possible_gaps[0]], edges[self.possible_gaps[-1] + 1]

    @property
    def clear_crossings(self) -> list[tuple[float, float]]:
        """Each pair of neighbours, among the points clearly off the target, on opposite sides."""
        clear = np.abs(self.z) > CLEAR
        x, side = self.x[clear], np.sign(self.z[clear])
        return [(x[i], x[i + 1]) for i in np.flatnonzero(np.diff(side))]

    def rise_and_fall(self) -> list[tuple[int, int]]:
        """The pairs of points with the clearest rise and the clearest fall, if it has both."""
        count, squares = self.count, self.error**2
        pooled = np.add.outer(squares * count**2, squares * count**2) / np.outer(count, count)
        variance = np.maximum(pooled, np.add.outer(squares, squares))
        variance = np.maximum(
            variance, (self._link is _PROBIT) / np.minimum.outer(count, count) ** 2
        )
        z = np.triu((self.value - self.value[:, None]) / np.sqrt(variance))
        if min(z.max(), -z.min()) < _CLEAR_CHANGE:
            return []
        return [divmod(int(index), len(z)) for index in (z.argmax(), z.argmin())]

    @functools.cached_property
    def fit(self) -> Fit:
        """The fit to the points near the best gap. The farthest is dropped until the rest fit."""
        right = min(max(self.gap, 1), len(self.t) - 1)
        middle = (self.t[right - 1] + self.t[right]) / 2
        # How far each point at least lies from the target, in standard errors of all replications.
        distance = (np.abs(self.z) - 2) * np.sqrt(self.count.sum() / self.count)
        is_far = (distance > _WINDOW) | (np.abs(self.t - middle) > _WIDEST * np.ptp(self.t))
        if self._link is _PROBIT:  # a rate of 0 or 1 says little about the shape
            is_far |= np.isin(self.value, (0, 1)) & (np.abs(self.z) > CLEAR)
        far = np.flatnonzero(is_far)
        start = far[far < right - 1].max(initial=-1) + 1
        stop = far[far > right].min(initial=len(self.t))
        while (fit := self._fit(range(start, stop), middle)).misfit < _MISFIT:
            before = middle - self.t[start] if start < right - 1 else 0
            after = self.t[stop - 1] - middle if stop > right + 1 else 0
            start, stop = (start + 1, stop) if before > after else (start, stop - 1)
        return fit

    def band(self, t: Floats) -> list[Floats]:
        """The lower 95% limit of the fitted measure, the fit itself, and the upper limit."""
        fit = self.fit
        middle = self._link.of(self.target) + polyval(t - fit.centre, fit.coefficients)
        reach = _Z95 * np.sqrt(np.abs(polyval(t - fit.centre, fit.variance)))
        return [self._link.inverse(middle + side * reach) for side in (-1, 0, 1)]

    def _fit(self, points: range, centre: float) -> Fit:
        """Fit by iteratively reweighted least squares. No weight depends on a point's own noise."""
        link, rows = self._link, slice(points.start, points.stop)
        t, count, value = self.t[rows] - centre, self.count[rows], self._fitted_to[rows]
        powers = np.arange(4 if len(t) > 5 else min(len(t), 3))
        design, units = (t[:, None] / np.ptp(t)) ** powers, np.ptp(t) ** powers
        dispersion, fitted = 1.0, link.of(value)
        if link is not _PROBIT:
            dispersion = (count * self.error[rows]) ** 2 @ (1 / link.variance(value)) / count.sum()
        limits = (-np.inf, np.inf) if link is _IDENTITY else (fitted.min() - 1, fitted.max() + 1)
        for _ in range(3):
            mean, change = link.inverse(fitted), link.slope(fitted)
            weight = count * change**2 / (dispersion * link.variance(mean))
            working, weighted = fitted + (value - mean) / change, design.T * weight
            covariance = np.linalg.inv(weighted @ design)
            coefficients = covariance @ (weighted @ working)
            chi_square = weight @ (working - design @ coefficients) ** 2
            fitted = np.clip(design @ coefficients, *limits)  # a bad fit must not overflow
        coefficients, covariance = coefficients / units, covariance / np.outer(units, units)
        coefficients[0] -= link.of(self.target)
        misfit = chdtrc(len(t) - len(powers), chi_square) if len(t) > 3 else 1
        error = weight.sum() ** -0.5 / abs(coefficients[1]) if coefficients[1] else math.inf
        return Fit(centre, coefficients, covariance, misfit, error, points)


def _real_roots(coefficients: Floats) -> Floats:
    roots = np.roots(coefficients[::-1])
    return roots.real[roots.imag == 0]


def _costs(z: Floats) -> Floats:
    """For a rising curve and each gap, the sum of z squared over the points on the wrong side."""
    too_high, too_low = np.maximum(z, 0) ** 2, np.minimum(z, 0) ** 2
    return np.r_[0, too_high.cumsum()] + np.r_[too_low[::-1].cumsum()[::-1], 0]
